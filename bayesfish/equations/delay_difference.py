"""The delay-difference model of Deriso (1980) and Schnute (1985).

Fish recruit, mature and become catchable at one age. From then on they share one mortality, and their weight
follows Ford's line, ``w(a+1) - w(a) = rho (w(a) - w(a-1))``. The catch is taken at the start of the year, and
what it leaves are the spawners. Recruits are measured as biomass.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.recruitment import DERISO_SCHNUTE

_LOWEST_SURVIVAL = 1e-3


def ford_growth(k: Numeric, t0: Numeric, recruit_age: float, m: Numeric) -> tuple[Numeric, Numeric]:
    """The `rho` and `weight_ratio` that stand in for von Bertalanffy growth with weight as length cubed.

    Ford's line cannot follow that curve exactly. This one gives the exact biomass per recruit both without
    fishing and at an F equal to the natural mortality `m`. `recruit_age` must be above `t0`.
    """
    xp, powers = namespace(k, t0, m), np.arange(4.0)
    k, t0, m = (xp.expand_dims(value, -1) for value in (k, t0, m))
    terms = np.array([1.0, -3, 3, -1]) * xp.exp(-powers * k * (recruit_age - t0))
    points = []
    for z in (m, 2 * m):
        mean_weight = (terms * xp.expm1(-z) / xp.expm1(-z - powers * k)).sum(axis=-1) / terms.sum(axis=-1)
        points.append((mean_weight, (mean_weight - 1) * xp.exp(z[..., 0])))
    (weight, gain), (fished_weight, fished_gain) = points
    rho = (gain - fished_gain) / (weight - fished_weight)
    return rho, weight - gain / rho


def compensation_from_steepness(steepness: Numeric, shape: float) -> Numeric:
    """The `compensation` of `DelayDifference` for Ricker's curve (`shape` 0) or Beverton and Holt's (1)."""
    if shape == 0:
        return (5 * steepness) ** 1.25
    return 4 * steepness / (1 - steepness)


@dataclass(frozen=True, eq=False)
class DelayDifference:
    """A stock's dynamics. The parameters may be numbers, arrays of draws or tensors.

    Attributes
    ----------
    K
        Unfished biomass.
    compensation
        Recruits per spawner of a tiny stock over those of the unfished one; above 1.
    m
        Natural mortality, per year.
    rho
        Ford's growth coefficient; below ``exp(m)``.
    weight_ratio
        Weight on Ford's line a year before recruitment, over that at recruitment. Deriso's model has 0.
    shape
        Of the recruitment curve: 1 for Beverton-Holt, 0 for Ricker, or any `c` of the Deriso-Schnute curve.
    """

    K: Numeric
    compensation: Numeric
    m: Numeric
    rho: Numeric
    weight_ratio: Numeric
    shape: float = 1.0

    @cached_property
    def natural_survival(self) -> Numeric:
        """Share of the fish that live through a year without fishing."""
        return namespace(self.m).exp(-self.m)

    def biomass_per_recruit(self, survival: Numeric) -> Numeric:
        """Equilibrium biomass per unit of recruit biomass, at a yearly survival from all causes."""
        return (1 - self.rho * self.weight_ratio * survival) / ((1 - survival) * (1 - self.rho * survival))

    def recruits(self, spawners: Numeric) -> Numeric:
        """Biomass of the recruits that a spawning biomass gives."""
        return DERISO_SCHNUTE(spawners, **self._curve)

    def next_biomass(
        self, biomass: Numeric, survival: Numeric, survivors: Numeric, recruits: Numeric, incoming: Numeric
    ) -> Numeric:
        """Biomass at the start of next year.

        Parameters
        ----------
        biomass, survival, recruits
            This year's biomass, the share of it that survives all causes, and the recruits within it.
        survivors
            Last year's biomass times last year's survival.
        incoming
            Next year's recruits.
        """
        last_growth = biomass - survivors - self.weight_ratio * recruits
        return survival * (biomass + self.rho * last_growth) + incoming

    def steady_spawners(self, biomass: Numeric) -> Numeric:
        """Spawners of a stock that a constant harvest rate has long held at `biomass`."""
        xp, spawners = namespace(biomass, self.K, self.m, self.rho), biomass
        # Each round solves `biomass_per_recruit` for the survival, and shrinks the error about tenfold.
        for _ in range(2):
            ratio = biomass / self.recruits(spawners)
            middle = ratio * (1 + self.rho) - self.rho * self.weight_ratio
            root = xp.sqrt(xp.maximum(middle**2 - 4 * self.rho * ratio * (ratio - 1), 1e-12))
            survival = xp.maximum(2 * (ratio - 1) / (middle + root), _LOWEST_SURVIVAL)
            spawners = biomass * survival / self.natural_survival
        return spawners

    def equilibrium_biomass(self, f: Numeric) -> np.ndarray:
        """Biomass at which a harvest rate below 1 holds the stock; zero if it collapses."""
        spawners_per_recruit = (1 - f) * self.biomass_per_recruit((1 - f) * self.natural_survival)
        return DERISO_SCHNUTE.equilibrium(spawners_per_recruit, **self._curve) / (1 - f)

    def f_at_slope(self, share: float) -> np.ndarray:
        """Harvest rate at which the slope of equilibrium yield is `share` of that at the origin."""
        low, step = 0 * self.equilibrium_biomass(0.0), 1e-5
        for halving in range(1, 40):
            f = np.minimum(low + 0.5**halving, 1 - 2 * step)
            before, after = (rate * self.equilibrium_biomass(rate) for rate in (f - step, f + step))
            low = np.where(after - before > 2 * step * share * self.K, f, low)
        return low

    def reference_points(self) -> dict[str, np.ndarray]:
        """Deterministic ``msy``, ``bmsy`` and ``fmsy``, where F is the catch over the biomass."""
        fmsy = self.f_at_slope(0.0)
        bmsy = self.equilibrium_biomass(fmsy)
        return {"msy": fmsy * bmsy, "bmsy": bmsy, "fmsy": fmsy}

    @cached_property
    def _curve(self) -> dict[str, Numeric]:
        # A shape of 1e-9 gives Ricker's curve to nine digits, without dividing by zero.
        xp, c = namespace(self.compensation), self.shape or 1e-9
        a = self.compensation / self.biomass_per_recruit(self.natural_survival)
        return {"a": a, "b": xp.expm1(c * xp.log(self.compensation)) / (c * self.K), "c": c}
