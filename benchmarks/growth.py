"""Growth on 100,000 simulated fish, from the file to the report."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import run, summary

CASES = {
    "normal": 'errors = "normal"',
    "cv": 'errors = "cv"',
    "lognormal": 'errors = "lognormal"',
    "student-t": 'errors = "student-t"',
    "by-sex": 'errors = "cv"\nby = "sex"',
}


def simulate(count: int) -> pd.DataFrame:
    """Fish of ages 1 to 20 with Linf 60 cm, k 0.25, t0 -0.5 and a CV of 8%, measured to the millimetre."""
    rng = np.random.default_rng(1)
    ages = np.minimum(rng.geometric(0.2, count), 20)
    lengths = 60 * (1 - np.exp(-0.25 * (ages + 0.5))) * rng.normal(1, 0.08, count)
    return pd.DataFrame({"age": ages, "length": lengths.round(1), "sex": rng.choice(["F", "M"], count)})


def large_sample(folder: Path) -> pd.DataFrame:
    """Each error model, from an empty cache."""
    simulate(100_000).to_csv(folder / "fish.csv", index=False)
    rows, model = [], folder / "growth.toml"
    for case, options in CASES.items():
        model.write_text(f'model = "growth"\n[data]\nlengths = "fish.csv"\n[options]\n{options}\n')
        measured = run(model, folder / f"cache-{case}")
        ess = round(summary(model)["diagnostics"]["ess_min"])
        rows.append(
            {"case": case, "seconds": measured.seconds, "MB": round(measured.megabytes), "lowest ESS": ess}
        )
    return pd.DataFrame(rows)
