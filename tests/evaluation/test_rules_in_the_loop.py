"""A rule gives in the loop what it gives as advice, and the short cut shows it the error that it should."""

from dataclasses import replace

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.advice.rules.by_name import RULES
from bayesfish.dynamics.biomass import BiomassPopulation
from bayesfish.evaluation.assessment_error import AssessmentError
from bayesfish.evaluation.managers import tacs_by_rule
from tests.advice.populations import parameters
from tests.conftest import ROOT
from tests.evaluation.stocks import multiplied, run, saved, statistic, wide

SETTINGS = [bf.PStarRule(closure_over_bmsy=0.1), bf.TwoRampRule(f0=0.01), bf.KobeRule(by_year=2026)]


@pytest.mark.parametrize("rule", [*(rule() for rule in RULES.values()), *SETTINGS], ids=str)
def test_many_replicates_at_once_get_the_tacs_that_each_gets_alone(rule):
    stocks = [parameters(depletion=each, draws=39, process_sd=0.0) for each in (0.05, 0.16, 0.22, 0.4, 0.9)]

    def outlook(*stocks):
        values = {name: np.concatenate([each[name] for each in stocks]) for name in stocks[0]}
        stock = BiomassPopulation(
            **values, m=2.0, first_year=2021, last_catch=10.0, last_biomass=values["biomass"]
        )
        return bf.Outlook(stock, replicates=len(stocks))

    alone = [rule(outlook(each)).tac for each in stocks]
    # A search for many stops at a 64th of its ceiling, which is at most four times MSY.
    allowed = 4 * 100 / 128 if rule.name in ("risk", "kobe", "ices-msy") else 1e-9
    assert tacs_by_rule(rule, [outlook(*stocks)]) == pytest.approx(alone, abs=allowed)
    assert rule.tac(outlook(stocks[-2])) == pytest.approx(alone[-2])
    assert len(set(alone)) > 1


@pytest.fixture(scope="module")
def fit(demo_fit):
    return demo_fit.attach(retrospective=bf.retrospective(demo_fit, 3))


@pytest.mark.parametrize("depth", ["shortcut", "full"])
def test_the_first_tac_is_the_advice_on_the_real_data(fit, depth):
    rules = {"risk": bf.RiskRule(), "walter": bf.WalterRule(), "fractile": bf.FractileRule()}
    settings = {"blim_over_bmsy": 0.45, "implementation_sd": 0.1, "max_change": 0.1}
    procedures = {name: bf.Procedure(rule, **settings) for name, rule in rules.items()}
    evaluation = run(fit, procedures, assessment=depth, years=1, interim_catch=12000)
    for name, rule in rules.items():
        advice = bf.advise(fit, rule, interim_catch=12000, **settings)
        assert wide(evaluation, name, "tac") == pytest.approx(advice.tac)


def test_an_autocorrelated_error_is_recovered_from_short_series():
    rng, mean, sd, rho = (
        np.random.default_rng(0),
        np.array([0.1, -0.2]),
        np.array([0.2, 0.4]),
        np.array([0.5, 0.9]),
    )
    series = [mean + sd * rng.standard_normal((4000, 2))]
    for _ in range(5):
        series.append(
            mean + rho * (series[-1] - mean) + sd * np.sqrt(1 - rho**2) * rng.standard_normal((4000, 2))
        )
    errors = np.stack(series, axis=1)
    errors[:100, 3] = np.nan
    found = AssessmentError.of(errors)
    assert np.array([found.mean, found.sd, found.rho]) == pytest.approx(np.array([mean, sd, rho]), abs=0.02)
    later = series[-1]
    for _ in range(30):
        later = found.next(later, rng)
    assert np.array([later.mean(axis=0), later.std(axis=0)]) == pytest.approx(np.array([mean, sd]), abs=0.03)


def test_the_short_cut_misses_the_target_f_by_about_the_doubt_of_the_fit(fit):
    """A TAC at the estimated Fmsy is wrong by as much as the posterior of that catch is wide."""
    evaluation = run(fit, {"plain": bf.ConstantFRule()}, assessment="shortcut", replicates=500)
    misses = np.log(wide(evaluation, "plain", "f_over_fmsy"))
    outlook = bf.advise(fit).outlook
    doubt = np.log(outlook.catch_at(outlook.reference.fmsy)).std()
    assert misses.std(axis=0) == pytest.approx(doubt, rel=0.3)
    assert np.abs(np.median(misses, axis=0)).max() < 0.06
    assert np.corrcoef(misses[:, -2], misses[:, -1])[0, 1] > 0.6


def test_a_retrospective_that_was_too_hopeful_makes_the_short_cut_fish_too_hard(fit):
    past = fit.attachments["retrospective"]
    rows = past.trajectories
    hope = np.where(rows["quantity"].isin(["biomass", "b_over_bmsy"]) & (rows["peel"] > 0), 1.4, 1)
    hopeful = fit.attach(retrospective=replace(past, trajectories=rows.assign(median=rows["median"] * hope)))
    plain, biased = (
        run(each, {"plain": bf.ConstantFRule(scale=0.5)}, assessment="shortcut", replicates=200, years=15)
        for each in (
            fit,
            replace(hopeful, attachments={"retrospective": hopeful.attachments["retrospective"]}),
        )
    )
    # Three of the four last assessments were 40% too high.
    biases = [each.assessment_error.loc[("plain", "B/Bmsy"), "bias"] for each in (plain, biased)]
    assert (1 + biases[1]) / (1 + biases[0]) == pytest.approx(1.4**0.75)
    assert np.median(wide(biased, "plain", "f_over_fmsy")[:, -1]) > 1.1 * np.median(
        wide(plain, "plain", "f_over_fmsy")[:, -1]
    )


def test_the_rb_rule_follows_its_formula_on_the_data_that_it_is_given():
    fit, seen = saved("surplus-production"), []
    stock = fit.model.stock
    single = replace(stock, indices=stock.indices[["cpue"]], index_se=stock.index_se[["cpue"]])
    fit = fit.attach(fallback_trend=bf.IndexTrend(single))

    def by_hand(data, last_tac):
        index = data.indices["cpue"].dropna()
        previous = last_tac if len(data.catch) > len(stock.catch) else stock.catch.tail(3).mean()
        safeguard = min(1, index.iloc[-1] / (2.5 * stock.indices["cpue"].min()))
        raw = previous * index.iloc[-2:].mean() / index.iloc[-5:-2].mean() * safeguard * 1.3
        seen.append(safeguard)
        return raw if safeguard < 1 else min(max(raw, 0.7 * previous), 1.2 * previous)

    procedures = {
        "rb": bf.IndexRule(multiplier=1.3, trigger_factor=2.5),
        "by hand": bf.Procedure(from_data=by_hand, interval=2),
    }
    evaluation = run(fit, procedures, assessment="full", years=12)
    assert wide(evaluation, "rb", "tac") == pytest.approx(wide(evaluation, "by hand", "tac"))
    assert min(seen) < max(seen) == 1


def test_the_lengths_of_a_stock_that_is_fished_harder_lower_the_advice_of_rfb():
    fit = saved("surplus-production")
    trend = bf.IndexTrend(fit.model.stock, ROOT / "data" / "demo_stock_lengths.csv", priors={"linf": 80})
    fit = fit.attach(fallback_trend=trend)
    rules = {
        name: bf.IndexRule(name, multiplier=0.95, stability=False, trigger_factor=0.01)
        for name in ("rfb", "rb")
    }
    first = run(fit, {"rfb": rules["rfb"]}, years=1)
    assert wide(first, "rfb", "tac") == pytest.approx(bf.advise(trend.fit(), rules["rfb"]).tac)

    def length_ratio(interim_catch):
        """Both rules see the same index until their first TACs have been taken."""
        procedures = {name: bf.Procedure(rule, interval=1) for name, rule in rules.items()}
        evaluation = run(fit, procedures, years=2, interim_catch=interim_catch)
        rfb, rb = (np.divide(*wide(evaluation, name, "tac").T[::-1]) for name in rules)
        return rfb / rb

    assert (length_ratio(30000) < length_ratio(1000)).all()


@pytest.mark.parametrize("verdict", [False, True])
def test_the_first_limit_on_change_is_from_the_last_tac_and_not_from_the_interim_catch(demo_fit, verdict):
    procedure = bf.Procedure(bf.ConstantFRule(scale=0.2), last_tac=5000, max_change=0.1, verdict=verdict)
    evaluation = run(demo_fit, {"low": procedure}, assessment="full", years=1)
    assert wide(evaluation, "low", "tac") == pytest.approx(4500)


def test_a_rule_is_told_the_last_tac_and_an_index_rule_starts_from_it():
    procedures = {
        "same": bf.Procedure(lambda outlook: outlook.last_tac, last_tac=5000),
        "rb": bf.Procedure(bf.IndexRule(), last_tac=20000),
    }
    evaluation = run(saved("surplus-production"), procedures, years=1)
    assert evaluation.paths.groupby("procedure")["tac"].mean().to_dict() == {"same": 5000, "rb": 14000}


def test_a_subclass_of_a_rule_is_applied_as_it_is_called():
    class Half(bf.ConstantFRule):
        def __call__(self, outlook):
            return super().__call__(outlook).tac / 2

    evaluation = run(saved("surplus-production"), {"half": Half()})
    assert wide(evaluation, "half", "f_over_fmsy") == pytest.approx(0.5)


def test_the_short_cut_keeps_its_difference_from_another_operating_model(fit):
    """This stock is 0.6 times as large as the procedure believes, and so is fished 1 / 0.6 times as hard."""
    smaller = {"smaller": bf.Scenario(fits=multiplied(fit, K=0.6, biomass=0.6))}
    settings = {"assessment": "shortcut", "replicates": 200, "years": 20, "interim_catch": 0}
    evaluation = run(fit, {"light": bf.ConstantFRule(scale=0.3)}, robustness=smaller, **settings)
    late = statistic(evaluation.robustness, "f_over_fmsy", evaluation.long_term, procedure="light")
    assert late == pytest.approx(0.3 / 0.6, rel=0.1)


def test_an_agreed_blim_moves_the_other_ices_points_as_it_does_in_the_advice():
    fit = saved("catch-at-age")
    blim = 1.5 * fit.draws("blim")[0]
    evaluation = run(fit, {"msy": bf.Procedure()}, assessment="full", years=1, blim=blim, interim_catch=9000)
    assert wide(evaluation, "msy", "tac") == pytest.approx(bf.advise(fit, blim=blim, interim_catch=9000).tac)
    assert evaluation.replicates["blim"].to_numpy() == pytest.approx(blim)
