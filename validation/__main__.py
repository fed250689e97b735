"""Runs the validation, and rewrites the tables of docs/validation.md."""

import importlib
import os
import re
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import click
import pandas as pd

from bayesfish.checks.executors import open_executor
from bayesfish.cli.study import executor_options
from bayesfish.errors import BayesfishError
from validation.common import ROOT, Setup

PARTS = (
    "calibration",
    "risk",
    "estimators",
    "programs",
    "grades",
    "stocks",
    "age_stocks",
    "reference_points",
    "closed_loop",
    "refits",
)
PAGE = ROOT / "docs" / "validation.md"
RESULTS = ROOT / "validation" / "tables"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--case", "wanted", multiple=True, help="Only the cases whose name holds this text. Repeatable."
)
@click.option(
    "--replicates", type=click.IntRange(2), help="A trial with so many: it prints, and rewrites nothing."
)
@executor_options
def main(
    parts: tuple[str, ...],
    wanted: tuple[str, ...],
    replicates: int | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Run PARTS of the validation, or all of it. Finished fits are kept in build/validation."""
    modules = {part: importlib.import_module(f"validation.{part}") for part in parts or PARTS}
    cases = {part: module.cases() for part, module in modules.items()}
    names = [name for each in cases.values() for name in each]
    for text in wanted:
        if not any(text in name for name in names):
            raise click.UsageError(f"No case has '{text}' in its name. The cases: {'; '.join(names)}.")
    try:
        with open_executor(workers, scheduler) as executor:
            for part, module in modules.items():
                for name, run in cases[part].items():
                    if wanted and not any(text in name for text in wanted):
                        continue
                    started = time.monotonic()
                    rows = run(Setup(executor, replicates))
                    rows.insert(0, "case", name)
                    click.echo(f"{part}, {name}: {time.monotonic() - started:.0f} s")
                    if replicates:
                        click.echo(module.describe(rows))
                    else:
                        rewrite(
                            PAGE,
                            part,
                            module.describe(record(RESULTS / f"{part}.csv", rows, list(cases[part]))),
                        )
    except BayesfishError as error:
        raise click.ClickException(str(error)) from None


def record(path: Path, rows: pd.DataFrame, cases: list[str]) -> pd.DataFrame:
    """Put one case's rows in place of its former ones, drop cases that are gone, and return all."""
    former = [pd.read_csv(path).query("case not in @rows.case")] if path.exists() else []
    joined = pd.concat([frame for frame in (*former, rows) if len(frame)])
    path.parent.mkdir(exist_ok=True)
    ordered = joined[joined["case"].isin(cases)].sort_values(
        "case", key=lambda names: names.map(cases.index), kind="stable"
    )
    ordered.to_csv(path, index=False, float_format="%.7g", lineterminator="\n")
    return pd.read_csv(path)


def rewrite(page: Path, part: str, text: str) -> None:
    """Replace what stands between a part's markers, and leave the rest of the page."""
    between = re.compile(rf"(?<=<!-- begin {part} -->\n).*?(?=<!-- end {part} -->)", re.DOTALL)
    content, found = between.subn(lambda _: f"{text}\n", page.read_text(encoding="utf-8"))
    if found != 1:
        raise click.ClickException(
            f"{page} must have one <!-- begin {part} --> and <!-- end {part} --> line."
        )
    page.write_text(content, encoding="utf-8")


if __name__ == "__main__":
    main()
