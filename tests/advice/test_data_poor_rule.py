from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx

from bayesfish.advice.advise import advise
from bayesfish.advice.rules.data_poor import DataPoorRule
from bayesfish.bayesian.base.stock_size import absolute_index
from bayesfish.bayesian.mark_recapture import MarkRecapture
from bayesfish.errors import ConvergenceError, InputError


@pytest.fixture(scope="module")
def fit():
    """A million fish, almost exactly, so that the biomass is lognormal with median 2000 and log sd 0.3."""
    samples = pd.DataFrame({"marked": [200_000], "caught": [200_000], "recaptured": [40_000]})
    return MarkRecapture(
        samples, year=2020, unit="t", priors={"mean_weight": {"median": 0.002, "log_sd": 0.3}}
    ).fit()


@pytest.mark.parametrize(
    ("settings", "rate", "log_sd"),
    [
        ({"harvest_rate": 0.1, "year": 2020}, 0.1, 0.3),
        ({"max_age": 20, "process_sd": 0}, np.exp(-2), 0.3),
        (
            {"harvest_rate": {"median": 0.1, "log_sd": 0.2}, "year": 2023},
            0.1,
            np.sqrt(0.09 + 0.04 + 3 * 0.04),
        ),
    ],
)
def test_the_tac_is_the_lognormal_quantile(fit, settings, rate, log_sd):
    advice = advise(fit, DataPoorRule(max_risk=0.1, **settings))
    assert advice.tac == approx(2000 * rate * np.exp(log_sd * scipy.stats.norm.ppf(0.1)), rel=0.05)
    assert 0.099 < advice.risk <= 0.1
    assert advice.year == settings.get("year", 2021)
    assert advice.tables()["catch_options"].set_index("max_risk").tac[0.1] == advice.tac


def test_a_low_or_falling_stock_cuts_the_rate(fit):
    rule, median = DataPoorRule(harvest_rate=0.1, max_risk=0.5, process_sd=0), np.median(fit.draws("biomass"))
    state = replace(rule, stock_range=(1000, 5000))(fit).tac / rule(fit).tac
    trend = replace(rule, previous_stock=8000)(fit).tac / rule(fit).tac
    assert (state, trend) == approx((1 - np.exp(1 - median / 1000), 1 - np.exp(-median / 2000)), rel=1e-3)
    closed = replace(rule, stock_range=(2500, 5000))(fit)
    assert closed.tac == 0 and "no catch in 2021" in closed.sentence


def test_a_tagging_fit_becomes_an_index(fit):
    index = absolute_index(fit)
    assert (index.table.biomass[2020], index.q.sigma) == approx((2000, 0.3), rel=0.06)
    assert index.table.log_se[2020] == approx(np.sqrt(0.8 * 0.8 / 40_000), rel=0.1)


def test_an_index_takes_a_saved_fit_only_if_it_converged(fit, tmp_path):
    path = tmp_path / "fit.nc"
    fit.save(path)
    assert absolute_index(str(path)).table.equals(absolute_index(fit).table)
    replace(fit, diagnostics=replace(fit.diagnostics, rhat_max=1.3)).save(path)
    with pytest.raises(InputError, match="fit.nc did not converge"):
        absolute_index([path])


def test_an_unconverged_fit_gives_no_tac(fit):
    with pytest.raises(ConvergenceError):
        DataPoorRule(max_age=10)(replace(fit, diagnostics=replace(fit.diagnostics, rhat_max=1.3)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "exactly one"),
        ({"harvest_rate": 15}, "between 0 and 1"),
        ({"max_age": 10, "max_risk": 5}, "Write 5% as 0.05"),
        ({"max_age": 10, "stock_range": (9, 3)}, "must be above"),
        ({"max_age": 10, "year": 2019}, "before the estimate"),
    ],
)
def test_bad_settings_are_refused(fit, settings, message):
    with pytest.raises(InputError, match=message):
        DataPoorRule(**settings)(fit)
