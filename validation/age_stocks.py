"""The state-space model on real stocks: under official configurations, with surveys withheld, and alone."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from click.testing import CliRunner

import bayesfish as bf
from bayesfish.checks.jobs import run_jobs
from bayesfish.classical.estimate import Failure
from bayesfish.cli.model_file import read_model_file
from bayesfish.cli.new import command as new
from validation.common import KEPT, Setup, markdown, share
from validation.programs import STOCKS

FOLDER = STOCKS / "official-age"
FITS = KEPT / "age_fits"
"""The fit of each stock, under its configuration if it has one, for later studies."""
DEFAULTS, CONFIGURED, WITHHELD = "defaults", "configured", "withheld"
PEELS, COMPARED_YEARS, WITHHELD_YEARS = 5, 20, 3


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """None without the stocks, so that the tables stay as they are."""
    if not FOLDER.is_dir():
        return {}
    stocks = [path.parent.name for path in sorted(FOLDER.glob("*/meta.json"))]
    configured = [name for name in stocks if (FOLDER / name / "config").is_dir()]
    withheld = sorted(set(pd.read_csv(FOLDER / "withheld_surveys.csv")["stock"]))
    return {
        CONFIGURED: partial(_each, _configured, configured, []),
        WITHHELD: partial(_each, _withheld, withheld, ["--no-config"]),
        DEFAULTS: partial(_each, _with_peels, stocks, ["--no-config"]),
    }


def describe(results: pd.DataFrame) -> str:
    """A table for each case."""
    tables = {CONFIGURED: _describe_configured, WITHHELD: _describe_withheld, DEFAULTS: _describe_defaults}
    return "\n\n".join(tables[case](rows) for case, rows in results.groupby("case", sort=False))


def saved_fits(setup: Setup) -> Iterator[bf.Fit]:
    """The converged fits that this study has left in `FITS`."""
    if not (paths := sorted(FITS.glob("*.nc"))):
        raise bf.BayesfishError("This study needs the fits of `age_stocks`. Run that first.")
    return (fit for fit in map(bf.load, paths[: setup.replicates]) if fit.converged)


def drafted(stock: str, flags: list[str]) -> Any:
    """The model that `bayesfish new` drafts from the files that were fitted, with the official Fbar."""
    source = FOLDER / stock / "input"
    if (source / "exported" / "cn.dat").exists() and (FOLDER / stock / "config").is_dir():
        source, flags = source / "exported", flags or [str(next((FOLDER / stock / "config").iterdir()))]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.toml"
        CliRunner().invoke(new, [str(source), *flags, "--out", str(path)], catch_exceptions=False)
        model = read_model_file(path)[0].create()
    return replace(model, name=stock, fbar_ages=_meta(stock).get("fbar_ages") or model.fbar_ages)


def units_per_tonne(ours_over_official: float) -> float:
    """The nearest power of 1000. Some files give weights in grams, and the official SSB is in tonnes."""
    return 1000.0 ** round(np.log10(ours_over_official) / 3)


def _each(assess: Callable[..., Any], stocks: list[str], flags: list[str], setup: Setup) -> pd.DataFrame:
    models = [drafted(name, flags) for name in stocks[: setup.replicates]]
    # `new` passes over a configuration that does not match the files, and then drafts the defaults.
    models = [model for model in models if flags or not model.drift]
    stocks = [model.name for model in models]
    outcomes = run_jobs(assess, [{"model": model} for model in models], setup.executor, setup.folder)
    for name, outcome in zip(stocks, outcomes, strict=True):
        if isinstance(outcome, Failure):
            raise bf.BayesfishError(f"{name}: {outcome.reason}")
    return pd.DataFrame(outcomes).assign(
        stock=stocks, status=[_meta(name)["official_status"] for name in stocks]
    )


def _meta(stock: str) -> dict[str, Any]:
    return json.loads((FOLDER / stock / "meta.json").read_text(encoding="utf-8"))


def _fitted(model: bf.CatchAtAge) -> tuple[bf.Fit, dict[str, Any]]:
    """The fit, how it went, and its SSB against the official one. The time leaves out the compiling."""
    replace(model).graph()
    cpu = time.process_time()
    fit = model.fit(progress=False)
    row = {"converged": fit.converged, "tries": 1 + model.settings.retries - fit.settings.retries}
    row |= {"cpu_seconds": time.process_time() - cpu}
    if not (path := FOLDER / model.name / "official.csv").exists():
        return fit, row
    ours = fit.trajectory().query("quantity == 'ssb'").set_index("year")[["median", "lower", "upper"]]
    ratio = ours.div(pd.read_csv(path, index_col="year")["ssb"], axis=0).dropna().iloc[-COMPARED_YEARS:]
    if ratio.empty:
        return fit, row
    ratio /= units_per_tonne(ratio["median"].median())
    gap, held = (ratio["median"] - 1).abs(), (ratio["lower"] < 1) & (ratio["upper"] > 1)
    return fit, row | {
        "gap": gap.mean(),
        "most": gap.max(),
        "last": ratio["median"].iloc[-1],
        "held": held.mean(),
    }


def _configured(model: bf.CatchAtAge) -> dict[str, Any]:
    fit, row = _fitted(model)
    FITS.mkdir(parents=True, exist_ok=True)
    fit.save(FITS / f"{model.name}.nc")
    return row


def _with_peels(model: bf.CatchAtAge) -> dict[str, Any]:
    fit, row = _fitted(model)
    if not (FITS / f"{model.name}.nc").exists():
        FITS.mkdir(parents=True, exist_ok=True)
        fit.save(FITS / f"{model.name}.nc")
    if not fit.converged:
        return row
    cpu = time.process_time()
    past = bf.retrospective(fit, PEELS)
    ssb = past.trajectories.query("quantity == 'ssb'")
    last = ssb[ssb["year"] == ssb["peel"].map(past.peels["last_year"])].set_index("year")
    later = ssb.query("peel == 0").set_index("year")["median"][last.index]
    inside = int(later.between(last["lower"], last["upper"]).sum())
    return row | {
        "rho": past.rho["ssb"],
        "peels": len(last),
        "inside": inside,
        "peel_seconds": time.process_time() - cpu,
    }


def _withheld(model: bf.CatchAtAge) -> dict[str, Any]:
    """Score the cells that the comparison of SAM and WHAM scored."""
    data, theirs = model.data, pd.read_csv(FOLDER / "withheld_surveys.csv").query("stock == @model.name")
    surveys = [
        replace(each, values=each.values.loc[: model.status_year - WITHHELD_YEARS].reindex_like(each.values))
        for each in data.surveys
    ]
    model = replace(model, data=replace(data, surveys=tuple(surveys)))
    fit = model.fit(progress=False)
    ours = model.index_predictions(fit)
    ours = ours.assign(index=pd.factorize(ours["series"])[0] + 1).merge(
        theirs.query("model == 'SAM'"), on=["index", "year", "age"]
    )
    errors = (theirs["log_observed"] - theirs["log_predicted"]) ** 2
    return {
        "converged": fit.converged,
        "values": len(ours),
        "inside": int(np.exp(ours["log_observed"]).between(ours["lower"], ours["upper"]).sum()),
        "rmse": np.sqrt(((ours["log_observed"] - np.log(ours["predicted"])) ** 2).mean()),
        **np.sqrt(errors.groupby(theirs["model"]).mean()).to_dict(),
    }


def _against_official(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "Stock": rows["stock"],
        "Tries": [f"{row.tries:.0f}" + ", failed" * (not row.converged) for row in rows.itertuples()],
        "CPU s": rows["cpu_seconds"].map("{:.0f}".format),
        "Mean gap": rows["gap"].map(share),
        "Last year": (rows["last"] - 1).map(partial(share, form="+.0%")),
    }


def _describe_configured(rows: pd.DataFrame) -> str:
    table = pd.DataFrame(_against_official(rows) | {"Largest gap": rows["most"].map(share)})
    return f"Drafted from the official configuration:\n\n{markdown(table)}"


def _describe_withheld(rows: pd.DataFrame) -> str:
    scores = rows.set_index("stock")[["rmse", "SAM", "WHAM"]].rename(columns={"rmse": "bayesfish"})
    scores.loc["Mean"] = scores.mean()
    counts = rows[["inside", "values"]].astype(int)
    inside = [f"{n} of {total} ({n / total:.0%})" for n, total in [*counts.to_numpy(), counts.sum()]]
    table = scores.map("{:.2f}".format).assign(**{"Inside our 95% interval": inside}).rename_axis("Stock")
    return f"Root mean square error of the withheld log survey values:\n\n{markdown(table.reset_index())}"


def _describe_defaults(rows: pd.DataFrame) -> str:
    own = {
        "Official result": rows["status"].str.replace("_", " "),
        "Mohn's rho": ["" if np.isnan(rho) else f"{rho:+.2f}" for rho in rows["rho"]],
        "Later estimate inside": [
            f"{row.inside:.0f} of {row.peels:.0f}" if row.peels > 0 else "" for row in rows.itertuples()
        ],
    }
    same, peels = rows[rows["status"] == "assessment"], rows["peels"].sum()
    cost = rows["peel_seconds"] / rows["cpu_seconds"]
    return (
        f"At the defaults:\n\n{markdown(pd.DataFrame(_against_official(rows) | own))}\n\n"
        f"The median |rho| of SSB is {rows['rho'].abs().median():.2f}, and the later estimate lies inside "
        f"the earlier 95% interval in {rows['inside'].sum() / peels:.0%} of {peels:.0f} peels. The median "
        f"fit takes {rows['cpu_seconds'].median():.0f} CPU seconds. Five peels take a median of "
        f"{cost.median():.1f} times as long as their fit, and longer than it in {(cost > 1).sum()} stocks. "
        f"On the {len(same)} stocks whose official result is for the same data, the median of the mean gaps "
        f"is {same['gap'].median():.0%}, and our 95% interval holds the official SSB in "
        f"{same['held'].mean():.0%} of the years."
    )
