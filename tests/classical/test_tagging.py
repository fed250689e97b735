import numpy as np
import pytest
import scipy
from pytest import approx

from bayesfish.classical.tagging import chapman_petersen, petersen, schnabel
from bayesfish.errors import EstimationError, InputError


def test_petersen_matches_the_marked_share_and_its_spread():
    estimate = petersen(2000, 1500, 300)
    assert estimate["n"] == 10_000
    spread = scipy.stats.hypergeom(10_000, 2000, 1500).std()
    assert estimate.standard_errors["n"] == approx(10_000 * spread / 300, rel=1e-3)


def test_chapmans_estimate_and_variance_are_unbiased():
    recaptures = np.arange(20, 61)
    chances = scipy.stats.hypergeom(100, 60, 60).pmf(recaptures)
    estimates = [chapman_petersen(60, 60, r) for r in recaptures]
    values = np.array([estimate["n"] for estimate in estimates])
    assert chances @ values == approx(100)
    assert chances @ [e.standard_errors["n"] ** 2 for e in estimates] == approx(chances @ (values - 100) ** 2)


def test_schnabel_maximises_the_poisson_likelihood():
    marked, caught, recaptured = np.array([[0, 50, 110, 160], [50, 62, 55, 70], [0, 2, 5, 11]])
    best = scipy.optimize.minimize_scalar(
        lambda n: -scipy.stats.poisson.logpmf(recaptured, marked * caught / n).sum(), bounds=(300, 9000)
    )
    estimate = schnabel(marked, caught, recaptured)
    assert estimate["n"] == approx(best.x)
    assert estimate.standard_errors["n"] == approx(best.x / np.sqrt(18))
    assert estimate.table.n[2] == petersen(50, 62, 2)["n"]


def test_few_recaptures_are_flagged():
    assert "unreliable" in petersen(50, 60, 3).notes[0]


@pytest.mark.parametrize("method", [petersen, chapman_petersen, schnabel])
@pytest.mark.parametrize(
    ("counts", "error", "message"),
    [
        ((50, 60, 0), EstimationError, "only a lower bound"),
        ((50, 60, 55), InputError, "exceeds `marked`"),
        ((50, 6, 7), InputError, "exceeds `caught`"),
        ((50, 6.5, 2), InputError, "whole fish"),
    ],
)
def test_refusals(method, counts, error, message):
    with pytest.raises(error, match=message):
        method(*counts)
