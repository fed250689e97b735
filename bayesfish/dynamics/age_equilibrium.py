"""Equilibria and reference points of an age-structured stock, per posterior draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.population import Part
from bayesfish.equations import per_recruit

PROXIES = ("spr", "f01", "fmax")
# Fmsy counts as fixed by the data if nearly every draw has one, and its 95% interval is no wider than this.
MAX_SHARE_WITHOUT_FMSY = 0.05
MAX_FMSY_SPAN = 5.0
_STEP_BEYOND = 1.002


class Share(NamedTuple):
    """The share of one part in the weight caught, by draw and age, and in Fbar, by draw."""

    weight: np.ndarray
    f: np.ndarray


@dataclass(frozen=True, eq=False)
class AgeSchedule:
    """The fishery and the biology that hold in the future. Every array has shape (draws, ages).

    F at age is Fbar times `selectivity`. `shares` splits the catch by fleet and into landings and discards.
    """

    selectivity: np.ndarray
    m: np.ndarray
    catch_weights: np.ndarray
    stock_weights: np.ndarray
    maturity: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray
    plus_group: bool
    shares: Mapping[Part, Share] = field(default_factory=dict)

    def yield_per_recruit(self, f: np.ndarray | float) -> np.ndarray:
        """Return the lifetime catch of a recruit at Fbar `f`."""
        return per_recruit.yield_per_recruit(
            f, selectivity=self.selectivity, m=self.m, weights=self.catch_weights, plus_group=self.plus_group
        )

    def spawners_per_recruit(self, f: np.ndarray | float) -> np.ndarray:
        """Return the lifetime spawning biomass of a recruit at Fbar `f`."""
        return per_recruit.spawners_per_recruit(
            f,
            selectivity=self.selectivity,
            m=self.m,
            weights=self.stock_weights,
            maturity=self.maturity,
            plus_group=self.plus_group,
            f_before_spawning=self.f_before_spawning,
            m_before_spawning=self.m_before_spawning,
        )


def equilibrium(
    schedule: AgeSchedule, recruitment: FittedRecruitment, f: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the SSB and the yield at which median recruitment settles under Fbar `f`."""
    spawners = schedule.spawners_per_recruit(f)
    ssb = recruitment.equilibrium(spawners)
    return ssb, ssb / spawners * schedule.yield_per_recruit(f)


def per_recruit_points(schedule: AgeSchedule, spr: float) -> dict[str, np.ndarray]:
    """Return F0.1, Fmax and the F that leaves the share `spr` of the spawners; NaN where there is none."""
    return {
        "f01": per_recruit.find_f01(schedule.yield_per_recruit),
        "fmax": per_recruit.find_fmax(schedule.yield_per_recruit),
        "f_spr": per_recruit.find_f_spr(schedule.spawners_per_recruit, spr),
    }


def find_fmsy(schedule: AgeSchedule, recruitment: FittedRecruitment) -> np.ndarray:
    """Return the Fbar of the highest equilibrium yield; NaN where there is no peak short of a collapse."""

    def yields(f: np.ndarray) -> np.ndarray:
        return equilibrium(schedule, recruitment, f)[1]

    # Under a hockey stick the yield can rise up to the very F that ends the stock. That is no target.
    fmsy = per_recruit.find_fmax(yields)
    return np.where(yields(_STEP_BEYOND * np.nan_to_num(fmsy)) > 0, fmsy, np.nan)


def doubt_about_fmsy(fmsy: np.ndarray) -> str:
    """Say why these draws do not fix Fmsy, or nothing if they do."""
    if (share := np.isnan(fmsy).mean()) > MAX_SHARE_WITHOUT_FMSY:
        return f"the equilibrium yield has no peak short of a collapse in {share:.0%} of the draws"
    lower, upper = np.nanquantile(fmsy, [0.025, 0.975])
    if upper > MAX_FMSY_SPAN * lower:
        return f"its 95% interval runs from {lower:.2g} to {upper:.2g}"
    return ""
