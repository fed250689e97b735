from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.checks import residuals, verdicts

YEARS = np.arange(1991, 2021)


def predictions(errors, df=np.inf):
    """Series whose standardised errors are the rows of `errors`, under a known mean and sd."""
    errors = np.atleast_2d(errors)
    table = pd.DataFrame(
        {
            "series": np.repeat([f"s{n}" for n in range(len(errors))], len(YEARS)),
            "year": np.tile(YEARS, len(errors)),
            "observed": np.exp(0.2 * errors.ravel()),
        }
    )
    return Predictions(table, np.zeros((2, errors.size)), np.full((2, errors.size), 0.2), df)


def judged(errors):
    each = predictions(errors)
    table = residuals.residual_table(each)
    return *verdicts.predictive(residuals.predictive_checks(each), table), *verdicts.runs(
        residuals.runs_tests(table)
    )


@pytest.mark.parametrize(("above", "below"), [(3, 4), (5, 5), (1, 6)])
def test_runs_p_value_equals_a_count_of_all_orders(above, below):
    size = above + below
    runs = np.array(
        [1 + np.count_nonzero(np.diff(np.isin(range(size), c))) for c in combinations(range(size), above)]
    )
    for count in np.unique(runs):
        assert residuals.runs_p_value(count, above, below) == pytest.approx(np.mean(runs <= count))


@pytest.mark.parametrize("df", [np.inf, 5.0])
def test_p_values_equal_those_of_simulated_replicates(df):
    rng, errors = np.random.default_rng(1), scipy.stats.t(min(df, 1e9))
    seen = errors.rvs(len(YEARS), random_state=rng)
    z = scipy.stats.norm.ppf(
        errors.cdf(np.vstack([seen, errors.rvs((20_000, len(YEARS)), random_state=rng)]))
    )
    found = residuals.predictive_checks(predictions(seen, df)).loc["s0"]
    for name, values in {
        "level": z.sum(1),
        "trend": z @ (YEARS - YEARS.mean()),
        "spread": (z**2).sum(1),
    }.items():
        above = np.mean(values > values[0])
        assert found[name] == pytest.approx(2 * min(above, 1 - above), abs=0.025)
    assert found["outlier"] == pytest.approx(np.mean(abs(z).max(1) > abs(z[0]).max()), abs=0.015)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda e: e + 1, "one side"),
        (lambda e: e + np.linspace(-1.6, 1.6, len(e)), "drifts"),
        (lambda e: e / 4, "scatters"),
        (lambda e: np.where(YEARS == 2003, 7, e), "in 2003"),
    ],
)
def test_each_kind_of_misfit_fails_and_is_named(fault, words):
    errors = np.random.default_rng(2).standard_normal((3, len(YEARS)))
    errors[1] = fault(errors[1])
    verdict, _ = judged(errors)
    assert verdict.result == "fail"
    assert "'s1'" in verdict.finding
    assert words in verdict.finding


def test_a_slow_wave_fails_the_runs_test_and_alternation_does_not():
    assert judged(np.sin(np.arange(1, 31) / 3))[1].result == "fail"
    assert judged((-1.0) ** YEARS)[1].result == "pass"


def test_many_fairly_low_p_values_fail_together():
    tests = pd.DataFrame({"series": list("abcdefgh"), "runs": 10, "expected_runs": 16.0, "p": 0.04})
    assert verdicts.runs(tests)[0].result == "fail"
    assert verdicts.runs(tests.assign(p=[0.04] + [0.5] * 7))[0].result == "pass"


def test_a_right_model_with_many_series_rarely_fails():
    rng = np.random.default_rng(3)
    results = [[v.result for v in judged(rng.standard_normal((13, len(YEARS))))] for _ in range(60)]
    # At 1% a check, more than 3 failures in 60 has a chance of 0.3%.
    assert ((np.array(results) == "fail").sum(axis=0) <= 3).all()


def test_a_series_wholly_on_one_side_of_the_fit_has_the_chance_of_as_many_like_tosses():
    one_sided = pd.DataFrame({"series": "survey", "year": range(2000, 2010), "residual": 0.3})
    assert residuals.runs_tests(one_sided)["p"].item() == 2 * 0.5**10
