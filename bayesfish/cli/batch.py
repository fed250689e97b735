"""``bayesfish batch``."""

import contextlib
import hashlib
import io
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any, TypeVar

import click
import pandas as pd

from bayesfish.checks.criteria import REJECTED
from bayesfish.checks.executors import open_executor
from bayesfish.checks.jobs import Job, run_jobs
from bayesfish.classical.estimate import Failure
from bayesfish.cli.model_file import read_model_file
from bayesfish.cli.run import run
from bayesfish.cli.study import executor_options
from bayesfish.errors import BayesfishError, ConvergenceError, InputError
from bayesfish.inference.codec import encode
from bayesfish.inference.storage import FILE_NAME
from bayesfish.inputs.export import write_csv
from bayesfish.report.blocks import Table
from bayesfish.report.cells import as_text
from bayesfish.report.folder import check_writable, publishing
from bayesfish.report.results import REPORT

Place = TypeVar("Place", bound=PurePath)

DONE, NOT_CONVERGED, FAILED = "done", "not converged", "failed"
_STATUS = ["b_over_bmsy", "f_over_fmsy"]
_COLUMNS = ["stock", "outcome", "model", *_STATUS, "year", "tac", "risk", "warnings", "problem"]
_VERDICT = ["grade", "basis", "recommended"]


@click.command()
@click.argument("model_files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results",
    show_default=True,
    help="Folder for the results folders.",
)
@click.option("--seed", type=int, help="Seed of every run. Default: each model file's, or 1.")
@executor_options
def command(
    model_files: tuple[Path, ...], out: Path, seed: int | None, workers: int | None, scheduler: str | None
) -> None:
    """Run many MODEL_FILES, each into a folder of its own, and list the outcomes in batch.csv.

    A stock that fails does not stop the rest. One whose model, data and results are unchanged is not run
    again.
    """
    paths = _by_name([Path(os.path.normpath(file.absolute())) for file in model_files])
    check_writable(out)
    rows, jobs = {}, {}
    for name, path in paths.items():
        try:
            jobs[name] = {
                "path": str(path),
                "folder": str(out.absolute() / name),
                "seed": seed,
                "_content": _content(path),
            }
        except InputError as error:
            rows[name] = {"outcome": FAILED, "problem": str(error)}
    with open_executor(workers, scheduler) as executor:
        results = run_jobs(_run, list(jobs.values()), executor, out / ".batch", still_holds=_is_unchanged)
    for name, result in zip(jobs, results, strict=True):
        failed = isinstance(result, Failure)
        rows[name] = {"outcome": FAILED, "problem": f"{paths[name]}: {result.reason}"} if failed else result
    table = pd.DataFrame([{"stock": name, **rows[name]} for name in paths], columns=_COLUMNS + _VERDICT)
    table = table.astype({"year": "Int64", "warnings": "Int64"})
    with publishing(out) as draft:
        write_csv(table, draft / "batch.csv")
    shown = table[["stock", "outcome", *_VERDICT, *_COLUMNS[2:-1]]].copy()
    shown.loc[shown["grade"] == REJECTED, ["tac", "risk"]] = float("nan")
    printed = Table("batch", shown.dropna(axis=1, how="all"), "", ["risk"], headers={"tac": "Rule's TAC"})
    click.echo(f"{as_text(printed)}\n\nTable: {out / 'batch.csv'}")
    if problems := table.loc[table["outcome"] == FAILED, "problem"].tolist():
        raise InputError("\n".join([f"{len(problems)} of {len(table)} stocks failed.", *problems]))
    if count := (table["outcome"] == NOT_CONVERGED).sum():
        raise ConvergenceError(
            f"{count} of {len(table)} fits did not converge, and give no TAC of their own."
        )


def _by_name(paths: Sequence[Place]) -> dict[str, Place]:
    """Name each file by its path below the folder that holds them all, since two may share a stem.

    No folder holds the files of two drives, so their names then start with the drive.
    """
    commons: dict[PurePath, PurePath] = {}
    for path in paths:
        root = type(path)(path.anchor)
        so_far = commons.get(root, path.parent)
        commons[root] = next(up for up in (path.parent, *path.parents) if so_far.is_relative_to(up))
    named: dict[PurePath, Place] = {}
    for path in paths:
        drive = re.sub(r"\W+", "-", path.drive).strip("-") if len(commons) > 1 else ""
        name = drive / path.parent.relative_to(commons[type(path)(path.anchor)]) / path.stem
        if named.setdefault(name, path) != path:
            raise InputError(f"{path} and {named[name]} would share a results folder. Rename one of them.")
    return {name.as_posix(): path for name, path in named.items()}


def _content(path: Path) -> str:
    """A digest of the model file and of the data as they are read."""
    file, text = read_model_file(path)
    try:
        model = file.create()
        attachments = file.attachments_for(model)
    except BayesfishError as error:
        raise InputError(f"{path}: {error}") from None
    return hashlib.sha256(json.dumps([text, encode(model), encode(attachments)]).encode()).hexdigest()


def _run(path: str, folder: str, seed: int | None, _content: str) -> dict[str, Any]:
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            run(Path(path), Path(folder), seed)
    except BayesfishError as error:
        # A fit that did not converge has been written and printed by now. Anything else left no results.
        if not (isinstance(error, ConvergenceError) and printed.getvalue()):
            return {"outcome": FAILED, "problem": str(error)}
    summary = json.loads((Path(folder) / "summary.json").read_bytes())
    grade, recommended = summary.get("acceptance", {}).get("grade"), summary.get("recommended", {})
    estimates = summary["estimates"] if summary["converged"] and grade != REJECTED else {}
    advice = summary["advice"] or {"year": recommended.get("year")}
    return {
        "outcome": DONE if summary["converged"] else NOT_CONVERGED,
        "model": summary["model"],
        **{name: estimates[name]["median"] for name in _STATUS if name in estimates},
        **{name: advice.get(name) for name in ("year", "tac", "risk")},
        "grade": grade,
        "basis": recommended.get("basis"),
        "recommended": recommended.get("tac"),
        "warnings": len(summary["warnings"]),
        "written": _written(Path(folder)),
    }


def _is_unchanged(job: Job, result: dict[str, Any]) -> bool:
    return "written" in result and result["written"] == _written(Path(job["folder"]))


def _written(folder: Path) -> str:
    """A digest of the results in a folder, or nothing if a part of them is missing."""
    if not all((folder / name).is_file() for name in ("summary.json", REPORT, FILE_NAME)):
        return ""
    return hashlib.sha256((folder / "summary.json").read_bytes()).hexdigest()
