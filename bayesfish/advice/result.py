"""The advice, as `advise` returns it."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.rules.base import Rule
from bayesfish.wording import amount

__all__ = ["Advice"]

USUAL_RISK = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    """A TAC, its risk, and the tables behind it.

    Every risk is that of the TAC as advised, held constant, over the `horizon` years after `year`.

    Attributes
    ----------
    rule
        Name of the harvest rule.
    year
        First year of the TAC.
    tac
        Total allowable catch, in the unit of the data.
    risk
        Highest yearly probability of a biomass below Blim (ICES's Prob3).
    risk_mean
        Mean of those yearly probabilities (Prob1).
    risk_ever
        Probability of a biomass below Blim at least once (Prob2).
    p_overfishing
        Probability that F exceeds Fmsy in `year`.
    tac_mc_error
        Monte Carlo standard error of the TAC: how much it would vary between runs with other seeds.
    rule_tac
        What the rule gave, before any limit on change.
    horizon
        Number of years that the risks cover.
    max_risk
        The risk that the rule accepts, if it sets one.
    recovery_year
        When a stock that is too near Blim even without fishing is expected to be clear of it. None if it is
        not too near, or does not recover within 100 years.
    sentence
        The advice in plain words.
    warnings
        What the user should know before relying on it.
    values
        The median Blim, and the numbers behind the rule's decision, by name.
    agreed
        The reference points that were given with the rule and the settings, by name.
    unit, biomass_name, biomass_timing
        Unit of catch and biomass, what the biomass measures, and when in the year.
    outlook, decide
        The stock that the rule was given, and the rule itself: `decide(outlook)` applies it again.
    """

    rule: str
    year: int
    tac: float
    risk: float
    risk_mean: float
    risk_ever: float
    p_overfishing: float
    tac_mc_error: float
    rule_tac: float
    horizon: int
    max_risk: float | None
    recovery_year: int | None
    sentence: str
    warnings: tuple[str, ...]
    values: Mapping[str, float] = field(repr=False)
    unit: str = field(repr=False)
    biomass_name: str = field(repr=False)
    biomass_timing: str = field(repr=False)
    agreed: Mapping[str, float] = field(default_factory=dict, repr=False)
    _tables: Mapping[str, pd.DataFrame] = field(repr=False)
    outlook: Outlook = field(repr=False)
    decide: Rule = field(repr=False)

    @property
    def accepted_risk(self) -> float:
        """The rule's `max_risk`, or else the 5% that counts as precautionary."""
        return self.max_risk or USUAL_RISK

    def __str__(self) -> str:
        return self.sentence

    def summary(self) -> dict[str, Any]:
        """Return the advice as plain values that JSON can hold, unrounded."""
        names = (
            "rule year tac risk risk_mean risk_ever p_overfishing tac_mc_error rule_tac horizon max_risk "
            "recovery_year unit sentence"
        )
        return {
            **{name: _known(getattr(self, name)) for name in names.split()},
            "values": {name: _known(float(value)) for name, value in self.values.items()},
            "warnings": list(self.warnings),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return copies of the tables, by name.

        Returns
        -------
        dict
            `catch_options`: the asked and realised catch in the advice year, beside the biomass a year later.
            `probabilities`: yearly risks of each option. `kobe_matrix`: the Kobe II strategy matrix.
            `projection` and `interim`: yearly medians and 95% intervals. `risk_curve`: risk against a
            constant catch. `assumptions`. With several fleets, `catch_options_by_fleet`.
            A rule may add its own.
        """
        return {name: table.copy() for name, table in self._tables.items()}

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        options = self._tables["catch_options"].to_html(index=False, na_rep="", float_format=amount)
        return f"<p><strong>{html.escape(self.sentence)}</strong></p><ul>{warnings}</ul>{options}"


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
