"""A production model with every other family of priors, given in a model file, on data that say nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.checks.sensitivity import log_priors, power_weights
from bayesfish.cli.model_file import read_model_file

MODEL = """
model = "surplus-production"
[data]
catch = "stock.csv"
index_se = "se.csv"
[priors]
K = { family = "uniform", lower = 1e6, upper = 3e6 }
r = { family = "gamma", shape = 9, rate = 30 }
initial_depletion = { family = "beta", alpha = 8, beta = 2 }
process_sd = { family = "inverse-gamma", shape = 4, scale = 0.01, on = "variance" }
q = { family = "uniform", lower = 0, upper = 1e-5 }
index_sd.cpue = { family = "half-normal", sd = 0.2 }
index_sd.survey = { family = "student-t", df = 8, location = 0, scale = 0.1 }
"""
SHARE_BELOW = {
    "K": stats.uniform(1e6, 2e6).cdf,
    "r": stats.gamma(9, scale=1 / 30).cdf,
    "initial_depletion": stats.beta(8, 2).cdf,
    "process_sd": lambda sd: stats.gamma(4, scale=100).sf(sd**-2),
    "q[cpue]": stats.uniform(0, 1e-5).cdf,
    "index_sd[cpue]": stats.halfnorm(scale=0.2).cdf,
    "index_sd[survey]": lambda sd: 2 * stats.t(8, scale=0.1).cdf(sd) - 1,
}


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder, years = tmp_path_factory.mktemp("silent"), np.arange(2001, 2011)
    index = 3 + np.sin(years)
    pd.DataFrame({"year": years, "catch": index + 9, "cpue": index, "survey": index[::-1]}).to_csv(
        folder / "stock.csv", index=False
    )
    pd.DataFrame({"year": years, "cpue": 0.5, "survey": 0.5}).to_csv(folder / "se.csv", index=False)
    (folder / "model.toml").write_text(MODEL)
    model = read_model_file(folder / "model.toml")[0].create()
    # The reader would not believe errors as large as these.
    return replace(model, stock=replace(model.stock, index_se=1000 * model.stock.index_se)).fit()


def test_the_posterior_is_the_prior(fit):
    assert fit.converged
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    tolerance = 4 * np.sqrt(levels * (1 - levels) / fit.diagnostics.ess_min)
    for name, share_below in SHARE_BELOW.items():
        found = share_below(np.quantile(fit.estimate_draws(name), levels))
        assert (np.abs(found - levels) < tolerance).all(), name


def test_a_stronger_uniform_prior_draws_away_from_both_bounds(fit):
    k, weights = fit.draws("K"), power_weights(log_priors(fit)["K"], 2)
    for near in (k < 1.1e6, k > 2.9e6):
        assert weights[near].sum() < near.mean() / 2


def test_the_priors_are_saved_shown_and_drawn_from(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = bf.load(tmp_path / "fit.nc")
    assert loaded.priors == fit.priors
    assert loaded.prior_table().loc["K", ["prior", "lower"]].tolist() == [
        "uniform (lower 1e+06, upper 3e+06)",
        1.05e6,
    ]
    assert len(bf.plot(loaded, "priors").axes) >= len(SHARE_BELOW)
    draws = loaded.model.draw_priors(np.random.default_rng(1), 2000)
    for name in ("K", "r", "initial_depletion", "process_sd"):
        assert stats.kstest(draws[name], SHARE_BELOW[name]).pvalue > 1e-3, name
