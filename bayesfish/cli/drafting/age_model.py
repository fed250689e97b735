"""The choice between the two age models, with the configuration and the CVs that lie beside the data."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.sam import Translation, translate
from bayesfish.errors import InputError
from bayesfish.inputs.age_assembly import GapError
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.lowestoft_folder import Folder
from bayesfish.inputs.lowestoft_names import holds_cvs
from bayesfish.inputs.sam_file import SamFile, is_sam_file

STATE_SPACE, SEPARABLE = AGE_MODELS = ("catch-at-age", "separable-vpa")
_NO_FALL, _STEEPER = 0.15, 0.3
"""A yearly fall in log numbers that is hardly any, and how much steeper the earlier ones must be."""

Reader = Callable[[Draft], AgeData]


def for_age_model(
    draft: Draft, kind: str | None, read: Reader, named: Sequence[Path], *, search: bool
) -> tuple[str, Draft]:
    """Return the model for the keys of age data, and those keys completed.

    `named` are the configurations of SAM that the user gave. Without any, `search` looks for one.
    """
    if named and (kind not in (None, STATE_SPACE) or "lowestoft" not in draft.data):
        raise InputError(f"{named[0]} goes with Lowestoft files and the model {STATE_SPACE}. Leave it out.")
    try:
        data = read(draft)
    except GapError:
        draft = replace(draft, data=draft.data | {"fill_gaps": True})
        data = read(draft)
    # Only the separable model has a prior on the last F, to stand in for a survey.
    kind = kind or (STATE_SPACE if data.surveys or data.effort is not None or named else SEPARABLE)
    if age := data.padded_after:
        note = (
            f"The catch is zero after age {age} in nearly every year, so that age is set as the `plus_group`."
        )
        padded = replace(draft, options=draft.options | {"plus_group": age}, notes=(*draft.notes, note))
    else:
        padded = draft
    if kind != STATE_SPACE or "lowestoft" not in draft.data:
        return kind, _doubting_last_ages(padded, data)
    folder = Folder.open(draft.data["lowestoft"], draft.data.get("encoding"), draft.data.get("decimal")).path
    own, beside = _configurations(folder) if search and not named else (named, [])
    try:
        chosen = _chosen(own or beside, draft, read)
    except InputError as error:
        if own:
            raise InputError(
                f"{error} To draft without a configuration, {'leave it out' if named else 'add --no-config'}."
            ) from None
        padded, chosen = replace(padded, warnings=(f"{error} So the model has its defaults.",)), None
    cvs = sorted(filter(holds_cvs, folder.iterdir()))
    if chosen is None:
        return kind, _with_errors(_doubting_last_ages(padded, data), [{"file": path} for path in cvs], read)
    return kind, _configured(draft, *chosen, cvs, read)


def _doubting_last_ages(draft: Draft, data: AgeData) -> Draft:
    """Warn of a survey whose cohorts fall with age, and then stop falling at its last."""
    warnings, oldest = [], data.padded_after or data.catch.columns[-1]
    for survey in data.surveys:
        if survey.kind != "numbers" or survey.plus_group or survey.values.columns[-1] >= oldest:
            continue
        logs = np.log(survey.values.where(survey.values > 0))
        falls = (logs.shift(1).shift(1, axis=1) - logs).dropna(axis=1, how="all").median().to_numpy()
        if len(falls) > 2 and falls[-1] < _NO_FALL < falls[-3:-1].mean() - _STEEPER:
            setting = "name it in `survey_plus_groups`, or give its entry plus_group = true"
            warnings.append(
                f"The cohorts of '{survey.name}' stop falling at its last age, {logs.columns[-1]}. If that "
                f"age holds all older fish too, {setting}."
            )
    return replace(draft, warnings=(*draft.warnings, *warnings))


def _configurations(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return those in the folder of the data, and those in SAM's usual folders within or beside it."""

    def within(place: Path) -> list[Path]:
        return sorted(filter(is_sam_file, place.glob("*")))

    parents = (folder, Path(os.path.normpath(folder / "..")))
    places = [parent / name for parent in parents for name in ("conf", "config")]
    return within(folder), next(filter(None, map(within, places)), [])


def _chosen(paths: Sequence[Path], draft: Draft, read: Reader) -> tuple[Path, Translation] | None:
    """Choose among those that match the data: any if they agree, or else SAM's own model.cfg."""
    found, faults = {}, []
    for path in paths:
        try:
            file = SamFile.read(path, draft.data.get("encoding"))
            found[path] = translate(file, lambda keys: read(replace(draft, data=draft.data | keys)))
        except InputError as error:
            faults.append(str(error))
    if faults and not found:
        raise InputError(" ".join(faults))
    if not found:
        return None
    path = next((path for path in found if path.name.lower() == "model.cfg"), next(iter(found)))
    rivals = [other.name for other in found if found[other] != found[path]]
    if rivals and path.name.lower() != "model.cfg":
        raise InputError(f"{path} and {', '.join(rivals)} are different models. Name one after the folder.")
    doubts = [
        f"{path} is used for its name, and {', '.join(rivals)} differs. To use another, name it after the "
        f"folder."
    ]
    warnings = (*doubts * bool(rivals), *(f"{fault} So {path.name} is used." for fault in faults))
    return path, replace(found[path], draft=replace(found[path].draft, warnings=warnings))


def _configured(draft: Draft, path: Path, sam: Translation, cvs: Sequence[Path], read: Reader) -> Draft:
    notes = (*draft.notes, f"The options are those of SAM's configuration {path}.", *sam.draft.notes)
    draft = replace(sam.draft, data=draft.data | sam.draft.data, notes=notes)
    entries: list[dict[str, Any]] = []
    for file in sorted(path.parent.glob("*[Ww]eights*.csv")):
        for kind, is_exact in {"weight": False, "variance": True}.items():
            names = [name * ((name in sam.exact) == is_exact) for name in sam.rows]
            entries += [{"file": file, "kind": kind, "series": names}] * any(names)
    draft = _with_errors(draft, entries or [{"file": file} for file in cvs], read)
    data, series, lost = read(draft), dict(draft.series), list(sam.lost)
    for name in sam.exact:
        if (precision := data.precisions.get(name)) is None:
            continue
        if (precision.isna() & (data.series[name] > 0)).to_numpy().any():
            lost.append(f"fixVarToWeight: '{name}' has values without a weight, so its sd is estimated.")
        else:
            own = {key: value for key, value in series[name].items() if key != "variance_link"}
            series[name] = own | {"given_sd": True}
    if sam.exact and "errors" not in draft.data:
        lost.append("fixVarToWeight: no weights were found. Give them as `errors`, and set `given_sd`.")
    warnings = [f"Not carried over from {path.name}. {each}" for each in lost]
    return replace(draft, series=series, warnings=(*draft.warnings, *warnings))


def _with_errors(draft: Draft, entries: Sequence[dict[str, Any]], read: Reader) -> Draft:
    """Add each file of errors that can be read. Nothing records whether the official run used it."""
    for entry in entries:
        tried = replace(draft, data=draft.data | {"errors": [*draft.data.get("errors", ()), entry]})
        try:
            read(tried)
        except InputError as error:
            draft = replace(
                draft, warnings=(*draft.warnings, f"{error} Until then, `errors` lacks that file.")
            )
        else:
            doubt = f"{entry['file']} is read as CVs, by its name. If wrongly, remove it from `errors`."
            draft = replace(tried, warnings=(*draft.warnings, *[doubt] * ("kind" not in entry)))
    return draft
