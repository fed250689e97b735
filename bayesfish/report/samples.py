"""What the reports of growth, mortality and yield per recruit have in common."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL
from bayesfish.report.style import INK
from bayesfish.wording import spell

_POINTS_SHOWN = 600


def stated(fit: Fit, name: str) -> str:
    """An estimate with its unit and its 95% interval, for a sentence."""
    row = fit.summary().loc[name]
    median, lower, upper = map(spell, row[INTERVAL])
    value = f"{median} {row['unit'].replace('share of', 'of')}".strip()
    return value if lower == upper else f"{value} ({lower} to {upper})"


def dots(axes: Any, x: pd.Series, y: pd.Series, colour: str = INK) -> None:
    """Plot observations; a random selection of them where there are too many to draw."""
    shown = np.random.default_rng(0).permutation(len(x))[:_POINTS_SHOWN]
    many = len(x) > 100
    axes.plot(
        x.iloc[shown],
        y.iloc[shown],
        "o",
        color=colour,
        markersize=2.5 if many else 4,
        alpha=0.4 if many else 0.8,
    )


def with_unit(label: str, unit: str) -> str:
    """An axis label."""
    return f"{label} ({unit})" if unit else label
