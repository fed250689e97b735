"""Sampler settings, and one run of the chains."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.graph import Graph
from bayesfish.inference.nuts import run_nuts
from bayesfish.limits import MAX_DRAWS, check_limit

_START_ATTEMPTS = 100
_LEAST_DEPTH = 8


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """Settings of the No-U-Turn sampler. Any that is left out takes the model's default.

    Parameters
    ----------
    draws, tune
        Draws kept, and tuning steps before them, per chain.
    chains
        Number of chains.
    target_accept
        Acceptance rate to tune for. Nearer 1 gives smaller steps and fewer divergences.
    retries
        How often a fit that misses the convergence criteria is tried again, longer and with smaller steps.
    """

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float | None = None
    retries: int | None = None

    def __post_init__(self) -> None:
        for name, least in {"draws": 10, "tune": 10, "chains": 2, "retries": 0}.items():
            value = getattr(self, name)
            if value is not None and (not isinstance(value, Integral) or value < least):
                raise InputError(
                    f"The sampler's `{name}` must be a whole number from {least}, not {value!r}."
                )
        accept = self.target_accept
        if accept is not None and not (isinstance(accept, Real) and 0 < accept < 1):
            raise InputError(f"The sampler's `target_accept` must lie between 0 and 1, not {accept!r}.")
        check_limit("draws over all chains", (self.draws or 1) * (self.chains or 1), MAX_DRAWS)
        check_limit("tuning steps over all chains", (self.tune or 1) * (self.chains or 1), MAX_DRAWS)
        check_limit("retries", self.retries or 0, 5)

    def over(self, defaults: "Settings") -> "Settings":
        """Lay the settings that were given over a model's defaults."""
        settings = replace(defaults, **{key: value for key, value in vars(self).items() if value is not None})
        check_limit("draws over all chains", max(settings.draws, settings.tune) * settings.chains, MAX_DRAWS)
        return settings


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A complete set of sampler settings.

    `low_rank` lets the mass matrix follow strong correlations, and `weak_correlations` weaker ones too,
    as far as the size of the model lets tuning tell them from noise. A draw takes fewer than
    ``2**max_depth`` steps. A model with fewer free variables than `thin_below` runs twice as long and keeps
    every second draw, since it takes less time to make a draw than to project and report it. With
    `is_normal`, a model that has a normal approximation to its posterior draws from that instead.
    """

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    target_accept: float = 0.85
    retries: int = 2
    low_rank: bool = True
    weak_correlations: bool = False
    max_depth: int = 10
    thin_below: int = 0
    is_normal: bool = False

    def tries(self) -> Iterator["Settings"]:
        """These settings, and those of each retry."""
        yield self
        if self.retries:
            yield from self.stricter().tries()

    def stricter(self) -> "Settings":
        """The settings for another try: twice as long, with smaller steps."""
        most = MAX_DRAWS // self.chains
        return replace(
            self,
            draws=min(2 * self.draws, most),
            tune=min(2 * self.tune, most),
            target_accept=1 - (1 - self.target_accept) / 3,
            retries=self.retries - 1,
            # A stuck chain takes every step that it may. Halving those bounds the work of the longer try.
            max_depth=max(self.max_depth - 1, min(self.max_depth, _LEAST_DEPTH)),
            # A posterior that needs another try is far from normal, and its weak correlations mislead.
            weak_correlations=False,
        )


def sample(
    graph: Graph,
    start: Callable[[np.random.Generator], Mapping[str, Any]],
    settings: Settings,
    rng: np.random.Generator,
    progress: bool | None = None,
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Run the chains once.

    Returns every free variable and deterministic, with the chains end to end on the first axis, and the
    sampler's statistics by chain and draw. The progress bar shows by default only on a terminal.
    """
    density = density_of(graph, start(rng))

    def valid_start(seed: int) -> np.ndarray:
        chain_rng = np.random.default_rng(seed)
        for _ in range(_START_ATTEMPTS):
            vector = density.flatten(start(chain_rng))
            if density.is_finite(vector):
                break
        return vector

    if not density.is_finite(valid_start(int(rng.integers(2**63)))):
        raise InputError(
            "No starting point gives the data any probability under these priors. "
            "Check the units, and widen or free the priors that are narrow or fixed."
        )
    positions, statistics = run_nuts(
        density,
        valid_start,
        draws=settings.draws,
        tune=settings.tune,
        thin=2 if density.size < settings.thin_below else 1,
        chains=settings.chains,
        low_rank=settings.low_rank,
        progress=sys.stderr.isatty() if progress is None else progress,
        target_accept=settings.target_accept,
        maxdepth=settings.max_depth,
        **(
            {"mass_matrix_eigval_cutoff": min(2, 1 + density.size / 150)}
            if settings.weak_correlations
            else {}
        ),
        seed=int(rng.integers(2**63)),
    )
    return density.expand(positions.reshape(-1, density.size)), statistics
