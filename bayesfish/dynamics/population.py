"""The one interface through which every assessment is projected."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    """Reference points, each an array with one value per posterior draw.

    Biomass is spawning biomass in an age-structured stock. F is on the scale of the population's own F.

    Attributes
    ----------
    fmsy, bmsy, msy
        Deterministic equilibrium values, or their proxies.
    unfished
        Equilibrium biomass without fishing.
    blim
        The default limit biomass.
    f01
        F0.1, where the slope of the yield curve has fallen to a tenth of its slope at the origin.
    blim_basis
        Where the default Blim comes from, as a phrase: "0.3 Bmsy".
    fmsy_proxy
        Name of what stands in for Fmsy where the data cannot fix it: "F40%SPR". Otherwise empty.
    ices
        Where the model follows the ICES procedure: ``bpa`` and ``btrigger``; those of ``fpa``, ``flim``,
        ``fmsy_lower`` and ``fmsy_upper`` that exist; and ``fmsy_mc_error``. Fmsy, Bmsy and MSY are then
        stochastic, and every point is the same in all draws. Otherwise empty.
    """

    fmsy: np.ndarray
    bmsy: np.ndarray
    msy: np.ndarray
    unfished: np.ndarray
    blim: np.ndarray
    f01: np.ndarray
    blim_basis: str
    fmsy_proxy: str = ""
    ices: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def healthy(self) -> np.ndarray:
        """The biomass that the status is stated against: MSY Btrigger under the ICES procedure, or Bmsy."""
        return self.ices.get("btrigger", self.bmsy)


class Part(NamedTuple):
    """A part of the catch. An empty `fleet` is all fleets. `kind` is "catch", "landings" or "discards"."""

    fleet: str
    kind: str


class Population(ABC):
    """A stock at the start of the year after its last catch, once per posterior draw.

    A state is opaque to the caller and is never changed in place. Catches, F and biomass are arrays of
    shape (options, draws); inputs may be anything that broadcasts to that shape.

    Attributes
    ----------
    first_year
        The year after the last catch.
    last_catch
        Catch of the last year, in the user's unit.
    last_f
        F of the last catch year, per draw.
    last_biomass
        Biomass of the last catch year, per draw.
    reference
        Reference points, per draw.
    max_f
        The highest F that a fleet can reach. A larger catch than this F gives is cut down to it.
    biomass_name
        What `biomass` measures: "biomass" or "SSB".
    biomass_timing
        When in the year it is measured: "at the start of" or "at spawning in".
    unit
        Unit of catch and biomass, or empty when unknown.
    unnamed_unit
        What the catch is measured in, as a phrase, where `unit` is empty and it is not that of the input.
    assumptions
        What the projection assumes, as a phrase by topic, for the report.
    btrigger_over_bmsy
        The usual MSY Btrigger of this kind of model, as a share of Bmsy; None where it is Bpa.
    status_quo_f
        The F of the years before the advice year, per draw, if that and not the last catch is the default.
    """

    first_year: int
    last_catch: float
    last_f: np.ndarray
    last_biomass: np.ndarray
    reference: ReferencePoints
    max_f: float
    biomass_name: str
    biomass_timing: str
    unit: str
    assumptions: dict[str, str]
    btrigger_over_bmsy: float | None = None
    status_quo_f: np.ndarray | None = None
    unnamed_unit: str = ""

    @property
    def draws(self) -> int:
        """Number of posterior draws."""
        return len(self.last_f)

    def long_term(self) -> "Population":
        """The stock under the assumptions of its reference points, where a forecast has others."""
        return self

    def split(self, state: Any, f: np.ndarray) -> dict[Part, tuple[np.ndarray, np.ndarray]]:
        """Return the catch and the F of each part of the catch that the model keeps apart."""
        return {}

    def normal_errors(self, rng: np.random.Generator) -> np.ndarray:
        """A standard normal number for each draw."""
        return rng.standard_normal(self.draws)

    @abstractmethod
    def start(self) -> Any:
        """Return the state at the start of `first_year`, with one option, which broadcasts to many."""

    @abstractmethod
    def biomass(self, state: Any, f: np.ndarray) -> np.ndarray:
        """Return this year's biomass. `f` matters only where fishing precedes spawning."""

    @abstractmethod
    def catch(self, state: Any, f: np.ndarray) -> np.ndarray:
        """Return the catch that `f` takes this year."""

    @abstractmethod
    def f_for_catch(self, state: Any, catch: np.ndarray) -> np.ndarray:
        """Return the F that takes `catch` this year: exactly zero for none, and at most `max_f`."""

    @abstractmethod
    def advance(self, state: Any, f: np.ndarray, rng: np.random.Generator | None) -> Any:
        """Return the state a year later; without process error if `rng` is None.

        Random numbers are drawn per draw, never per option, so that all options share them.
        """


class FittedPopulation(Population):
    """The population of one model, which can serve as the true stock of a simulation.

    Every array in it, and in its states, has the draws on its last axis.
    """

    def take(self, draws: np.ndarray) -> Self:
        """The draws at these positions, which may repeat."""
        return take_draws(self, draws)

    def long_term(self) -> "FittedPopulation":
        return self

    @abstractmethod
    def scaled(self, state: Any, factor: np.ndarray | float) -> Any:
        """Its own state with `factor` times the fish of one that may come from a `changed` copy."""

    @abstractmethod
    def changed(self, *, productivity: float, m: float) -> "FittedPopulation":
        """The same stock, with its productivity or recruitment and its M multiplied from now on."""


def take_draws(value: Any, draws: np.ndarray) -> Any:
    """Copy a `FittedPopulation`, or a state of one, with the draws at these positions."""
    if isinstance(value, np.ndarray):
        return value.take(draws, axis=-1) if value.ndim else value
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(take_draws(each, draws) for each in value)
    if isinstance(value, Mapping):
        return {key: take_draws(each, draws) for key, each in value.items()}
    if callable(value) or not hasattr(value, "__dict__"):
        return value
    taken = copy.copy(value)
    vars(taken).update(take_draws(vars(value), draws))
    return taken
