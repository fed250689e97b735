"""Model files: TOML that names a model, its data, its priors and the advice wanted."""

import copy
import importlib
import pkgutil
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from bayesfish.bayesian.base.model import DEFAULT_SEED, Model
from bayesfish.cli import models
from bayesfish.cli.schema import Keys
from bayesfish.errors import InputError, check_choice, naming
from bayesfish.inference.fit import Fit
from bayesfish.inputs.text import read_text

Adviser = Callable[[Fit], Any]


class _SamplerKeys(Keys):
    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float | None = None
    retries: int | None = None


class _ChecksKeys(Keys):
    retrospective: int = Field(default=0, ge=0)


class ModelFile(Keys):
    """The keys that every model file has. The `File` of each module in `cli.models` adds its own."""

    model: str
    name: str = ""
    seed: int = DEFAULT_SEED
    roles: dict[str, dict[str, str]] = Field(default_factory=dict)
    priors: dict[str, Any] = Field(default_factory=dict)
    advice: dict[str, Any] = Field(default_factory=dict)
    checks: _ChecksKeys = Field(default_factory=_ChecksKeys)
    sampler: _SamplerKeys = Field(default_factory=_SamplerKeys)

    @model_validator(mode="before")
    @classmethod
    def _hand_roles_to_files(cls, given: Any) -> Any:
        """``[roles.KEY]`` holds for the file under that key or survey's name, wherever that file is read."""
        roles, data = (given.get(key) if isinstance(given, Mapping) else None for key in ("roles", "data"))
        if not (isinstance(roles, Mapping) and isinstance(data, Mapping)):
            return given
        data = copy.deepcopy(dict(data))
        surveys = data["surveys"] if isinstance(data.get("surveys"), list) else []
        named = {each["name"]: each for each in surveys if isinstance(each, dict) and "name" in each}
        files: dict[str, Any] = {
            key: each for key, each in (named | data).items() if isinstance(each, str | dict)
        }
        for key, own in roles.items():
            check_choice("file of [roles]", key, files)
            for other in [other for other in files if _place(files[other]) == _place(files[key])]:
                if isinstance(files[other], str):
                    files[other] = data[other] = {"file": files[other]}
                if other == key or other not in roles:
                    files[other]["roles"] = own
        return {**given, "data": data}

    def create(self) -> Model:
        """Read the data and make the model."""
        raise NotImplementedError

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser | None:
        """Check the ``[advice]`` table, and return what gives that advice from a fit, if anything does."""
        if settings:
            raise InputError("This model gives no catch advice. Remove the advice settings.")
        return None

    def check_advice_for(self, model: Model) -> None:
        """Refuse advice settings that do not suit the data, before any time goes into sampling."""

    def attachments_for(self, model: Model) -> dict[str, Any]:
        """What else the file gives that must be saved with the fit."""
        return {}

    @classmethod
    def revise(cls, saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """The ``[advice]`` table after ``bayesfish advise --set``."""
        return {**saved, **changes}


def _place(file: str | Mapping[str, Any]) -> tuple[Any, Any]:
    return (file, None) if isinstance(file, str) else (file.get("file"), file.get("sheet"))


def kinds() -> list[str]:
    """The values that ``model`` can take."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(models.__path__)]


def file_class(kind: str) -> type[ModelFile]:
    """The model file of one kind of model."""
    check_choice("model", kind, kinds())
    return importlib.import_module(f"{models.__name__}.{kind.replace('-', '_')}").File


def read_model_file(path: Path) -> tuple[ModelFile, str]:
    """Read and check a model file. Returns it with its text."""
    content, text = read_toml(path)
    with naming(path):
        if "model" not in content:
            raise InputError(
                f'`model` is missing. Begin the file with model = "..."; valid: {", ".join(kinds())}.'
            )
        return file_class(content["model"]).parse(content, folder=path.parent), text


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The content of a TOML file, and its text."""
    text = read_text(path)
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n")), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. Put text in straight quotes, write decimals with a "
            "point and paths with forward slashes, and give each key once."
        ) from None
