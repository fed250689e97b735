"""``bayesfish evaluate``."""

from pathlib import Path
from typing import Any

import click

from bayesfish.checks.executors import open_executor
from bayesfish.cli.conclude import echo_page
from bayesfish.cli.plan_file import read_plan
from bayesfish.cli.study import executor_options
from bayesfish.errors import naming
from bayesfish.evaluation.evaluate import evaluate
from bayesfish.report.evaluation import page_of_evaluation
from bayesfish.report.folder import check_holds_no_fit, check_writable
from bayesfish.report.results import publish


@click.command()
@click.argument("plan", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), help="Results folder. Default: results/<PLAN>-evaluation."
)
@executor_options
def command(plan: Path, out: Path | None, workers: int | None, scheduler: str | None) -> None:
    """Test the harvest rules of PLAN in closed loop, on the saved fits that it names.

    After an interruption, run the same command again to resume.
    """
    folder = out or Path("results") / f"{plan.stem}-evaluation"
    check_holds_no_fit(folder)
    check_writable(folder)
    with open_executor(workers, scheduler) as executor, naming(plan):
        where: dict[str, Any] = {"executor": executor} if executor else {"workers": 1}
        evaluation = evaluate(**read_plan(plan), folder=folder / "replicates", progress=True, **where)
    page = page_of_evaluation(evaluation)
    echo_page(page, [], publish(page, evaluation.summary(), folder))
