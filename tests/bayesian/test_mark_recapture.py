import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx

from bayesfish.bayesian.mark_recapture import MarkRecapture
from bayesfish.errors import InputError

LEVELS = [0.1, 0.5, 0.9]


def samples(*rows):
    return pd.DataFrame(rows, columns=["marked", "caught", "recaptured"])


def levels_on_grid(fit, sizes, likelihood):
    prior = fit.priors["n"].prior
    mass = likelihood * scipy.stats.lognorm.pdf(sizes, prior.sigma, scale=prior.median) * np.gradient(sizes)
    return np.interp(np.quantile(fit.draws("n"), LEVELS), sizes, (mass.cumsum() - mass / 2) / mass.sum())


@pytest.mark.parametrize("rows", [[(120, 150, 70)], [(0, 50, 0), (50, 62, 2), (110, 55, 5), (160, 70, 11)]])
def test_the_posterior_is_the_hypergeometric_one(rows):
    fit, sizes = MarkRecapture(samples(*rows)).fit(), np.arange(200, 5000)
    likelihood = np.prod([scipy.stats.hypergeom.pmf(r, sizes, m, c) for m, c, r in rows], axis=0)
    assert fit.converged and not fit.warnings
    assert levels_on_grid(fit, sizes, likelihood) == approx(LEVELS, abs=0.04)


@pytest.mark.parametrize(
    ("row", "priors", "share"),
    [((500, 400, 30), {"retention": 0.8, "reporting": 0.5}, 0.4), ((5000, 10**8, 20), {}, 1)],
)
def test_lost_marks_and_huge_stocks_give_the_binomial_posterior(row, priors, share):
    marked, caught, recaptured = row
    fit = MarkRecapture(samples(row), priors=priors).fit()
    petersen = share * marked * caught / recaptured
    sizes = np.geomspace(petersen / 4, petersen * 4, 2000)
    likelihood = scipy.stats.binom.pmf(recaptured, caught, share * marked / sizes)
    assert levels_on_grid(fit, sizes, likelihood) == approx(LEVELS, abs=0.04)
    assert fit.classical["petersen"]["n"] == approx(petersen)


def test_no_recapture_gives_only_a_lower_bound():
    fit = MarkRecapture(samples((100, 80, 0))).fit()
    assert fit.converged and "only a lower bound" in fit.warnings[0]
    assert fit.draws("n").min() > 180


def test_samples_that_disagree_are_flagged():
    assert "not closed" in MarkRecapture(samples((200, 200, 45), (350, 200, 8))).fit().warnings[0]


def test_simulated_recaptures_follow_the_marked_share():
    model = MarkRecapture(
        samples((20_000, 10_000, 1)), priors={"n": {"median": 1e5, "cv": 0.3}, "reporting": 0.5}
    )
    simulation = model.simulate(np.random.default_rng(0))
    assert simulation.model.classical()["petersen"]["n"] == approx(simulation.truth["n"], rel=0.1)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([(50, 20, 21)], {}, "than were caught"),
        ([(50, 20, 2), (18, 30, 1)], {}, "not the newly marked"),
        ([(0, 20, 0)], {}, "after fish had been marked"),
        ([(50, 20, 2)], {"priors": {"reporting": 0}}, "above zero"),
        ([(50, 20, 2)], {"year": "2020"}, "must be a year"),
    ],
)
def test_bad_input_is_refused(rows, settings, message):
    with pytest.raises(InputError, match=message):
        MarkRecapture(samples(*rows), **settings)
