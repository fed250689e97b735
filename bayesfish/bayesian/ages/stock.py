"""From draws of numbers and F at age to trajectories, reference points and a stock to project."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.ages.observations import biology, fished_cells
from bayesfish.bayesian.base.model import Draws
from bayesfish.dynamics.age_equilibrium import (
    AgeSchedule,
    doubt_about_fmsy,
    find_fmsy,
    per_recruit_points,
)
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.population import ReferencePoints
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors
from bayesfish.equations.per_recruit import F_LIMIT
from bayesfish.equations.recruitment import HOCKEY_STICK
from bayesfish.errors import InputError
from bayesfish.inputs.catch_at_age import AgeData

REFERENCE_POINTS = ("fmsy", "bmsy", "msy", "unfished", "blim", "f01")
# An equilibrium with less than this share of the usual recruits is a collapse, and no reference point.
_COLLAPSED = 0.1
_PER_DRAW = (
    "numbers",
    "f",
    "m_factor",
    "stock_weight_factor",
    "catch_weight_factor",
    "survival_sd",
    "catch_multiplier",
)


@dataclass(frozen=True, eq=False)
class StockHistory:
    """The past of a stock, per draw.

    Attributes
    ----------
    numbers, f
        Of shape (draws, years, ages), up to the year after the last catch.
    m_factor
        Each draw's M over that of the data.
    stock_weight_factor, catch_weight_factor
        Each draw's weights at age over those of the data.
    average_years
        How many of the last years give the selectivity and the biology of the future.
    survival_sd
        Each draw's sd of the lognormal error, of median 1, on the survivors of every age.
    f_by_fleet
        The parts of `f` by the name of the fleet, where there are several.
    catch_multiplier
        The true catch over the reported one, by draw and catch year.
    """

    data: AgeData
    numbers: np.ndarray
    f: np.ndarray
    m_factor: np.ndarray
    stock_weight_factor: np.ndarray
    catch_weight_factor: np.ndarray
    fbar_weights: np.ndarray
    plus_group: bool
    average_years: int
    survival_sd: np.ndarray | None = None
    f_by_fleet: Mapping[str, np.ndarray] = field(default_factory=dict)
    catch_multiplier: np.ndarray | None = None

    def take(self, draws: np.ndarray) -> Self:
        """The draws at these positions."""
        taken: dict[str, Any] = {
            name: values[draws] for name in _PER_DRAW if (values := getattr(self, name)) is not None
        }
        return replace(self, **taken, f_by_fleet={name: f[draws] for name, f in self.f_by_fleet.items()})

    @property
    def spawning_per_fish(self) -> np.ndarray:
        """The SSB that one fish at the start of the year adds at spawning, by draw, catch year and age."""
        weights, maturity, m, f_share, m_share = (
            biology(self.data, name)[:-1]
            for name in ("stock_weight", "maturity", "m", "f_before_spawning", "m_before_spawning")
        )
        mature = weights * maturity * self.stock_weight_factor[:, None]
        return survivors(mature, self.f[:, :-1] * f_share, self.m_factor[:, None, None] * (m * m_share))

    @cached_property
    def ssb(self) -> np.ndarray:
        """SSB at spawning, by draw and catch year."""
        return np.einsum("dya,dya->dy", self.numbers[:, :-1], self.spawning_per_fish)

    @cached_property
    def fbar(self) -> np.ndarray:
        """Fbar by draw and catch year."""
        return self.f[:, :-1] @ self.fbar_weights

    @property
    def recruits(self) -> np.ndarray:
        """Numbers of the first age, by draw and catch year."""
        return self.numbers[:, :-1, 0]

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Spawners, and the recruits that came from them as many years later as the first age."""
        lag = self.data.catch.columns[0]
        return self.ssb[:, : max(self.ssb.shape[1] - lag, 0)], self.recruits[:, lag:]

    @property
    def reported_catch(self) -> pd.Series:
        """The catch in weight by year; NaN where the catch at any age is missing."""
        catch = self.data.catch
        return (catch * self.data.catch_weight.loc[catch.index]).sum(axis=1, skipna=False)

    @cached_property
    def catch(self) -> np.ndarray:
        """The catch in weight that the model expects, by draw and catch year."""
        m = self.m_factor[:, None, None] * biology(self.data, "m")
        caught = baranov_catch(self.numbers, self.f, m)
        return np.einsum(
            "dya,ya,da->dy", caught, biology(self.data, "catch_weight"), self.catch_weight_factor
        )[:, :-1]

    @cached_property
    def schedule(self) -> AgeSchedule:
        """Selectivity averaged over the last years with a fishery, and biology over the last catch years."""
        return self.schedule_over(self.average_years, self.average_years)

    def selectivity(self, f: np.ndarray, years: int) -> np.ndarray:
        """The mean of `f`, the whole or a fleet's, over the whole Fbar, in the last years with a fishery."""
        fished = np.flatnonzero(fished_cells(self.data)[:-1].any(axis=1))[-years:]
        return (f[:, fished] / self.fbar[:, fished, None]).mean(axis=1)

    def schedule_over(self, biology_years: int, selectivity_years: int) -> AgeSchedule:
        """As `schedule`, over these numbers of years."""
        selectivity = self.selectivity(self.f, selectivity_years)

        def recent(name: str) -> np.ndarray:
            return np.broadcast_to(
                biology(self.data, name)[:-1][-biology_years:].mean(axis=0), selectivity.shape
            )

        return AgeSchedule(
            selectivity=selectivity,
            m=recent("m") * self.m_factor[:, None],
            catch_weights=recent("catch_weight") * self.catch_weight_factor,
            stock_weights=recent("stock_weight") * self.stock_weight_factor,
            maturity=recent("maturity"),
            f_before_spawning=recent("f_before_spawning"),
            m_before_spawning=recent("m_before_spawning"),
            plus_group=self.plus_group,
        )

    def level_recruitment(self, median: np.ndarray, sd: np.ndarray, rho: np.ndarray) -> FittedRecruitment:
        """Recruitment that stays level, but falls in proportion to SSB below the lowest seen."""
        lowest = self.ssb.min(axis=1)
        return FittedRecruitment(
            weights={HOCKEY_STICK.name: 1.0},
            choice=np.zeros(len(lowest), dtype=int),
            parameters={"a": median / lowest, "b": lowest},
            sd=sd,
            rho=rho,
            last_residual=np.log(self.recruits[:, -1] / median),
            breakpoint=lowest,
            breakpoint_support=0.0,
        )

    def reference_points(
        self, recruitment: FittedRecruitment, *, spr: float, proxy: str, doubt: str | None = None
    ) -> xr.Dataset:
        """The reference points over ``sample``, with what they rest on as attributes.

        The `proxy` stands in for Fmsy if there is a `doubt` about it. By default the draws decide that.
        """
        schedule = self.schedule
        points = {name: np.nan_to_num(f, nan=np.inf) for name, f in per_recruit_points(schedule, spr).items()}
        name, key = {
            "spr": (f"F{100 * spr:g}%SPR", "f_spr"),
            "f01": ("F0.1", "f01"),
            "fmax": ("Fmax", "fmax"),
        }[proxy]
        fmsy = np.full(len(self.ssb), np.nan) if doubt else find_fmsy(schedule, recruitment)
        doubt = doubt_about_fmsy(fmsy) if doubt is None else doubt
        if doubt and np.isinf(points[key]).mean() > 0.5:
            raise InputError(
                f"{name} should stand in for Fmsy, but this stock has none below an F of {F_LIMIT:g}. "
                "Choose another `fmsy_proxy`."
            )
        fmsy = np.where(bool(doubt) | np.isnan(fmsy), np.minimum(points[key], F_LIMIT), fmsy)
        bmsy, msy, collapses = self._settled(recruitment, fmsy)
        fixed = recruitment.breakpoint_is_fixed
        points |= {
            "fmsy": fmsy,
            "bmsy": bmsy,
            "msy": msy,
            "unfished": self._settled(recruitment, 0.0)[0],
            "blim": recruitment.breakpoint if fixed else self.ssb.min(axis=1),
        }
        basis = {
            "blim_basis": "the hockey-stick breakpoint" if fixed else "the lowest SSB",
            "fmsy_proxy": name if doubt else "",
            "fmsy_doubt": doubt,
            "collapse_share": collapses.mean(),
        }
        return xr.Dataset({name: ("sample", values) for name, values in points.items()}, attrs=basis)

    def _settled(self, recruitment: FittedRecruitment, f: np.ndarray | float) -> tuple[np.ndarray, ...]:
        """Equilibrium SSB and yield, and the draws in which the stock would collapse instead.

        Those get the values at the usual recruitment, since a Bmsy of zero would pass any stock as healthy.
        """
        schedule, usual = self.schedule, recruitment.median(np.median(self.ssb, axis=1))
        spawners = schedule.spawners_per_recruit(f)
        recruits = recruitment.equilibrium(spawners) / spawners
        collapses = recruits < _COLLAPSED * usual
        recruits = np.where(collapses, usual, recruits)
        return recruits * spawners, recruits * schedule.yield_per_recruit(f), collapses

    def trajectories(self, points: xr.Dataset) -> Draws:
        """What is reported over the catch years."""
        return {
            "ssb": self.ssb,
            "fbar": self.fbar,
            "recruits": self.recruits,
            "b_over_bmsy": self.ssb / points["bmsy"].values[:, None],
            "f_over_fmsy": self.fbar / points["fmsy"].values[:, None],
        }

    def population(
        self,
        recruitment: FittedRecruitment,
        points: Mapping[str, np.ndarray],
        basis: Mapping[str, Any],
        first_residual: np.ndarray | None,
        assumptions: dict[str, str],
        **future: Any,
    ) -> AgePopulation:
        """The stock at the start of the year after the last catch. `future` is as for `AgePopulation`."""
        catch, reported = self.data.catch, self.reported_catch.iloc[-1]
        if self.catch_multiplier is not None:
            reported *= np.median(self.catch_multiplier[:, -1])
        reference = {name: points[name] for name in REFERENCE_POINTS} | {
            "f01": np.minimum(points["f01"], F_LIMIT)
        }
        future.setdefault("schedule", self.schedule)
        return AgePopulation(
            numbers=self.numbers[:, -1],
            ssb=self.ssb,
            recruitment=recruitment,
            reference=ReferencePoints(
                **reference,
                blim_basis=basis["blim_basis"],
                fmsy_proxy=basis["fmsy_proxy"],
                ices=basis.get("ices", {}),
            ),
            first_age=int(catch.columns[0]),
            first_year=int(catch.index[-1]) + 1,
            last_catch=float(np.median(self.catch[:, -1]) if np.isnan(reported) else reported),
            last_f=self.fbar[:, -1],
            first_residual=first_residual,
            unit=self.data.unit,
            assumptions=assumptions,
            survival_sd=self.survival_sd,
            **future,
        )
