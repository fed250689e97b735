"""Draws the figures of a report, which is the slowest step of a run."""

import base64
import contextlib
import io
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.transforms import Bbox

from bayesfish.checks.executors import serve_parent
from bayesfish.report.blocks import Plot
from bayesfish.report.style import STYLE

Painter = Callable[[Sequence[Plot]], dict[str, str]]

_inherited: list[Plot] = []


def draw_all(plots: Sequence[Plot]) -> dict[str, str]:
    """Each figure as SVG in base 64, by name."""
    return {plot.name: _draw(plot) for plot in plots}


@contextlib.contextmanager
def drawing_ahead(early: Sequence[Plot]) -> Iterator[Painter]:
    """Start on some figures in a copy of the process, and give what takes the place of `draw_all`.

    This is for the command line, where no other thread is at work, and on Linux only. Whatever the copy has
    not begun, or fails to deliver, is drawn here.
    """
    # A Dask worker is a daemon, and may have no children.
    if not early or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield draw_all
        return
    try:
        copy = ProcessPoolExecutor(1, multiprocessing.get_context("fork"), _inherit, (early,))
    except (OSError, NotImplementedError):  # some containers have no semaphores
        yield draw_all
        return
    begun: dict[str, Future[str]] = {}

    def finish(plots: Sequence[Plot]) -> dict[str, str]:
        # The copy works from the first figure on, and this process from the last, until they meet.
        drawn = {p.name: _draw(p) for p in reversed(plots) if p.name not in begun or begun[p.name].cancel()}
        for plot in plots:
            if plot.name not in drawn:
                future = begun[plot.name]
                drawn[plot.name] = _draw(plot) if future.exception() else future.result()
        return drawn

    try:
        with contextlib.suppress(OSError, BrokenExecutor), warnings.catch_warnings(action="ignore"):
            for number, plot in enumerate(early):
                begun[plot.name] = copy.submit(_draw_inherited, number)
        yield finish
    finally:
        copy.shutdown(cancel_futures=True)


def _inherit(plots: Sequence[Plot]) -> None:
    """Keep the figures, which reach the copy by the fork since they cannot be pickled."""
    serve_parent()
    _inherited[:] = plots


def _draw_inherited(number: int) -> str:
    return _draw(_inherited[number])


def _draw(plot: Plot) -> str:
    svg = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure = plot.draw()
        for axes in figure.axes:
            _measure_once(axes)
        # `savefig` would lay the figure out in a dry run first.
        FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return base64.b64encode(svg.getvalue()).decode()


def _measure_once(axes: Any) -> None:
    """Spare the layout its second measuring of the labels, which keep their size when the axes move."""
    measure, margins = axes.get_tightbbox, None
    for spine in axes.spines.values():  # a spine would measure its ticks yet again
        spine.set_in_layout(False)

    def remembered(*arguments: Any, **keywords: Any) -> Bbox:
        nonlocal margins
        if margins is None:
            margins = measure(*arguments, **keywords).get_points() - axes.bbox.get_points()
        return Bbox(axes.bbox.get_points() + margins)

    axes.get_tightbbox = remembered
