"""``bayesfish compare``."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from bayesfish.advice.advise import advise
from bayesfish.advice.result import Advice
from bayesfish.checks.acceptance import Acceptance, judge
from bayesfish.checks.compare_fits import compare
from bayesfish.checks.criteria import GRADES
from bayesfish.cli import advice_settings
from bayesfish.cli.advise import parse_changes
from bayesfish.cli.conclude import echo_page
from bayesfish.cli.model_file import file_class
from bayesfish.errors import ConvergenceError, InputError, naming
from bayesfish.inference.fit import Fit, load
from bayesfish.inference.storage import FILE_NAME
from bayesfish.report.blocks import Table
from bayesfish.report.cells import as_text
from bayesfish.report.comparison import page_of_comparison
from bayesfish.report.folder import check_writable
from bayesfish.report.results import publish

_PRINTED = ("recommended", "side_by_side", "advice", "scores")


@click.command()
@click.argument("folders", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a key of every [advice]. Repeatable."
)
@click.option("--weights", metavar="W,W,...|equal", help="Also give advice from the ensemble of the fits.")
@click.option("--peels", default=5, help="Refits for the hindcast, where LOO is unreliable. Default: 5.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=Path("results") / "comparison",
    help="Folder of the report. Default: results/comparison.",
)
def command(
    folders: tuple[Path, ...], changes: tuple[str, ...], weights: str | None, peels: int, out: Path
) -> None:
    """Set the fits saved in two or more FOLDERS side by side.

    Each fit is advised by its own [advice], and the ensemble by that of the first.
    """
    if len(folders) < 2:
        raise InputError("Give two or more results folders, as in: bayesfish compare results/a results/b")
    if (out / FILE_NAME).exists():
        raise InputError(
            f"{out} holds a fit, whose report the comparison would replace. Choose another --out."
        )
    check_writable(out)
    fits = dict(zip(_names(folders), map(load, folders), strict=True))
    revised = parse_changes(changes)
    ensemble = None if weights is None else _ensemble(fits, _weights(weights), revised)
    advice = {name: given for name, fit in fits.items() if (given := _advice(name, fit, revised)) is not None}
    comparison = compare(fits, advice=advice, peels=peels)
    worst = _worst(fits, _weights(weights), ensemble) if ensemble and weights else None
    page = page_of_comparison(comparison, ensemble, worst)
    summary = comparison.summary() | {"ensemble": ensemble and ensemble.summary()}
    summary |= worst.summary() if worst else {}
    report = publish(page, summary, out)

    tables = [as_text(table, page.notation) for table in page.blocks(Table) if table.name in _PRINTED]
    echo_page(page, tables, report)
    if not comparison.fits["converged"].all():
        raise ConvergenceError("Not every fit converged. The comparison is written and marked.")


def _names(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell the fits apart."""
    paths = [folder.resolve() for folder in folders]
    parts = [(path.parent if path.name == FILE_NAME else path).parts for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        names = [Path(*each[-depth:]).as_posix() for each in parts]
        if len(set(names)) == len(names):
            return names
    return [f"{each[-1]} ({place})" for place, each in enumerate(parts, start=1)]


def _advice(name: str, fit: Fit, changes: Mapping[str, Any]) -> Any:
    file = file_class(fit.model.kind)
    with naming(name):
        adviser = file.adviser(file.revise(fit.attachments.get("advice_settings", {}), changes))
        return adviser(fit) if adviser and fit.converged else None


def _weights(text: str) -> list[float] | None:
    try:
        return None if text == "equal" else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--weights takes 'equal', or a number per fit as in 2,1. Correct '{text}'."
        ) from None


def _ensemble(fits: Mapping[str, Fit], weights: list[float] | None, changes: Mapping[str, Any]) -> Advice:
    members = list(fits.values())
    saved = (
        members[0].attachments.get("advice_settings", {}) if hasattr(members[0].model, "population") else {}
    )
    return advise(
        members, weights=weights, **advice_settings.advice_arguments(advice_settings.revise(saved, changes))
    )


def _worst(fits: Mapping[str, Fit], weights: list[float] | None, ensemble: Advice) -> Acceptance:
    """The ensemble's TAC is judged against each member that has weight, and takes the worst verdict."""
    members = [fit for place, fit in enumerate(fits.values()) if weights is None or weights[place]]
    return max((judge(fit, ensemble) for fit in members), key=lambda each: GRADES.index(each.grade))
