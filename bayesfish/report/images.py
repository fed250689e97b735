"""Draws the figures of a report, which is the slowest step of a run."""

import base64
import contextlib
import io
import json
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG

from bayesfish.report.blocks import Plot
from bayesfish.report.style import STYLE

Painter = Callable[[Sequence[Plot]], dict[str, str]]


def draw_all(plots: Sequence[Plot]) -> dict[str, str]:
    """Each figure as SVG in base 64, by name."""
    return {plot.name: _draw(plot) for plot in plots}


@contextlib.contextmanager
def drawing_ahead(early: Sequence[Plot]) -> Iterator[Painter]:
    """Start on some figures in a copy of the process, and give what takes the place of `draw_all`.

    This is for the command line, where no other thread is at work, and on Linux only. Whatever the copy has
    not begun, or fails to deliver, is drawn here.
    """
    if sys.platform != "linux":
        yield draw_all
        return
    (source, sink), (queue, entry) = os.pipe(), os.pipe()
    # Figures differ tenfold in cost, so whichever process is free takes the next number from a pipe.
    os.write(entry, bytes(range(min(len(early), 256))))
    os.close(entry)
    with os.fdopen(source) as reader, os.fdopen(queue, "rb", 0) as numbers:

        def draw_share() -> dict[str, str]:
            taken = (early[number[0]] for number in iter(lambda: numbers.read(1), b""))
            return {plot.name: _draw(plot) for plot in taken}

        def finish(plots: Sequence[Plot]) -> dict[str, str]:
            begun = {plot.name for plot in early}
            drawn = draw_all([plot for plot in plots if plot.name not in begun]) | draw_share()
            with contextlib.suppress(ValueError):
                drawn |= json.loads(reader.read())
            return {plot.name: drawn.get(plot.name) or _draw(plot) for plot in plots}

        child = _fork(draw_share, source, sink)
        try:
            yield finish
        finally:
            if child:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _fork(work: Callable[[], object], source: int, sink: int) -> int | None:
    """Have a copy of the process write the result of `work` to a pipe. Return its id, if it could be made."""
    with os.fdopen(sink, "w") as writer:
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child = os.fork()
        except OSError:
            return None
        if child == 0:
            try:
                os.close(source)
                json.dump(work(), writer)
                writer.close()
            finally:
                os._exit(0)
    return child


def _draw(plot: Plot) -> str:
    svg = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        # `savefig` would lay the figure out in a dry run first.
        FigureCanvasSVG(plot.draw()).print_svg(
            svg, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    return base64.b64encode(svg.getvalue()).decode()
