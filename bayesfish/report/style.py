"""The look that all plots share."""

import functools
import io
import math
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from bayesfish.inference.summary import interval
from bayesfish.wording import spell

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442"
)  # fmt: skip
GREY, INK = "#8a8a8a", "#222222"
WIDTH = 8.4

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    # A fixed height saves measuring every axis again to place its title.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    # Names come from users' files, and a dollar sign in one is not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bayesfish",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
}

Arguments = ParamSpec("Arguments")


class NotebookFigure(Figure):
    """A figure that shows itself in Jupyter without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with matplotlib.rc_context(STYLE):
            self.savefig(image, format="png", dpi=90)
        return image.getvalue()


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Make a plot function draw in the shared style, leaving the user's own settings alone."""

    @functools.wraps(plot)
    def draw(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(STYLE):
            return plot(*arguments, **keywords)

    return draw


def panels(
    count: int = 1, *, columns: int = 2, height: float = 2.7, width: float = WIDTH
) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes in rows, each `height` inches high, with plain numbers on the ticks."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(figsize=(width, rows * height), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(grid[number]) for number in range(count)]
    for each in axes:
        for axis in (each.xaxis, each.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(tick))
    return figure, axes


def year_axis(axes: Any, label: str = "Year") -> None:
    """Put whole numbers without separators on the x axis: years, or ages under another label."""
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))
    axes.set_xlabel(label)


def log_axis(axes: Any, which: str = "y") -> None:
    """Make an axis logarithmic, with plain numbers on it. Call it after plotting."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    if high < 5 * low:
        axis.set_major_locator(MaxNLocator(3))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 3) if high < 100 * low else (1,), numticks=5))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(tick))


def ribbon(
    axes: Any, x: ArrayLike, draws: np.ndarray, *, colour: str = BLUE, label: str | None = None
) -> None:
    """Draw the median and 95% interval of draws of shape (draws, points)."""
    band(axes, x, *interval(draws), colour=colour, label=label)


def band(
    axes: Any,
    x: ArrayLike,
    median: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    colour: str = BLUE,
    label: str | None = None,
) -> None:
    """Draw a line inside a shaded interval."""
    axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, median, color=colour, label=label)


def wrap(text: str, width: int = 34) -> str:
    """Break a long label into lines."""
    return textwrap.fill(text, width, max_lines=3, placeholder="…")


def tick(value: float, _position: int = 0) -> str:
    """A number on an axis."""
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return spell(value, digits=6, pad=False) if abs(value) > 1e-30 else "0"
