"""The separable model without sampling: what it predicts, its density, and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesfish.bayesian.separable_vpa import SeparableVPA
from bayesfish.bayesian.separable_vpa.pymc_model import effect_sd, f_pattern, log_prediction
from bayesfish.errors import InputError
from bayesfish.inference.compiler.cache import density_of
from bayesfish.inputs.catch_at_age import Survey
from tests.age_data import age_data
from tests.age_simulator import simulate_stock


def at_truth(model, stock):
    """The model's observations, with what it predicts from the true numbers and F."""
    numbers, f = stock.numbers.to_numpy().ravel(), stock.f.to_numpy().ravel()
    predicted = log_prediction(model._arrays, numbers, f, np.full(len(f), stock.m))
    return model._observations.table.assign(predicted=np.exp(predicted))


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
    table, notes = model._observations.table, " ".join(model.notes())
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
    spawners, recruits = SeparableVPA(age_data(stock))._history(draws).pairs
    assert_allclose(spawners[0], stock.ssb.loc[: 2019 - first_age])
    assert_allclose(recruits[0], stock.numbers.loc[1990 + first_age : 2019, first_age])


def test_a_peel_keeps_the_lag_of_each_series_and_drops_what_no_longer_applies():
    stock = simulate_stock()
    surveys = [Survey("trawl", stock.survey, timing=0.25), Survey("new", stock.ssb_index.loc[2018:], "ssb")]
    priors = {"index_sd[new]": 0.2, "index_sd[trawl]": 0.3}
    peeled = SeparableVPA(age_data(stock, surveys), blocks=[2000, 2018], priors=priors).peel(3)
    assert peeled._observations.table.groupby("series")["year"].max().to_dict() == {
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
    arrays, rng = model._arrays, np.random.default_rng(0)
    sd = effect_sd(arrays, np.full(len(model._scale_labels), 0.1))
    return np.log([f_pattern(arrays, rng.normal(0, sd)).reshape(31, 7) for _ in range(count)])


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
    graph, rng = model._with_priors(model._graph()), np.random.default_rng(1)
    density = density_of(graph, model._start(rng))

    def by_loops(x):
        vector = graph.data["origin"] + graph.data["axes"] @ x["position"]
        free = {key[9:]: vector[places] for key, places in graph.data.items() if key.startswith("place_of_")}
        x = x | {key: free[key] for key in ("log_entrants", "log_median_recruits")}
        m, recruit_sd, _, _, _, _, _ = x["scales"]
        f, rho, prior_sd = x["f"].reshape(13, 5), x["recruit_rho"], effect_sd(graph.data, x["scales"])[1:]
        numbers = np.zeros((13, 5))
        numbers[0], numbers[:, 0] = np.exp(x["log_entrants"][4::-1]), np.exp(x["log_entrants"][4:])
        for year in range(12):
            left = numbers[year] * np.exp(-f[year] - m)
            numbers[year + 1, 1:] = [*left[:3], left[3] + left[4]]
        catch = stock.catch.replace(0, stock.catch[1].drop(1995).min()).to_numpy()
        catch_errors = np.log(catch / (numbers * f / (f + m) * (1 - np.exp(-f - m)))[:-1])
        year_effects = x["effects"][-13:, None]
        survey_errors = np.log(stock.survey / numbers) + 0.25 * (f + m) - x["log_q"][5:] - year_effects
        scale = x["error_sd"] * np.sqrt(3 / 5)
        catches = stats.t.logpdf(catch_errors, 5, scale=scale[:5])
        catches[5, 0] = stats.t.logpdf(min(catch_errors[5, 0], 0) / scale[0], 5)
        recruits = np.log(numbers[:, 0]) - x["log_median_recruits"]
        equilibrium = -0.5 * np.arange(1, 5) - [0, 0, 0, np.log(1 - np.exp(-0.5))]
        logs = np.log([*x["scales"][:-1], f[11, 1:4].mean()])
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
            + stats.norm.logpdf(x["effects"][1:], 0, prior_sd).sum()
            + np.log(x["effects"][1:] / free["effects"][1:]).sum()  # The Jacobians.
            + np.log((1 - np.exp(-4 * m / 0.25)) / m)
            + stats.norm.logpdf(
                [free["effects"][0], free["scales"][-1], *x["log_q"][:5]]
            ).sum()  # Idle places.
        )

    points = np.array([density.flatten(model._start(rng)) for _ in range(4)])
    values = density.expand(points)
    differences = [
        density(p)[0] - by_loops({k: v[i] for k, v in values.items()}) for i, p in enumerate(points)
    ]
    assert np.ptp(differences) < 1e-7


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
