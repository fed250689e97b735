"""The separable model without sampling: what it predicts, its density, and what it refuses."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesfish.bayesian.ages.observations import log_index
from bayesfish.bayesian.separable_vpa import SeparableVPA
from bayesfish.bayesian.separable_vpa.equations import log_catch
from bayesfish.bayesian.separable_vpa.prior_stock import stock_from_priors
from bayesfish.errors import InputError
from bayesfish.inference.compiler.cache import density_of
from bayesfish.inputs.catch_at_age import Survey
from tests.age_data import age_data
from tests.age_simulator import simulate_stock


def at_truth(model, stock):
    """The model's observations, with what it predicts from the true numbers and F."""
    numbers, f = stock.numbers.to_numpy().ravel(), stock.f.to_numpy().ravel()
    cells = model.arrays, numbers, f, np.full(len(f), stock.m)
    predicted = np.append(log_catch(*cells), log_index(*cells))
    return model.observations.table.assign(predicted=np.exp(predicted))


def test_every_kind_of_series_is_predicted_exactly_from_the_true_stock():
    stock = simulate_stock(catch_sd=0)
    young_plus = stock.seen[[2, 3, 4]].copy()
    young_plus[4] = stock.seen.loc[:, 4:].sum(axis=1)
    spawners = stock.numbers * np.exp(-0.3 * stock.f - 0.6 * stock.m) @ (stock.weights * stock.maturity)
    surveys = [
        Survey("plus group at 4", young_plus, timing=0.25, plus_group=True),
        Survey("ages 2 to 4", stock.seen.loc[2001:, 2:4], timing=0.25),
        Survey("eggs", spawners, "ssb"),
        Survey("acoustic", stock.seen @ stock.weights, "biomass", timing=0.25),
    ]
    shares = {"f_before_spawning": stock.f * 0 + 0.3, "m_before_spawning": stock.f * 0 + 0.6}
    data = age_data(stock, surveys, effort=stock.fbar.iloc[:-1], **shares)
    table = at_truth(SeparableVPA(data, fbar_ages=stock.fbar_ages), stock)
    assert table.groupby("series", sort=False).size().tolist() == [210, 93, 60, 31, 31, 30]
    assert_allclose(table["predicted"], table["observed"], rtol=1e-12)


def test_zeros_gaps_and_closures_are_told_apart_and_listed():
    stock = simulate_stock(closed=[2005])
    stock.catch.loc[1995] = np.nan
    stock.catch.loc[2010, 1] = stock.survey.loc[2012, 7] = 0
    model = SeparableVPA(age_data(stock))
    table, notes = model.observations.table, " ".join(model.notes())
    catches = table[table["series"] == "catch"]
    assert not catches["year"].isin([1995, 2005]).any()
    smallest = stock.catch[1][stock.catch[1] > 0].min()
    assert table[table["is_limit"]][["year", "age", "observed"]].values.tolist() == [[2010, 1, smallest]]
    assert len(table) - len(catches) == stock.survey.size - 1
    for phrase in (
        "Nothing was caught in 2005",
        "fits through 1995",
        "age 1 in 2010",
        "left out: age 7 in 2012",
    ):
        assert phrase in notes
    assert "last catch year is 2019, and the last index year is 2020" in notes


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_spawners_are_paired_with_recruits_by_the_first_age(first_age):
    stock = simulate_stock(first_age=first_age)
    draws = {"numbers": stock.numbers.values[None], "f_at_age": stock.f.values[None], "m": np.array([0.2])}
    spawners, recruits = SeparableVPA(age_data(stock)).history_of(draws).pairs
    assert_allclose(spawners[0], stock.ssb.loc[: 2019 - first_age])
    assert_allclose(recruits[0], stock.numbers.loc[1990 + first_age : 2019, first_age])


def test_a_peel_keeps_the_lag_of_each_series_and_drops_what_no_longer_applies():
    stock = simulate_stock()
    surveys = [Survey("trawl", stock.survey, timing=0.25), Survey("new", stock.ssb_index.loc[2018:], "ssb")]
    priors = {"index_sd[new]": 0.2, "index_sd[trawl]": 0.3}
    peeled = SeparableVPA(age_data(stock, surveys), blocks=[2000, 2018], priors=priors).peel(3)
    assert peeled.observations.table.groupby("series")["year"].max().to_dict() == {
        "catch": 2016,
        "trawl": 2017,
    }
    assert peeled.blocks == (2000,)
    assert list(peeled.priors) == ["index_sd[trawl]"]


def test_the_tuned_classical_vpas_recover_exact_data():
    stock = simulate_stock(catch_sd=0, survey_sd=0)
    for estimate in SeparableVPA(age_data(stock), fbar_ages=stock.fbar_ages).classical().values():
        assert estimate["ssb"] == pytest.approx(stock.ssb[2019], rel=0.03)
        assert estimate["fbar"] == pytest.approx(stock.fbar[2019], rel=0.03)


def log_f_draws(model, count=1):
    f = pm.do(model.build(), {"f_sd": 0.1})["f_at_age"]
    return np.log(pm.draw(f, count, random_seed=0, mode="FAST_COMPILE")).reshape(count, 31, 7)


def test_without_drift_f_is_separable_within_each_block():
    log_f = log_f_draws(
        SeparableVPA(age_data(simulate_stock()), drift=False, blocks=[2004], flat_from_age=5)
    )[0]
    changes = np.ptp(np.diff(log_f, axis=0), axis=1) > 1e-10
    assert (1991 + np.flatnonzero(changes)).tolist() == [2004]
    assert_allclose(log_f[:, 4], log_f[:, 6])


def test_the_year_effect_is_a_random_walk_with_independent_steps():
    steps = np.diff(log_f_draws(SeparableVPA(age_data(simulate_stock()), drift=False), 3000)[:, :, 3], axis=1)
    assert_allclose(np.cov(steps.T) / 0.1**2, np.eye(30), atol=0.12)


def test_the_compiled_density_matches_a_derivation_by_loops():
    stock = simulate_stock(years=12, ages=5)
    stock.catch.loc[1995, 1] = 0
    priors = {"m": {"median": 0.25, "log_sd": 0.2}}
    model = SeparableVPA(age_data(stock), fbar_ages=(2, 4), drift=False, priors=priors)
    density, rng = density_of(model.graph(), model.start(np.random.default_rng(0))), np.random.default_rng(1)

    def by_loops(x):
        m, recruit_sd, rho, f = x["m"], x["recruit_sd"], x["recruit_rho"], x["f_at_age"]
        numbers = np.zeros((13, 5))
        numbers[0, 1:], numbers[:, 0] = np.exp(x["log_older"][::-1]), np.exp(x["log_recruits"])
        for year in range(12):
            left = numbers[year] * np.exp(-f[year] - m)
            numbers[year + 1, 1:] = [*left[:3], left[3] + left[4]]
        catch = stock.catch.replace(0, stock.catch[1].drop(1995).min()).to_numpy()
        catch_errors = np.log(catch / (numbers * f / (f + m) * (1 - np.exp(-f - m)))[:-1])
        year_effects = x["year_effect"][:, None]
        survey_errors = np.log(stock.survey / numbers) + 0.25 * (f + m) - x["log_q"] - year_effects
        scale = x["error_sd"] * np.sqrt(3 / 5)
        catches = stats.t.logpdf(catch_errors, 5, scale=scale[:5])
        catches[5, 0] = stats.t.logpdf(min(catch_errors[5, 0], 0) / scale[0], 5)
        recruits = np.log(numbers[:, 0]) - x["log_median_recruits"]
        equilibrium = -0.5 * np.arange(1, 5) - [0, 0, 0, np.log(1 - np.exp(-0.5))]
        scales = ("m", "recruit_sd", "f_sd", "catch_sd", "index_sd", "index_year_sd")
        logs = np.log(np.hstack([*(x[name] for name in scales), f[11, 1:4].mean()]))
        steps, step_sd = np.diff(np.log(f), axis=1)[0, :3], np.arange(1, 4) ** -0.5
        walk_sd = x["f_sd"] * model.arrays["f_step_spread"]
        shrunk = [sd / np.sqrt(1 + n * (4 * sd) ** 2) for sd, n in ((walk_sd, 5), (x["index_year_sd"], 2.5))]
        return (
            catches.sum()
            + stats.t.logpdf(survey_errors, 5, scale=scale[5:]).sum()
            + stats.multivariate_normal.logpdf(
                recruits, cov=recruit_sd**2 * rho ** abs(np.subtract.outer(*[range(13)] * 2))
            )
            + stats.norm.logpdf(
                np.log(numbers[0, 1:]), x["log_median_recruits"] + equilibrium, [1.3, 1.6, 1.9, 2.2]
            ).sum()
            + stats.norm.logpdf(
                logs, np.log([0.25, 0.6, 0.15, 0.2, 0.3, 0.1, 0.3]), [0.2, 0.5, 0.5, 0.5, 0.5, 0.6, 1]
            ).sum()
            + model.resolved_priors["recruit_rho"].log_density(rho)
            + stats.norm.logpdf(np.diff(np.log(f[:, 0])), 0, x["f_sd"]).sum()
            + stats.norm.logpdf(steps, 1.5 * step_sd**3, step_sd).sum()
            + stats.norm.logpdf(year_effects, 0, x["index_year_sd"]).sum()
            + stats.norm.logpdf(x["error_trend"], 0, 0.3).sum()
            + np.log(shrunk[0]).sum()  # The Jacobians.
            + 13 * np.log(shrunk[1][0])
            + np.log((1 - np.exp(-4 * m / 0.25)) / m)
            + stats.norm.logpdf(x["spare"])  # The coordinate of drift_sd, which this model lacks.
        )

    points = np.array([density.flatten(model.start(rng)) for _ in range(4)])
    data = model.graph().data
    values = density.expand(points)
    values["spare"] = (data["origin"] + points @ data["axes"].T)[:, data["place_of_drift_sd"]]
    differences = [
        density(p)[0] - by_loops({k: v[i] for k, v in values.items()}) for i, p in enumerate(points)
    ]
    assert np.ptp(differences) < 1e-7


def stock_under(curve, priors, *, first_age=1, **biology):
    stock = simulate_stock(first_age=first_age)
    given = {name: stock.f * 0 + value for name, value in biology.items()}
    model = SeparableVPA(age_data(stock, **given), recruitment=curve, recruitment_priors=priors)
    return stock, *stock_from_priors(model, np.random.default_rng(2))


def test_mature_recruits_of_age_0_come_from_an_ssb_that_includes_them():
    priors = {"a": 4.0, "b": 1e-3, "recruit_sd": 1e-9}
    stock, draw, _ = stock_under("beverton-holt", priors, first_age=0, maturity=1.0, stock_weight=1.0)
    numbers, f = draw["numbers"][0], draw["f_at_age"][0]
    ssb = numbers[:-1].sum(axis=1)
    assert (numbers[:-1, 0] / ssb).max() > 0.2
    assert_allclose(numbers[:-1, 0], 4 * ssb / (1 + 1e-3 * ssb), rtol=1e-6)
    left = (numbers * np.exp(-f - stock.m))[:-1]
    assert_allclose(numbers[1:, 1:-1], left[:, :-2])
    assert_allclose(numbers[1:, -1], left[:, -2:].sum(axis=1))


def test_a_true_hockey_stick_is_its_own_breakpoint_and_is_not_fitted(monkeypatch):
    monkeypatch.delattr("bayesfish.bayesian.separable_vpa.prior_stock.fit_over_draws")
    assert stock_under("hockey-stick", {"a": 2.0, "b": 700.0})[2].breakpoint == [700]


def test_an_m_above_the_total_mortality_cannot_sustain_the_catches():
    data, rng = age_data(simulate_stock()), np.random.default_rng(0)  # Z averages about 0.7.
    shares = [SeparableVPA(data, priors={"m": m}).priors_sustain_catches(rng, 10).mean() for m in (0.6, 1.0)]
    assert shares == [1, 0]


def test_an_age_for_the_plus_group_merges_the_older_ones():
    stock = simulate_stock()
    model = SeparableVPA(age_data(stock), plus_group=5)
    assert_allclose(model.data.catch[5], stock.catch.loc[:, 5:].sum(axis=1))
    assert replace(model).data.catch.shape == (30, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fbar_ages": [2, 9]}, "from 1 to 7, not 9"),
        ({"fbar_ages": [4, 2]}, "first and the last age"),
        ({"fbar_ages": 3}, "list of whole numbers"),
        ({"blocks": [1990]}, "from 1991 to 2019"),
        ({"selectivity": "logistc"}, "Did you mean 'logistic'"),
        ({"recruitment": "beverton holt"}, "Did you mean 'beverton-holt'"),
        ({"recruitment": ["ricker", "recent"]}, "on its own"),
        ({"recruitment": "ricker", "recruitment_priors": {"c": 1}}, "Unknown prior 'c'"),
        ({"spr": 40}, "Write 40% as 0.4"),
        ({"priors": {"index_sd[trawls]": 0.2}}, r"Did you mean 'index_sd\[trawl\]'"),
        ({"drift": False, "priors": {"drift_sd": 0.1}}, "Unknown prior 'drift_sd'"),
    ],
)
def test_unusable_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        SeparableVPA(age_data(simulate_stock()), **options)


def test_unusable_data_are_refused():
    stock = simulate_stock()
    with pytest.raises(InputError, match="M is zero in 1990 at age 1"):
        SeparableVPA(age_data(stock, m=stock.f * 0))
    with pytest.raises(InputError, match="no SSB"):
        SeparableVPA(age_data(stock, maturity=stock.f * 0))
    with pytest.raises(InputError, match="catches in 5 years"):
        SeparableVPA(age_data(simulate_stock(years=4)))
