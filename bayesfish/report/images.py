"""Draws the figures of a report, which is the slowest step of a run."""

import base64
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG

from bayesfish.report.blocks import Plot
from bayesfish.report.style import STYLE


def draw_all(plots: Sequence[Plot], *, fork: bool = False) -> dict[str, str]:
    """Each figure as SVG in base 64, by name.

    With `fork`, on Linux, a copy of the process shares the figures. That is for the command line,
    where no other thread is at work. Whatever the copy fails to deliver is drawn here.
    """
    drawn = _draw_in_two_processes(plots) if fork and sys.platform == "linux" and len(plots) > 2 else {}
    return {plot.name: drawn.get(plot.name) or _draw(plot) for plot in plots}


def _draw_in_two_processes(plots: Sequence[Plot]) -> dict[str, str]:
    (source, sink), (queue, entry) = os.pipe(), os.pipe()
    # Figures differ tenfold in cost, so whichever process is free takes the next number from a pipe.
    os.write(entry, bytes(range(min(len(plots), 256))))
    os.close(entry)
    with os.fdopen(source) as reader, os.fdopen(sink, "w") as writer, os.fdopen(queue, "rb", 0) as numbers:

        def draw_share() -> dict[str, str]:
            taken = (plots[number[0]] for number in iter(lambda: numbers.read(1), b""))
            return {plot.name: _draw(plot) for plot in taken}

        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child = os.fork()
        except OSError:
            return {}
        if child == 0:
            try:
                reader.close()
                json.dump(draw_share(), writer)
                writer.flush()
                os._exit(0)
            finally:
                os._exit(1)
        try:
            writer.close()
            own, theirs = draw_share(), reader.read()
        finally:
            reader.close()
            failed = os.waitpid(child, 0)[1]
    return own if failed else own | json.loads(theirs)


def _draw(plot: Plot) -> str:
    svg = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        # `savefig` would lay the figure out in a dry run first.
        FigureCanvasSVG(plot.draw()).print_svg(
            svg, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    return base64.b64encode(svg.getvalue()).decode()
