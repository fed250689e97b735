"""Turns the statistics of each check into pass, caution or fail, with what was found and what to do."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from bayesfish.checks import retrospective, sensitivity
from bayesfish.checks.residuals import FEATURES, series_label
from bayesfish.checks.retrospective import Retrospective
from bayesfish.checks.sensitivity import TacSensitivity
from bayesfish.wording import amount, percent

PASS, CAUTION, FAIL = "pass", "caution", "fail"
NOTHING = "Nothing to do."

# Where caution begins, and where failure does.
P_VALUE = (0.05, 0.01)
SUSTAINED = (0.2, 0.02)
CHANGE = (0.1, 0.25)
# Hurtado-Ferro and others (2015), for long-lived and for short-lived species.
RHO_BOUNDS = ((-0.15, 0.20), (-0.22, 0.30))
SENSITIVE = 0.05

_MISFITS = {
    "level": ("lies to one side of the model", "Check its unit, and any prior on its catchability."),
    "trend": (
        "drifts away from the model over the years",
        "Look for a change in catchability or a conflict between series, and compare runs without it.",
    ),
    "spread": (
        "scatters more or less than the model allows",
        "Check its standard errors, and widen or free the prior on its sd.",
    ),
    "outlier": (
        "holds a value too far out for the model",
        "Check that value for an error, and compare a run without it.",
    ),
}


class Verdict(NamedTuple):
    """A row of `Checks.table`."""

    check: str
    result: str
    finding: str
    action: str


def predictive(checks: pd.DataFrame, residuals: pd.DataFrame) -> list[Verdict]:
    """Judge the lowest posterior predictive p-value, allowing for the number of tests."""
    if checks.empty:
        return []
    values = checks[FEATURES].stack().dropna()
    (series, feature), p = values.idxmin(), _bonferroni(values)
    result, (misfit, action) = _grade(p < P_VALUE[0], p < P_VALUE[1]), _MISFITS[feature]
    if result == PASS:
        finding = (
            f"The data look like the model's own in level, trend, spread and extremes "
            f"({p_value(p, len(values))})."
        )
    else:
        own = residuals[residuals["series"] == series]
        worst = own.loc[own["residual"].abs().idxmax()]
        place = f"{series_label(worst)} in {worst['year']}" if feature == "outlier" else ""
        finding = f"The series '{series}' {misfit}{place and ': '}{place} ({p_value(p, len(values))})."
    return [_verdict("Posterior predictive", result, finding, action)]


def runs(tests: pd.DataFrame) -> list[Verdict]:
    """Judge the runs tests together: one very low p-value counts, and so do many that are fairly low."""
    values = tests["p"].dropna()
    if values.empty:
        return []
    p, worst = _bonferroni(values), tests.loc[values.idxmin()]
    # Fisher's combination needs independent tests, which the ages of one series are not.
    by_series = values.groupby(tests["series"]).agg(_bonferroni)
    if len(by_series) > 1:
        p = min(1.0, 2 * p, 2 * scipy.special.chdtrc(2 * len(by_series), -2 * np.log(by_series).sum()))
    low = f"{(values < P_VALUE[0]).sum()} of {len(values)} tests find too few runs. " * (len(values) > 1)
    result = _grade(p < P_VALUE[0], p < P_VALUE[1])
    finding = (
        f"No series stays above or below the fit for longer than chance allows ({p_value(p, len(values))})."
        if result == PASS
        else f"{low}The residuals of '{series_label(worst)}' form {worst['runs']} runs of one sign, where "
        f"{worst['expected_runs']:.0f} are expected ({p_value(p, len(values))})."
    )
    action = (
        "Take the intervals as too narrow, and look for a change in catchability or selectivity, or for "
        "series in conflict."
    )
    return [_verdict("Runs test", result, finding, action)]


def prior_predictive(sustained: float) -> list[Verdict]:
    """Judge the share of stocks drawn from the priors that could have given the catches."""
    result = _grade(sustained < SUSTAINED[0], sustained < SUSTAINED[1])
    finding = f"{percent(sustained)} of the stocks drawn from the priors could have given the catches."
    action = (
        "Check the units of the priors. Allow a larger or more productive stock, or in a catch-at-age model "
        "a lower M."
    )
    return [_verdict("Prior predictive", result, finding, action)]


def status_sensitivity(table: pd.DataFrame, labels: Mapping[str, str]) -> list[Verdict]:
    """Judge how the status moves with any prior, or with all together."""
    rows = table[table["quantity"].isin(list(labels))]
    if rows.empty:
        return []
    name, trusted = "Prior sensitivity of status", rows[rows["reliable"]]
    moved = trusted["change"].abs().max() if len(trusted) else 0.0
    if moved <= CHANGE[1] and not rows["reliable"].all():
        return [_unreliable(name, rows)]
    single = rows[rows["prior"] != sensitivity.ALL]
    largest = trusted.loc[trusted["change"].abs().idxmax()]
    result = _grade(single["sensitivity"].max() >= SENSITIVE or moved > CHANGE[0], moved > CHANGE[1])
    scaled = "all priors" if largest["prior"] == sensitivity.ALL else f"the prior on {largest['prior']}"
    leading = single.loc[single["sensitivity"].idxmax()]
    finding = (
        f"Doubling the weight of {scaled} moves {labels[largest['quantity']]} by {largest['change']:+.1%}, "
        f"the largest shift. The highest sensitivity index is {leading['sensitivity']:.3f}, for the prior on "
        f"{leading['prior']}."
    )
    action = f"Be ready to defend the prior on {leading['prior']}, and compare runs with others."
    return [_verdict(name, result, finding, action)]


def tac_sensitivity(tac: TacSensitivity | None, table: pd.DataFrame, unit: str) -> list[Verdict]:
    """Judge the part of the TAC's change that Monte Carlo error cannot explain."""
    if tac is None:
        return []
    name, together = "Prior sensitivity of the TAC", table[table["prior"] == sensitivity.ALL]
    if not together["reliable"].all():
        return [_unreliable(name, together)]
    change, is_real = abs(tac.change), abs(tac.change) > 2 * tac.noise
    result = _grade(change > CHANGE[0], is_real and change > CHANGE[1])
    doubt = "" if is_real or not change else ", which is within Monte Carlo error"
    finding = (
        f"Doubling the weight of all the listed priors takes the TAC from {amount(tac.weaker, unit)} to "
        f"{amount(tac.stronger, unit)}{doubt}."
    )
    action = "Compare the advice under other priors that you could defend as well."
    return [_verdict(name, result, finding, action if is_real else "Fit with more draws, and check again.")]


def peels(past: Retrospective, labels: Mapping[str, str]) -> list[Verdict]:
    """Judge Mohn's rho of the status. A peel that did not converge is never a pass."""
    lost, rho = past.peels.index[~past.peels["converged"]], past.rho[list(labels)].dropna()
    result = _grade(*(not rho.between(*bounds).all() for bounds in RHO_BOUNDS))
    values = " and ".join(f"{value:+.2f} for {labels[name]}" for name, value in rho.items())
    low, high = RHO_BOUNDS[0]
    finding = f"Mohn's rho is {values}; {low:.2f} to {high:.2f} is usual." if values else "There is no rho."
    action = (
        "Expect the latest estimate to be revised likewise, and look for unreported catch or a change in "
        "catchability or natural mortality."
    )
    if len(lost):
        finding += f" {lost_peels(past)}"
        if result == PASS:
            result, action = CAUTION, "Give the sampler more draws or retries, or ask for fewer peels."
    return [_verdict("Retrospective", result, finding, action)]


def lost_peels(past: Retrospective) -> str:
    """Name the peels that did not converge, or return nothing."""
    years = past.peels.loc[~past.peels["converged"], "last_year"]
    if years.empty:
        return ""
    return (
        f"{len(years)} of {len(past.peels)} retrospective peels did not converge (ending in "
        f"{', '.join(map(str, years))}), and are left out of Mohn's rho and the hindcast."
    )


def hindcast(past: Retrospective) -> list[Verdict]:
    """Judge the joint MASE. Over a few peels it often passes 1 by chance, so failure takes more."""
    mase = past.mase.get(retrospective.ALL, np.nan)
    if np.isnan(mase):
        return []
    surprising = past.hindcast_p < P_VALUE[1]
    result = _grade(mase > 1 or surprising, mase > 1 and surprising)
    finding = (
        f"The model predicts the next index value {'worse' if mase > 1 else 'better'} than the last value "
        f"does (MASE {mase:.2f}), with errors {'beyond' if surprising else 'within'} what it expects of "
        f"itself (p = {past.hindcast_p:.2g})."
    )
    action = "Lean less on the projections, and compare other models by their hindcast."
    return [_verdict("Hindcast", result, finding, action)]


def _grade(caution: bool, fail: bool) -> str:
    return FAIL if fail else CAUTION if caution else PASS


def _verdict(check: str, result: str, finding: str, action: str) -> Verdict:
    return Verdict(check, result, finding, NOTHING if result == PASS else action)


def _bonferroni(values: pd.Series) -> float:
    return min(1.0, float(values.min()) * len(values))


def p_value(p: float, tests: int = 1) -> str:
    """Write a p-value."""
    allowing = f", allowing for {tests} tests" if tests > 1 else ""
    return f"p {'< 0.001' if p < 0.001 else f'= {p:.2g}'}{allowing}"


def _unreliable(check: str, rows: pd.DataFrame) -> Verdict:
    k = rows.loc[~rows["reliable"], "pareto_k"].max()
    finding = f"Reweighting cannot tell, because a few draws take most of the weight (Pareto k {k:.2f})."
    return Verdict(check, CAUTION, finding, "Fit again with wider priors, and compare the results.")
