import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx

from bayesfish.bayesian.depletion import Depletion
from bayesfish.errors import InputError

EFFORT = np.resize([40.0, 70, 55, 35], 16)


def season(step=lambda n: n, sd=0.08):
    """5000 fish and q = 0.0015, one period at a time."""
    rng, n, catches = np.random.default_rng(0), 5000.0, []
    for effort in EFFORT:
        catches.append(n * (1 - np.exp(-0.0015 * effort * rng.lognormal(0, sd))))
        n = step(n - catches[-1])
    return pd.DataFrame({"period": range(1, 17), "catch": catches, "effort": EFFORT})


def covers(fit, name, truth):
    return fit.summary().loc[name, "lower"] < truth < fit.summary().loc[name, "upper"]


@pytest.mark.parametrize("method", ["leslie", "delury"])
def test_the_posterior_is_that_of_a_grid(method):
    catch, effort = season(sd=0.2).head(8)[["catch", "effort"]].to_numpy().T
    n0, q = np.meshgrid(np.geomspace(1500, 1e5, 400), np.geomspace(3e-5, 6e-3, 400), indexing="ij")
    log_density, n = scipy.stats.norm.logpdf(np.log(n0), np.log(6000), 0.7), n0
    with np.errstate(all="ignore"):
        for c, f in zip(catch, effort, strict=True):
            if method == "leslie":
                # The density of the catch is the slope of its distribution function.
                lower, upper = (
                    scipy.stats.norm.cdf(np.log(-np.log(1 - c * step / n) / (q * f)) / 0.2)
                    for step in (1, 1.0001)
                )
                log_density, n = log_density + np.log(upper - lower), n - c
            else:
                log_density = log_density + scipy.stats.norm.logpdf(
                    np.log(c / (n * (1 - np.exp(-q * f)))), 0, 0.2
                )
                n = n * np.exp(-q * f)
    mass = np.nan_to_num(np.exp(log_density - np.nanmax(log_density))).sum(axis=1)
    priors = {"n0": {"median": 6000, "log_sd": 0.7}, "index_sd": 0.2}
    fit = Depletion(pd.DataFrame({"catch": catch, "effort": effort}), method=method, priors=priors).fit()
    levels = np.interp(
        np.quantile(fit.draws("n0"), [0.1, 0.5, 0.9]), n0[:, 0], (mass.cumsum() - mass / 2) / mass.sum()
    )
    assert levels == approx([0.1, 0.5, 0.9], abs=0.04)


@pytest.mark.parametrize(
    ("settings", "step"),
    [
        ({}, lambda n: n),
        ({"priors": {"q": 0.0015}}, lambda n: n),
        ({"priors": {"m": 0.05}}, lambda n: n * np.exp(-0.05)),
        ({"recruitment": "equilibrium", "priors": {"m": 0.05}}, lambda n: 5000 + (n - 5000) * np.exp(-0.05)),
        ({"recruitment": "constant", "priors": {"recruits": {"median": 90, "cv": 0.1}}}, lambda n: n + 90),
        (
            {"recruitment": "proportional", "priors": {"recruit_share": 0.03}, "method": "delury"},
            lambda n: n / 0.97,
        ),
    ],
)
def test_a_simulated_stock_is_recovered(settings, step):
    fit = Depletion(season(step), **settings).fit()
    assert fit.converged and not fit.warnings
    assert covers(fit, "n0", 5000)
    assert all(abs(each["n0"] - 5000) < 3 * each.standard_errors["n0"] for each in fit.classical.values())


def test_lobster_agrees_with_the_regressions(stocks):
    path = stocks / "life-history" / "lobster_depletion.csv"
    fit = Depletion(path, first_period=17).fit()
    assert fit.converged and not fit.warnings
    assert fit.summary().loc[["n0", "q"], "median"].to_list() == approx([120.018, 0.00758734], rel=0.05)
    # Over the whole season the catch rate first rises.
    assert "streaks" in " ".join(Depletion(path).fit().warnings)


@pytest.mark.parametrize("method", ["leslie", "delury"])
@pytest.mark.parametrize("table", ["hake_catch_effort", "antarctic_sei_whale_catch_cpue"])
def test_without_depletion_only_a_lower_bound_is_known(worked_example, table, method):
    fit = Depletion(worked_example(table), method=method).fit()
    assert fit.converged
    assert "only a lower bound" in fit.warnings[0]
    assert fit.draws("stock").min() > 0 and fit.draws("n_end").min() > 0
    assert "no depletion" in fit.classical["leslie"].reason


def test_three_passes_leave_the_upper_end_to_the_prior():
    fit = Depletion(pd.DataFrame({"pass": [1, 2, 3], "catch": [77, 50, 37], "effort": 1})).fit()
    assert fit.converged and "sets the interval's upper end" in fit.warnings[0]


@pytest.mark.parametrize("catch", [[81, 47, 30], [4, 2, 0], [60, 21]])
def test_removal_passes_give_the_posterior_of_whole_fish_to_within_one_fish(catch):
    total = sum(catch)
    n0, q = np.meshgrid(np.arange(total, 40 * total), np.geomspace(1e-3, 50, 600), indexing="ij")
    density, left = scipy.stats.lognorm.pdf(n0, 1, scale=2 * total), n0
    for caught in catch:
        density, left = density * scipy.stats.binom.pmf(caught, left, 1 - np.exp(-q)), left - caught
    below = density.sum(axis=1).cumsum() / density.sum()
    table = pd.DataFrame({"pass": range(1, len(catch) + 1), "catch": catch})
    fit = Depletion(table, method="removal", priors={"n0": {"median": 2 * total, "log_sd": 1}}).fit()
    assert fit.converged and fit.draws("n_end").min() >= 0
    for level in (0.1, 0.5, 0.9):
        low, high = n0[np.searchsorted(below, [level - 0.03, level + 0.03]), 0]
        assert low - 1 <= np.quantile(fit.draws("n0"), level) <= high + 1


def test_an_empty_last_pass_is_fitted_as_a_count_and_lowers_the_stock():
    with_it, without = (
        Depletion(
            pd.DataFrame({"pass": [1, 2, 3][: len(catch)], "catch": catch, "effort": 1}), **method
        ).fit()
        for catch, method in (([4, 2, 0], {}), ([4, 2], {"method": "removal"}))
    )
    assert with_it.model.method == "removal" and with_it.converged
    assert np.median(with_it.draws("n0")) < np.median(without.draws("n0"))


def test_counts_that_scatter_too_much_for_the_binomial_are_warned_of():
    table = pd.DataFrame({"pass": range(1, 6), "catch": [900, 300, 500, 100, 150]})
    assert "scatter more than counts" in str(Depletion(table, method="removal").fit().warnings)


def test_the_unit_of_catch_only_scales_the_stock():
    tonnes, kilograms = (Depletion(season().eval(f"catch = catch * {scale}")).fit() for scale in (1, 1000))
    assert np.median(kilograms.draws("n0")) == approx(1000 * np.median(tonnes.draws("n0")), rel=0.01)


def test_odd_rows_are_kept_and_named():
    table = season().drop(index=9)
    table.loc[2, "effort"], table.loc[5, "catch"] = np.nan, 0
    fit = Depletion(table.sample(frac=1, random_state=0)).fit()
    assert "no effort for period 3" in fit.notes[0]
    assert "Nothing was caught in period 6" in str(fit.warnings) and "no row for period 10" in str(
        fit.warnings
    )
    assert fit.draws("n0") - fit.draws("n_end") == approx(table.catch.sum())


def test_a_simulation_keeps_the_design_and_balances():
    model = Depletion(season(), priors={"q": {"median": 0.001, "cv": 0.2}})
    simulation = model.simulate(np.random.default_rng(1))
    assert simulation.model.resolved_priors == model.resolved_priors
    assert simulation.model.periods.catch.sum() == approx(simulation.truth["n0"] - simulation.truth["n_end"])


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (season(), {"method": "lesley"}, "Did you mean 'leslie'"),
        (season(), {"priors": {"M": 0.1}}, "Did you mean 'm'"),
        (season(), {"priors": {"n0": 9000}}, "cannot be fixed"),
        (season(), {"recruitment": "equilibrium"}, "value for `m`"),
        (season(), {"method": "removal"}, "whole numbers of fish"),
        (season().round(), {"method": "removal", "priors": {"m": 0.1}}, "for a closed stock"),
        (season().drop(columns="effort"), {}, "no 'effort' column"),
        (season(), {"first_period": 15}, "needs 3 periods"),
        (season().drop(index=4), {"priors": {"m": 0.1}}, "missing for period 5"),
        (season().drop(index=4).rename(columns={"period": "year"}), {}, "missing for year 5"),
        (season().replace({"period": {2: 1}}), {}, "appears twice"),
        (season().replace({"effort": {70: np.nan}}), {"method": "delury"}, "needs the effort of period 2, 6"),
        (season().eval("catch = -catch"), {}, "0 or more"),
    ],
)
def test_bad_input_is_refused(table, settings, message):
    with pytest.raises(InputError, match=message):
        Depletion(table, **settings)
