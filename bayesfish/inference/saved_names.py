"""The names under which classes are saved, which stay the same wherever a class moves.

A class in ``bayesfish.__all__`` is saved under its public name. Any other that a fit can hold needs a line in
`UNLISTED`. If it moves or is renamed, change the place on the right, and never the name on the left.
"""

import pkgutil
from typing import Any

import bayesfish

UNLISTED = {
    "Account": "bayesfish.inputs.account:Account",
    "Column": "bayesfish.inputs.account:Column",
    "Diagnostics": "bayesfish.inference.convergence:Diagnostics",
    "Forecast": "bayesfish.bayesian.catch_at_age.outlook.options:Forecast",
    "GrowthDraws": "bayesfish.bayesian.life_history.from_fits:GrowthDraws",
    "Pairs": "bayesfish.inputs.pairs:Pairs",
    "Parameter": "bayesfish.inference.parameter:Parameter",
    "Quantity": "bayesfish.inference.summary:Quantity",
    "Records": "bayesfish.inputs.records:Records",
    "ReferenceOptions": "bayesfish.bayesian.catch_at_age.outlook.options:ReferenceOptions",
    "Settings": "bayesfish.inference.sampler:Settings",
    "TacSensitivity": "bayesfish.checks.sensitivity:TacSensitivity",
    "UnsavedFunction": "bayesfish.inference.codec:UnsavedFunction",
    "WeightRelation": "bayesfish.bayesian.life_history.from_fits:WeightRelation",
}


def saved_name(cls: type) -> str:
    """The name of one of our classes, or ``module:Class`` for a user's own."""
    if not cls.__module__.startswith("bayesfish."):
        return f"{cls.__module__}:{cls.__qualname__}"
    listed = (name for name, place in UNLISTED.items() if place.endswith(f":{cls.__name__}"))
    for name in (cls.__name__, *listed):
        if named(name) is cls:
            return name
    raise TypeError(f"A {cls.__name__} cannot be saved with a fit: it has no name in {__name__}.")


def named(name: str) -> Any:
    """What of ours has this saved name, or None."""
    if name in UNLISTED:
        return pkgutil.resolve_name(UNLISTED[name])
    return getattr(bayesfish, name) if name in bayesfish.__all__ else None
