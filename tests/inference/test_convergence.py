import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bayesfish.inference.convergence import Diagnostics, chain_statistics
from bayesfish.inference.summary import interval


def test_statistics_equal_arviz():
    rng = np.random.default_rng(0)
    draws = np.stack(
        [lfilter([1], [1, -rho], rng.normal(size=(4, 600))) for rho in (0, 0.5, 0.9, -0.4, 0.98)]
    )
    draws = np.concatenate(
        [draws, np.exp(draws[:1] * 3), draws[1:2].round(1), draws[:1] + np.arange(4)[:, None] / 9]
    )
    found = chain_statistics(draws)
    assert found["rhat"].to_numpy() == pytest.approx(array_stats.rhat(draws), rel=1e-6)
    assert found["ess_bulk"].to_numpy() == pytest.approx(array_stats.ess(draws), rel=0.005)
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    assert found["ess_tail"].to_numpy() == pytest.approx(tail, rel=0.005)


def test_chains_are_judged_in_their_own_order():
    rng = np.random.default_rng(0)
    drifting = rng.normal(size=(1, 4, 1000)) + np.linspace(0, 2, 1000)
    assert chain_statistics(drifting)["rhat"].item() > 1.05
    assert chain_statistics(rng.permuted(drifting, axis=2))["rhat"].item() < 1.01


@pytest.mark.parametrize(
    ("rhat", "ess", "divergences", "converged"),
    [
        (1.01, 400, 4, True),
        (1.0101, 400, 0, False),
        (1, 399.9, 0, False),
        (1, 900, 5, False),
        (1, np.nan, 0, False),
    ],
)
def test_the_criteria_at_their_limits(rhat, ess, divergences, converged):
    assert Diagnostics(rhat, ess, divergences, 4000).converged is converged


def test_chains_that_never_moved_have_not_converged():
    still = np.zeros((1, 4, 100))
    for draws in (still, still + np.arange(4)[:, None]):
        assert not Diagnostics.of(chain_statistics(draws), np.zeros((4, 100)), 400).converged


def test_an_interval_may_be_open_and_skips_undefined_draws():
    draws = np.concatenate([np.arange(901.0), np.full(100, np.inf), np.full(50, np.nan)])
    assert interval(draws).tolist() == [500, 25, np.inf]


def test_an_infinite_draw_of_one_quantity_leaves_the_median_of_another_alone():
    draws = np.array([[1.0, 1], [2, 2], [3, 3], [4, np.inf]])
    assert interval(draws)[0, 0] == 2.5 and interval(draws)[2, 1] == np.inf
