import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.checks.retrospective import retrospective

PRIORS = {"K": bf.LogNormal(median=1000, log_sd=0.3), "r": bf.LogNormal(median=0.35, log_sd=0.3)}


@pytest.fixture(scope="session")
def frame():
    """A simulated Schaefer stock, which the model describes rightly."""
    rng, biomass, rows = np.random.default_rng(3), 950.0, []
    for year, f in enumerate(np.interp(range(25), [0, 10, 17, 24], [0.05, 0.3, 0.1, 0.15]), start=1996):
        rows.append((year, f * biomass, 0.01 * biomass * rng.lognormal(0, 0.15)))
        biomass = (biomass + 0.35 * biomass * (1 - biomass / 1000) - f * biomass) * rng.lognormal(0, 0.05)
    return pd.DataFrame(rows, columns=["year", "catch", "cpue"])


@pytest.fixture(scope="session")
def stock_fit(frame):
    return bf.SurplusProduction(frame, priors=PRIORS).fit()


@pytest.fixture(scope="session")
def peels(stock_fit):
    return retrospective(stock_fit, 2)
