"""The delay-difference model of Deriso (1980) and Schnute (1985).

Fish recruit, mature and become catchable at one age. From then on they share one mortality, and their weight
follows Ford's line, ``w(a+1) - w(a) = rho (w(a) - w(a-1))``. The catch is taken at the start of the year, and
what it leaves are the spawners. Recruits are measured as biomass.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.recruitment import BEVERTON_HOLT, DERISO_SCHNUTE, RICKER, RecruitmentCurve

LEAST_GROWTH_TIME = 0.1
"""Years from t0 to recruitment below which a recruit is too light to serve as the unit of weight."""

_LOWEST_SURVIVAL = 1e-3


def ford_growth(k: Numeric, t0: Numeric, recruit_age: float, m: Numeric) -> tuple[Numeric, Numeric]:
    """The `rho` and `weight_ratio` that stand in for von Bertalanffy growth with weight as length cubed.

    Ford's line cannot follow that curve exactly. This one gives the exact biomass per recruit both without
    fishing and at an F equal to the natural mortality `m`.
    """
    xp, powers = namespace(k, t0, m), np.arange(4.0)
    k, t0, m = (xp.expand_dims(value, -1) for value in (k, t0, m))
    terms = np.array([1.0, -3, 3, -1]) * xp.exp(-powers * k * xp.maximum(recruit_age - t0, LEAST_GROWTH_TIME))
    shares, survival = terms / terms.sum(axis=-1, keepdims=True), xp.exp(m * np.array([-1.0, -2]))
    lasting = 1 - survival[..., None] * xp.exp(-powers * k)[..., None, :]
    # Mean weights without fishing and with it, and the points that they give on Ford's line.
    weight = (1 - survival) * (shares[..., None, :] / lasting).sum(axis=-1)
    gain = (weight - 1) / survival
    rho = (gain[..., 0] - gain[..., 1]) / (weight[..., 0] - weight[..., 1])
    return rho, weight[..., 0] - gain[..., 0] / rho


def compensation_from_steepness(steepness: Numeric, shape: float) -> Numeric:
    """The `compensation` of `DerisoSchnute` for Ricker's curve (`shape` 0) or Beverton and Holt's (1)."""
    if shape == 0:
        return (5 * steepness) ** 1.25
    return 4 * steepness / (1 - steepness)


@dataclass(frozen=True, eq=False)
class DerisoSchnute:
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

    @property
    def steepness(self) -> Numeric:
        """Recruits at a fifth of the unfished stock, as a share of those of the unfished stock."""
        return self.recruits(0.2 * self.K) / self.recruits(self.K)

    def recruits(self, spawners: Numeric) -> Numeric:
        """Biomass of the recruits that a spawning biomass gives."""
        curve, parameters = self._curve
        return curve(spawners, **parameters)

    def next_biomass(
        self,
        biomass: Numeric,
        spawners: Numeric,
        last_spawners: Numeric,
        recruits: Numeric,
        incoming: Numeric,
    ) -> Numeric:
        """Biomass at the start of next year.

        Parameters
        ----------
        biomass, recruits
            This year's biomass, and the recruits within it.
        spawners, last_spawners
            What the catch leaves this year, and what it left last year.
        incoming
            Next year's recruits.
        """
        last_growth = biomass - self.natural_survival * last_spawners - self.weight_ratio * recruits
        return self.natural_survival * spawners * (1 + self.rho * last_growth / biomass) + incoming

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
        curve, parameters = self._curve
        return curve.equilibrium(spawners_per_recruit, **parameters) / (1 - f)

    def f_at_slope(self, share: float) -> np.ndarray:
        """Harvest rate at which the slope of equilibrium yield is `share` of that at the origin."""
        low, step = 0 * self.equilibrium_biomass(0.0), 1e-5
        for halving in range(1, 40):
            f = np.minimum(low + 0.5**halving, 1 - 2 * step)
            before, after = (rate * self.equilibrium_biomass(rate) for rate in (f - step, f + step))
            low = np.where(after - before > 2 * step * share * self.K, f, low)
        return low

    def reference_points(self) -> dict[str, Numeric]:
        """Deterministic ``msy``, ``bmsy`` and ``fmsy``, where F is the catch over the biomass."""
        fmsy = self.f_at_slope(0.0)
        bmsy = self.equilibrium_biomass(fmsy)
        return {"msy": fmsy * bmsy, "bmsy": bmsy, "fmsy": fmsy}

    @cached_property
    def _curve(self) -> tuple[RecruitmentCurve, dict[str, Numeric]]:
        a = self.compensation / self.biomass_per_recruit(self.natural_survival)
        # The general curve divides by zero at Ricker's, and compiles more slowly than Beverton and Holt's.
        curve = {0.0: RICKER, 1.0: BEVERTON_HOLT}.get(self.shape, DERISO_SCHNUTE)
        shape = {"c": self.shape} if curve is DERISO_SCHNUTE else {}
        assert curve.closed_equilibrium is not None
        return curve, {
            "a": a,
            "b": curve.closed_equilibrium(1.0, self.compensation, self.K, **shape),
            **shape,
        }
