"""What was released keeps working: programs, model files and saved fits.

After adding to the public interface, list it with ``python -m tests.test_promises``, which only adds lines.
"""

import importlib
import inspect
import json
import pkgutil
import typing

import click
import pydantic
import pytest

import bayesfish as bf
from bayesfish import classical
from bayesfish.cli import main, model_file
from bayesfish.inference.storage import FORMAT_VERSION
from bayesfish.report.contents import page_of
from tests.conftest import ROOT
from tests.saved_fits import FOLDER

RELEASED = ROOT / "tests" / "data" / "public_api.txt"


def described(name, thing):
    """The name, and its arguments: each with its place if it may be passed by position."""
    is_plain = not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception))
    parameters = [] if is_plain else inspect.signature(thing).parameters.values()
    arguments = [
        f"{place}:{p.name}" if p.kind == p.POSITIONAL_OR_KEYWORD else p.name
        for place, p in enumerate(parameters)
    ]
    return {name: [argument for argument in arguments if not argument.split(":")[-1].startswith("_")]}


def keys_of(annotation, prefix=""):
    if not (isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel)):
        return [key for part in typing.get_args(annotation) for key in keys_of(part, prefix)]
    fields = annotation.model_fields.items()
    return [
        key
        for name, field in fields
        for key in [prefix + name, *keys_of(field.annotation, f"{prefix}{name}.")]
    ]


def interface():
    found = {}
    for name in bf.__all__:
        found |= described(name, getattr(bf, name))
    for name in (
        "draws",
        "summary",
        "trajectory",
        "prior_table",
        "prior_weight",
        "rerun",
        "save",
        "to_arviz",
        "predict",
    ):
        found |= described(f"Fit.{name}", getattr(bf.Fit, name))
    for name in ("fit", "build", "classical", "with_draws", "account"):
        found |= described(f"SurplusProduction.{name}", getattr(bf.SurplusProduction, name))
    for topic in pkgutil.iter_modules(classical.__path__):
        module = importlib.import_module(f"bayesfish.classical.{topic.name}")
        for name in getattr(module, "__all__", ()):
            found |= described(f"classical.{topic.name}.{name}", getattr(module, name))
    for name in main.COMMANDS:
        command = main.cli.get_command(click.Context(main.cli), name)
        found[f"command:{name}"] = [
            flag for each in command.params for flag in each.opts if flag.startswith("-")
        ]
    return found | {f"model:{kind}": keys_of(model_file.file_class(kind)) for kind in model_file.kinds()}


def released():
    """A name has a further line for each addition to it."""
    found = {}
    for name, *parts in map(str.split, RELEASED.read_text().splitlines()):
        found.setdefault(name, []).extend(parts)
    return found


def test_no_released_name_argument_flag_or_key_is_gone():
    now = interface()
    assert [name for name in released() if name not in now] == []
    assert [
        (name, part) for name, parts in released().items() for part in parts if part not in now[name]
    ] == []


def test_every_public_name_is_documented():
    assert [name for name in bf.__all__ if not getattr(bf, name).__doc__] == []


def test_the_current_format_has_a_saved_fit_of_every_model():
    assert sorted(path.stem for path in (FOLDER / f"format-{FORMAT_VERSION}").glob("*.nc")) == sorted(
        model_file.kinds()
    )


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_fit_saved_by_a_release_opens_whole(path):
    fit, expected = bf.load(path), json.loads(path.with_name("medians.json").read_text())[path.stem]
    assert fit.summary()["median"].map(repr).to_dict() == expected
    assert fit.model.resolved_priors.keys() >= fit.priors.keys()
    assert page_of(fit).lead


if __name__ == "__main__":
    earlier = released()
    with RELEASED.open("a") as file:
        for name, parts in interface().items():
            added = [part for part in dict.fromkeys(parts) if part not in earlier.get(name, ())]
            if added or name not in earlier:
                print(name, *added, file=file)
