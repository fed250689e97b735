"""Our reference points and forecasts beside the official ones, from the fits that `age_stocks` leaves."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.bayesian.catch_at_age.outlook import Forecast, ReferenceOptions, derive
from bayesfish.wording import amount, spell
from validation.age_stocks import FOLDER, saved_fits, units_per_tonne
from validation.common import Setup, markdown

POINTS = {"blim": "Blim", "btrigger": "MSYBtrigger", "fmsy": "Fmsy", "fpa": "Fpa", "flim": "Flim"}
BIOMASSES = ("blim", "btrigger")
# Rows that fish the stock out say little about a forecast.
HIGHEST_F = 1.0


def points(fit: bf.Fit, meta: dict[str, Any]) -> dict[str, Any]:
    """Ours at the defaults, and our Fmsy given the official Blim and MSY Btrigger. An official 0 is none."""
    official = {name: meta["refpoints"].get(key) or np.nan for name, key in POINTS.items()}
    unit = units_per_tonne(np.median(fit.draws("ssb")) / official["blim"])
    agreed = {name: unit * official[name] for name in BIOMASSES if official[name] > 0}
    own, given = (
        derive(fit.model.history(fit), options, Forecast(), np.random.default_rng(1), fit.model.recruitment)[
            "long_run"
        ].attrs
        for options in (ReferenceOptions(), ReferenceOptions(**agreed))
    )
    row = {"type": own["stock_type"], "capped": own["fmsy"] < own["peak_f"], "fmsy_given": given["fmsy"]}
    row |= {name: own[name] / (unit if name in BIOMASSES else 1) for name in POINTS}
    return row | {f"official_{name}": value for name, value in official.items()}


def scenarios(folder: Path, meta: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The official `f`, `catch` and next year's `ssb` of each scenario, and the settings to match."""
    table, advice = pd.read_csv(folder / meta["advice"]["table"]), meta["advice"]
    if "var" in table:  # SAM's own output, whose scenarios part in the year after the last catch
        table = table[~table.label.str.startswith("Rec")]  # These take recruits from other years.
        year, wide = meta["assessment_year"], table.pivot_table("median", "label", ["var", "year"])
        rows = {"f": wide["fbar", year], "catch": wide["catch", year], "ssb": wide["ssb", year + 1]}
        return pd.DataFrame(rows), {"year": year}
    table, year = table.rename(columns=lambda name: re.sub(r"[ ()]|bar", "", name)), advice["year"]
    rows = {"f": table[f"F{year}"], "catch": table[f"Catch{year}"], "ssb": table[f"SSB{year + 1}"]}
    interim = {"interim_catch": table[name].iloc[0]} if (name := f"Catch{year - 1}") in table else {}
    return pd.DataFrame(rows), {"year": year, **interim}


def forecast(fit: bf.Fit, folder: Path, meta: dict[str, Any]) -> dict[str, Any]:
    """Our catch, and the next year's SSB, at each official F, over the official ones."""
    rows, settings = scenarios(folder, meta)
    rows, year = (
        rows[rows.f.between(0.01, HIGHEST_F)].drop_duplicates("f"),
        settings["year"],
    )
    ours = bf.project(fit, f=rows.f.tolist(), years=2, **settings)
    catch, ssb = ours.catch.to_numpy()[::2] / rows.catch, ours.biomass.to_numpy()[1::2] / rows.ssb
    official = meta["refpoints"]
    rule = bf.IcesMsyRule(fmsy=official["Fmsy"], btrigger=official["MSYBtrigger"], bpa=official["Bpa"])
    last = pd.read_csv(folder / "official.csv", index_col="year").ssb[fit.status_year]
    return {
        "year": year,
        "tac": bf.advise(fit, rule, blim=official["Blim"], **settings).tac,
        "at_fmsy": bf.project(fit, f=official["Fmsy"], years=1, **settings).catch.item(),
        "official_at_fmsy": rows.catch[np.isclose(rows.f, official["Fmsy"], atol=0.002)].mean(),
        "rows": len(rows),
        **{"catch_low": catch.min(), "catch_high": catch.max(), "ssb_low": ssb.min(), "ssb_high": ssb.max()},
        "last_ssb": np.median(fit.draws("ssb")[:, -1]) / last,
    }


def describe(found: pd.DataFrame) -> str:
    """Two tables, and the typical gap of each point."""
    found = found.set_index(found["stock"] + np.where(found["is_configured"], "", " (defaults)"))

    def pair(name: str, digits: int) -> list[str]:
        both = found[[name, f"official_{name}"]].to_numpy()
        return [" / ".join(spell(each, digits=digits) or "-" for each in row) for row in both]

    table = pd.DataFrame(
        {
            "Stock": found.index,
            "Type": found["type"],
            "Blim": pair("blim", 3),
            "MSY Btrigger": pair("btrigger", 3),
            "Fmsy": [
                text + " (Fp05)" * capped for text, capped in zip(pair("fmsy", 2), found.capped, strict=True)
            ],
            "Fmsy, given their Blim and trigger": found.fmsy_given.map("{:.2f}".format),
            "Fpa": pair("fpa", 2),
            "Flim": pair("flim", 2),
        }
    )
    gaps = []
    for name, label in zip((*POINTS, "fmsy_given"), table.columns[[2, 3, 4, 6, 7, 5]], strict=True):
        ratio = (found[name] / found[f"official_{name.removesuffix('_given')}"]).dropna()
        factor = np.maximum(ratio, 1 / ratio).median()
        gaps.append(
            {
                "Point": label,
                "Stocks": len(ratio),
                "Median ratio": f"{ratio.median():.2f}",
                "Median factor off": f"{factor:.2f}",
            }
        )
    advice = pd.DataFrame(
        {
            "Stock": stock,
            "Year": int(row.year),
            "Our advice": amount(row.tac),
            "Catch at Fmsy": f"{amount(row.at_fmsy)} / {amount(row.official_at_fmsy)}",
            "Scenarios": int(row.rows),
            "Catch ratio": f"{row.catch_low:.2f}-{row.catch_high:.2f}",
            "SSB ratio": f"{row.ssb_low:.2f}-{row.ssb_high:.2f}",
            "Last SSB ratio": f"{row.last_ssb:.2f}",
        }
        for stock, row in found.iterrows()
        if row.get("year", 0) > 0
    )
    return "\n\n".join(["Ours / official:", markdown(table), markdown(pd.DataFrame(gaps)), markdown(advice)])


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """None without the stocks, so that the tables stay as they are."""
    return {"official points": _compare} if FOLDER.is_dir() else {}


def _compare(setup: Setup) -> pd.DataFrame:
    """A row for each converged fit of a stock that has official points."""
    rows = []
    for fit in saved_fits(setup):
        folder = FOLDER / fit.model.name
        meta = json.loads((folder / "meta.json").read_text(encoding="utf-8"))
        if meta["refpoints"]:
            row = {"stock": folder.name, "is_configured": not fit.model.drift} | points(fit, meta)
            rows.append(row | (forecast(fit, folder, meta) if meta["advice"] else {}))
    return pd.DataFrame(rows)
