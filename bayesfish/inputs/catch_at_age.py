"""Catch at age, with the biology and the surveys of an age-structured assessment."""

from dataclasses import dataclass

import pandas as pd

__all__ = ["AgeData", "Survey"]


@dataclass(frozen=True, eq=False)
class Survey:
    """One series of relative abundance.

    Attributes
    ----------
    name
        Name of the survey.
    values
        For the kind "numbers", a DataFrame of consecutive years by consecutive ages; otherwise a Series by
        year. NaN is missing, and zero is an observed zero.
    kind
        What the values are proportional to: "numbers" at age, "ssb" or total "biomass".
    timing
        When the survey takes place, as a fraction of the year.
    plus_group
        Whether its last age includes all older fish.
    """

    name: str
    values: pd.DataFrame | pd.Series
    kind: str = "numbers"
    timing: float = 0.0
    plus_group: bool = False


@dataclass(frozen=True, eq=False)
class AgeData:
    """The data of an age-structured assessment.

    Every table has consecutive whole years as its index, named "year", and the ages of the catch as its
    columns, named "age". The biology has no gaps; it covers the catch years, and any later years given.

    Attributes
    ----------
    catch
        Catch in numbers. NaN is missing, and zero is an observed zero.
    catch_weight, stock_weight
        Mean weight of a fish in the catch and in the stock.
    m
        Natural mortality, per year.
    maturity
        Share of the fish that are mature.
    f_before_spawning, m_before_spawning
        Shares of the year's fishing and natural mortality that come before spawning.
    surveys
        Tuning series, within the ages of the catch, and from its first year to the year after its last.
    effort
        Fishing effort for each catch year, with NaN for missing; or None.
    name
        Name of the stock.
    unit
        Unit of numbers times weight, or empty when unknown.
    notes
        What was left out or assumed on reading.
    """

    catch: pd.DataFrame
    catch_weight: pd.DataFrame
    stock_weight: pd.DataFrame
    m: pd.DataFrame
    maturity: pd.DataFrame
    f_before_spawning: pd.DataFrame
    m_before_spawning: pd.DataFrame
    surveys: tuple[Survey, ...] = ()
    effort: pd.Series | None = None
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
