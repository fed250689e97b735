"""Priors that a model file takes from saved fits."""

from collections.abc import Mapping
from typing import Any

from bayesfish.bayesian.life_history.from_fits import growth_priors, m_prior
from bayesfish.errors import InputError


def with_saved_priors(
    priors: Mapping[str, Any], *, natural_mortality: str | None = None, growth: str | None = None
) -> dict[str, Any]:
    """Add to ``[priors]`` the ``m`` of a natural-mortality run, and the ``k`` and ``t0`` of a growth fit."""
    saved = {"m": m_prior(natural_mortality)} if natural_mortality else {}
    taken = saved | (growth_priors(growth) if growth else {})
    if twice := [name for name in taken if name in priors]:
        raise InputError(
            f"{' and '.join(twice)} comes from a saved fit and stands in [priors] too. Remove one."
        )
    return {**priors, **taken}
