"""Plan files: TOML that names the operating models, the procedures and the scenarios of an evaluation."""

from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from bayesfish.advice.rules.by_name import RULES
from bayesfish.advice.rules.index import YEARS_VALID, IndexRule
from bayesfish.bayesian.surplus_production import SurplusProduction
from bayesfish.cli.model_file import file_class, read_model_file, read_toml
from bayesfish.cli.schema import Keys, RelativePath
from bayesfish.errors import InputError, check_choice, naming
from bayesfish.evaluation.choices import Procedure, Scenario, Tuning
from bayesfish.evaluation.plan import ASSESSMENTS, FitSet
from bayesfish.inference.fit import Fit
from bayesfish.inference.sampler import Sampler
from bayesfish.limits import MAX_TUNING_CELLS, check_limit

# Keys of [advice] that shape the future of all procedures alike, and those that only add to its tables.
_SHARED, _OF_TABLES = ("year", "interim_catch", "interim_f_scale", "seed"), ("catch_options", "f_options")
_OF_PROCEDURE = {each.name for each in fields(Procedure)} - {"rule", "from_data", "tuning", "model"}


class _Fits(Keys):
    weights: list[float] | None = None

    @field_validator("fits", mode="before", check_fields=False)
    @classmethod
    def _as_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


class _ScenarioKeys(_Fits):
    fits: list[RelativePath] | None = None
    productivity: float | None = None
    m: float | None = None
    creep: float | None = None
    reported: float | None = None
    overshoot: float | None = None


class PlanFile(_Fits):
    """The keys of a plan. They are the arguments of `evaluate`."""

    fits: list[RelativePath]
    procedures: dict[str, dict[str, Any]]
    robustness: dict[str, _ScenarioKeys] = Field(default_factory=dict)
    years: int | None = None
    replicates: int | None = None
    assessment: str | None = None
    seed: int | None = None
    year: int | None = None
    interim_catch: float | list[float] | None = None
    interim_f_scale: float | None = None
    blim: float | None = None
    blim_over_bmsy: float | None = None
    blim_over_unfished: float | None = None
    max_risk: float | None = None
    periods: list[int] | None = None
    shortcut_error: str | None = None
    refit: str | None = None


def read_plan(path: Path) -> dict[str, Any]:
    """The arguments of `evaluate`. A procedure's own model is fitted, once all the rest has been checked."""
    content, _ = read_toml(path)
    if "model" in content:
        raise InputError("This is a model file. Run it, and name its results folder under `fits` in a plan.")
    file = PlanFile.parse(content, folder=path.parent)
    fits, scenarios = FitSet.of(file.fits, file.weights).fits, {}
    for name, changes in file.robustness.items():
        with naming(f"[robustness.{name}]"):
            scenarios[name] = Scenario(**changes.given())
    arguments: dict[str, Any] = file.given() | {"fits": fits, "robustness": scenarios}
    for key in _SHARED:
        given = [each[key] for each in (arguments, *file.procedures.values()) if key in each]
        if any(each != given[0] for each in given):
            raise InputError(
                f"All procedures meet one future, so `{key}` must be the same. Give it once, at the top."
            )
        arguments |= {key: given[0]} if given else {}

    procedures, models = {}, {}
    for name, keys in file.procedures.items():
        with naming(f"[procedures.{name}]"):
            if (source := keys.get("model")) is not None and str(source) not in models:
                models[source] = _model(source, fits[0], path.parent)
            procedures[name] = _procedure(keys, models[source].kind if source else fits[0].model.kind)
    fitted = {source: each.fit() for source, each in models.items()}
    for name, keys in file.procedures.items():
        procedures[name] = replace(procedures[name], model=fitted.get(keys.get("model")))
    return arguments | {"procedures": procedures}


def _procedure(keys: dict[str, Any], kind: str) -> Procedure:
    own = {key: value for key, value in keys.items() if key in _OF_PROCEDURE}
    rest = {
        key: value for key, value in keys.items() if key not in {*own, *_SHARED, *_OF_TABLES, "model", "tune"}
    }
    check_choice("rule", rest.get("rule", IndexRule.name), [*RULES, *YEARS_VALID, IndexRule.name])
    is_index = rest.get("rule") in (*YEARS_VALID, IndexRule.name)
    known = [each.name for rule in ([IndexRule] if is_index else RULES.values()) for each in fields(rule)]
    for key in rest:
        check_choice("key", key, dict.fromkeys(["rule", *known, *sorted(_OF_PROCEDURE), "model", "tune"]))
    if is_index:
        rule = IndexRule(chosen if (chosen := rest.pop("rule")) in YEARS_VALID else None, **rest)
    else:
        adviser: Any = file_class(kind).adviser(rest)
        rule = adviser.keywords["rule"]
    return Procedure(rule, tuning=_tuning(keys["tune"]) if "tune" in keys else None, **own)


def _tuning(keys: Any) -> Tuning:
    if not isinstance(keys, dict):
        raise InputError("`tune` must be a table, as in tune = { scale = [0.5, 0.75, 1] }.")
    aims = {each.name for each in fields(Tuning)} - {"grid"}
    grid = {key: _values(key, given) for key, given in keys.items() if key not in aims}
    return Tuning(grid, **{key: given for key, given in keys.items() if key in aims})


class _Steps(Keys):
    first: float
    last: float
    step: float = Field(gt=0)


def _values(key: str, given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    steps = _Steps.parse(given, place=key)
    count = int((steps.last - steps.first) / steps.step + 1e-9) + 1
    check_limit(f"values of `{key}`", count, MAX_TUNING_CELLS)
    return [float(f"{value:.10g}") for value in steps.first + steps.step * np.arange(count)]


class _OwnModel(NamedTuple):
    kind: str
    fit: Callable[[], Fit]


def _model(source: Any, first: Fit, folder: Path) -> _OwnModel:
    """A procedure's model: a production model on the same data, a model file, or a saved fit."""
    if not isinstance(source, str):
        raise InputError(f'`model` is "{SurplusProduction.kind}", a model file or a results folder.')
    if source == SurplusProduction.kind:
        return _OwnModel(source, SurplusProduction(first.model.catches_and_indices()).fit)
    path = folder / source.replace("\\", "/")
    if path.suffix != ".toml":
        (saved,) = FitSet.of(path, None).fits
        return _OwnModel(saved.model.kind, lambda: saved)
    file, _ = read_model_file(path)
    check_choice("assessment model", file.model, ASSESSMENTS)
    model, sampler = file.create(), Sampler(**file.sampler.given())
    attachments = file.attachments_for(model)
    return _OwnModel(file.model, lambda: model.fit(seed=file.seed, sampler=sampler).attach(**attachments))
