"""What the parts of the validation share."""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.base.model import Model
from bayesfish.checks.study import Study, simulation_study

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "build" / "validation"


@dataclass(frozen=True)
class Setup:
    """Where the jobs run and are kept, and the number of replicates if this is only a trial."""

    executor: Executor | None
    replicates: int | None = None
    folder: Path = KEPT

    def study(self, source: Any, replicates: int, fit_with: Model | None = None, **settings: Any) -> Study:
        """Run a simulation study."""
        where: dict[str, Any] = {"executor": self.executor} if self.executor else {"workers": 1}
        return simulation_study(
            source,
            replicates=self.replicates or replicates,
            fit_with=fit_with,
            folder=self.folder,
            **where,
            **settings,
        )


def binomial_limits(count: int, probability: float) -> tuple[float, float, float]:
    """The central 95% range of a binomial share, and the exact chance of falling outside it."""
    below = scipy.special.bdtr(np.arange(count + 1), count, probability)
    low, high = np.searchsorted(below, [0.025, 0.975])
    return low / count, high / count, (below[low - 1] if low else 0) + 1 - below[high]


def markdown(frame: pd.DataFrame) -> str:
    """Write a frame of text as a table."""
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def share(value: float, form: str = ".0%") -> str:
    """A percentage, or nothing for NaN."""
    return "" if np.isnan(value) else format(value, form)
