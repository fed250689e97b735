"""Compares and stacks the fits of several recruitment curves to the same pairs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.stock_recruit.model import StockRecruit
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.errors import ConvergenceError, InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.loo import leave_one_out
from bayesfish.inference.stacking import share_out, stacking_weights

__all__ = ["compare_curves"]


def compare_curves(fits: Sequence[Fit]) -> pd.DataFrame:
    """Compare fits of `StockRecruit` by how well they predict each pair when it is left out.

    It uses Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017†). With AR(1), a pair is
    predicted from those before and after it.

    Parameters
    ----------
    fits
        Converged fits to the same pairs.

    Returns
    -------
    pandas.DataFrame
        A row per fit, in their order: ``elpd``, the summed log density of the held-out log recruits;
        ``elpd_diff`` from the best and its ``diff_se``; the stacking ``weight``; and the highest
        ``pareto_k``, above 0.7 of which the row is unreliable.
    """
    fits = checked_fits(fits)
    elpd, pareto_k = zip(*map(leave_one_out, fits), strict=True)
    scores = np.column_stack(elpd)
    differences = scores - scores[:, [scores.sum(axis=0).argmax()]]
    columns = {
        "elpd": scores.sum(axis=0),
        "elpd_diff": differences.sum(axis=0),
        "diff_se": differences.std(axis=0) * np.sqrt(len(scores)),
        "weight": stacking_weights(scores),
        "pareto_k": np.max(pareto_k, axis=1),
    }
    return pd.DataFrame(columns, pd.Index(_labels(fits), name="curve"))


def checked_fits(fits: Any) -> list[Fit]:
    """Return one fit or several as a list, refusing all but converged fits to one set of pairs."""
    fits = list(fits) if isinstance(fits, list | tuple) else [fits]
    if not fits or not all(isinstance(fit, Fit) and isinstance(fit.model, StockRecruit) for fit in fits):
        raise InputError("This needs fits of the stock-recruit model. Call `.fit()` on a StockRecruit.")
    for fit in fits:
        if not fit.model.data.frame.equals(fits[0].model.data.frame):
            raise InputError("The fits are to different pairs, so they cannot be compared. Use one table.")
        if not fit.converged:
            raise ConvergenceError(
                f"The fit of the {fit.model.form.name} curve did not converge. "
                "Sample longer, or review its priors."
            )
    return fits


def saved_stack(fit: Fit) -> FittedRecruitment | None:
    """The stacked curves of a model that names several."""
    if "stacked" not in fit.idata.children:
        return None
    return FittedRecruitment.from_dataset(fit.idata["stacked"].to_dataset().stack(sample=("chain", "draw")))


def stack(fits: Sequence[Fit], rng: np.random.Generator) -> FittedRecruitment:
    """Pool the draws of checked fits by their stacking weights."""
    if len(fits) == 1 and (saved := saved_stack(fits[0])):
        return saved
    weights = compare_curves(fits)["weight"].to_numpy() if fits[1:] else np.ones(1)
    count = min(fit.diagnostics.draws for fit in fits)
    choice = share_out(weights, count, rng)

    def pooled(name: str, absent: float = np.nan) -> np.ndarray:
        columns = [
            fit.draws(name).reshape(fit.diagnostics.draws, -1)[:count, -1]
            if name in fit.idata["posterior"]
            else np.full(count, absent)
            for fit in fits
        ]
        return np.array(columns)[choice, np.arange(count)]

    curves = {label: fit.model.form for label, fit in zip(_labels(fits), fits, strict=True)}
    return FittedRecruitment(
        weights=dict(zip(curves, weights.tolist(), strict=True)),
        choice=choice,
        parameters={name: pooled(name) for curve in curves.values() for name in curve.parameters},
        sd=pooled("recruit_sd"),
        rho=pooled("rho", absent=0),
        last_residual=pooled("residual"),
        breakpoint=np.full(count, np.nan),
        breakpoint_support=0.0,
        curves=curves,
    )


def _labels(fits: Sequence[Fit]) -> list[str]:
    names = [fit.model.form.name + ", AR(1)" * fit.model.autocorrelation for fit in fits]
    return [f"{name} ({place})" if names.count(name) > 1 else name for place, name in enumerate(names, 1)]
