"""A draft, written as a commented model file."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.sources import Opened, relative
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed, keywords


def model_text(
    kind: str,
    name: str,
    draft: Draft,
    folder: Path,
    *,
    notes: Sequence[str] = (),
    hints: Mapping[str, Sequence[str]] = MappingProxyType({}),
    parameters: Mapping[str, Parameter] | None = None,
) -> str:
    """Write the file for `folder`, with `hints` by table and the default priors as lines to uncomment."""

    def keys(table: Mapping[str, Any]) -> list[str]:
        return [_line(key, value, folder, key in draft.placeholders) for key, value in table.items()]

    if draft.placeholders:
        # The name heads the report, so a guess cannot reach a reader unannounced.
        name += f" (placeholders: {', '.join(draft.placeholders)})"
    lines = [*_comment(notes), f"model = {_toml(kind, folder)}", f"name = {_toml(name, folder)}"]
    lines += ["", "[data]  # paths are relative to this file", *keys(draft.data), *hints.get("data", ())]
    if optional := [*keys(draft.options), *hints.get("options", ())]:
        lines += ["", "[options]", *optional]
    lines += [
        "",
        "[priors]  # {median, log_sd}, {median, cv}, {lower, upper} of 95%, {mean, sd}, or a fixed number",
        '# or a family, as in { family = "gamma", shape = 2, rate = 4 }: inverse-gamma {shape, scale, on},',
        "#   beta {alpha, beta}, uniform {lower, upper}, half-normal {sd}, student-t {df, location, scale}",
    ]
    lines += keys(draft.priors)
    for key, parameter in (parameters or {}).items():
        if key not in draft.priors and (prior := parameter.prior) is not None:
            rounded = {
                part: value if isinstance(value, str) else float(f"{value:.3g}")
                for part, value in keywords(prior).items()
            }
            value = prior.value if isinstance(prior, Fixed) else rounded
            meaning = ", ".join(filter(None, (parameter.meaning, parameter.unit)))
            lines.append(f"# {_key(key)} = {_toml(value, folder)}  # {meaning}")
    for table in ("advice", "checks"):
        if table in hints:
            lines += ["", f"[{table}]", *hints[table]]
    return "".join(f"{_printable(line) if line.startswith('#') else line}\n" for line in lines)


def _comment(notes: Sequence[str]) -> list[str]:
    wrapped = [f"# {line}" for note in notes for line in textwrap.wrap(note, 108, subsequent_indent="  ")]
    return [*wrapped, ""] if wrapped else []


def _line(key: str, value: Any, folder: Path, placeholder: bool) -> str:
    if key == "surveys":
        defaults = [{"file": each.path, "name": each.title or "survey", "timing": 0.0} for each in value]
        rows = [f"    {_toml(own | _file(each), folder)}," for own, each in zip(defaults, value, strict=True)]
        return "\n".join(["surveys = [  # set each timing, as a fraction of the year", *rows, "]"])
    remark = "  # PLACEHOLDER: give your own, then remove the remark from the name" if placeholder else ""
    return f"{key} = {_toml(value, folder)}{remark}"


def _file(opened: Opened) -> dict[str, Any]:
    return {"file": opened.path, **opened.settings}


def _toml(value: Any, folder: Path) -> str:
    if isinstance(value, Opened):
        value = _file(value) if value.settings else value.path
    if isinstance(value, Path):
        value = relative(value, folder)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(each, folder)}" for key, each in value.items()) + " }"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
