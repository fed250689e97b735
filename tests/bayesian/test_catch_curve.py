import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesfish.bayesian.catch_curve import CatchCurve
from bayesfish.bayesian.catch_curve.likelihood import log_density
from bayesfish.bayesian.life_history.natural_mortality import NaturalMortality
from bayesfish.checks.estimators import compare_estimators
from bayesfish.errors import InputError
from tests.life_history_simulators import AGES, assert_recovers, catch_at_age

SPARSE = pd.DataFrame({"age": range(8), "catch": [40, 17, 9, 2, 0, 1, 0, 0]})


def test_years_pool_into_one_z_that_agrees_with_least_squares():
    years = [
        catch_at_age(0.5, 1e6 * (1 + i % 5), seed=i, recruit_cv=0.2).assign(year=2000 + i) for i in range(12)
    ]
    fit = CatchCurve(pd.concat(years), first_age=1).fit()
    assert_recovers(fit, z=0.5, cv=0.2)
    slopes = [-np.polyfit(AGES, np.log(year["catch"]), 1)[0] for year in years]
    assert np.median(fit.draws("z")) == pytest.approx(np.mean(slopes), abs=0.003)
    assert fit.draws("z").std() == pytest.approx(0.2 / np.sqrt(12 * 143), rel=0.15)


def assert_matches_a_grid(fit, catch):
    """The default posterior of Z, integrated over a grid of log Z, the level and the CV."""
    log_z, level, log_cv = np.ix_(np.linspace(-3, 1.2, 300), np.linspace(2, 7, 60), np.linspace(-4, 1, 20))
    density, size = (
        stats.norm.pdf(log_z, np.log(0.5)) * stats.norm.pdf(log_cv, np.log(0.3), 0.7),
        np.exp(-2 * log_cv),
    )
    for age, count in enumerate(catch):
        density = density * stats.nbinom.pmf(count, size, size / (size + np.exp(level - np.exp(log_z) * age)))
    mass = density.sum(axis=(1, 2)) / density.sum()
    shares = np.interp(
        np.log(np.quantile(fit.draws("z"), [0.1, 0.5, 0.9])), log_z.ravel(), mass.cumsum() - mass / 2
    )
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.04)


def test_zeros_stay_in_the_likelihood():
    assert_matches_a_grid(CatchCurve(SPARSE, first_age=0).fit(), SPARSE["catch"])


def test_a_zero_rate_is_a_value_below_the_smallest():
    data = {
        "catch": np.array([2.0, 0, 0]),
        "log_catch": np.log([2, 0.1, 0.1]),
        "is_zero": np.array([0, 1, 1]),
    }
    expected = np.array([1.0, 0.2, 1e6])
    found = log_density("lognormal", data, np.log(expected), 0.3)
    assert found[0] == pytest.approx(stats.lognorm.logpdf(2, 0.3))
    assert found[1:] == pytest.approx(stats.norm.logcdf(np.log(0.1 / expected[1:]) / 0.3), rel=1e-3)


def test_logistic_selectivity_is_recovered_and_m_gives_f():
    catch = catch_at_age(0.6, 1e6, seed=1, selectivity=1 / (1 + 19 ** ((3.5 - AGES) / 1.5)), recruit_cv=0.1)
    fit = CatchCurve(catch, selectivity="logistic", priors={"m": 0.2}).fit()
    assert_recovers(fit, z=0.6, f=0.4, a50=3.5, width=1.5)
    too_high = CatchCurve(
        catch, selectivity="logistic", priors={"m": NaturalMortality(max_age=6).prior}
    ).fit()
    assert too_high.draws("f").min() == 0
    assert "M exceeds Z" in too_high.warnings[0]


def test_cohorts_of_cpue_get_their_own_z_whatever_their_strength():
    rng, born = np.random.default_rng(2), np.arange(1990, 2010)
    z, strength = dict(zip(born, rng.lognormal(np.log(0.5), 0.3, 20), strict=True)), rng.lognormal(0, 1, 20)
    rows = [
        (year + age, age, s * np.exp(rng.normal(-z[year] * age, 0.15)))
        for year, s in zip(born, strength, strict=True)
        for age in range(2, 9)
    ]
    fit = CatchCurve(
        pd.DataFrame(rows, columns=["year", "age", "cpue"]), first_age=2, by="cohort", priors={"m": 0.1}
    ).fit()
    assert_recovers(fit, z=0.5, z_sd=0.3, log_sd=0.15, **{f"group_z[{year}]": z[year] for year in born})
    assert "counts" in fit.classical["chapman_robson"].reason
    simulation = fit.model.simulate(rng)
    assert_recovers(simulation.model.fit(), **simulation.truth)


def test_rates_get_lognormal_errors_and_the_count_likelihood_refuses_them():
    rates = SPARSE.assign(catch=SPARSE["catch"] / 7)
    assert CatchCurve(rates).likelihood == "lognormal"
    with pytest.raises(InputError, match='errors = "lognormal"'):
        CatchCurve(rates, errors="negative-binomial")


def test_the_rule_for_the_first_age_is_stated_and_a_plus_group_is_left_out():
    model = CatchCurve(pd.DataFrame({"age": [*"012345", "6+"], "catch": [5, 90, 60, 30, 10, 6, 20]}))
    assert model.age_range == (2, 5)
    assert "after the largest catch" in model.notes()[-1]


def test_long_wide_and_single_fish_tables_give_the_same_rows():
    long = pd.concat(
        [SPARSE[:6].assign(year=2020), SPARSE[:6].assign(year=2021, catch=SPARSE["catch"] * 2)],
        ignore_index=True,
    )
    wide = long.pivot(index="year", columns="age", values="catch")
    fish = long.loc[long.index.repeat(long["catch"]), ["year", "age"]]
    for data in (long.sample(frac=1, random_state=0), wide, fish):
        assert (
            CatchCurve(data, by="year").catches[["age", "catch", "year"]].to_numpy().tolist()
            == long.to_numpy().tolist()
        )


def test_a_rising_catch_and_an_unmarked_plus_group_are_flagged():
    plus = CatchCurve(
        pd.DataFrame({"age": range(6), "catch": [400, 290, 215, 160, 120, 330]}), first_age=0
    ).fit()
    assert "plus group" in plus.warnings[-1]
    fit = CatchCurve(SPARSE.assign(catch=10 + 5 * SPARSE["age"]), first_age=0).fit()
    assert "does not fall" in fit.warnings[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (SPARSE, {"first_age": 9}, "two ages or more"),
        (SPARSE, {"first_age": 4, "last_age": 2}, "two ages or more"),
        (SPARSE, {"first_age": 6}, "needs fish"),
        (SPARSE, {"by": "cohort"}, "several years"),
        (SPARSE.assign(catch=-4), {}, "negative"),
        (SPARSE.assign(catch=0), {}, "needs fish"),
        (pd.concat([SPARSE, SPARSE[2:3]]), {}, "age 2 appears twice"),
        (SPARSE.drop(columns="catch"), {}, "no 'catch' column"),
    ],
)
def test_unusable_data_and_options_are_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        CatchCurve(data, **options)


def test_brook_trout_holds_the_classical_estimates_in_its_interval(stocks):
    fit = CatchCurve(stocks / "life-history" / "brook_trout_catch_at_age.csv", first_age=2, last_age=6).fit()
    assert_matches_a_grid(fit, fit.model.fitted["catch"])
    assert not compare_estimators(fit)["outside"].any()
    assert fit.classical["regression"]["z"] == pytest.approx(0.659987)
