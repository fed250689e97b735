import io
import os
import sys
import time

import matplotlib
import numpy as np
import pytest

from bayesfish.report.blocks import Plot
from bayesfish.report.images import draw_all, drawing_ahead
from bayesfish.report.style import STYLE, panels

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="figures are drawn ahead on Linux only")


def line(slope, before=lambda: None):
    def draw():
        before()
        figure, (axes,) = panels()
        axes.plot([0, slope])
        return figure

    return Plot(f"line {slope}", draw, "")


def test_figures_drawn_ahead_equal_those_drawn_in_turn():
    plots = [line(slope) for slope in range(1, 5)]
    with drawing_ahead(plots[:3]) as painter:
        assert painter(plots) == draw_all(plots)


def test_the_figure_of_a_copy_that_dies_is_drawn_again(tmp_path):
    parent, mark = os.getpid(), tmp_path / "died"

    def die():
        if os.getpid() != parent:
            mark.touch()
            os._exit(1)

    plots = [line(1, die), line(2)]
    with drawing_ahead(plots) as painter:
        while not mark.exists():
            time.sleep(0.01)
        assert painter(plots) == draw_all(plots)


def test_a_figure_of_the_report_has_the_layout_that_matplotlib_gives_it(small_page):
    for plot in small_page("catch-at-age").blocks(Plot)[:4]:
        ours, plain = plot.draw(), plot.draw()
        draw_all([Plot("ours", lambda figure=ours: figure, "")])
        with matplotlib.rc_context(STYLE):
            plain.savefig(io.BytesIO(), format="svg")
        places = [np.array([axes.get_position().bounds for axes in each.axes]) for each in (ours, plain)]
        assert places[0] == pytest.approx(places[1], abs=0.01), plot.name
