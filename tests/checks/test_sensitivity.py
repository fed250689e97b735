import numpy as np
import pytest
import scipy.stats
from arviz_stats.base import array_stats

import bayesfish as bf
from bayesfish.checks import sensitivity, verdicts
from bayesfish.checks.check import check
from tests.advice.populations import stock


def test_index_equals_that_of_arviz():
    draws = np.sort(np.random.default_rng(1).gamma(5, size=4000))
    log_prior = -((draws - 3) ** 2) / 20
    lower, upper = (sensitivity.power_weights(log_prior, power)[None] for power in (1 / 1.01, 1.01))
    expected = array_stats.power_scale_sense(draws[None], lower, upper, 1 / 1.01, 1.01)
    assert sensitivity.sensitivity_index(draws, log_prior) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_equals_that_of_arviz(shape):
    weights = np.random.default_rng(2).pareto(1 / shape, 4000)
    _, expected = array_stats.psislw(-np.log(weights))
    assert sensitivity.pareto_k(weights) == pytest.approx(expected, abs=0.01)


def test_change_of_the_median_equals_that_of_a_conjugate_model():
    # A standard normal prior on log x, and a likelihood of mean 1 and precision 3.
    log_x = scipy.stats.norm(3 / 4, 1 / 2).ppf((np.arange(4000) + 0.5) / 4000)
    row = sensitivity.prior_sensitivity({"x": np.exp(log_x)}, {"x": -(log_x**2) / 2}).iloc[0]
    assert row["change"] == pytest.approx(np.exp(3 / (3 + 2**0.5) - 3 / (3 + 2**-0.5)) - 1, rel=0.01)
    assert row["reliable"]


def test_weights_that_rest_on_a_few_draws_are_not_trusted():
    log_x = np.random.default_rng(3).standard_normal(4000)
    table = sensitivity.prior_sensitivity({"x": np.exp(log_x)}, {"x": -((log_x - 20) ** 2) / 2})
    (verdict,) = verdicts.status_sensitivity(table, {"x": "x"})
    assert verdict.result == "caution"
    assert "cannot tell" in verdict.finding


def test_tac_under_reweighting_equals_the_weighted_median_of_a_plain_rule(stock_fit):
    advice = bf.advise(stock_fit, lambda outlook: np.median(outlook.reference.msy))
    msy = stock_fit.draws("msy")
    # Under this density, stronger priors favour a larger MSY.
    found = sensitivity.tac_sensitivity(advice, 10 * np.log(msy))
    for tac, power in [(found.weaker, 2**-0.5), (found.stronger, 2**0.5)]:
        expected = np.quantile(msy, 0.5, weights=msy ** (10 * (power - 1)), method="inverted_cdf")
        assert tac == pytest.approx(expected, rel=0.003)
    assert found.weaker < found.tac < found.stronger


@pytest.mark.parametrize("implementation_sd", [0, 0.3])
def test_the_noise_of_the_change_in_tac_is_its_spread_over_samples(implementation_sd):
    found = []
    for seed in range(25):
        advice = bf.advise(stock(draws=1000, seed=seed), implementation_sd=implementation_sd, seed=seed)
        log_prior = -np.random.default_rng([seed, 1]).chisquare(3, 1000) / 2
        found.append(sensitivity.tac_sensitivity(advice, log_prior))
    spread = np.std([each.change for each in found], ddof=1)
    assert 1 / 1.5 < np.mean([each.noise for each in found]) / spread < 1.5


@pytest.mark.parametrize(
    ("change", "noise", "result"),
    [(0.05, 0.01, "pass"), (-0.15, 0.01, "caution"), (0.3, 0.01, "fail"), (0.3, 0.2, "caution")],
)
def test_monte_carlo_noise_alone_cannot_fail_the_tac(stock_fit, change, noise, result):
    tac = sensitivity.TacSensitivity(10, 10, 10 + 10 * change, change, noise)
    assert verdicts.tac_sensitivity(tac, check(stock_fit).sensitivity, "t")[0].result == result
