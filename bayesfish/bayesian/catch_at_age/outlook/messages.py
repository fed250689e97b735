"""What the reference points and the forecast tell the user: quantities, notes and warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.catch_at_age.outlook.forecast import changes_by_averaging
from bayesfish.bayesian.catch_at_age.outlook.options import BIOMASS_POINTS, F_POINTS, LIMITS
from bayesfish.bayesian.catch_at_age.outlook.points import LEAST_FMSY
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import Quantity
from bayesfish.wording import amount

NAMES = {
    "blim": "Blim",
    "bpa": "Bpa",
    "btrigger": "MSY Btrigger",
    "fmsy": "Fmsy",
    "fmsy_lower": "Fmsy lower",
    "fmsy_upper": "Fmsy upper",
    "fpa": "Fpa",
    "flim": "Flim",
}
_EXTRAPOLATED = 2.0
_FAR_OUTSIDE = 10.0
_NOISY = 0.05
_SHIFT = 0.15
_CLEARLY = 1.2


def quantities(model: Any) -> dict[str, Quantity]:
    """What is reported, in order."""
    unit, (first, last), options = model.data.unit, model.fbar_ages, model.reference_points

    def point(name: str, meaning: str) -> dict[str, Quantity]:
        words = f"{NAMES[name]}, as agreed" if getattr(options, name) else meaning
        return {name: Quantity(words, unit if name in BIOMASS_POINTS else "per year")}

    return {
        "ssb": Quantity("Spawning stock biomass", unit),
        "fbar": Quantity(f"Mean F at ages {first}-{last}", "per year"),
        "recruits": Quantity(f"Recruits at age {model.data.catch.columns[0]}"),
        "b_over_btrigger": Quantity("SSB/MSY Btrigger"),
        "f_over_fmsy": Quantity("F/Fmsy"),
        **point("fmsy", "F of the highest long-run yield, at most Fpa"),
        **point("btrigger", "MSY Btrigger, the SSB below which F is cut"),
        **point("blim", "Blim, the limit SSB"),
        **point("bpa", "Bpa: Blim with a buffer for the error of the assessment"),
        **point("fpa", "Fpa: the target F with a long-run risk of 5% (Fp05)"),
        **point("flim", "Flim: the F with a long-run risk of 50%"),
        **point("fmsy_lower", "Lowest F with 95% of the yield at Fmsy"),
        **point("fmsy_upper", "Highest F with 95% of the yield at Fmsy, at most Fpa"),
        "bmsy": Quantity("Median long-run SSB at Fmsy", unit),
        "msy": Quantity("Median long-run yield at Fmsy", unit),
        "b_over_bmsy": Quantity("SSB/Bmsy"),
        "f01": Quantity("F0.1", "per year"),
        "fmax": Quantity("F of the highest yield per recruit", "per year"),
        "f_spr": Quantity(f"F at {100 * options.spr:g}% of unfished spawners per recruit", "per year"),
        "selectivity": Quantity("Recent F at age over Fbar", in_summary=False),
    }


def points_table(fit: Fit) -> pd.DataFrame:
    """The points in use, with what each rests on. One that does not exist is left out."""
    found, options = fit.idata["long_run"].attrs, fit.model.reference_points
    highest = f"the F of the highest median long-run {found['yield']}"
    fmsy = found["fmsy_proxy"] or (highest if found["fmsy"] == found["peak_f"] else "Fpa")
    if found["fmsy"] < found["peak_f"]:
        fmsy += f", which caps {highest} ({found['peak_f']:.2g})"
    bases = {
        "blim": found["blim_basis"],
        "bpa": f"Blim exp(1.645 s), with s = {found['ssb_sd']:.2g}",
        "btrigger": found["btrigger_basis"],
        "fmsy": fmsy,
        "fmsy_lower": "the lowest F with 95% of the yield at Fmsy",
        "fmsy_upper": "the highest F with 95% of the yield at Fmsy, at most Fpa",
        "fpa": "Fp05: under the ICES rule, this target gives a long-run risk of 5%",
        "flim": "the constant F with a long-run risk of 50%, if recruitment falls from Blim down",
    }
    bases |= {name: "the agreed value" for name in NAMES if getattr(options, name) == found[name]}
    rows = [(NAMES[name], found[name], fit.quantities[name].unit, basis) for name, basis in bases.items()]
    return pd.DataFrame(rows, columns=["point", "value", "unit", "basis"]).dropna(subset="value")


def notes(model: Any) -> list[str]:
    """What was assumed."""
    options, last = model.reference_points, int(model.data.catch.index[-1])
    agreed = [NAMES[name] for name in (*BIOMASS_POINTS, *F_POINTS) if getattr(options, name)]
    lines = [
        f"Agreed reference points: {', '.join(agreed)}. Any others follow from these by the ICES procedure."
        if agreed
        else "The reference points follow the ICES procedure. Give any agreed ones under [reference_points]."
    ]
    if not model.data.unit:
        lines.append(
            "The data name no unit. SSB, the TAC and any agreed points are in numbers times weight, as the "
            "data give them. Set `unit` once you have checked it against the official catch."
        )
    if not any((survey.values.loc[last + 1 :] > 0).any(axis=None) for survey in model.data.surveys):
        lines.append(
            f"No survey follows the last catch. If that of {last} is a preliminary figure for the current "
            f"year, the advice is due for {last + 1}: set year = {last + 1} under [advice]."
        )
    return lines


def warnings(fit: Fit) -> list[str]:
    """What may make the reference points or the advice misleading, the gravest first."""
    found, ssb = fit.idata["long_run"].attrs, np.median(fit.draws("ssb"), axis=0)
    lines = [*_of_biomass(fit, found, ssb), *_of_f(fit.model.reference_points, found)]
    if (excess := found["bmsy"] / ssb.max()) > _EXTRAPOLATED:
        lines.append(
            f"Bmsy is {excess:.1f} times the highest SSB seen. It, MSY and SSB/Bmsy extrapolate growth and M "
            "to a stock that was never observed. The status and the ICES rule do not use them."
        )
    history, forecast = fit.model.history(fit), fit.model.forecast
    changes = changes_by_averaging(history, forecast)
    if large := [f"{name} by {change:+.0%}" for name, change in changes.items() if abs(change) > _SHIFT]:
        lines.append(
            f"The forecast takes the mean weights and maturity of {forecast.average_years} years. Against "
            f"the latest, that alone changes {' and '.join(large)}. If the latest will last, set "
            "`average_years = 1` under [forecast], or give future values."
        )
    multiplier = history.catch_multiplier
    if multiplier is not None and (last := float(np.median(multiplier[:, -1]))) != 1:
        lines.append(
            f"The true catch of {fit.status_year} is estimated at {last:.2f} times the reported one. The "
            "advice, and any `interim_catch`, count all removals. If the misreporting goes on, divide the "
            "TAC by that factor."
        )
    return lines


def _of_biomass(fit: Fit, found: Mapping[Any, Any], ssb: np.ndarray) -> Iterator[str]:
    options, unit = fit.model.reference_points, fit.model.data.unit
    for name in BIOMASS_POINTS:
        if (
            value := getattr(options, name)
        ) and not ssb.min() / _FAR_OUTSIDE < value < _FAR_OUTSIDE * ssb.max():
            yield (
                f"The agreed {NAMES[name]} ({amount(value, unit)}) is far outside the SSB seen, "
                f"{amount(ssb.min())} to {amount(ssb.max(), unit)}. Check its unit."
            )
    blim = amount(found["blim"], unit)
    for name in ("bpa", "btrigger"):
        if found[name] < found["blim"]:
            yield f"The agreed {NAMES[name]} is below Blim ({blim}). Give a `blim` that goes with it."
    if any(getattr(options, name) for name in LIMITS) or options.stock_type:
        return
    doubt = {
        1: "It rests on a few year classes.",
        3: "The data place no plateau, so ICES leaves Blim to judgement. If recruitment fell for other "
        "reasons than low SSB, it is too high: set `recruitment_years`.",
        4: "ICES defines no Blim for this type.",
        6: "ICES defines no Blim for this type, and it is too low if the stock has always been fished hard.",
    }.get(int(found["stock_type"]), "")
    if found["stock_type"] == 5 and ssb[-3:].min() <= found["blim"]:
        doubt = "The stock is now at its lowest, so Blim will fall with it."
    if found.get("plain_breakpoint", 0) > _CLEARLY * found["blim"]:
        doubt += (
            " Runs of poor year classes went with low SSB. If the low SSB caused them, Blim is nearer "
            f"{amount(found['plain_breakpoint'], unit)}, the breakpoint with `autocorrelation = false`."
        )
    if doubt:
        yield (
            f"Blim ({blim}) is a guess: {found['blim_basis']}. {doubt.strip()} Look at the recruitment "
            f"plot, and set "
            "`blim` or `stock_type` under [reference_points]."
        )


def _of_f(options: Any, found: Mapping[Any, Any]) -> Iterator[str]:
    fmsy, fp05 = found["fmsy"], found["fp05"]
    if options.fmsy:
        if fmsy > fp05 + 0.005:
            yield (
                f"The agreed Fmsy ({fmsy:.3g}) is used, but is above this fit's Fp05 ({fp05:.2g}): its "
                "long-run risk of SSB below Blim is over 5%."
            )
        if found["bmsy"] <= found["blim"]:
            yield "In this fit, fishing at the agreed Fmsy takes SSB below Blim for good. Check `fbar_ages`."
        return
    if fp05 < LEAST_FMSY and not options.fpa:
        yield (
            f"Even with hardly any fishing, the long-run risk of SSB below Blim is over 5%. Fmsy is set to "
            f"{LEAST_FMSY:g}, so the advice is next to nothing. Check Blim, or give `fmsy`."
        )
    elif found["fmsy_proxy"]:
        yield (
            "The long-run yield has no peak, and no F brings a risk of 5%, since the fish spawn before they "
            f"are caught. {found['fmsy_proxy']} stands in for Fmsy."
        )
    elif np.isnan(found["peak_f"]):
        yield f"The long-run yield has no peak, so Fmsy is Fpa ({fmsy:.2g}). Less F may yield as much."
    if found["fmsy_mc_error"] > _NOISY * fmsy > _NOISY * LEAST_FMSY:
        yield (
            f"Fmsy ({fmsy:.2g}) has a Monte Carlo error of {found['fmsy_mc_error']:.1g}, so another seed may "
            "give another. Agree on a value, and give it as `fmsy`."
        )
