"""``bayesfish run``."""

from pathlib import Path

import click

from bayesfish.checks.retrospective import peel_models, retrospective
from bayesfish.cli.conclude import conclude
from bayesfish.cli.model_file import read_model_file
from bayesfish.errors import naming
from bayesfish.inference.sampler import Sampler
from bayesfish.report.folder import check_writable


@click.command()
@click.argument("model_file", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), help="Results folder. Default: results/<model file's name>."
)
@click.option("--seed", type=int, help="Seed of the random numbers. Default: the model file's, or 1.")
def command(model_file: Path, out: Path | None, seed: int | None) -> None:
    """Fit the model of MODEL_FILE, cross-check it, advise, and write the results."""
    run(model_file, out or Path("results") / model_file.stem, seed)


def run(path: Path, folder: Path, seed: int | None = None) -> None:
    """Run a model file, and print the outcome."""
    file, text = read_model_file(path)
    with naming(path):
        adviser, sampler, model = file.adviser(file.advice), Sampler(**file.sampler.given()), file.create()
        file.check_advice_for(model)
        attachments = file.attachments_for(model)
        if peels := file.checks.retrospective:
            peel_models(model, peels)
    check_writable(folder)
    fit = model.fit(seed=file.seed if seed is None else seed, sampler=sampler)
    fit = fit.attach(model_file={"name": path.name, "text": text}, advice_settings=file.advice, **attachments)
    if peels and fit.converged:
        fit = fit.attach(retrospective=retrospective(fit, peels))
    conclude(fit, adviser, folder, save_fit=True, year=file.advice.get("year"))
