"""An abundance index from a logbook, freed of changes in who fished and where."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from bayesfish.classical.arguments import finite
from bayesfish.classical.estimate import Estimate
from bayesfish.errors import EstimationError, InputError
from bayesfish.inputs.logbook import read_logbook
from bayesfish.inputs.table import Source, open_table
from bayesfish.limits import check_limit

__all__ = ["standardise_effort"]

_MAX_LEVELS = 3000


def standardise_effort(
    logbook: Source, *, factors: Sequence[str] | None = None, variance_power: float = 1.5
) -> Estimate:
    """Fit ``expected catch = effort x year effect x an effect per factor`` (after Robson 1966).

    The fit is by quasi-likelihood rather than on logarithms, so that zero catches count. The effects must not
    change over the years: a vessel that grows more efficient looks like a stock that grows.

    Parameters
    ----------
    logbook
        A file or table with a row per haul, trip or day, and the columns year, catch and effort.
    factors
        Columns of labels whose effects are taken out, such as vessel, area and month. By default, every
        column of text and those numeric ones whose names say that they are labels.
    variance_power
        The variance of a catch goes as this power of its mean: from 1 (Poisson) to 2 (gamma).

    Returns
    -------
    Estimate
        The power of each level, as ``vessel[A]``, relative to the level that has most rows. Its table has, by
        year: the ``index``, which is the catch rate at those standard levels; ``se``, the standard error of
        its logarithm about the mean of all years; the ``catch``; and the standard ``effort``.

    Examples
    --------
    ``read_stock(catch, indices=result.table[["index"]], index_se=result.table[["se"]])``
    """
    if not 1 <= finite("variance_power", variance_power) <= 2:
        raise InputError(f"`variance_power` must be from 1 to 2, but is {variance_power:g}.")
    catch, effort, labels, notes, account = read_logbook(open_table(logbook), factors)
    notes[:0] = account.warnings
    levels = {name: labels[name].value_counts().index[1:].sort_values() for name in labels.columns[1:]}
    years = pd.Index(np.unique(labels["year"]), name="year")
    check_limit("levels of the factors", sum(map(len, levels.values())), _MAX_LEVELS)
    if len(years) < 2:
        raise EstimationError("an index needs catches in at least two years")
    design = scipy.sparse.hstack(
        [_dummies(labels[name], of) for name, of in ({"year": years} | levels).items()]
    )
    design = design.tocsr()
    blind = scipy.linalg.null_space((design.T @ design).toarray(), rcond=1e-11)
    if np.abs(blind[: len(years)] - blind[0]).max(initial=0) > 1e-6:
        raise EstimationError(
            f"the years cannot be told apart from {', '.join(levels)}: "
            "some years share no level with the others. Drop a factor, or those years"
        )
    freedom = design.shape[0] - design.shape[1] + blind.shape[1]
    if freedom < 1:
        raise EstimationError("the logbook has no more rows than effects, so it cannot show their errors")
    effects, covariance = _fit(design, catch, effort, variance_power, freedom)

    centring = np.eye(len(years)) - 1 / len(years)
    se = np.sqrt(np.diag(centring @ covariance[: len(years), : len(years)] @ centring))
    table = pd.DataFrame({"index": np.exp(effects[: len(years)]), "se": se}, years)
    table["catch"] = pd.Series(catch).groupby(labels["year"].to_numpy()).sum()
    table["effort"] = table["catch"] / table["index"]
    names = [f"{name}[{level}]" for name, of in levels.items() for level in of]
    power = pd.DataFrame({"value": np.exp(effects), "error": np.exp(effects) * np.sqrt(np.diag(covariance))})
    power = power[len(years) :].set_axis(names)[np.abs(blind[len(years) :]).sum(axis=1) < 1e-6]
    if len(power) < len(names):
        notes.append(
            "Some factors repeat others, so their powers are left out, and the index is only relative."
        )
    standards = {f"{name}[{labels[name].value_counts().index[0]}]": 1.0 for name in levels}
    values = standards | power["value"].to_dict()
    return Estimate("Standardised catch rate", values, power["error"].to_dict(), table, tuple(notes))


def _dummies(labels: pd.Series, levels: pd.Index) -> "scipy.sparse.csr_array":
    columns = levels.get_indexer(labels)
    rows = np.flatnonzero(columns >= 0)
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(labels), len(levels)))


def _fit(
    design: "scipy.sparse.csr_array", catch: np.ndarray, effort: np.ndarray, power: float, freedom: int
) -> tuple[np.ndarray, np.ndarray]:
    """Log effects and their covariance, by iteratively reweighted least squares."""
    log_rate = np.full(len(catch), np.log(catch.sum() / effort.sum()))
    for _ in range(200):
        mean = effort * np.exp(log_rate)
        weights, misfit = mean ** (2 - power), catch / mean - 1
        inverse = scipy.linalg.pinvh((design.T @ design.multiply(weights[:, None])).toarray(), rtol=1e-12)
        change = design @ (inverse @ (design.T @ (weights * misfit)))
        largest = np.abs(change).max()
        log_rate += change / max(largest, 1)
        if np.ptp(log_rate) > 20:
            break
        if largest < 1e-8:
            return inverse @ (design.T @ (weights * log_rate)), inverse * (weights @ misfit**2) / freedom
    raise EstimationError("the fit does not settle: some levels meet only in rows without a catch")
