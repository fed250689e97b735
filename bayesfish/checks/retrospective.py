"""Refits without the last years: Mohn's rho, and hindcasts of the indices."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.base.assessment import Assessment, Predictions
from bayesfish.checks.refit import refit_peel
from bayesfish.errors import BayesfishError, ConvergenceError, InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import interval

__all__ = ["Retrospective", "retrospective"]

ALL = "all indices"
_HINDCAST_STREAM = 201
_PEEL_COLUMNS = ["peel", "last_year", "converged", "rhat", "ess", "problem"]
_HINDCAST_COLUMNS = [
    "peel",
    "series",
    "year",
    "observed",
    "predicted",
    "lower",
    "upper",
    "naive",
    "log_score",
]


@dataclass(frozen=True, eq=False)
class Retrospective:
    """What the assessment would have said in earlier years. Only peels that converged are used.

    Attributes
    ----------
    peels
        A row per peel: its ``last_year`` of catch, whether it ``converged``, its worst ``rhat`` and
        ``ess``, or else the ``problem``.
    trajectories
        `Fit.trajectory` of each ``peel``. Peel 0 is the full fit.
    hindcast
        A row per index value that a peel was the first not to see: ``observed``, the ``predicted`` median
        with the ``lower`` and ``upper`` end of its 95% predictive interval, the ``naive`` forecast (the last
        value seen), and the ``log_score``, which is the predictive log density of the log value.
    hindcast_p
        Probability, if the model is right, of a mean hindcast error at least as large as the one found.
    """

    peels: pd.DataFrame
    trajectories: pd.DataFrame
    hindcast: pd.DataFrame
    hindcast_p: float

    @property
    def differences(self) -> pd.DataFrame:
        """Each peel's median for its last catch year over that of the full fit, minus 1, by quantity."""
        rows = self.trajectories
        full = rows[rows["peel"] == 0].pivot(index="year", columns="quantity", values="median")
        last = rows[rows["year"] == rows["peel"].map(self.peels["last_year"])]
        peeled = last.pivot(index="peel", columns="quantity", values="median")
        full = full.loc[self.peels.loc[peeled.index, "last_year"]].set_axis(peeled.index)
        # A year without catch has no F to be relative to.
        return (peeled / full.where(full > 0) - 1).reindex(columns=rows["quantity"].unique())

    @property
    def rho(self) -> pd.Series:
        """Mohn's (1999†) rho by quantity: the mean of `differences`."""
        return self.differences.mean().astype(float).rename("rho")

    @property
    def mase(self) -> pd.Series:
        """Mean absolute scaled error (Hyndman and Koehler 2006†) of the log indices, each and all together.

        Below 1, the model predicts better than the last value seen.
        """
        rows = self.hindcast.dropna(subset="naive")
        errors = np.log(rows[["predicted", "naive"]].div(rows["observed"], axis=0).astype(float)).abs()
        means = errors.groupby(rows["series"], sort=False).mean()
        if len(rows):
            means.loc[ALL] = errors.mean()
        return (means["predicted"] / means["naive"]).rename("mase")


def retrospective(fit: Fit, peels: int = 5) -> Retrospective:
    """Fit an assessment again without its last 1, 2, ... years.

    Each peel drops that many years from the end of every series, and keeps the priors. Only medians are
    needed, so its chains are shorter, and must reach R-hat <= 1.03 and ESS >= 100 with at most 1%
    divergences. The peels of `CatchAtAge` keep the reference points of the full fit. Keep the result with
    ``fit.attach(retrospective=...)``, where `check` will find it.

    Parameters
    ----------
    fit
        A converged fit of an assessment model.
    peels
        Number of refits.

    Returns
    -------
    Retrospective
    """
    check_assessment(fit)
    fit.refuse_own_terms("A retrospective")
    models = peel_models(fit.model, peels)
    rng, seen = np.random.default_rng([fit.seed, _HINDCAST_STREAM]), None
    outcomes, trajectories, errors = [], [fit.trajectory().assign(peel=0)], []
    hindcasts: list[pd.DataFrame] = []
    peeled = fit
    for peel, model in enumerate(models, start=1):
        try:
            peeled = refit_peel(model, peeled, int(rng.integers(2**63)))
        except BayesfishError as error:
            outcomes.append((peel, model.status_year, False, np.nan, np.nan, str(error)))
            continue
        outcomes.append(
            (peel, model.status_year, True, peeled.diagnostics.rhat_max, peeled.diagnostics.ess_min, "")
        )
        trajectories.append(peeled.trajectory().assign(peel=peel))
        predictions = _forecasts(fit.model.hindcast(peeled, rng), model.status_year, hindcasts)
        if len(predictions.table):
            seen = fit.model.predictions(fit).table if seen is None else seen
            replicated = predictions.replicate(rng)
            hindcasts.append(_score(predictions, replicated, seen).assign(peel=peel))
            errors.append(np.abs(replicated - np.median(replicated, axis=0)).sum(axis=1))
    hindcast = (
        pd.concat(hindcasts, ignore_index=True) if hindcasts else pd.DataFrame(columns=_HINDCAST_COLUMNS)
    )
    return Retrospective(
        peels=pd.DataFrame(outcomes, columns=_PEEL_COLUMNS).set_index("peel"),
        trajectories=_peel_first(pd.concat(trajectories, ignore_index=True)),
        hindcast=_peel_first(hindcast),
        hindcast_p=_surprise(hindcast, errors),
    )


def check_assessment(fit: Any, *, converged: bool = True) -> None:
    """Refuse anything but a fit of an assessment, which by default must have converged."""
    if not isinstance(fit, Fit):
        raise InputError(f"The checks need a fit, not a {type(fit).__name__}. Call `.fit()` on a model.")
    if not isinstance(fit.model, Assessment):
        raise InputError(f"The checks are for assessments over years, and a {fit.model.kind} model is none.")
    if converged and not fit.converged:
        raise ConvergenceError("The fit did not converge, so checks of it would mean nothing.")


def peel_models(model: Any, peels: int) -> list[Assessment]:
    """The model of each peel. It takes no sampling, so a wrong number of peels is refused at once."""
    if not isinstance(model, Assessment):
        raise InputError(f"A {model.kind} model has no years to peel. Remove `retrospective`.")
    if isinstance(peels, bool) or not isinstance(peels, Integral) or peels < 1:
        raise InputError(f"The number of retrospective peels must be a whole number from 1, not {peels!r}.")
    models: list[Assessment] = []
    for years in range(1, peels + 1):
        try:
            models.append(model.peel(years))
        except InputError as error:
            remedy = f"Ask for {years - 1} at most" if models else "Remove `retrospective`"
            raise InputError(
                f"These data do not allow {peels} retrospective peel(s). {remedy}. Peel {years} is refused "
                f"because: {error}"
            ) from None
    return models


def _forecasts(predictions: Predictions, last_year: int, earlier: list[pd.DataFrame]) -> Predictions:
    """The predictions that count.

    The end of an index that stopped long ago lies among the data of the peel, and is no forecast. And where
    an index has gaps, several peels predict one value: only the first does, which has seen the most.
    """
    table = predictions.table
    scored = {key for each in earlier for key in zip(each["series"], each["year"], strict=True)}
    is_new = np.array([key not in scored for key in zip(table["series"], table["year"], strict=True)], bool)
    return predictions.take(is_new & (table["year"] >= last_year).to_numpy())


def _score(predictions: Predictions, replicated: np.ndarray, seen: pd.DataFrame) -> pd.DataFrame:
    table = predictions.table
    keys = [key for key in ("series", "age") if key in table]
    earlier = seen.sort_values("year").groupby(keys, dropna=False)["observed"].shift()
    naive = table.merge(seen[[*keys, "year"]].assign(naive=earlier), how="left")["naive"].to_numpy()
    _, lower, upper = np.exp(interval(replicated))
    log_score = scipy.special.logsumexp(predictions.log_likelihood(), axis=0) - np.log(len(replicated))
    predicted = np.exp(np.median(predictions.location, axis=0))
    return table.assign(predicted=predicted, lower=lower, upper=upper, naive=naive, log_score=log_score)


def _surprise(hindcast: pd.DataFrame, replicated_errors: list[np.ndarray]) -> float:
    """One-step errors of a right model are independent, so the peels' replicates may be added up."""
    if not replicated_errors:
        return np.nan
    draws = min(map(len, replicated_errors))
    found = np.abs(np.log(hindcast["predicted"] / hindcast["observed"])).sum()
    return float(np.mean(sum(errors[:draws] for errors in replicated_errors) >= found))


def _peel_first(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[["peel", *frame.columns.drop("peel")]]
