"""Draws the pictures of the manual from the examples in models/ and data/: ``make pictures``.

The graphs need Graphviz, and the picture of the report needs Chromium or Chrome.
"""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import graphviz
import numpy as np
import pymc as pm
from matplotlib.figure import Figure
from PIL import Image
from pymc.model_graph import ModelGraph

import bayesfish as bf
from bayesfish.cli.model_file import read_model_file

ROOT = Path(__file__).resolve().parent.parent
PICTURES, FITS = ROOT / "docs" / "pictures", ROOT / "build" / "pictures"

# By example in models/: the figure of its report that stands on the page of its model.
MODEL_FIGURES = {
    "demo": "trajectories",
    "simulated_delay_difference": "trajectories",
    "simulated_two_fleets": "trajectories",
    "simulated_age_stock": "trajectories",
    "salmon": "recruitment",
    "horse_mackerel_growth": "growth",
    "horse_mackerel_length_weight": "length_weight",
    "horse_mackerel_catch_curve": "catch_curve",
    "horse_mackerel_yield_per_recruit": "yield",
    "horse_mackerel_length_cohorts": "lengths",
    "sei_whale_depletion": "depletion",
    "simulated_survey": "strata",
    "simulated_tagging": "recaptures",
    "demo_index_rule": "indicators",
}
TUTORIAL_FIGURES = ["summary", "indices", "priors", "retrospective", "risk"]


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(["models", "graphs", "tutorial"]))
@click.option(
    "--keep-fits", is_flag=True, help="Draw from the fits that an earlier call left in build/pictures."
)
def main(parts: tuple[str, ...], keep_fits: bool) -> None:
    """Draw the PARTS, or all of them."""
    for folder in (PICTURES, FITS):
        folder.mkdir(parents=True, exist_ok=True)
    parts = parts or ("models", "graphs", "tutorial")
    for example, figure in MODEL_FIGURES.items():
        file, _ = read_model_file(ROOT / "models" / f"{example}.toml")
        model, saved = file.create(), FITS / f"{example}.nc"
        if "graphs" in parts and hasattr(model, "definition"):
            draw_graph(model.build(), f"{model.kind}-graph")
        if "models" in parts:
            if not (keep_fits and saved.exists()):
                model.fit().save(saved)
            save_figure(bf.plot(bf.load(saved), figure), model.kind)
    if "models" in parts:
        file, _ = read_model_file(ROOT / "models" / "horse_mackerel_natural_mortality.toml")
        save_figure(estimators_of_m(file.create()), "natural-mortality")
    if "tutorial" in parts:
        draw_tutorial(keep_fits)


def draw_graph(model: pm.Model, name: str) -> None:
    """The graph that PyMC finds in the model, without the constant data and the sizes, which crowd it."""
    styles = {each.name: {} for each in model.free_RVs}
    styles |= {each.name: {"shape": "box"} for each in model.deterministics}
    styles |= {each.name: {"style": "filled", "fillcolor": "lightgrey"} for each in model.observed_RVs}
    graph = graphviz.Digraph(
        graph_attr={"rankdir": "LR", "ranksep": "0.3", "nodesep": "0.12"},
        node_attr={"fontname": "Helvetica", "fontsize": "13", "height": "0.35", "margin": "0.06,0.03"},
        edge_attr={"color": "grey40", "arrowsize": "0.7"},
    )
    parents = ModelGraph(model).make_compute_graph()
    for child, style in styles.items():
        graph.node(child, **style)
        graph.edges((parent, child) for parent in sorted(parents[child] & styles.keys()))
    (PICTURES / f"{name}.svg").write_bytes(graph.pipe(format="svg"))


def estimators_of_m(model: bf.NaturalMortality) -> Figure:
    """Each estimator of M above their mixture. The report has them as a table only."""
    table = model.pool.table
    names = [*table.index, "The prior"]
    medians, log_sds = (
        np.append(table["m"], model.prior.median),
        np.append(table["log_sd"], model.prior.sigma),
    )
    figure = Figure(figsize=(6.5, 3), layout="constrained")
    axes = figure.subplots()
    axes.hlines(names, medians * np.exp(-1.96 * log_sds), medians * np.exp(1.96 * log_sds))
    axes.plot(medians, names, "o")
    axes.set(xscale="log", xlabel="M (per year)", ylim=(len(names) - 0.5, -0.5))
    axes.set_xticks(ticks := [0.05, 0.1, 0.2, 0.5, 1, 2], map(str, ticks))
    return figure


def draw_tutorial(keep_fits: bool) -> None:
    """Run the commands of the tutorial, and draw what their report shows."""
    results = FITS / "results" / "demo_stock"
    commands = [["new", ROOT / "data" / "demo_stock.xlsx", "--force"], ["run", "demo_stock.toml"]]
    for command in [["advise", results]] if keep_fits and results.exists() else commands:
        subprocess.run([sys.executable, "-m", "bayesfish", *command], cwd=FITS, check=True)
    fit = bf.load(results / "fit.nc")
    advice = bf.advise(fit)
    checks = bf.check(fit, advice, fit.attachments["retrospective"])
    acceptance = bf.judge(fit, advice, checks)
    for name in TUTORIAL_FIGURES:
        figure = bf.plot(fit, name, advice=advice, checks=checks, acceptance=acceptance)
        save_figure(figure, f"tutorial-{name}")
    save_image(screenshot(results / "report.html"), "advice-sheet")


def screenshot(page: Path) -> Image.Image:
    """The top of a page, as a browser shows it."""
    browsers = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    if (browser := next(browsers, None)) is None:
        raise click.ClickException("The picture of the report needs Chromium or Chrome on PATH.")
    flags = ["--headless", "--hide-scrollbars", "--disable-gpu", "--disable-quic", "--no-first-run"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory() as folder:
        shot = Path(folder, "shot.png")
        flags += [f"--user-data-dir={folder}", f"--screenshot={shot}", "--window-size=1000,1080"]
        subprocess.run([browser, *flags, page.as_uri()], check=True, capture_output=True)
        return Image.open(io.BytesIO(shot.read_bytes()))


def save_figure(figure: Figure, name: str) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110)
    save_image(Image.open(stream), name)


def save_image(image: Image.Image, name: str) -> None:
    """A palette makes the file about a third of the size."""
    small = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(PICTURES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
