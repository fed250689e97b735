"""The results folder: report, summary, tables and the saved fit."""

import json
import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish.advice.projection.sources import as_advised
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.checks.acceptance import Acceptance, judge
from bayesfish.checks.estimators import compare_estimators
from bayesfish.classical.estimate import Failure
from bayesfish.inference.fit import Fit
from bayesfish.inference.storage import FILE_NAME
from bayesfish.inference.summary import INTERVAL
from bayesfish.inputs.export import write_csv
from bayesfish.report.blocks import Page, Table
from bayesfish.report.contents import page_of
from bayesfish.report.folder import publishing
from bayesfish.report.html import render
from bayesfish.report.images import Painter, draw_all

__all__ = ["write_results"]

REPORT = "report.html"


def write_results(
    fit: Fit,
    folder: str | PathLike[str],
    *,
    advice: Any = None,
    checks: Any = None,
    acceptance: Acceptance | None = None,
) -> Path:
    """Write ``report.html``, ``summary.json``, ``tables/*.csv`` and ``fit.nc``.

    Earlier results in the folder are replaced all together or not at all, and other files are left alone.

    Parameters
    ----------
    fit
        Any fit.
    folder
        Where to write. It is made if need be.
    advice, checks
        Results of `advise` and `check` for this fit.
    acceptance
        The result of `judge`. By default an assessment is judged here.

    Returns
    -------
    pathlib.Path
        The report.
    """
    if acceptance is None and isinstance(fit.model, Assessment):
        acceptance = judge(fit, advice, checks)
    parts = fit, advice, checks, acceptance
    return publish(page_of(*parts), summary_of(*parts), Path(folder), fit)


def publish(
    page: Page, summary: dict[str, Any], folder: Path, fit: Fit | None = None, painter: Painter = draw_all
) -> Path:
    """Write a page with its tables and its summary, and the fit if one is given. Return the report's path."""
    tables = {f"tables/{table.name}.csv": table.flat for table in page.blocks(Table)}
    with publishing(folder, outdated=_tables_written_before(folder)) as draft:
        (draft / "tables").mkdir()
        for name, frame in tables.items():
            write_csv(frame, draft / name)
        text = json.dumps(
            _plain(summary | {"tables": list(tables)}), indent=1, ensure_ascii=False, allow_nan=False
        )
        (draft / "summary.json").write_text(text + "\n", encoding="utf-8")
        if fit is not None:
            fit.save(draft / FILE_NAME)
        (draft / REPORT).write_text(render(page, painter), encoding="utf-8")
    return folder / REPORT


def summary_of(
    fit: Fit, advice: Any = None, checks: Any = None, acceptance: Acceptance | None = None
) -> dict[str, Any]:
    """The content of ``summary.json``."""
    fit = as_advised(fit, advice)
    outside = compare_estimators(fit).query("outside").groupby("method", sort=False)["quantity"].agg(list)
    warnings = [warning for part in (fit, advice, checks) if part is not None for warning in part.warnings]
    warnings += acceptance.recommended.warnings if acceptance else ()
    return {
        "model": fit.model.kind,
        "name": fit.model.name,
        "seed": fit.seed,
        "converged": fit.converged,
        **(acceptance.summary() if acceptance else {}),
        "diagnostics": vars(fit.diagnostics),
        "status_year": fit.status_year,
        "estimates": fit.summary()[INTERVAL].to_dict("index"),
        "priors": fit.prior_table()[["prior", *INTERVAL]].to_dict("index"),
        "classical": {
            method: {"failed": result.reason} if isinstance(result, Failure) else dict(result.values)
            for method, result in fit.classical.items()
        },
        "classical_outside_interval": outside.to_dict(),
        "advice": None if advice is None else advice.summary(),
        "checks": {} if checks is None else checks.summary(),
        "warnings": list(dict.fromkeys(warnings)),
        "notes": fit.notes,
    }


def _tables_written_before(folder: Path) -> list[str]:
    try:
        names = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["tables"]
        return [f"tables/{Path(name).name}" for name in names]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
