"""A draft, written as a commented model file."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.settling import written_role
from bayesfish.cli.drafting.sources import Opened, relative
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed, keywords
from bayesfish.inputs.account import NO_ACCOUNT, UNUSED, Account, Column
from bayesfish.inputs.leftovers import PLAIN_REASONS
from bayesfish.inputs.roles import GUESSED


def model_text(
    kind: str,
    name: str,
    draft: Draft,
    folder: Path,
    *,
    account: Account = NO_ACCOUNT,
    notes: Sequence[str] = (),
    hints: Mapping[str, Sequence[str]] = MappingProxyType({}),
    parameters: Mapping[str, Parameter] | None = None,
) -> str:
    """Write the file for `folder`, with `hints` by table and the default priors as lines to uncomment.

    The roles in the `account` take the place of the settings that named columns.
    """
    roles = _roles(draft, account)
    draft = replace(draft, data={key: _unnamed(value, account) for key, value in draft.data.items()})

    def keys(table: Mapping[str, Any]) -> list[str]:
        return [_line(key, value, folder, key in draft.placeholders) for key, value in table.items()]

    if draft.placeholders:
        # The name heads the report, so a guess cannot reach a reader unannounced.
        name += f" (placeholders: {', '.join(draft.placeholders)})"
    lines = [*_comment(notes), f"model = {_toml(kind, folder)}", f"name = {_toml(name, folder)}"]
    lines += [
        "",
        "[data]  # paths are relative to this file",
        *keys(draft.data),
        *_unset(hints.get("data", ()), draft.data),
    ]
    lines += roles
    if optional := [*keys(draft.options), *_unset(hints.get("options", ()), draft.options)]:
        lines += ["", "[options]", *optional]
    for number, (series, options) in enumerate(each for each in draft.series.items() if each[1]):
        remark = "  # a list of groups gives the first age of each" * (number == 0)
        lines += ["", f"[series.{toml_key(series)}]{remark}", *keys(options)]
    if "series" in hints and not draft.series:
        lines += ["", "[series]  # by the name of a survey or a fleet", *hints["series"]]
    lines += [
        "",
        "[priors]  # {median, log_sd}, {median, cv}, {lower, upper} of 95%, {mean, sd}, or a fixed number",
        '# or a family, as in { family = "gamma", shape = 2, rate = 4 }: inverse-gamma {shape, scale, on},',
        "#   beta {alpha, beta}, uniform {lower, upper}, half-normal {sd}, student-t {df, location, scale}",
    ]
    lines += [*keys(draft.priors), *_unset(hints.get("priors", ()), draft.priors)]
    shown = {*draft.priors, *(line.split()[1] for line in hints.get("priors", ()))}
    for key, parameter in (parameters or {}).items():
        if key not in shown and (prior := parameter.prior) is not None:
            rounded = {
                part: value if isinstance(value, str) else float(f"{value:.3g}")
                for part, value in keywords(prior).items()
            }
            value = prior.value if isinstance(prior, Fixed) else rounded
            meaning = ", ".join(filter(None, (parameter.meaning, parameter.unit)))
            lines.append(f"# {toml_key(key)} = {_toml(value, folder)}  # {meaning}")
    for table in ("reference_points", "forecast", "advice", "checks"):
        if table in hints:
            lines += ["", f"[{table}]", *hints[table]]
    return "".join(f"{_printable(line) if line.startswith('#') else line}\n" for line in lines)


def _unset(hints: Sequence[str], keys: Mapping[str, Any]) -> list[str]:
    return [line for line in hints if line.split()[1] not in keys]


def _roles(draft: Draft, account: Account) -> list[str]:
    """A table of roles for each file, under the first key or survey that reads it."""
    files = {key: value for key, value in draft.data.items() if isinstance(value, Opened)}
    files |= {_survey(each)["name"]: each for each in draft.data.get("surveys", ())}
    lines, written = list[str](), set()
    for key, opened in files.items():
        own = [_role_line(column) for column in account.columns if column.table == opened.table.source]
        if any(own) and opened.table.source not in written:
            remark = (
                "" if lines else "  # what each column is; one without a line is left out, with a warning"
            )
            lines += ["", f"[roles.{toml_key(key)}]{remark}", *filter(None, own)]
        written.add(opened.table.source)
    return lines


def _role_line(column: Column) -> str:
    if (written := written_role(column)) is None:
        return ""
    role, is_doubtful = written
    remark = "" if column.reason.startswith(PLAIN_REASONS) else column.reason
    if is_doubtful:
        remark += (
            '. Remove the # to confirm this role, or write "unused"'
            if role != UNUSED
            else ". Remove the # to confirm"
        )
    elif role.endswith(GUESSED):
        remark += ". Remove the ? to confirm"
    elif column.offer and column.offer != role:
        remark += f"; or {_toml(column.offer, Path())}"
    return (
        f"{'# ' * is_doubtful}{toml_key(column.header)} = {_toml(role, Path())}"
        + f"  # {_printable(remark)}" * bool(remark)
    )


def _unnamed(value: Any, account: Account) -> Any:
    if not isinstance(value, Opened) or all(each.table != value.table.source for each in account.columns):
        return value
    return replace(
        value, settings={key: each for key, each in value.settings.items() if key not in ("columns", "roles")}
    )


def _survey(opened: Opened) -> dict[str, Any]:
    return {"file": opened.path, "name": opened.title or "survey"} | _file(opened)


def _comment(notes: Sequence[str]) -> list[str]:
    wrapped = [f"# {line}" for note in notes for line in textwrap.wrap(note, 108, subsequent_indent="  ")]
    return [*wrapped, ""] if wrapped else []


def _line(key: str, value: Any, folder: Path, placeholder: bool) -> str:
    if key == "surveys":
        rows = [f"    {_toml(_survey(each), folder)}," for each in value]
        return "\n".join(
            ["surveys = [  # give each its timing, as a fraction of the year: timing = 0.75", *rows, "]"]
        )
    remark = "  # PLACEHOLDER: give your own, then remove the remark from the name" if placeholder else ""
    return f"{toml_key(key)} = {_toml(value, folder)}{remark}"


def _file(opened: Opened) -> dict[str, Any]:
    return {"file": opened.path, **opened.settings}


def _toml(value: Any, folder: Path) -> str:
    if isinstance(value, Opened):
        value = _file(value) if value.settings else value.path
    if isinstance(value, Path):
        value = relative(value, folder)
    if isinstance(value, Mapping):
        return (
            "{ " + ", ".join(f"{toml_key(key)} = {_toml(each, folder)}" for key, each in value.items()) + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(_toml(each, folder) for each in value)}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def toml_key(key: str) -> str:
    """A name as a key of TOML, quoted if it must be."""
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
