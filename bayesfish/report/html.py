"""Writes a `Page` as one HTML file that opens offline."""

import re
from functools import partial

import jinja2
from markupsafe import Markup, escape

from bayesfish.report.blocks import Page, Plot
from bayesfish.report.cells import cells
from bayesfish.report.images import Painter, draw_all


def render(page: Page, painter: Painter = draw_all) -> str:
    """Draw the figures and fill in the template."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesfish.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    template = environment.get_template("page.html")
    return template.render(
        page=page, images=painter(page.blocks(Plot)), cells=partial(cells, notation=page.notation)
    )


def _prose(text: str) -> Markup:
    """Messages put the keys of a model file between backticks, which a page sets as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
