"""Simulation-based calibration: do the intervals hold the truth as often as they claim?"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.checks.study import BAYESIAN, LEVELS
from bayesfish.inference.sampler import Sampler
from validation.common import Setup, binomial_limits, markdown, share

REPLICATES = {"separable-vpa": 200, "catch-at-age": 60}
# The retries of one hard replicate would cost as much as forty others.
SAMPLERS = {"catch-at-age": Sampler(retries=0)}
USUAL_REPLICATES = 400


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """Every model of every module in ``validation/cases``."""
    found = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent / "cases")]):
        for name, model in importlib.import_module(f"validation.cases.{module.name}").cases().items():
            found[name if name.startswith(model.kind) else f"{model.kind}: {name}"] = partial(
                calibrate, model
            )
    return found


def calibrate(model: Model, setup: Setup) -> pd.DataFrame:
    """Coverage by quantity, with the truth drawn from the priors that the fit then uses."""
    study = setup.study(model, REPLICATES.get(model.kind, USUAL_REPLICATES), sampler=SAMPLERS.get(model.kind))
    table = study.table.xs(BAYESIAN, level="method").reset_index()
    failed = int((study.failures["method"] == BAYESIAN).sum())
    columns = ["quantity", "answers", *(f"coverage_{level}" for level in LEVELS)]
    return table[columns].assign(replicates=study.replicates, failed=failed)


def describe(results: pd.DataFrame) -> str:
    """A table by case, the count of cells outside their limits, and a folded table of every cell."""
    cells, overview = _cells(results[results["answers"] > 0]), []
    for case, rows in results.groupby("case", sort=False):
        own = cells[cells["case"] == case]
        outside = own[own["outside"]]
        overview.append(
            {
                "Case": case,
                "Replicates": rows["replicates"].iloc[0],
                "Failed": rows["failed"].iloc[0],
                **{f"{level}%": share(rows[f"coverage_{level}"].mean(), ".1%") for level in LEVELS},
                "Cells outside": f"{len(outside)} of {len(own)}",
                "Which": ", ".join(
                    f"`{c.quantity}` {c.coverage:.1%} at {c.level}%" for c in outside.itertuples()
                ),
            }
        )
    limits = "; ".join(
        f"with {count} replicates, "
        + ", ".join("{:.1%} to {:.1%}".format(*binomial_limits(count, level / 100)) for level in LEVELS)
        for count in sorted(results["replicates"].unique())
    )
    cells["text"] = [
        f"**{c.coverage:.1%}**" if c.outside else f"{c.coverage:.1%}" for c in cells.itertuples()
    ]
    detail = (
        cells.groupby(["case", "quantity", "answers", "level"], sort=False)["text"]
        .first()
        .unstack(sort=False)
    )
    detail = detail.rename(columns="{}%".format).reset_index().rename(columns=str.capitalize)
    return (
        f"{markdown(pd.DataFrame(overview))}\n\n"
        f"{cells['outside'].sum()} of {len(cells)} cells ({cells['outside'].mean():.1%}) lie outside their "
        f"limits, where chance alone gives {cells['chance'].mean():.1%}. The limits of the three intervals "
        f"are: {limits}.\n\n"
        f"<details><summary>Every cell</summary>\n\n{markdown(detail)}\n\n</details>"
    )


def _cells(results: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in results.to_dict("records"):
        for level in LEVELS:
            coverage = row[f"coverage_{level}"]
            low, high, chance = binomial_limits(row["answers"], level / 100)
            outside = not low - 1e-6 <= coverage <= high + 1e-6
            rows.append((row["case"], row["quantity"], row["answers"], level, coverage, outside, chance))
    return pd.DataFrame(
        rows, columns=["case", "quantity", "answers", "level", "coverage", "outside", "chance"]
    )
