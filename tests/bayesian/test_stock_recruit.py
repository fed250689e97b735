import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from bayesfish.advice.advise import advise
from bayesfish.advice.rules.escapement import EscapementRule
from bayesfish.bayesian.stock_recruit import StockRecruit
from bayesfish.bayesian.stock_recruit.comparison import compare_curves
from bayesfish.bayesian.stock_recruit.over_draws import fit_over_draws
from bayesfish.equations.recruitment import CURVES, RecruitmentCurve
from bayesfish.errors import ConvergenceError, InputError
from bayesfish.inference.fit import load
from bayesfish.inference.sampler import Sampler
from bayesfish.report.contents import plot
from tests.command_line import bayesfish
from tests.conftest import ROOT

SALMON = ROOT / "data" / "salmon.csv"
VAGUE = {"median": 1, "log_sd": 3}


def simulated(rho=0.0, years=40):
    """A Ricker stock with a = 5, b = 0.4 and sd = 0.3."""
    rng = np.random.default_rng(1)
    spawners, errors = rng.uniform(0.3, 7, years), [rng.normal(0, 0.3)]
    for _ in range(years - 1):
        errors.append(rho * errors[-1] + rng.normal(0, 0.3 * np.sqrt(1 - rho**2)))
    recruits = 5 * spawners * np.exp(-0.4 * spawners + np.array(errors))
    return pd.DataFrame({"year": 1980 + np.arange(years), "spawners": spawners, "recruits": recruits})


def known(pairs=None, *, priors=None, **options):
    """A fit whose curve is fixed, so that its advice can be worked out by hand."""
    priors = {"a": 5, "b": 0.4, "recruit_sd": {"median": 0.3, "log_sd": 0.001}} | (priors or {})
    return StockRecruit(simulated() if pairs is None else pairs, priors=priors, **options).fit()


@pytest.fixture(scope="module")
def ricker():
    return StockRecruit(simulated(), spawners_per_recruit=0.8).fit()


@pytest.fixture(scope="module")
def holt():
    return StockRecruit(simulated(), curve="beverton-holt", spawners_per_recruit=0.8).fit()


def assert_same_distribution(one, other):
    levels = [0.05, 0.25, 0.5, 0.75, 0.95]
    assert [np.mean(one < value) for value in np.quantile(other, levels)] == pytest.approx(levels, abs=0.04)


def test_recovers_a_simulated_stock(ricker):
    assert ricker.converged
    assert not ricker.warnings
    smsy = (1 - special.lambertw(np.e / 4).real) / 0.4
    truth = {"a": 5, "b": 0.4, "recruit_sd": 0.3, "smsy": smsy, "replacement": np.log(4) / 0.4}
    truth |= {"peak_spawners": 2.5, "steepness": 0.2 * 4**0.8, "umsy": 0.4 * smsy}
    for name, value in truth.items():
        draws = ricker.draws(name)
        assert abs(draws.mean() - value) < 3 * draws.std() < 0.4 * value, name
    assert ricker.classical["linearised"]["smsy"] == pytest.approx(np.median(ricker.draws("smsy")), rel=0.02)


@pytest.mark.parametrize(
    ("curve", "rho"), [("ricker", 0), ("ricker", 0.7), ("hockey-stick", 0), ("shepherd", 0)]
)
def test_agrees_with_the_fit_over_draws(curve, rho):
    pairs = simulated(rho).drop([4, 5, 20])
    fit = StockRecruit(pairs, curve=curve, autocorrelation=rho > 0).fit()
    series = (np.tile(pairs[name], (3000, 1)) for name in ("spawners", "recruits"))
    other = fit_over_draws(*series, curves=curve, autocorrelation=rho > 0, years=pairs.year, seed=1)
    for name in fit.priors:
        assert_same_distribution(
            fit.draws(name), {**other.parameters, "recruit_sd": other.sd, "rho": other.rho}[name]
        )


def test_norwegian_cod_is_close_to_the_regression(stocks):
    fit = StockRecruit(stocks / "life-history" / "norwegian_cod_stock_recruit.csv").fit()
    assert fit.converged
    for draws, regression in ((np.log(fit.draws("a")), 1.778211), (fit.draws("b"), 0.0183612)):
        assert abs(np.median(draws) - regression) < 0.25 * draws.std()


def test_other_units_scale_the_points(ricker):
    pairs = simulated().assign(spawners=lambda x: 1e6 * x.spawners, recruits=lambda x: 1e3 * x.recruits)
    fit = StockRecruit(pairs[::-1], spawners_per_recruit=800).fit()
    assert_same_distribution(fit.draws("msy") / 1e6, ricker.draws("msy"))
    assert_same_distribution(fit.draws("steepness"), ricker.draws("steepness"))


def test_loo_matches_the_regression_formula_and_prefers_the_true_curve(ricker, holt):
    table = compare_curves([holt, ricker])
    pairs = simulated()
    design, y = np.column_stack([np.ones(40), pairs.spawners]), np.log(pairs.recruits / pairs.spawners)
    hat = design @ np.linalg.pinv(design)
    residuals, free = y - hat @ y, 1 - np.diag(hat)
    variance = (residuals @ residuals - residuals**2 / free) / 37
    exact = stats.t(37, scale=np.sqrt(variance / free)).logpdf(residuals / free).sum()
    assert table.loc["ricker", "elpd"] == pytest.approx(exact, abs=0.5)
    assert table.loc["ricker", "weight"] > 0.8
    assert "peak_spawners" not in holt.summary().index
    rule = EscapementRule(spawners=5)
    stacked = advise([holt, ricker], rule)
    assert stacked.weights == pytest.approx(table.weight.to_dict())
    alone = [advise(fit, rule).tac for fit in (ricker, holt)]
    assert abs(stacked.tac - alone[0]) < abs(stacked.tac - alone[1])
    with pytest.raises(InputError, match="different pairs"):
        compare_curves([ricker, known(simulated(years=30))])


def test_stacked_advice_warns_of_a_pair_that_sways_the_weights():
    pairs = simulated(years=12)
    pairs.loc[3, ["spawners", "recruits"]] = [30, 20]
    fits = [StockRecruit(pairs, curve=curve).fit() for curve in ("ricker", "beverton-holt")]
    assert "Pareto k" in advise(fits, EscapementRule()).warnings[-1]


def test_own_curve_is_fitted_and_its_fit_outlives_the_function(tmp_path, ricker):
    curve = RecruitmentCurve("mine", ("lift", "fall"), lambda s, lift, fall: s * np.exp(lift - fall * s))
    with pytest.raises(InputError, match="Give one for fall"):
        StockRecruit(simulated(), curve=curve, priors={"lift": 1})
    priors = {"lift": {"mean": 0, "sd": 10}, "fall": VAGUE}
    model = StockRecruit(simulated(), curve=curve, priors=priors, spawners_per_recruit=0.8)
    fit = model.fit()
    assert_same_distribution(fit.draws("smsy"), ricker.draws("smsy"))
    fit.save(tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc")
    assert loaded.summary().equals(fit.summary())
    assert plot(loaded, "recruitment").axes
    with pytest.raises(InputError, match="code is never saved"):
        advise(loaded, EscapementRule())
    assert advise(replace(loaded, model=model), EscapementRule()).tac == advise(fit, EscapementRule()).tac


def test_a_built_in_curve_is_kept_by_name():
    assert StockRecruit(SALMON, curve=CURVES["power-ricker"]).curve == "power-ricker"


def test_pairs_are_not_lagged_and_what_is_left_out_is_listed():
    pairs = simulated(years=12).drop(8)
    pairs.loc[[1, 2, 3, 11], "recruits"] = [-9, 0, np.nan, np.nan]
    fit = StockRecruit(pairs).fit()
    used = pairs.drop([1, 2, 3, 11])
    assert list(fit.idata["observed_data"]["recruits"].values) == list(used.recruits)
    assert list(fit.idata["constant_data"]["spawners"].values) == list(used.spawners)
    assert any("Left out" in note and "1981" in note and "1991" not in note for note in fit.notes)
    assert any("skip 1988" in note for note in fit.notes)
    assert any("zero in 1982" in warning for warning in fit.warnings)


def test_warns_of_what_the_data_cannot_show():
    narrow = simulated().assign(spawners=np.linspace(2, 2.05, 40))
    assert "barely move the prior on b" in " ".join(
        StockRecruit(narrow, curve="beverton-holt").fit().warnings
    )
    assert "Turn `autocorrelation` on" in " ".join(StockRecruit(simulated(0.8)).fit().warnings)


def test_different_units_give_no_surplus_without_a_conversion():
    fit = StockRecruit(simulated().set_axis(["year", "SSB (t)", "recruits (thousands)"], axis=1)).fit()
    assert list(fit.summary().index) == ["a", "b", "recruit_sd", "peak_spawners", "peak_recruits"]
    with pytest.raises(InputError, match="spawners_per_recruit"):
        advise(fit, EscapementRule())


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x.assign(year=x.year.replace(1981, 1980)), {}, "1980 appears twice"),
        (lambda x: x.assign(recruits=np.log(x.recruits / 4)), {}, "is negative"),
        (lambda x: x[:2], {}, "needs 3 years"),
        (lambda x: x.drop(columns="recruits"), {}, "no 'recruits' column"),
        (lambda x: x, {"curve": "beverton"}, "Did you mean 'beverton-holt'"),
        (lambda x: x, {"curve": np.exp}, "or a RecruitmentCurve"),
        (lambda x: x, {"spawners_per_recruit": 0}, "above zero"),
        (lambda x: x, {"curve": "cushing", "priors": {"b": 1.5}}, "between 0 and 1"),
        (lambda x: x, {"curve": ["ricker", "cushing"], "priors": {"b": 0.5}}, "one curve only"),
    ],
)
def test_bad_input_is_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        StockRecruit(change(simulated()), **options)


def test_simulated_errors_have_the_stated_sd_and_correlation():
    priors = {"a": 5, "b": 0.4, "recruit_sd": 0.3, "rho": 0.6}
    model, rng = (
        StockRecruit(simulated(years=900), autocorrelation=True, priors=priors),
        np.random.default_rng(1),
    )
    simulation = model.simulate(rng)
    pairs = simulation.model.data.complete
    errors = np.log(pairs.recruits / (5 * pairs.spawners)) + 0.4 * pairs.spawners
    assert [errors.mean(), errors.std(), errors.autocorr()] == pytest.approx([0, 0.3, 0.6], abs=0.06)
    assert simulation.truth["replacement"] == pytest.approx(np.log(5) / 0.4)


def test_simulates_like_a_fit(ricker):
    assert ricker.model.simulate(np.random.default_rng(1), like=ricker).truth["a"] in ricker.draws("a")


@pytest.mark.parametrize("max_risk", [0.01, 0.05, 0.4])
def test_escapement_advice_matches_a_hand_calculation(max_risk):
    pairs = simulated()
    pairs.loc[[38, 39], ["spawners", "recruits"]] = [[2, np.nan], [3, np.nan]]
    advice = advise(known(pairs), EscapementRule(max_risk=max_risk))
    run, smsy = stats.lognorm(0.3, scale=10 * np.exp(-0.8)), (1 - special.lambertw(np.e / 5).real) / 0.4
    assert advice.year == 2018
    assert advice.tac == pytest.approx(min(run.ppf(max_risk) - 0.3 * smsy, run.median() - smsy), rel=0.015)
    assert advice.risk == pytest.approx(run.cdf(advice.tac + 0.3 * smsy), abs=0.003)
    assert advice.risk <= max_risk
    assert not advice.warnings


def test_the_last_residual_carries_into_the_run():
    pairs = simulated()
    pairs.loc[39, ["spawners", "recruits"]] = [2, 10 * np.exp(-0.8 - 0.5)]
    fit = known(pairs, autocorrelation=True, priors={"rho": 0.8})
    advice = advise(fit, EscapementRule(spawners=2, year=2021, goal=0.1, blim=1))
    run = stats.lognorm(0.3 * np.sqrt(1 - 0.8**4), scale=10 * np.exp(-0.8 - 0.5 * 0.8**2))
    assert advice.tac == pytest.approx(run.ppf(0.05) - 1, rel=0.015)


def test_a_small_run_gives_no_catch_and_a_large_option_is_not_realised(ricker):
    advice = advise(ricker, EscapementRule(run=1.0, catch_options=[50]))
    assert advice.tac == 0
    assert advice.sentence.startswith("Take no catch")
    assert advice.tables()["catch_options"][["catch", "mean_realised_catch"]].values.tolist() == [
        [0, 0],
        [50, 1],
    ]


def test_a_stock_that_cannot_replace_itself_gives_no_catch():
    advice = advise(known(priors={"a": 0.9}), EscapementRule())
    assert advice.tac == 0
    assert "not given" in advice.warnings[0]
    assert "cannot replace itself" in advice.warnings[1]


def test_no_advice_without_convergence_or_for_a_past_brood(ricker):
    with pytest.raises(ConvergenceError):
        advise(StockRecruit(SALMON).fit(sampler=Sampler(draws=20, retries=0)), EscapementRule())
    with pytest.raises(InputError, match="2019 has returned"):
        advise(ricker, EscapementRule(year=2019))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "give the rule `EscapementRule"),
        ({"rule": EscapementRule(), "blim": 1}, "no `blim`. Give it to the rule"),
        ({"rule": EscapementRule(), "max_change": 0}, "no `max_change`. Remove it"),
        ({"rule": EscapementRule(), "implementation_sd": 0.1}, "no `implementation_sd`"),
        ({"rule": EscapementRule(), "seed": -1}, "`seed` must be at least 0"),
    ],
)
def test_a_setting_that_the_advice_would_ignore_is_refused(ricker, settings, words):
    with pytest.raises(InputError, match=words):
        advise(ricker, **settings)


def test_run_and_advise_on_the_command_line(tmp_path):
    def invoke(*arguments, status=0):
        result = bayesfish(*arguments)
        assert result.exit_code == status, result.output
        return result.output if status else json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))

    (tmp_path / "m.toml").write_text(
        f"model = 'stock-recruit'\n[data]\npairs = '{SALMON}'\n[options]\ncurve = ['ricker', 'beverton-holt']"
    )
    summary = invoke("run", tmp_path / "m.toml", "--out", tmp_path / "out")
    assert summary["advice"] is None
    assert summary["estimates"]["a"]["median"] == pytest.approx(6.4834, rel=0.03)
    assert summary["classical"]["linearised"]["b"] == pytest.approx(0.30501, rel=1e-4)
    careful, bold = (
        invoke("advise", tmp_path / "out", "--set", f"max_risk={x}")["advice"] for x in (0.01, 0.05)
    )
    assert 0 < careful["tac"] < bold["tac"]
    assert list(bold["weights"]) == ["ricker", "beverton-holt"]
    assert "Did you mean 'max_risk'" in invoke("advise", tmp_path / "out", "--set", "maxrisk=1", status=2)
    assert "Write 5% as 0.05" in invoke("advise", tmp_path / "out", "--set", "max_risk=5", status=2)
