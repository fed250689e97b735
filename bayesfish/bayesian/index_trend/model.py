"""The indicators that the ICES index rules work from, over draws of their sampling errors."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.model import Draws, Groups, MonteCarloModel
from bayesfish.classical.arguments import non_negative, positive
from bayesfish.classical.index_rules import EARLIER_YEARS, RECENT_YEARS, combine_indices, index_trend
from bayesfish.classical.length_indicators import first_capture_length, mean_length_above, reference_length
from bayesfish.errors import EstimationError, InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.length_frequencies import read_length_frequencies
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.records import Records
from bayesfish.inputs.stock import Stock, read_stock
from bayesfish.inputs.table import Source

__all__ = ["IndexTrend"]

_YEARS_FOR_LC = 5
_FEWEST_DIFFERENCES = 3
_USUAL_INDEX_SD, _LEAST_INDEX_SD = 0.2, 0.01


@dataclass(frozen=True, eq=False)
class IndexTrend(MonteCarloModel):
    """The trend of a biomass index, and the mean length of the catch against that at F = M.

    Nothing is fitted: the data are drawn again within their sampling errors. Advise with `IndexRule`.

    Parameters
    ----------
    stock
        Catches and one or more indices: a `Stock`, a file or a DataFrame.
    lengths
        Numbers caught by length and year, long or wide. The rules rfb and chr need them.
    index
        The index to use. By default, several are combined into one.
    lc
        Length at first capture. Default: the first class with half the peak's numbers, over the last 5 years.
    length_step
        Round the lengths down to multiples of this first.
    reference_length
        An agreed mean length at F = M, in place of the one from `linf`.
    sample_size
        The effective number of fish measured in a year. Raised numbers do not tell it.
    maturity_length
        With it, the report adds the ICES length-based indicators.
    priors
        `linf`, in the unit of the lengths; `m_over_k`, by default 1.5; and `index_sd`, the error of the log
        index beyond its standard errors. By default that is what the index's own scatter shows.
    name
        Name of the stock.

    Examples
    --------
    >>> model = bf.IndexTrend("data/demo_stock.csv", "data/demo_stock_lengths.csv", priors={"linf": 80})
    >>> print(f"L(F=M) is {model.fit().summary().loc['reference_length', 'median']:.0f} cm")
    L(F=M) is 43 cm
    """

    kind = "index-trend"
    title = "Index trend and length indicators"

    stock: Stock | Source
    lengths: Source | Records | None = None
    _: KW_ONLY
    index: str | None = None
    lc: float | None = None
    length_step: float | None = None
    reference_length: float | None = None
    sample_size: float = 100
    maturity_length: float | None = None

    def __post_init__(self) -> None:
        stock = self.stock if isinstance(self.stock, Stock) else read_stock(self.stock)
        lengths = None if self.lengths is None else read_length_frequencies(self.lengths)
        self._set(stock=stock, lengths=lengths, priors=normalise_priors(self.priors))
        if stock.indices.empty:
            raise InputError("The index rules need an index of biomass. Add one, or effort.")
        if self.index is not None:
            check_choice("index", self.index, stock.indices.columns)
        for name in ("lc", "length_step", "reference_length", "sample_size", "maturity_length"):
            if getattr(self, name) is not None:
                (non_negative if name == "lc" else positive)(name, getattr(self, name))
        if lengths is not None and self._needs_linf and "linf" not in self.priors:
            raise InputError("The lengths need a prior or a value for `linf`, in their own unit. Add it.")
        super().__post_init__()
        if lengths is not None:
            self._check_lengths()
        try:
            _ = self.observed
        except EstimationError as error:
            raise InputError(f"The index rules cannot be used: {error}.") from None

    @property
    def data(self) -> Stock:
        """The catches and indices, as they were read."""
        assert isinstance(self.stock, Stock)
        return self.stock

    @cached_property
    def series(self) -> pd.Series:
        """The one index that the rules follow, for every year from its first value to its last."""
        values = self._combined[0]
        return values.loc[values.first_valid_index() : values.last_valid_index()]

    @property
    def is_combined(self) -> bool:
        """Whether several indices make up `series`, whose unit may then change from one year to the next."""
        return len(self.used) > 1

    @property
    def used(self) -> list[str]:
        """The indices that make up `series`, the one that gives its scale first."""
        return self._combined[1]

    @cached_property
    def frequencies(self) -> pd.DataFrame:
        """Numbers by length and year; empty without lengths."""
        frame = self.lengths.frame if isinstance(self.lengths, Records) else pd.DataFrame()
        if self.length_step is None or frame.empty:
            return frame
        return frame.groupby(np.floor(np.round(frame.index / self.length_step, 9)) * self.length_step).sum()

    @cached_property
    def first_capture(self) -> float:
        """Lc, which is the same in all years and draws."""
        pooled = self.frequencies.iloc[:, -_YEARS_FOR_LC:].sum(axis=1)
        return first_capture_length(pooled.index, pooled) if self.lc is None else self.lc

    @cached_property
    def observed(self) -> Draws:
        """The indicators of the data as they stand, at the medians of the priors, as a single draw."""
        medians = {name: np.array([prior.median]) for name, prior in self.resolved_priors.items()}
        return self._indicators(medians, self.series.to_numpy()[None], self.frequencies.to_numpy().T[None])

    def parameters(self) -> dict[str, Parameter]:
        parameters = {"index_sd": Parameter(Fixed(self._scatter), "Sd of the log index, beyond its errors")}
        if self.lengths is not None and self._needs_linf:
            parameters["linf"] = Parameter(None, "Asymptotic length", self._length_unit)
            parameters["m_over_k"] = Parameter(Fixed(1.5), "Natural mortality over the growth rate")
        return parameters

    def quantities(self) -> dict[str, Quantity]:
        quantities = {"trend": Quantity("Index of the last two years over that of the three before")}
        if self.lengths is not None:
            quantities["length_ratio"] = Quantity("Last mean length over that at F = M")
            quantities["mean_length"] = Quantity("Mean length above Lc", self._length_unit, in_summary=False)
            quantities["reference_length"] = Quantity("Mean length at F = M", self._length_unit)
        return quantities

    def account(self) -> Account:
        return (
            self.data.account + self.lengths.account
            if isinstance(self.lengths, Records)
            else self.data.account
        )

    def notes(self) -> list[str]:
        used, notes = self.used, list(self.data.notes)
        if len(used) > 1:
            notes.append(
                f"The indices {', '.join(used)} are combined with equal weight, on the scale of {used[0]}."
            )
        if isinstance(self.lengths, Records):
            notes += self.lengths.notes
            notes.append(
                f"Lengths are used as labelled, and Lc is {self.first_capture:g}. Each year's lengths count "
                f"as a "
                f"sample of at most {self.sample_size:g} fish."
            )
        return notes

    def warnings(self, fit: Fit) -> list[str]:
        found, last_catch, last = [], self.data.catch.index[-1], self.series.index[-1]
        if last < last_catch:
            found.append(
                f"The index ends in {last}, before the catches do in {last_catch}, so its trend is old."
            )
        window = self.series.reindex(range(last - RECENT_YEARS - EARLIER_YEARS + 1, last + 1))
        if window.isna().any():
            found.append(
                f"The index has no value in {spans(window.index[window.isna()])}, so its trend rests on "
                f"fewer years."
            )
        if self.index is None and (apart := self.data.indices.columns.difference(self.used).tolist()):
            found.append(f"Left out, as they share no year with the latest index: {', '.join(apart)}.")
        if self.lengths is not None and (measured := self.frequencies.columns[-1]) < last_catch - 1:
            found.append(f"The lengths end in {measured}, so they tell of the fishing before then.")
        return found

    def _compute(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self.draw_priors(rng, size)
        sd = np.hypot(draws["index_sd"][:, None], self._standard_errors)
        index = self.series.to_numpy() * np.exp(sd * rng.standard_normal(sd.shape))
        counts = self.frequencies.to_numpy().T
        totals = counts.sum(axis=1, keepdims=True)
        # Normalised gamma draws are Dirichlet: the Bayesian bootstrap of a sample of that size.
        numbers = rng.gamma(
            counts / totals * np.minimum(totals, self.sample_size), size=(size, *counts.shape)
        )
        return draws | self._indicators(draws, index, numbers)

    def _indicators(self, values: Draws, index: np.ndarray, numbers: np.ndarray) -> Draws:
        found = {"index": index, "trend": index_trend(index)}
        if self.lengths is None:
            return found
        mean = mean_length_above(self.frequencies.index, numbers, self.first_capture)
        if self.reference_length is None:
            reference = reference_length(self.first_capture, values["linf"], values["m_over_k"])
        else:
            reference = np.full(len(index), float(self.reference_length))
        return found | {
            "mean_length": mean,
            "reference_length": reference,
            "length_ratio": mean[:, -1] / reference,
        }

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        dims = {"index": ("sample", "index_year"), "mean_length": ("sample", "length_year")}
        variables = {name: (dims.get(name, "sample"), draws[name]) for name in self.observed}
        coords = {"index_year": self.series.index.to_numpy()}
        coords |= {} if self.lengths is None else {"length_year": self.frequencies.columns.to_numpy()}
        return {"posterior": xr.Dataset(variables, coords)}

    def _check_lengths(self) -> None:
        above = self.frequencies[self.frequencies.index >= self.first_capture].sum()
        if len(empty := above.index[above == 0]):
            raise InputError(
                f"No fish reached Lc ({self.first_capture:g}) in {spans(empty)}. Set a lower `lc`."
            )
        mean = float(
            mean_length_above(self.frequencies.index, self.frequencies.sum(axis=1), self.first_capture)
        )
        given = {"reference_length": self.reference_length}
        given |= {"linf": self.resolved_priors["linf"].median} if self._needs_linf else {}
        for name, length in given.items():
            if (
                length is not None
                and not max(self.first_capture * (name == "linf"), mean / 2) < length < 6 * mean
            ):
                raise InputError(
                    f"`{name}` is {length:g}, but Lc is {self.first_capture:g} and the mean length above it "
                    f"{mean:.3g}. Give it in the unit of the lengths."
                )

    @property
    def _needs_linf(self) -> bool:
        return self.reference_length is None or self.maturity_length is not None or "linf" in self.priors

    @property
    def _length_unit(self) -> str:
        return self.lengths.length_unit if isinstance(self.lengths, Records) else ""

    @cached_property
    def _combined(self) -> tuple[pd.Series, list[str]]:
        indices = self.data.indices.dropna(axis=1, how="all")
        return combine_indices(indices if self.index is None else indices[[self.index]])

    @cached_property
    def _standard_errors(self) -> np.ndarray:
        """Those of the mean of each year's log indices."""
        errors = self.data.index_se.where(self.data.indices.notna()).loc[self.series.index, self.used]
        return (np.sqrt((errors**2).sum(axis=1)) / errors.count(axis=1).clip(lower=1)).to_numpy()

    @cached_property
    def _scatter(self) -> float:
        """Around a smooth trend, a second difference has six times the variance of one value's error."""
        differences = np.log(self.series).diff().diff().dropna()
        variance = (
            (differences**2).mean() / 6 if len(differences) >= _FEWEST_DIFFERENCES else _USUAL_INDEX_SD**2
        )
        given = np.mean(self._standard_errors[self.series.notna()] ** 2)
        return float(np.sqrt(max(variance - given, _LEAST_INDEX_SD**2)))
