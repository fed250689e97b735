"""The loop without assessment error, against plain loops over single numbers that share no code with it."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import bayesfish as bf
from tests.evaluation.stocks import AGES, run, saved, statistic, steady, wide

PROCEDURES = {
    "plain": bf.ConstantFRule(scale=0.6),
    "ramp": bf.TwoRampRule(scale=1.5),
    "slow": bf.Procedure(bf.ConstantFRule(scale=1.3), interval=3, max_change=[0.05, 0.1]),
}


def schaefer_loop(fit, draw, name, errors, *, productivity=1.0, overshoot=1.0):
    """Rows of biomass, catch and TAC."""
    r, K = productivity * fit.draws("r")[draw], fit.draws("K")[draw]
    biomass, tac, rows = fit.draws("biomass")[draw, -1], fit.model.stock.catch.iloc[-1], []
    for year, error in enumerate(errors, start=-1):
        if year >= 0 and name == "plain":
            tac = 0.6 * r / 2 * biomass
        elif year >= 0 and name == "ramp":
            tac = 1.5 * r / 2 * biomass * min(1, max(0, (biomass - 0.15 * K) / (0.35 * K)))
        elif year in (0, 3, 6):
            tac = min(max(1.3 * r / 2 * biomass, 0.95 * tac), 1.1 * tac)
        catch = tac * (overshoot if year >= 0 else 1)
        rows.append((biomass, catch, tac))
        biomass = (biomass + r * biomass * (1 - biomass / K) - catch) * math.exp(error)
    return np.array(rows[1:])


def process_errors(fit, evaluation):
    """What must have happened to the stocks under the first procedure."""
    draws = evaluation.replicates["draw"].to_numpy()
    r, K = fit.draws("r")[draws, None], fit.draws("K")[draws, None]
    biomass = np.column_stack([fit.draws("biomass")[draws, -1], wide(evaluation, "plain", "biomass")])
    catch = np.insert(wide(evaluation, "plain", "catch"), 0, fit.model.stock.catch.iloc[-1], axis=1)
    before = biomass[:, :-1]
    return np.log(biomass[:, 1:] / (before + r * before * (1 - before / K) - catch[:, :-1]))


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_biomass_stock_follows_the_plain_loop_and_every_procedure_meets_the_same_errors(name):
    fit = saved("surplus-production")
    evaluation = run(fit, PROCEDURES)
    assert evaluation.paths["year"].unique().tolist() == list(range(2027, 2035))
    errors = process_errors(fit, evaluation)
    for place, draw in enumerate(evaluation.replicates["draw"]):
        expected = schaefer_loop(fit, draw, name, [*errors[place], 0])
        found = np.column_stack([wide(evaluation, name, key)[place] for key in ("biomass", "catch", "tac")])
        assert found == pytest.approx(expected, rel=1e-9)
        r, K = fit.draws("r")[draw], fit.draws("K")[draw]
        assert wide(evaluation, name, "b_over_bmsy")[place] == pytest.approx(expected[:, 0] / (K / 2))
        assert wide(evaluation, name, "f_over_fmsy")[place] == pytest.approx(
            expected[:, 1] / expected[:, 0] / (r / 2)
        )


def test_the_process_errors_are_independent_with_the_sd_of_their_draw():
    fit = saved("surplus-production")
    evaluation = run(fit, {"plain": PROCEDURES["plain"]}, replicates=300)
    scores = process_errors(fit, evaluation) / fit.draws("process_sd")[evaluation.replicates["draw"], None]
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(scores.T) - np.eye(8)).max() < 4 / 300**0.5


@pytest.mark.parametrize("changes", [{"productivity": 0.7}, {"overshoot": 1.2}, {"reported": 0.8}])
def test_a_scenario_changes_the_true_catch_as_in_the_plain_loop(changes):
    fit = steady("surplus-production")
    evaluation = run(fit, {"plain": PROCEDURES["plain"]}, robustness={"other": bf.Scenario(**changes)})
    plain = {"overshoot": 1 / changes["reported"]} if "reported" in changes else changes
    catches = [schaefer_loop(fit, d, "plain", [0] * 9, **plain)[:, 1] for d in evaluation.replicates["draw"]]
    assert statistic(evaluation.robustness, "mean_catch", procedure="plain") == pytest.approx(
        np.mean(catches)
    )


def age_loop(fit, draw, years, rng=None, *, productivity=1.0, m_times=1.0):
    """Rows of SSB and catch at 0.8 Fmsy. These stocks recruit at age 1, and spawn on the first day."""
    data, recent = fit.model.data, 5 if fit.model.kind == "catch-at-age" else 3
    last = data.catch.index[-1]
    m, weight, caught_weight, maturity = (
        table.loc[last - recent + 1 : last].mean().to_numpy()
        for table in (data.m * m_times, data.stock_weight, data.catch_weight, data.maturity)
    )
    past_f, (low, high) = fit.draws("f_at_age")[draw, -1 - recent : -1], fit.model.fbar_ages
    selectivity = (past_f / past_f[:, low - 1 : high].mean(axis=1, keepdims=True)).mean(axis=0)
    own = fit.idata["recruitment"].to_dataset().stack(sample=("chain", "draw")).isel(sample=draw)
    a, b, sd, rho, curve = (
        *(float(own[k]) for k in ("a", "b", "sd", "rho")),
        own["curve"].values[int(own["choice"])],
    )

    def recruits(ssb):
        return {"hockey-stick": a * min(ssb, b), "beverton-holt": a * ssb / (1 + b * ssb)}[curve]

    def catch_at(f):
        z = f * selectivity + m
        return sum(numbers * f * selectivity / z * (1 - np.exp(-z)) * caught_weight)

    numbers, rows = fit.draws("numbers")[draw, -1].copy(), []
    residual = math.log(numbers[0] / recruits(fit.draws("ssb")[draw, -1]))
    last_catch = (data.catch.loc[last] * data.catch_weight.loc[last]).sum()
    f = optimize.brentq(lambda f: catch_at(f) - last_catch, 0, 3, xtol=1e-13)
    survival_sd = fit.draws("survival_sd")[draw] if "survival_sd" in fit.priors else 0
    for _ in range(years + 1):
        rows.append((sum(numbers * weight * maturity), catch_at(f)))
        left, noise = numbers * np.exp(-f * selectivity - m), rng.normal(size=len(m)) if rng else 0 * m
        residual = rho * residual + sd * math.sqrt(1 - rho**2) * noise[0]
        older = np.array([*left[:-2], left[-2] + left[-1]]) * np.exp(survival_sd * noise[1:])
        numbers = np.array([productivity * recruits(rows[-1][0]) * math.exp(residual), *older])
        f = 0.8 * fit.draws("fmsy")[draw]
    return np.array(rows[1:])


@pytest.mark.parametrize("kind", AGES)
def test_an_age_stock_without_process_error_follows_the_plain_loop_in_every_scenario(kind):
    fit, scenarios = steady(kind), {"poor": bf.Scenario(productivity=0.5), "dying": bf.Scenario(m=1.5)}
    evaluation = run(fit, {"plain": bf.ConstantFRule(scale=0.8)}, robustness=scenarios)
    draws = evaluation.replicates["draw"]
    expected = np.array([age_loop(fit, draw, 8) for draw in draws])
    for place, column in ((0, "biomass"), (1, "catch"), (1, "tac")):
        assert wide(evaluation, "plain", column) == pytest.approx(expected[..., place], rel=1e-6)
    assert wide(evaluation, "plain", "f_over_fmsy") == pytest.approx(0.8)
    for name, changes in {"poor": {"productivity": 0.5}, "dying": {"m_times": 1.5}}.items():
        catch = np.mean([age_loop(fit, draw, 8, **changes)[:, 1] for draw in draws])
        assert statistic(evaluation.robustness, "mean_catch", scenario=name) == pytest.approx(catch, rel=1e-6)


@pytest.mark.parametrize("kind", AGES)
def test_an_age_stock_with_process_error_has_the_distribution_of_the_plain_loop(kind):
    fit, rng = saved(kind), np.random.default_rng(0)
    evaluation = run(fit, {"plain": bf.ConstantFRule(scale=0.8)}, replicates=400)
    expected = np.array([age_loop(fit, draw, 8, rng) for draw in evaluation.replicates["draw"]])
    for place, column in enumerate(["biomass", "catch"]):
        assert stats.ks_2samp(wide(evaluation, "plain", column)[:, -1], expected[:, -1, place]).pvalue > 0.001


def test_a_delay_difference_stock_settles_at_its_own_msy_under_any_productivity():
    """Under a scenario the rule knows the new Fmsy, and the biomass is stated against the new Bmsy."""
    scenarios = {"poor": bf.Scenario(productivity=0.5), "dying": bf.Scenario(m=1.3)}
    settings = {"years": 150, "periods": [149], "robustness": scenarios}
    evaluation = run(steady("delay-difference"), {"plain": bf.ConstantFRule()}, **settings)
    last = evaluation.long_term
    msy = statistic(evaluation.performance, "mean_catch", last, procedure="plain")
    assert msy == pytest.approx(
        saved("delay-difference").draws("msy")[evaluation.replicates["draw"]].mean(), rel=1e-3
    )
    assert statistic(evaluation.robustness, "mean_catch", last, scenario="poor") < 0.9 * msy
    for name in scenarios:
        assert statistic(evaluation.robustness, "b_over_bmsy", last, scenario=name) == pytest.approx(
            1, abs=1e-3
        )


def test_weights_share_out_the_replicates_and_more_replicates_leave_the_first_as_they_were():
    fits, rule = [saved("surplus-production"), steady("surplus-production")], {"plain": bf.ConstantFRule()}
    few, many = (run(fits, rule, weights=[3, 1], replicates=count) for count in (8, 300))
    assert many.replicates["fit"].value_counts().to_dict() == {1: 225, 2: 75}
    assert wide(many, "plain", "biomass")[:8] == pytest.approx(wide(few, "plain", "biomass"), rel=1e-12)
