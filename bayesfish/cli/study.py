"""``bayesfish study``."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from bayesfish.bayesian.base.model import DEFAULT_SEED, Model
from bayesfish.checks.executors import open_executor
from bayesfish.checks.study import check_design, simulation_study
from bayesfish.cli.conclude import echo_page
from bayesfish.cli.model_file import read_model_file
from bayesfish.errors import naming
from bayesfish.inference.fit import Fit, load
from bayesfish.inference.sampler import Sampler
from bayesfish.report.blocks import Table
from bayesfish.report.cells import as_text
from bayesfish.report.folder import check_holds_no_fit, check_writable
from bayesfish.report.results import publish
from bayesfish.report.study import page_of_study

_PRINTED = ["bias", "median_bias", "rmse", "coverage_95", "failure_rate"]


def executor_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--workers`` and ``--scheduler``."""
    workers = click.option("--workers", type=int, help="Number of local processes. Default: one per core.")
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."
    )
    return workers(scheduler(function))


@click.command()
@click.argument("source", type=click.Path(path_type=Path))
@click.option("--replicates", default=100, show_default=True, help="Number of simulated data sets.")
@click.option("--fit-with", type=click.Path(path_type=Path), help="Fit the model of this model file instead.")
@click.option("--from-priors", is_flag=True, help="Draw the truth from the priors, not the posterior.")
@click.option(
    "--out", type=click.Path(path_type=Path), help="Results folder. Default: results/<SOURCE>-study."
)
@click.option("--seed", default=DEFAULT_SEED, show_default=True, help="Seed of the replicates.")
@executor_options
def command(
    source: Path,
    replicates: int,
    fit_with: Path | None,
    from_priors: bool,
    out: Path | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Simulate data like those of SOURCE, and see how well each estimator recovers the truth.

    SOURCE is a model file or a results folder. Run the same command again to resume.
    """
    folder = out or Path("results") / f"{source.resolve().stem}-study"
    check_holds_no_fit(folder)
    check_writable(folder)
    truth: Fit | Model
    if source.is_dir() or source.suffix == ".nc":
        truth = load(source)
        sampler, fit_seed = truth.sampler, truth.seed
    else:
        truth, sampler, fit_seed = _read(source)
    other, own_sampler, _ = _read(fit_with) if fit_with else (None, sampler, None)
    model = check_design(truth, replicates, seed, other)
    with open_executor(workers, scheduler) as executor:
        if from_priors:
            truth = model
        elif not isinstance(truth, Fit):
            truth = model.fit(seed=fit_seed, sampler=sampler)
        where: dict[str, Any] = {"executor": executor} if executor else {"workers": 1}
        study = simulation_study(
            truth,
            replicates=replicates,
            fit_with=other,
            seed=seed,
            sampler=own_sampler,
            folder=folder / "replicates",
            **where,
        )
    page, table = page_of_study(study), study.table
    summary = {
        "name": study.name,
        "description": study.description,
        "replicates": replicates,
        "seed": seed,
        "study": table.reset_index().to_dict("records"),
        "warnings": page.warnings,
    }
    report = publish(page, summary, folder)
    shown = replace(page.blocks(Table)[0], frame=table[_PRINTED])
    echo_page(page, [as_text(shown, page.notation)], report)


def _read(path: Path) -> tuple[Model, Sampler, int]:
    file, _ = read_model_file(path)
    with naming(path):
        return file.create(), Sampler(**file.sampler.given()), file.seed
