"""The ``[advice]`` table of an assessment's model file."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

from bayesfish.advice.advise import advise
from bayesfish.advice.arguments import ALTERNATIVES, SETTINGS, checked
from bayesfish.advice.projection.sources import agreed_points
from bayesfish.advice.result import Advice
from bayesfish.advice.rules.by_name import RULES
from bayesfish.advice.rules.probability import RiskRule
from bayesfish.errors import InputError, check_choice, naming


def adviser(settings: Mapping[str, Any]) -> Callable[..., Advice]:
    """Check the table at once, and return what gives that advice from a fit."""
    return partial(advise, **advice_arguments(settings))


def agreed_by(adviser: Callable[..., Any] | None) -> dict[str, float]:
    """The reference points that the table behind an `adviser` fixes."""
    arguments = getattr(adviser, "keywords", {})
    return agreed_points(arguments.get("rule"), arguments)


def advice_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The table as arguments of `advise`."""
    name = settings.get("rule", RiskRule.name)
    with naming("[advice]"):
        check_choice("rule", name, RULES)
        own = _keys_of(name)
        for key in settings:
            _check_key(key, name)
        rule = RULES[name](**{key: value for key, value in settings.items() if key in own})
        return {"rule": rule, **checked(**{key: value for key, value in settings.items() if key in SETTINGS})}


def revise(saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes to a table. They displace the keys of a former rule, and their own alternatives."""
    former = saved.get("rule", RiskRule.name)
    displaced = {key for group in ALTERNATIVES if group & set(changes) for key in group}
    if changes.get("rule", former) != former:
        displaced.update(_keys_of(former))
    return {key: value for key, value in saved.items() if key not in displaced} | dict(changes)


def _keys_of(rule: str) -> list[str]:
    return [field.name for field in fields(RULES[rule])]


def _check_key(key: str, rule: str) -> None:
    valid = ["rule", *_keys_of(rule), *SETTINGS]
    if key not in valid and (owners := [name for name in RULES if key in _keys_of(name)]):
        raise InputError(
            f"The rule '{rule}' has no `{key}`. Remove it, or set `rule` to {' or '.join(map(repr, owners))}."
        )
    check_choice("key", key, valid)
