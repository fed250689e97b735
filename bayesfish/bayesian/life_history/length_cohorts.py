"""Jones's length cohort analysis, over draws of growth and natural mortality."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.fit_draws import SavedFit
from bayesfish.bayesian.base.model import Draws, Groups, MonteCarloModel, Simulation
from bayesfish.bayesian.life_history.from_fits import CENTIMETRES, GrowthDraws
from bayesfish.classical.arguments import finite
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.length_cohorts import MAX_CLASS_DEATHS, jones
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors
from bayesfish.equations.growth import von_bertalanffy_age
from bayesfish.equations.length_cohorts import length_cohort
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Range
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.records import Records, read_catch_at_length
from bayesfish.inputs.table import Source

__all__ = ["LengthCohorts"]

_GROWTH = {"linf": "Asymptotic length", "k": "Growth rate"}
_MOST_REJECTED = 0.5
_NOTABLY_REJECTED = 0.05


@dataclass(frozen=True, eq=False)
class LengthCohorts(MonteCarloModel):
    """Numbers and F by length in a steady stock, over draws of growth, M and the last class's F/Z.

    The catches are taken as exact, and do not update the priors, except that Linf must exceed the start of
    the last class.

    Parameters
    ----------
    catch_at_length
        A table of ``length`` (the lower bound of each class), ``catch`` (fish in a mean year) and,
        optionally, the mean ``weight`` of a fish. Every class needs a row; the last is open above.
    growth
        A von Bertalanffy fit of length, or its path. Its joint draws replace the priors on `linf` and `k`.
    plus_length
        Pool the classes that start at or above this length.
    priors
        By name: `m` and, without `growth`, `linf` and `k`, all required; and `terminal_exploitation`.
    name
        Name of the stock.

    Examples
    --------
    >>> priors = {"linf": 62.5, "k": 0.109, "m": bf.LogNormal(median=0.4, cv=0.2)}
    >>> fit = bf.LengthCohorts("data/horse_mackerel_catch_at_length.csv", priors=priors).fit()
    >>> print(f"Mean F is {fit.summary().loc['fbar', 'median']:.1f}")
    Mean F is 0.3
    """

    kind = "length-cohorts"
    title = "Length cohort analysis"

    catch_at_length: Source | Records
    _: KW_ONLY
    growth: SavedFit | GrowthDraws | None = None
    plus_length: float | None = None

    def __post_init__(self) -> None:
        self._set(
            catch_at_length=self.records, growth=None if self.growth is None else GrowthDraws.of(self.growth)
        )
        super().__post_init__()
        if missing := [name for name, each in self.resolved_priors.items() if each.prior is None]:
            remedy = ", or a `growth` fit" if missing[0] in _GROWTH else ""
            raise InputError(f"Length cohorts need `{missing[0]}`. Give it a prior or a value{remedy}.")
        if not 0 < self.resolved_priors["terminal_exploitation"].median < 1:
            raise InputError(
                "`terminal_exploitation` is F/Z of the last class, and must lie between 0 and 1."
            )
        if self._rejected >= _MOST_REJECTED:
            raise InputError(
                f"The last class starts at {self.classes.index[-1]:g}, beyond the median Linf. "
                "Check the unit of length, or set `plus_length` well below Linf."
            )

    @cached_property
    def records(self) -> Records:
        """The table as it was read."""
        given = self.catch_at_length
        return given if isinstance(given, Records) else read_catch_at_length(given)

    @cached_property
    def classes(self) -> pd.DataFrame:
        """The table, with the largest classes pooled."""
        frame = self.records.frame
        if self.plus_length is None:
            return frame
        pooled = frame[frame.index >= finite("plus_length", self.plus_length)]
        if not 0 < len(pooled) < len(frame):
            raise InputError(
                f"`plus_length` must be above {frame.index[0]:g} and at most {frame.index[-1]:g}."
            )
        frame = frame.loc[: pooled.index[0]].copy()
        frame.iloc[-1] = np.average(pooled, weights=pooled["catch"], axis=0)
        frame.loc[pooled.index[0], "catch"] = pooled["catch"].sum()
        return frame

    def parameters(self) -> dict[str, Parameter]:
        growth = {name: Parameter(None, meaning) for name, meaning in _GROWTH.items() if self.growth is None}
        terminal = Parameter(Range(lower=0.2, upper=0.8), "F/Z of the last class", support="proportion")
        return {
            **growth,
            "m": Parameter(None, "Natural mortality", "per year"),
            "terminal_exploitation": terminal,
        }

    def quantities(self) -> dict[str, Quantity]:
        unit = self.records.unit
        biomass = {"biomass": Quantity("Mean biomass, in the unit of catch times weight")}
        return {
            "n": Quantity("Mean number in the sea", unit),
            **(biomass if "weight" in self.classes else {}),
            "recruits": Quantity("Fish entering the first class in a year", unit),
            "fbar": Quantity("F, weighted by the catch", "per year"),
            "fbar_over_m": Quantity("That F over M"),
            **{name: Quantity(meaning) for name, meaning in _GROWTH.items()},
            "entering": Quantity("Fish entering in a year", unit, in_summary=False),
            "standing": Quantity("Mean number in the sea", unit, in_summary=False),
            "f": Quantity("F", "per year", in_summary=False),
        }

    def account(self) -> Account:
        return self.records.account

    def notes(self) -> list[str]:
        return [*self.records.notes, "The intervals take the catches as exact and the stock as steady."]

    def warnings(self, fit: Fit) -> list[str]:
        lengths, found = self.classes.index.to_numpy(), list(getattr(self.growth, "warnings", ()))
        if self.records.frame.index[-1] < 0.4 * np.median(fit.draws("linf")):
            found.append("The largest class starts below 40% of Linf. Check that both are in one unit.")
        if self._rejected > _NOTABLY_REJECTED:
            found.append(
                f"In {self._rejected:.0%} of the draws no fish grows to the last class. They are left out, "
                "which raises Linf. Lower `plus_length`."
            )
        deaths = fit.draws("m")[:, None] * self._durations({name: fit.draws(name) for name in _GROWTH})
        if len(slow := lengths[:-1][np.median(deaths, axis=0) > MAX_CLASS_DEATHS]):
            found.append(
                f"Fish stay so long in the class from {slow[0]:g} that Jones's approximation overstates the "
                "stock. Use narrower classes, or lower `plus_length`."
            )
        widths = np.diff(lengths)
        if (wide := widths > 1.5 * np.median(widths)).any():
            found.append(
                f"The class from {lengths[wide.argmax()]:g} is wider than the rest. Is a row missing?"
            )
        return found

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the exact catches of a steady stock with one draw's recruits and F by length."""
        if like is None:
            draw = self._compute(1, rng)
        else:
            chosen = rng.integers(like.diagnostics.draws, size=1)
            draw = {name: like.draws(name)[chosen] for name in like.quantities}
        f, m = draw["f"][0], draw["m"][0]
        # A very long stay empties the open class.
        years = np.append(self._durations(draw)[0], 1e6)
        entering = draw["recruits"] * np.cumprod([1, *survivors(1, f * years, m * years)[:-1]])
        catch = baranov_catch(entering, f * years, m * years)
        standing = baranov_catch(entering, (f + m) * years, 0) / (f + m)
        records = replace(self.records, frame=self.classes.assign(catch=catch))
        model = self.with_fixed_priors(catch_at_length=records, plus_length=None)
        totals = model._totals(entering[None], f[None], standing[None], m)
        return Simulation(model, {name: float(values[0]) for name, values in totals.items()})

    def _compute(self, size: int, rng: np.random.Generator) -> Draws:
        draws, last = self.draw_priors(rng, size), self.classes.index[-1]
        if self.growth is None:
            draws["linf"] = self.resolved_priors["linf"].quantile(
                rng.uniform(self._rejected + 1e-9, 1 - 1e-15, size)
            )
        else:
            usable = self._joint_growth[self._joint_growth["linf"] > last]
            chosen = usable.iloc[rng.integers(len(usable), size=size)]
            draws |= {name: chosen[name].to_numpy() for name in _GROWTH}
        m, terminal = draws["m"][:, None], draws["terminal_exploitation"][:, None]
        with np.errstate(all="ignore"):
            entering, f, standing = length_cohort(
                self.classes["catch"].to_numpy(), self._durations(draws), m, terminal
            )
        if not np.isfinite(entering).all():
            raise InputError("No fish would live to these lengths. Check that `k` and `m` are per year.")
        by_length = {"entering": entering, "f": f, "standing": standing}
        return draws | by_length | self._totals(entering, f, standing, draws["m"])

    def _totals(self, entering: np.ndarray, f: np.ndarray, standing: np.ndarray, m: np.ndarray) -> Draws:
        fbar = np.average(f, weights=self.classes["catch"], axis=1)
        totals = {
            "n": standing.sum(axis=1),
            "recruits": entering[:, 0],
            "fbar": fbar,
            "fbar_over_m": fbar / m,
        }
        return totals | (
            {"biomass": standing @ self.classes["weight"].to_numpy()} if "weight" in self.classes else {}
        )

    def _durations(self, draws: Draws) -> np.ndarray:
        lengths = self.classes.index.to_numpy()
        return np.diff(von_bertalanffy_age(lengths, draws["linf"][:, None], draws["k"][:, None], 0))

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        lengths = {"length": self.classes.index.to_numpy()}
        posterior = {
            name: (("sample", "length")[: draws[name].ndim], draws[name]) for name in self.quantities()
        }
        observed = xr.Dataset({"catch": ("length", self.classes["catch"].to_numpy(copy=True))}, lengths)
        return {"posterior": xr.Dataset(posterior, lengths), "observed_data": observed}

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        medians = {name: each.median for name, each in self.resolved_priors.items()}
        medians |= {} if self.growth is None else self._joint_growth.median().to_dict()
        return {"jones": attempt(partial(jones, self.classes.index, self.classes["catch"], **medians))}

    @cached_property
    def _joint_growth(self) -> pd.DataFrame:
        """The growth fit's draws of Linf, in the unit of the classes, and of k."""
        growth = self.growth
        if not isinstance(growth, GrowthDraws) or (growth.form, growth.size) != ("von-bertalanffy", "length"):
            raise InputError("`growth` must be a von Bertalanffy fit of length.")
        theirs, ours = (
            CENTIMETRES.get(unit.lower(), np.nan) for unit in (growth.unit, self.records.length_unit)
        )
        scale = np.nan_to_num(theirs / ours, nan=1)
        return pd.DataFrame({"linf": growth.draws["asymptote"] * scale, "k": growth.draws["k"]})

    @cached_property
    def _rejected(self) -> float:
        """The share of the draws of Linf that do not exceed the start of the last class, rounded up."""
        last = self.classes.index[-1]
        if self.growth is not None:
            return float(np.mean(self._joint_growth["linf"] <= last))
        levels = np.linspace(1e-9, 1, 100_000, endpoint=False)
        return float(np.mean(self.resolved_priors["linf"].quantile(levels) <= last))
