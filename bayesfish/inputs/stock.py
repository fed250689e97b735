"""Catches and abundance indices of one stock, joined by year."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Stock:
    """Catches and abundance indices, as `read_stock` returns them.

    Attributes
    ----------
    catch
        Catch by year, for every year from the first to the last.
    indices
        A column per index, and a row per catch year and for the year after. NaN is missing; every other
        value is positive. There may be no column.
    index_se
        Standard errors of the log indices, in the shape of `indices`; zero where none is given.
    name
        Name of the stock.
    unit
        Unit of the catch, or empty when unknown.
    notes
        What was left out or assumed on reading.
    """

    catch: pd.Series
    indices: pd.DataFrame
    index_se: pd.DataFrame
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
