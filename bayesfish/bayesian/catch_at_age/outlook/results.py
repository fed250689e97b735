"""The reference points as a fit holds them, and the same fit under agreed ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.base.model import Groups
from bayesfish.bayesian.catch_at_age.outlook.forecast import saved_curves
from bayesfish.bayesian.catch_at_age.outlook.messages import notes, quantities, warnings
from bayesfish.bayesian.catch_at_age.outlook.options import Forecast, ReferenceOptions
from bayesfish.bayesian.catch_at_age.outlook.points import POINTS, find_points
from bayesfish.bayesian.catch_at_age.outlook.recruitment import fit_curves
from bayesfish.dynamics.age_equilibrium import per_recruit_points
from bayesfish.equations.recruitment import CURVES, HOCKEY_STICK
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import summarise


def derive(
    history: StockHistory,
    reference_points: ReferenceOptions,
    forecast: Forecast,
    rng: np.random.Generator,
    recruitment: str = "",
    long_run: xr.Dataset | None = None,
) -> Groups:
    """The groups ``posterior``, ``recruitment`` and ``long_run``.

    `recruitment` is the model's own. If that is a curve, the reference points take it by default.
    With the `long_run` of an earlier fit, its points stay.
    """
    options, years = reference_points, reference_points.average_years
    names = options.curves or [recruitment if recruitment in CURVES else HOCKEY_STICK.name]
    if long_run is not None and forecast.recruitment != "curve":
        names = [HOCKEY_STICK.name]  # No result then rests on the curves, and stacking them is slow.
    curves = fit_curves(history, options, names, rng)
    if long_run is None:
        long_run = find_points(history, curves, options, int(rng.integers(2**31)))
    per_recruit = per_recruit_points(history.schedule_over(years, years), options.spr)
    selectivity = history.selectivity(history.f, forecast.fishery_years)
    posterior = xr.Dataset(
        {
            **_against(history, long_run.attrs),
            **{name: ("sample", np.nan_to_num(f, nan=np.inf)) for name, f in per_recruit.items()},
            "selectivity": (("sample", "age"), selectivity),
        },
        {"year": history.data.catch.index.to_numpy(), "age": history.data.catch.columns.to_numpy()},
    )
    first_error = ("sample", rng.standard_normal(len(selectivity)))
    return {
        "posterior": posterior,
        "recruitment": curves.to_dataset().assign(first_error=first_error),
        "long_run": long_run,
    }


def with_agreed_points(fit: Fit, points: Mapping[str, float]) -> Fit:
    """The fit as it would be had its model been given these agreed points. Nothing is sampled."""
    options = fit.model.reference_points.agreeing(points)
    if options == fit.model.reference_points:
        return fit
    model, history = replace(fit.model, reference_points=options), fit.model.history(fit)
    long_run = find_points(history, saved_curves(fit), options, int(fit.idata["long_run"].attrs["seed"]))
    groups = {name: group.to_dataset() for name, group in fit.idata.children.items()}
    old, changed = groups["posterior"], _against(history, long_run.attrs)
    changed = {name: values for name, values in changed.items() if name in POINTS or "_over_" in name}
    posterior = old.assign(
        {name: old[name].copy(data=values.reshape(old[name].shape)) for name, (_, values) in changed.items()}
    )
    reported = {**fit.quantities, **quantities(model)}
    anew = summarise(posterior, {name: reported[name] for name in changed if name in reported})
    rows = [(anew if name in changed else fit.statistics).query("name == @name") for name in reported]
    new = replace(
        fit,
        model=model,
        idata=xr.DataTree.from_dict(groups | {"posterior": posterior, "long_run": long_run}),
        quantities=reported,
        statistics=pd.concat(rows, ignore_index=True),
    )
    outdated = {*warnings(fit), *notes(fit.model)}
    return replace(
        new,
        warnings=(*(line for line in fit.warnings if line not in outdated), *warnings(new)),
        notes=(*(line for line in fit.notes if line not in outdated), *notes(model)),
    )


def _against(
    history: StockHistory, found: Mapping[Any, Any]
) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """The points, which are the same in every draw, and the trajectories."""
    points = xr.Dataset({name: ("sample", np.full(len(history.ssb), found[name])) for name in POINTS})
    by_year = history.trajectories(points) | {"b_over_btrigger": history.ssb / found["btrigger"]}
    return {name: (("sample", "year"), values) for name, values in by_year.items()} | {
        name: (("sample",), points[name].values) for name in POINTS
    }
