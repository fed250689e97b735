"""All checks of an assessment, in one result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.result import Advice
from bayesfish.checks import residuals, sensitivity, verdicts
from bayesfish.checks.retrospective import Retrospective, check_assessment
from bayesfish.checks.sensitivity import TacSensitivity
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit

__all__ = ["Checks", "check"]

_PRIOR_STOCKS = 2000
_PRIOR_STREAM = 202


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Checks:
    """The verdicts of the checks, and the statistics behind them.

    Attributes
    ----------
    table
        A row per ``check``: its ``result`` (pass, caution or fail), the ``finding``, and the ``action`` to
        take.
    residuals
        Each observation with its median log residual.
    predictive
        By series, the posterior predictive p-values of its ``level``, ``trend``, ``spread`` and worst
        ``outlier``, and the ``rmse`` of its log residuals.
    runs
        The runs test of each series and age.
    sustained
        Share of the stocks drawn from the priors that could have given the catches.
    sensitivity
        By prior and quantity, the power-scaling ``sensitivity`` index, the relative ``change`` of the median
        when the prior's weight doubles, and whether the weights behind that are ``reliable``.
    tac_sensitivity
        The TAC under weaker and stronger priors, if there is advice.
    retrospective
        The peels, if there are any.
    status_labels
        What the two status quantities are called.
    """

    table: pd.DataFrame
    residuals: pd.DataFrame
    predictive: pd.DataFrame
    runs: pd.DataFrame
    sustained: float
    sensitivity: pd.DataFrame
    tac_sensitivity: TacSensitivity | None
    retrospective: Retrospective | None
    status_labels: Mapping[str, str]

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence or two for each check that failed, and for peels that did not converge."""
        failed = self.table[self.table["result"] == verdicts.FAIL]
        found = [
            f"Failed check, {_lower(name)}: {row.finding} {row.action}" for name, row in failed.iterrows()
        ]
        lost = verdicts.lost_peels(self.retrospective) if self.retrospective else ""
        return (*found, *([lost] if lost and not any(lost in each for each in found) else []))

    def summary(self) -> dict[str, Any]:
        """Return the verdicts and the main statistics as plain values, unrounded."""
        together = self.sensitivity[self.sensitivity["prior"] == sensitivity.ALL].set_index("quantity")
        summary = {
            "results": self.table.to_dict("index"),
            "posterior_predictive": self.predictive.to_dict("index"),
            "runs_test": {residuals.series_label(row): row["p"] for _, row in self.runs.iterrows()},
            "priors_sustain_catches": self.sustained,
            "prior_sensitivity": together.drop(columns="prior").to_dict("index")
            | ({"tac": dict(vars(self.tac_sensitivity))} if self.tac_sensitivity else {}),
        }
        if (past := self.retrospective) is None:
            return summary
        peels = past.peels.reset_index().to_dict("records")
        return summary | {"mohns_rho": past.rho.to_dict(), "mase": past.mase.to_dict(), "peels": peels}

    def __repr__(self) -> str:
        return "\n".join(
            f"{name}: {row.result}. {row.finding} {row.action}" for name, row in self.table.iterrows()
        )

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return self.table.to_html()


def check(fit: Fit, advice: Advice | None = None, retrospective: Retrospective | None = None) -> Checks:
    """Check an assessment against its data and its priors. Nothing is sampled.

    Parameters
    ----------
    fit
        A converged fit of an assessment model.
    advice
        The result of `advise` for this fit alone, to check how the TAC depends on the priors.
    retrospective
        The result of `retrospective`. Default: the one attached to the fit, if any.

    Returns
    -------
    Checks
    """
    check_assessment(fit)
    past = retrospective or fit.attachments.get("retrospective")
    _check_belonging(fit, advice, past)
    return run_checks(fit, advice, past)


def run_checks(fit: Fit, advice: Advice | None = None, past: Retrospective | None = None) -> Checks:
    """As `check`, for a caller that answers for the convergence itself, as after `refit`."""
    model = fit.model
    labels = {name: _lower(fit.quantities[name].meaning) for name in model.status_quantities}

    predictions = residuals.thinned(model.predictions(fit))
    observations, predictive = residuals.residual_table(predictions), residuals.predictive_checks(predictions)
    runs = residuals.runs_tests(observations)
    rng = np.random.default_rng([fit.seed, _PRIOR_STREAM])
    sustained = float(model.priors_sustain_catches(rng, _PRIOR_STOCKS).mean())

    quantities, priors = {name: fit.estimate_draws(name) for name in labels}, sensitivity.log_priors(fit)
    quantities["msy"] = fit.draws("msy")
    by_prior = sensitivity.prior_sensitivity(quantities, priors)
    tac = sensitivity.tac_sensitivity(advice, priors[sensitivity.ALL]) if advice and priors else None

    rows = [
        *verdicts.predictive(predictive, observations),
        *verdicts.runs(runs),
        *([*verdicts.peels(past, labels), *verdicts.hindcast(past)] if past else []),
        *verdicts.prior_predictive(sustained),
        *verdicts.status_sensitivity(by_prior, labels),
        *verdicts.tac_sensitivity(tac, by_prior, advice.unit if advice else ""),
    ]
    return Checks(
        table=pd.DataFrame(rows).set_index("check"),
        residuals=observations,
        predictive=predictive,
        runs=runs,
        sustained=sustained,
        sensitivity=by_prior,
        tac_sensitivity=tac,
        retrospective=past,
        status_labels=labels,
    )


def is_advice_of(fit: Fit, advice: Any) -> bool:
    """Whether it is the result of `advise` for this fit alone."""
    return isinstance(advice, Advice) and np.array_equal(
        advice.outlook.population.last_biomass, fit.model.population(fit).last_biomass
    )


def _check_belonging(fit: Fit, advice: Any, past: Any) -> None:
    if advice is not None and not is_advice_of(fit, advice):
        raise InputError("`advice` must be the result of `advise` for this fit alone. Or leave it out.")
    if past is not None:
        # The ratios to reference points change with agreed ones.
        own = f"quantity in {fit.model.status_quantities}"
        full = (
            past.trajectories.query(f"peel == 0 and {own}")["median"]
            if isinstance(past, Retrospective)
            else None
        )
        if full is None or not np.array_equal(full, fit.trajectory().query(own)["median"], equal_nan=True):
            raise InputError(
                "`retrospective` must be the result of `retrospective(fit, peels)` for this fit."
            )


def _lower(phrase: str) -> str:
    """Fit a phrase into a sentence, leaving a symbol such as B/Bmsy as it is."""
    return phrase[0].lower() + phrase[1:] if phrase[1:2].islower() else phrase
