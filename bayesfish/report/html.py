"""Writes a `Page` as one HTML file that opens offline."""

from numbers import Real
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from bayesfish.report.blocks import Page, Plot, Table
from bayesfish.report.images import Painter, draw_all
from bayesfish.wording import percent, spell


def render(page: Page, painter: Painter = draw_all) -> str:
    """Draw the figures and fill in the template."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesfish.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    images = painter(page.blocks(Plot))
    return environment.get_template("page.html").render(page=page, images=images, cells=_cells)


def _cells(table: Table) -> tuple[list[tuple[str, str]], list[list[tuple[str, str]]]]:
    """The header and the rows, as a text and a class per cell."""
    header, columns = [], []
    for name, values in table.flat.drop(columns=list(table.hidden)).items():
        align = "number" if values.dtype.kind in "iuf" else ""
        header.append((table.headers.get(name, str(name).replace("_", " ")), align))
        shades = [table.shade(name, value) if table.shade else "" for value in values]
        texts = [_text(value, name, name in table.shares) for value in values]
        columns.append(
            [(text, f"{align} {shade}".strip()) for text, shade in zip(texts, shades, strict=True)]
        )
    return header, [list(row) for row in zip(*columns, strict=True)]


def _text(value: Any, column: Any, is_share: bool) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if is_share:
        return percent(number, brief=True)
    if column == "rhat":
        return f"{number:.3f}"
    is_label = isinstance(value, int | np.integer) or str(column).endswith(("year", "age"))
    return f"{number:.10g}" if is_label else spell(number)
