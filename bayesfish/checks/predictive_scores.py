"""How well fits predict: leave-one-out cross-validation, and the hindcast where that fails."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.checks.retrospective import ALL, Retrospective, retrospective
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.loo import MAX_PARETO_K, leave_one_out

_CLEAR_ERRORS = 2


def same_data(fits: Mapping[str, Fit]) -> list[dict[str, Fit]]:
    """Groups of two or more converged fits whose likelihoods hold the same observations."""
    groups: list[dict[str, Fit]] = []
    for name, fit in fits.items():
        if fit.converged and {"observed_data", "log_likelihood"} <= set(fit.idata.children):
            group = next((group for group in groups if _same(fit, next(iter(group.values())))), None)
            if group is None:
                groups.append({name: fit})
            else:
                group[name] = fit
    return [group for group in groups if len(group) > 1]


def score(fits: Mapping[str, Fit], peels: int) -> tuple[pd.DataFrame, str]:
    """Score fits of the same data. Returns a row per fit, and what follows from it in words."""
    elpd, pareto_k = (pd.DataFrame(part) for part in zip(*map(leave_one_out, fits.values()), strict=True))
    table = _ranking(elpd.set_axis(list(fits)), "elpd")
    table["high_pareto_k"] = (~(pareto_k <= MAX_PARETO_K)).sum(axis=1).to_numpy()
    table["loo_reliable"] = not table["high_pareto_k"].any()
    if table["loo_reliable"].all():
        return table, _verdict(table, "elpd", "leave-one-out cross-validation")
    counts = ", ".join(f"{count} in {name}" for name, count in table["high_pareto_k"].items() if count)
    caveat = (
        f"LOO is unreliable: some of the {elpd.shape[1]} observations have a Pareto k above {MAX_PARETO_K} "
        f"({counts})."
    )
    if not all(isinstance(fit.model, Assessment) for fit in fits.values()):
        return table, f"{caveat} Look for outliers before ranking the fits."
    if not peels:
        return table, f"{caveat} Allow some peels, so that the hindcast can rank the fits."
    try:
        hindcasts = _on_common_values([_retrospective(fit, peels) for fit in fits.values()])
    except InputError as error:
        return table, f"{caveat} There is no hindcast either. {error}"
    log_scores = pd.DataFrame([each.hindcast["log_score"].to_numpy() for each in hindcasts], index=list(fits))
    if log_scores.shape[1] < 2:
        return table, f"{caveat} The peels that converged leave too few index values for a hindcast."
    table["mase"] = [each.mase.get(ALL, np.nan) for each in hindcasts]
    table = table.join(_ranking(log_scores, "hindcast"))
    method = f"the hindcast of {log_scores.shape[1]} index values"
    return table, f"{caveat} {_verdict(table, 'hindcast', method)}"


def _same(one: Fit, other: Fit) -> bool:
    first, second = (fit.idata["observed_data"].to_dataset() for fit in (one, other))
    sizes = [[v.shape[2:] for v in fit.idata["log_likelihood"].data_vars.values()] for fit in (one, other)]
    # An index is the same under another name.
    first, second = (data.drop_vars("series", errors="ignore") for data in (first, second))
    return sizes[0] == sizes[1] and first.equals(second)


def _ranking(pointwise: pd.DataFrame, name: str) -> pd.DataFrame:
    """Total log scores, and their differences from the best, which are taken observation by observation."""
    totals = pointwise.sum(axis=1, skipna=False)
    behind = pointwise - pointwise.loc[totals.fillna(-np.inf).idxmax()]
    return pd.DataFrame(
        {
            name: totals,
            f"{name}_difference": behind.sum(axis=1, skipna=False),
            f"{name}_difference_se": behind.std(axis=1) * np.sqrt(pointwise.shape[1]),
        }
    )


def _verdict(table: pd.DataFrame, name: str, method: str) -> str:
    best = table[name].idxmax()
    others = table.drop(best)
    close = others.index[-others[f"{name}_difference"] <= _CLEAR_ERRORS * others[f"{name}_difference_se"]]
    if len(close):
        return f"By {method}, {best} predicts best, but not clearly better than {' or '.join(close)}."
    return f"By {method}, {best} predicts best, by more than two standard errors."


def _retrospective(fit: Fit, peels: int) -> Retrospective:
    saved = fit.attachments.get("retrospective")
    if saved is None or len(saved.peels) < peels:
        return retrospective(fit, peels)
    return replace(saved, hindcast=saved.hindcast[saved.hindcast["peel"] <= peels])


def _on_common_values(results: list[Retrospective]) -> list[Retrospective]:
    """Keep what every fit predicted from the same peel, since a peel may converge for some fits only."""
    keys = [pd.MultiIndex.from_frame(each.hindcast[["peel", "year", "observed"]]) for each in results]
    common = set.intersection(*map(set, keys))
    return [
        replace(each, hindcast=each.hindcast[own.isin(common)])
        for each, own in zip(results, keys, strict=True)
    ]
