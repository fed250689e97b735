"""What the models of biological samples have in common."""

from dataclasses import replace

import pandas as pd

from bayesfish.inputs.numerals import spans, to_number
from bayesfish.inputs.table import Table

MOST_POINTWISE = 2000
"""The log likelihood of each fish is saved up to this many, beyond which it would swamp the file."""

LEAST_SCATTER = 1e-3
"""No size is known better than this share of itself. It adds to the scatter, or made-up exact data would
stall the sampler."""


def group_labels(labels: pd.Series) -> list[str]:
    """The distinct labels, in numeric order where they are numbers."""
    return sorted(labels.unique(), key=lambda label: (to_number(label) or 0, label))


def with_column(table: Table, column: str, values: pd.Series) -> Table:
    """Copy a table with new values in some rows of one column. The other rows lose theirs."""
    return replace(table, frame=table.frame.assign(**{table.find(column): values}))


def outlier_warnings(table: Table, residuals: pd.Series, remedy: str) -> list[str]:
    """Name the rows whose residual is so far out that it is more likely a typing error than a fish."""
    spread = 1.4826 * (residuals - residuals.median()).abs().median()
    far = residuals.index[residuals.abs() > 6 * spread] if len(residuals) >= 20 and spread > 0 else []
    if not len(far):
        return []
    lines = spans(table.lines[row] for row in far[:10])
    return [f"{len(far)} rows lie over 6 standard deviations from the curve (from line {lines}). {remedy}"]
