"""Writes the simulated survey and tagging study beside this file."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent
rng = np.random.default_rng(2024)

# The biomass is the sum of area x presence x density: 28,440 t. The trawl keeps 40% of the fish in its path.
strata = pd.DataFrame(
    [("inshore", 1800, 12, 0.6, 3.0), ("shelf", 3200, 24, 0.9, 8.0), ("slope", 2700, 10, 0.4, 2.0)],
    columns=["stratum", "area (km2)", "hauls", "presence", "density"],
)
hauls = strata.loc[strata.index.repeat(strata["hauls"])]
swept = rng.uniform(0.05, 0.08, len(hauls)).round(3)
density = rng.binomial(1, hauls["presence"]) * rng.gamma(1.2, hauls["density"] / 1.2)
table = {"stratum": hauls["stratum"], "swept (km2)": swept, "catch (t)": (0.4 * density * swept).round(4)}
pd.DataFrame(table).to_csv(FOLDER / "simulated_survey_hauls.csv", index=False)
strata[["stratum", "area (km2)"]].to_csv(FOLDER / "simulated_survey_strata.csv", index=False)

# A lake of 6,000 fish. Every unmarked fish in a sample is marked, and 90% of the marks stay on.
bears_mark, marked, samples = np.zeros(6000, dtype=bool), 0, []
for caught in (240, 180, 260, 210, 230, 190):
    sample = rng.choice(6000, caught, replace=False)
    new = sample[~bears_mark[sample]]
    samples.append((marked, caught, caught - len(new)))
    bears_mark[new] = rng.uniform(size=len(new)) < 0.9
    marked += len(new)
pd.DataFrame(samples, columns=["marked", "caught", "recaptured"]).to_csv(
    FOLDER / "simulated_tagging.csv", index=False
)
