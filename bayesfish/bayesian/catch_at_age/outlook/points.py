"""The ICES procedure: Blim, Bpa, the stochastic Fmsy, MSY Btrigger, Fp05 and Flim, in that order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayesfish.bayesian.ages.stock import REFERENCE_POINTS, StockHistory
from bayesfish.bayesian.catch_at_age.outlook.options import HIGHEST_F, ReferenceOptions
from bayesfish.bayesian.catch_at_age.outlook.recruitment import broken_at, limit, pairs
from bayesfish.bayesian.catch_at_age.outlook.shares import LANDINGS, split_schedule
from bayesfish.dynamics.age_equilibrium import AgeSchedule, equilibrium
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.long_run import LongRun, ramp_to_origin, read_points, settle
from bayesfish.equations.per_recruit import find_f_spr

POINTS = (
    "fmsy",
    "bmsy",
    "msy",
    "unfished",
    "blim",
    "bpa",
    "btrigger",
    "fpa",
    "flim",
    "fmsy_lower",
    "fmsy_upper",
)
LEAST_FMSY = 0.01
_Z_95, _LEAST_SSB_SD = 1.645, 0.2
_YEARS_AT_FMSY = 5
_REPLICATES, _BATCHES = 800, 8
# The last steps are for Fp05, which a high trigger moves far past the collapse at a constant F.
_STEPS = np.append(np.linspace(0, 1, 18) ** 1.5, [1.3, 1.8, 2.6])


def find_points(
    history: StockHistory, curves: FittedRecruitment, options: ReferenceOptions, seed: int
) -> xr.Dataset:
    """The long-run curves over ``f``, with the points and what they rest on as attributes.

    An agreed point takes the place of our own, also in the steps that follow it.
    A point that does not exist is NaN.
    """
    ssb_sd = options.ssb_sd or max(float(np.log(history.ssb[:, -1]).std()), _LEAST_SSB_SD)
    buffer = float(np.exp(_Z_95 * ssb_sd))
    own = limit(history, curves, options, buffer)
    chosen = np.unique(np.linspace(0, len(history.ssb) - 1, _REPLICATES).astype(int))
    runs = _Runs(history.take(chosen), curves.take(chosen), options, seed)

    peak = runs.read().fmsy
    first_fmsy = options.fmsy or peak
    blim, blim_basis = own.blim, own.basis
    if options.blim:
        blim, blim_basis = options.blim, "the agreed value"
    elif share := options.blim_over_unfished:
        blim, blim_basis = share * runs.median("biomass", 0), f"{share:g} of the unfished SSB"
    elif share := options.blim_over_bmsy:
        blim = share * runs.median("biomass", first_fmsy or runs.f_spr)
        blim_basis = f"{share:g} of the SSB at Fmsy, before any cap"
    bpa = options.bpa or blim * buffer

    btrigger, btrigger_basis = options.btrigger or bpa, "the agreed value" if options.btrigger else "Bpa"
    recent_f = np.median(history.fbar[:, -_YEARS_AT_FMSY:], axis=0).max()
    if not options.btrigger and first_fmsy and recent_f <= first_fmsy:
        # The trigger may rise, but not to where the stock that earned the rise could be below it.
        raised = min(runs.low_ssb(first_fmsy), float(np.median(history.ssb[:, -1])) / buffer)
        if raised > bpa:
            btrigger = raised
            btrigger_basis = "the 5th percentile of SSB at Fmsy or of the last SSB, whichever is lower"

    below = runs.below(blim, btrigger)
    found = runs.read(below)
    cap = options.fpa or (np.inf if found.fp05 is None else max(found.fp05, LEAST_FMSY))

    def fmsy_of(run: LongRun) -> float:
        if options.fmsy:
            return min(options.fmsy, options.fpa or np.inf)
        fp05 = np.inf if run.fp05 is None else max(run.fp05, LEAST_FMSY)
        lowest = min(run.fmsy or np.inf, options.fpa or fp05)
        return lowest if np.isfinite(lowest) else runs.f_spr

    fmsy = fmsy_of(found)
    batches = np.array_split(np.arange(len(chosen)), min(_BATCHES, len(chosen)))
    by_batch = [fmsy_of(runs.read(below, batch)) for batch in batches]
    # An agreed Fmsy may end the stock, and a Bmsy of zero would pass any stock as healthy.
    least_bmsy = min(blim, float(np.median(history.ssb, axis=0).min()))
    points = {
        "fmsy": fmsy,
        "bmsy": max(runs.median("biomass", fmsy), least_bmsy),
        "msy": runs.median("catch", fmsy),
        "unfished": runs.median("biomass", 0),
        "blim": blim,
        "bpa": bpa,
        "btrigger": btrigger,
        "fpa": options.fpa or found.fp05,
        "flim": options.flim or found.flim,
        "fmsy_mc_error": np.std(by_batch) / np.sqrt(max(len(by_batch) - 1, 1)),
        "peak_f": peak,
        "fp05": found.fp05,
        "plain_breakpoint": own.plain_breakpoint,
        "ssb_sd": ssb_sd,
    }
    # Our range is that around our own Fmsy, and says nothing of an agreed one.
    ends = (None, None) if options.fmsy or not peak else runs.range_around(fmsy, found, cap)
    points |= {"fmsy_lower": options.fmsy_lower or ends[0], "fmsy_upper": options.fmsy_upper or ends[1]}
    has_proxy = not first_fmsy and np.isinf(cap)
    basis: dict[str, Any] = {
        "blim_basis": blim_basis,
        "btrigger_basis": btrigger_basis,
        "stock_type": own.stock_type,
        "fmsy_proxy": f"F{100 * options.spr:g}%SPR" if has_proxy else "",
        "yield": "landings" if runs.counts_landings else "catch",
        "seed": seed,
    }
    table = found.table.assign(biomass=runs.medians["biomass"]).rename(columns={"catch": "yield"})
    numbers = {name: np.nan if value is None else float(value) for name, value in points.items()}
    return xr.Dataset.from_dataframe(table.set_index("f")).assign_attrs(numbers | basis)


@dataclass(frozen=True, eq=False)
class _Runs:
    """The long projections of some draws. The catch in them is the yield that Fmsy maximises."""

    history: StockHistory
    curves: FittedRecruitment
    options: ReferenceOptions
    seed: int

    @property
    def counts_landings(self) -> bool:
        return self.options.maximise == "landings" and LANDINGS in self._schedule.shares

    @cached_property
    def f_spr(self) -> float:
        f = find_f_spr(self._schedule.spawners_per_recruit, self.options.spr)
        return min(float(np.median(np.nan_to_num(f, nan=np.inf))), HIGHEST_F)

    @cached_property
    def medians(self) -> dict[str, np.ndarray]:
        return {name: _median(values) for name, values in self._plain.items()}

    def median(self, name: str, f: float) -> float:
        """The median long-run biomass or catch at an F."""
        return max(float(_curve(self._grid, self.medians[name])(f)), float(self.medians[name].min()))

    def low_ssb(self, f: float) -> float:
        """The 5th percentile of SSB at an F, without advice error."""
        return float(np.quantile(self._settle(self.curves, np.array([f]))["biomass"], 0.05))

    def below(self, blim: float, btrigger: float) -> dict[str, np.ndarray]:
        """The share of years below Blim by F and draw: at a constant F, under the rule, and for Flim."""
        stick = broken_at(blim, *pairs(self.history, self.options.recruitment_years), self.curves)
        runs = {
            "p_below_blim": self._plain,
            "p_below_blim_with_ramp": self._settle(
                self.curves, self._grid, ramp=ramp_to_origin(btrigger), advice_error=self._error
            ),
            "p_below_blim_for_flim": self._settle(stick, self._grid),
        }
        return {name: (run["biomass"] < blim).mean(axis=1) for name, run in runs.items()}

    def read(self, below: dict[str, np.ndarray] | None = None, draws: np.ndarray | None = None) -> LongRun:
        """The points of all draws or some. Without the risks, only those of the yield."""
        catch = self.medians["catch"] if draws is None else _median(self._plain["catch"][..., draws])
        table = pd.DataFrame({"f": self._grid, "catch": catch, "p_below_blim": 0.0})
        for name, shares in (below or {}).items():
            table[name] = (shares if draws is None else shares[:, draws]).mean(axis=1)
        return read_points(
            table, table.get("p_below_blim_for_flim", table["p_below_blim"]).to_numpy(), _curve
        )

    def range_around(self, fmsy: float, found: LongRun, cap: float) -> tuple[float | None, float | None]:
        """The F that give 95% of the yield at Fmsy, up to the cap."""
        if fmsy == found.fmsy:
            return found.fmsy_lower, found.fmsy_upper and min(found.fmsy_upper, cap)
        least = 0.95 * self.median("catch", fmsy)
        return scipy.optimize.brentq(lambda f: self.median("catch", f) - least, 0, fmsy), fmsy

    @property
    def _error(self) -> tuple[float, float]:
        return self.options.f_cv, self.options.f_phi

    @cached_property
    def _schedule(self) -> AgeSchedule:
        return split_schedule(self.history, self.options.average_years, self.options.average_years)

    @cached_property
    def _grid(self) -> np.ndarray:
        """F from zero to well past that at which the usual draw settles far below any SSB seen."""
        low = 0.5 * min(np.median(self.history.ssb, axis=0).min(), self.options.blim or np.inf)
        tried = np.geomspace(0.1, HIGHEST_F, 20)
        ends = (f for f in tried if np.median(equilibrium(self._schedule, self.curves, f)[0]) < low)
        top = 1.4 * max(next(ends, HIGHEST_F), self.options.fmsy or 0)
        return np.unique(np.minimum(min(top, HIGHEST_F) * _STEPS, HIGHEST_F))

    @cached_property
    def _plain(self) -> dict[str, np.ndarray]:
        return self._settle(self.curves, self._grid, advice_error=self._error, with_catch=True)

    def _settle(self, curves: FittedRecruitment, grid: np.ndarray, **how: Any) -> dict[str, np.ndarray]:
        schedule = self._schedule
        if self.counts_landings:
            schedule = replace(
                schedule, catch_weights=schedule.catch_weights * schedule.shares[LANDINGS].weight
            )
        unknown = dict.fromkeys(REFERENCE_POINTS, np.zeros(len(curves.sd)))
        stock = self.history.population(
            curves, unknown, {"blim_basis": "", "fmsy_proxy": ""}, curves.last_residual, {}, schedule=schedule
        )
        return settle(stock, grid, self.seed, **how)


def _curve(grid: np.ndarray, values: np.ndarray) -> Any:
    """A cubic spline would swing up before the F at which a hockey stick collapses, and show a false peak."""
    return scipy.interpolate.Akima1DInterpolator(grid, values, method="makima")


def _median(values: np.ndarray) -> np.ndarray:
    """By F, over years and draws."""
    ordered = np.sort(values.reshape(len(values), -1), axis=1)
    return ordered[:, ordered.shape[1] // 2].astype(float)
