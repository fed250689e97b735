"""Residuals of an assessment: posterior predictive checks, and runs tests."""

from math import comb

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.base.assessment import Predictions

FEATURES = ["level", "trend", "spread", "outlier"]
MIN_FOR_RUNS = 6
# The replicates are integrated exactly, so a few hundred draws give even a small p-value well.
_DRAWS_USED = 500


def thinned(predictions: Predictions) -> Predictions:
    """The same predictions from evenly spaced draws, enough for the checks."""
    step = max(1, len(predictions.location) // _DRAWS_USED)
    scale = np.broadcast_to(predictions.scale, predictions.location.shape)
    return Predictions(predictions.table, predictions.location[::step], scale[::step], predictions.df)


def residual_table(predictions: Predictions) -> pd.DataFrame:
    """The observations, with the median of log observed over expected as their ``residual``."""
    return predictions.table.assign(residual=np.median(predictions.residuals, axis=0))


def predictive_checks(predictions: Predictions) -> pd.DataFrame:
    """Posterior predictive p-values (Gelman, Meng and Stern 1996†) of four features of each series.

    Under each draw, replicated errors have independent standard normal scores. The chance that they are more
    extreme than the observed scores is therefore known exactly, and is averaged over the draws.
    """
    scores, table, rows = _normal_scores(predictions), residual_table(predictions), {}
    for series, columns in table.groupby("series", sort=False).indices.items():
        z, count = scores[:, columns], len(columns)
        time = table["year"].to_numpy(dtype=float)[columns]
        time = time - time.mean()
        largest = np.abs(z).max(axis=1)
        rows[series] = {
            "observations": count,
            "rmse": np.sqrt(np.mean(table["residual"].to_numpy()[columns] ** 2)),
            "level": _two_sided(scipy.special.ndtr(z.sum(axis=1) / np.sqrt(count))),
            "trend": _two_sided(scipy.special.ndtr(z @ time / np.linalg.norm(time)))
            if time.any()
            else np.nan,
            "spread": _two_sided(scipy.special.chdtr(count, (z**2).sum(axis=1))),
            "outlier": np.mean(1 - scipy.special.erf(largest / np.sqrt(2)) ** count),
        }
    checks = pd.DataFrame(rows.values(), list(rows), columns=["observations", "rmse", *FEATURES])
    return checks.rename_axis("series")


def runs_tests(residuals: pd.DataFrame) -> pd.DataFrame:
    """Test each series, and each age of it, for too few runs of residuals of one sign."""
    keys, rows = [key for key in ("series", "age") if key in residuals], []
    for labels, group in residuals.groupby(keys, sort=False, dropna=False):
        signs = np.sign(group.sort_values("year")["residual"].to_numpy())
        positive = signs[signs != 0] > 0
        runs = 1 + int(np.count_nonzero(positive[1:] != positive[:-1]))
        above, below = int(positive.sum()), int((~positive).sum())
        # Signs that are all alike have only one order, so they are judged as tosses of a coin.
        p = runs_p_value(runs, above, below) if above and below else 0.5 ** (len(positive) - 1)
        p = p if len(positive) >= MIN_FOR_RUNS else np.nan
        rows.append((*labels, len(positive), runs, 1 + 2 * above * below / max(len(positive), 1), p))
    return pd.DataFrame(rows, columns=[*keys, "observations", "runs", "expected_runs", "p"])


def runs_p_value(runs: int, above: int, below: int) -> float:
    """Exact chance of so few runs in a random order of the signs (Wald and Wolfowitz 1940†)."""
    if not (above and below):
        return 1.0

    def orders(first: int, second: int) -> int:
        return comb(above - 1, first - 1) * comb(below - 1, second - 1)

    halves = [(count // 2, count - count // 2) for count in range(2, runs + 1)]
    return sum(orders(a, b) + orders(b, a) for a, b in halves) / comb(above + below, above)


def series_label(row: pd.Series) -> str:
    """Name a series, with its age where it has one."""
    age = row.get("age", np.nan)
    return f"{row['series']}, age {age:g}" if age >= 0 else str(row["series"])


def _normal_scores(predictions: Predictions) -> np.ndarray:
    standard = predictions.residuals / predictions.scale
    if np.isinf(predictions.df).all():
        return standard
    tail = scipy.special.stdtr(np.minimum(predictions.df, 1e9), -np.abs(standard))
    return -np.sign(standard) * scipy.special.ndtri(np.maximum(tail, 1e-300))


def _two_sided(below: np.ndarray) -> float:
    return float(2 * min(below.mean(), 1 - below.mean()))
