"""Each rule at its breakpoints, on a stock with K = 1000, Bmsy = 500, Blim = 150 and Fmsy = 0.2."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayesfish.advice.advise import advise
from bayesfish.advice.projection.long_run import long_run
from bayesfish.advice.projection.options import project
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.rules.buffer import FortyTenRule, PStarRule
from bayesfish.advice.rules.ices import FractileRule, IcesMsyRule
from bayesfish.advice.rules.probability import KobeRule, RiskRule
from bayesfish.advice.rules.target import BabayanRule, ConstantFRule, TwoRampRule, WalterRule
from bayesfish.errors import InputError
from tests.advice.populations import age_stock, known, parameters, stock


def tac(rule, biomass, **settings):
    return rule(Outlook(known(biomass / 1000), **{"year": 2021, **settings})).tac


@pytest.mark.parametrize(("biomass", "f"), [(600, 0.2), (400, 0.2), (399, 0.1995), (200, 0.1), (140, 0.07)])
def test_the_ices_ramp_runs_to_the_origin(biomass, f):
    assert tac(IcesMsyRule(btrigger=400), biomass) == approx(f * biomass)


def test_ices_cuts_the_catch_to_reach_blim_and_then_closes():
    # Unfished, 112 t grow to 151.78 t, and 110 t to 149.16 t.
    assert tac(IcesMsyRule(btrigger=400), 112) == approx(1.7824, rel=1e-3)
    assert tac(IcesMsyRule(btrigger=400), 110) == 0


def test_ices_takes_half_of_bmsy_as_the_trigger_of_a_biomass_model_and_an_agreed_fmsy():
    assert tac(IcesMsyRule(fmsy=0.1), 200) == approx(0.1 * 200 / 250 * 200)
    assert "below Blim, so F" in str(advise(known(0.6), IcesMsyRule(), blim_over_bmsy=0.6).warnings)


def test_ices_takes_bpa_as_the_trigger_of_an_age_model():
    population = age_stock()
    decision = IcesMsyRule()(Outlook(population, blim=200))
    assert decision.values["btrigger"] == approx(200 * np.exp(1.645 * np.log(population.last_biomass).std()))


@pytest.mark.parametrize("fmsy", [None, 0.15])
def test_ices_never_fishes_above_an_agreed_fpa(fmsy):
    advice = advise(known(0.6), IcesMsyRule(btrigger=400, fmsy=fmsy, fpa=0.08), year=2021)
    assert advice.tac == approx(0.08 * 600)
    assert any("above Fpa" in warning for warning in advice.warnings)


def test_a_btrigger_that_looks_like_a_share_is_refused_and_one_below_blim_draws_a_warning():
    with pytest.raises(InputError, match="not as a share"):
        advise(known(0.3), IcesMsyRule(btrigger=0.5))
    with pytest.raises(InputError, match="not as a share"):
        long_run(known(0.3), btrigger=1)
    assert any("below Blim, so F" in text for text in advise(known(0.3), IcesMsyRule(btrigger=100)).warnings)


def test_the_monte_carlo_error_of_the_ices_tac_counts_the_noise_of_fp05():
    rule = IcesMsyRule(long_run=True, btrigger=320)
    found = [rule(Outlook(stock(draws=1000, seed=seed), blim=300, seed=seed)) for seed in range(20)]
    spread = np.std([each.tac for each in found], ddof=1)
    assert 1 / 1.4 < np.mean([each.mc_error for each in found]) / spread < 1.4


def test_the_ices_scenarios_hit_their_targets_or_say_that_they_cannot():
    rule = IcesMsyRule(btrigger=400, fmsy_lower=0.15, fmsy_upper=0.25, fpa=0.3, flim=0.35)
    table = advise(known(0.25), rule, year=2021).tables()["ices_scenarios"].set_index("option")
    assert table.index[0] == "MSY approach"
    assert table.f_2021[1:7].tolist() == approx([0.2, 0.15, 0.25, 0.3, 0.35, 0])
    assert table.biomass_2022["biomass (2022) = Blim"] == approx(150, rel=1e-3)
    assert table.note[table.note != ""].to_dict() == {
        "biomass (2022) = MSY Btrigger": "cannot be reached, even with no catch"
    }
    assert table.catch_change["TAC rolled over"] == 0


def test_ices_closes_the_fishery_when_no_f_is_precautionary():
    advice = advise(stock(draws=300), IcesMsyRule(long_run=True, btrigger=320), blim=990)
    assert advice.tac == 0
    assert "Fp05 and Fmsy are zero" in advice.sentence


def test_a_blim_above_bmsy_draws_a_warning():
    def warnings(blim):
        return " ".join(advise(stock(draws=300), blim=blim).warnings)

    assert "1.2 times Bmsy" in warnings(600)
    assert "times Bmsy" not in warnings(400)


def test_ices_caps_the_long_run_fmsy_at_fp05():
    advice = advise(stock(draws=300), IcesMsyRule(long_run=True, btrigger=320), blim=300)
    curve = advice.tables()["long_run"]
    assert advice.values["fmsy"] == advice.values["fpa"] < curve.f[curve.catch.idxmax()]


@pytest.mark.parametrize(("biomass", "f"), [(500, 0.2), (250, 0.2), (200, 0.16), (150.01, 0.12), (149.99, 0)])
def test_the_fractile_rule_jumps_to_zero_at_blim(biomass, f):
    assert tac(FractileRule(), biomass) == approx(f * biomass, rel=1e-4)


def test_the_fractile_is_of_the_catch_under_one_multiplier_of_the_current_f():
    outlook = Outlook(stock())
    f = 60 / parameters()["biomass"]
    catches = outlook.biomass() * f / np.median(f / (parameters()["r"] / 2))
    assert FractileRule()(outlook).tac == approx(np.quantile(catches, 0.35))


@pytest.mark.parametrize(("settings", "years"), [({"year": 2021}, 1), ({}, 1), ({"interim_f_scale": 1}, 2)])
def test_the_fractile_buffer_is_that_of_a_random_walk_in_f(settings, years):
    # Means of a walk of 16 steps a year, scaled so that those of neighbouring years differ with an sd of 0.3.
    means = np.random.default_rng(1).normal(size=(20_000, 48)).cumsum(axis=1).reshape(-1, 3, 16).mean(axis=2)
    sd = 0.3 * (means[:, years] - means[:, 0]).std() / (means[:, 1] - means[:, 0]).std()
    outlook = Outlook(stock(draws=20_000, spread=0, process_sd=0), f_sd=0.3, **settings)
    decision = FractileRule()(outlook)
    assert decision.tac / decision.values["median_catch"] == approx(np.exp(-0.3853 * sd), abs=0.01)


def test_the_fractile_rule_warns_when_blim_leaves_it_no_ramp():
    assert "no ramp" in str(advise(known(0.6), FractileRule(), blim_over_bmsy=0.6).warnings)
    assert "no ramp" not in str(advise(known(0.6), FractileRule()).warnings)


def test_the_fractile_rule_reopens_a_closed_fishery():
    assert FractileRule()(Outlook(known(0.5, last_catch=0))).tac == approx(0.2 * 600)


@pytest.mark.parametrize(
    ("sigma", "p_star", "buffer"), [(0.5, 0.45, 0.939), (1, 0.45, 0.882), (2, 0.4, 0.602)]
)
def test_p_star_gives_the_pacific_councils_buffers(sigma, p_star, buffer):
    assert tac(PStarRule(sigma=sigma, p_star=p_star), 500) == approx(100 * buffer, abs=0.05)


def test_with_the_posterior_sigma_p_star_is_the_chance_of_overfishing():
    assert advise(stock(draws=4000), PStarRule(p_star=0.3)).p_overfishing == approx(0.3, abs=0.02)


@pytest.mark.parametrize(("year", "sigma"), [(2021, 1), (2022, 1), (2024, 1.15), (2040, 2)])
def test_sigma_grows_with_the_age_of_the_assessment(year, sigma):
    decision = PStarRule(sigma=1, sigma_growth=0.075)(Outlook(known(0.5), year=year))
    assert decision.values["sigma"] == approx(sigma)


@pytest.mark.parametrize(("biomass", "z"), [(600, -0.25335), (500, -0.25335), (275, -0.84162), (50, -np.inf)])
def test_the_mid_atlantic_p_star_falls_with_biomass(biomass, z):
    rule = PStarRule(p_star=0.4, sigma=0.5, closure_over_bmsy=0.1)
    assert tac(rule, biomass) == approx(0.2 * biomass * np.exp(0.5 * z), rel=1e-4)


@pytest.mark.parametrize(
    ("biomass", "catch"), [(500, 100), (400, 80), (250, 40), (130, 8), (100, 0), (50, 0)]
)
def test_forty_ten_makes_catch_linear_in_biomass(biomass, catch):
    assert tac(FortyTenRule(sigma=0), biomass) == approx(catch)


@pytest.mark.parametrize(
    ("biomass", "f"), [(700, 0.2), (500, 0.2), (325, 0.11), (185, 0.038), (150, 0.02), (100, 0.02)]
)
def test_the_russian_ramp_starts_at_blim(biomass, f):
    assert tac(TwoRampRule(f0=0.02), biomass) == approx(f * biomass)


def test_the_russian_rule_reads_the_biomass_two_years_after_the_data():
    # 300 t grow by 84 t and lose the 59 t in force, which leaves the stock halfway up the ramp.
    advice = advise(known(0.3), TwoRampRule(target="f01"), interim_catch=59)
    assert (advice.year, advice.tac) == (2022, approx(0.09 * 325))
    each_year = advice.tables()["projection"].query("option == 'Rule applied each year'")
    assert each_year.f.tolist() == approx((0.18 * np.clip((each_year.biomass - 150) / 350, 0, 1)).tolist())


@pytest.mark.parametrize(
    ("settings", "f"),
    [
        ({}, 0.2),
        ({"target": "f01"}, 0.18),
        ({"scale": 2 / 3}, 0.4 / 3),
        ({"target": 0.07}, 0.07),
        ({"target": "two-thirds-msy"}, 0.2 * (1 - np.sqrt(1 / 3))),
    ],
)
@pytest.mark.parametrize("rule", [ConstantFRule, TwoRampRule])
def test_target_fs(rule, settings, f):
    assert tac(rule(**settings), 600) == approx(600 * f, rel=1e-3)


def test_the_kobe_catch_is_the_largest_that_reaches_green():
    population = stock(depletion=0.3)
    catch = KobeRule(min_green=0.6, by_year=2028)(Outlook(population)).tac
    green = project(population, catch=[catch, 1.001 * catch]).query("year == 2028").p_green.tolist()
    assert green[0] >= 0.6 > green[1]


def test_the_kobe_target_at_its_edges():
    # 450 t grow by 99 t, so 49 t leave exactly Bmsy; 300 t cannot get there in a year.
    assert tac(KobeRule(by_year=2022), 450) == approx(49, rel=1e-3)
    assert tac(KobeRule(by_year=2022), 300) == 0
    assert tac(KobeRule(by_year=2021), 900) == approx(180, rel=1e-3)


def test_walter_follows_the_last_index_and_babayan_its_trend():
    index = pd.Series([900, *(400 * 1.1 ** np.arange(5))], index=range(2015, 2021))
    outlook = Outlook(known(0.5), index=index)
    assert WalterRule()(outlook).tac == approx(0.2 * 400 * 1.1**4)
    assert BabayanRule(target="f01")(outlook).tac == approx(0.18 * 400 * 1.1**6)
    assert "ends as early as 2017" in WalterRule()(Outlook(known(0.5), index=index.loc[:2017])).warnings[0]
    with pytest.raises(InputError, match="three years of index"):
        BabayanRule()(Outlook(known(0.5), index=index.tail(2)))


def test_without_an_index_the_biomass_stands_in():
    assert WalterRule()(Outlook(known(0.5))).tac == approx(0.2 * 500)
    assert BabayanRule()(Outlook(known(0.5))).tac == approx(0.2 * 540)


@pytest.mark.parametrize(
    ("rule", "settings", "words"),
    [
        (RiskRule, {"max_risk": 5}, "Write 5% as 0.05"),
        (RiskRule, {"max_risk": 0}, "above 0"),
        (RiskRule, {"horizon": 0}, "at least 1"),
        (RiskRule, {"horizon": True}, "finite number"),
        (RiskRule, {"horizon": 10_000}, "Too many years"),
        (KobeRule, {"by_year": 2015}, "before the advice year"),
        (KobeRule, {"min_green": 60}, "below 1"),
        (IcesMsyRule, {"btrigger": -1}, "above 0"),
        (IcesMsyRule, {"long_run": "yes"}, "true or false"),
        (IcesMsyRule, {"fmsy": 20}, "highest that this model allows"),
        (FractileRule, {"fractile": 35}, "below 1"),
        (PStarRule, {"p_star": 0.6}, "at most 0.5"),
        (FortyTenRule, {"lower": 0.5}, "below 0.4"),
        (TwoRampRule, {"btarget": 100}, "Raise `btarget`"),
        (TwoRampRule, {"f0": 0.5}, "above the target F"),
        (ConstantFRule, {"target": "f0.1"}, "Did you mean 'f01'"),
        (ConstantFRule, {"target": 20}, "highest that this model allows"),
        (BabayanRule, {"trend_years": 2}, "at least 3"),
    ],
)
def test_bad_rules_are_refused(rule, settings, words):
    with pytest.raises(InputError, match=words):
        tac(rule(**settings), 500)
