"""What the direct estimates of stock size share, and their use as an absolute index."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.fit_draws import SavedFit, usable_fit
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inputs.stock import Stock

__all__ = ["AbsoluteIndex", "absolute_index"]

_SAME_UNIT = {"tonne": "t", "tonnes": "t", "т": "t", "кг": "kg"}


@dataclass(frozen=True, eq=False, kw_only=True)
class StockSize(SampledModel):
    """A model that measures the stock at one time: a survey or a tagging study, made in `year`."""

    year: int | None = None

    def __post_init__(self) -> None:
        if self.year is not None and (not isinstance(self.year, Integral) or not 0 < self.year <= 9999):
            raise InputError(f"`year` must be a year such as 2024, not {self.year!r}.")
        super().__post_init__()

    @abstractmethod
    def shared_factor(self, fit: Fit) -> np.ndarray:
        """Draws of the factor on the estimate whose error would recur in every year's study."""

    def is_measured(self) -> bool:
        """Whether the data bound the stock on both sides."""
        return True


@dataclass(frozen=True, eq=False)
class AbsoluteIndex:
    """Estimates of biomass, in the form that a biomass model takes.

    Attributes
    ----------
    name, unit
        Of the index.
    table
        By year: ``biomass``, and ``log_se``, the standard error of its logarithm from sampling alone.
    q
        The prior on the index's catchability. Its median is 1, and it holds the doubt that all years share,
        such as that of the gear's efficiency, which more years cannot average away.
    """

    name: str
    unit: str
    table: pd.DataFrame
    q: Prior

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior to pass to the model, without which the index is only a relative one."""
        return {f"q[{self.name}]": self.q}

    def add_to(self, stock: Stock) -> Stock:
        """Return the stock with this index added."""
        years = stock.indices.index
        if len(outside := self.table.index.difference(years)):
            raise InputError(f"The estimate of {outside[0]} lies outside the stock's {years[0]}-{years[-1]}.")
        if self.name in stock.indices:
            raise InputError(f"The stock already has an index named '{self.name}'. Choose another `name`.")
        _check_units(self.unit, stock.unit)
        note = f"'{self.name}' is an absolute index, and is taken to be in the unit of the catch."
        return replace(
            stock,
            indices=stock.indices.assign(**{self.name: self.table["biomass"]}),
            index_se=stock.index_se.assign(**{self.name: self.table["log_se"]}),
            notes=(*stock.notes, note),
        )


def absolute_index(fits: SavedFit | Sequence[SavedFit], *, name: str = "absolute") -> AbsoluteIndex:
    """Turn survey or tagging fits into an absolute index of biomass.

    Parameters
    ----------
    fits
        One fit, or one per year made with the same gear and method. Each model needs its `year`.
        A path to a saved fit serves too.
    name
        Name of the index.

    Returns
    -------
    AbsoluteIndex
        Use it as in ``SurplusProduction(index.add_to(stock), priors=index.priors)``.
    """
    given = fits if isinstance(fits, Sequence) and not isinstance(fits, str) else [fits]
    loaded = [usable_fit(each, "survey-biomass", "mark-recapture") for each in given]
    models = [fit.model for fit in loaded]
    if len({model.kind for model in models}) != 1:
        raise InputError("An absolute index takes one or more fits of one kind. Make an index for each kind.")
    rows, shared_sd = {}, 0.0
    for fit, model in zip(loaded, models, strict=True):
        if model.year is None or model.year in rows:
            raise InputError(
                "Each fit of an absolute index needs a `year` of its own. Set it, and fit again."
            )
        if "biomass" not in fit.quantities:
            raise InputError(
                "The tagging fit counts fish. Give `mean_weight` a prior; 1 if catches are counts."
            )
        if not model.is_measured():
            raise InputError(f"The fit of {model.year} gives only a bound on the stock. Leave it out.")
        _check_units(*(each.quantities["biomass"].unit for each in (loaded[0], fit)))
        log_biomass, log_shared = np.log(fit.draws("biomass")), np.log(model.shared_factor(fit))
        rows[model.year] = np.exp(log_biomass.mean()), (log_biomass - log_shared).std()
        shared_sd = max(shared_sd, log_shared.std())
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="year"), ["biomass", "log_se"]).sort_index()
    q = LogNormal(median=1, log_sd=shared_sd) if shared_sd > 1e-9 else Fixed(1)
    return AbsoluteIndex(name, loaded[0].quantities["biomass"].unit, table, q)


def _check_units(first: str, second: str) -> None:
    if len({_SAME_UNIT.get(unit.lower(), unit.lower()) for unit in (first, second) if unit}) > 1:
        raise InputError(
            f"The units differ: {first} and {second}. Convert the data to one, and name it alike."
        )
