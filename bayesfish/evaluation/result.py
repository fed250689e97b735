"""An evaluation, as `evaluate` returns it."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

__all__ = ["Evaluation"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation:
    """How each procedure fared. All values are the simulated truth, and catches are in the unit of the data.

    Attributes
    ----------
    overview
        A row per ``procedure``: whether it is ``precautionary``; its ``risk_3`` in the judged period, with
        the ``risk_lower`` and ``risk_upper`` end of its 95% interval; its ``mean_catch`` over all years; and
        the ``catch_cost``, the share by which that falls short of the highest.
    performance
        A row per ``procedure``, ``period`` and ``statistic``, with its ``value`` and ``mc_error``.
    paths
        A row per ``procedure``, ``replicate`` and ``year``: ``biomass``, ``catch``, ``tac``, ``b_over_bmsy``
        and ``f_over_fmsy``.
    replicates
        The ``fit`` and the ``draw`` behind each replicate, and its true reference points.
    robustness
        As `performance`, for each ``scenario`` of the robustness set.
    tuning, tuned
        By procedure: a row for each combination of settings that was tried, and the settings chosen.
    assessment_error
        The error that the short cut gave each procedure.
    sentence, warnings, assumptions
        The outcome in plain words, what to know before relying on it, and what was assumed, by topic.
    judged, long_term
        The period whose risk decides, and the last period.
    max_risk, name, unit, biomass_name, seed
        The accepted risk, the stock, the unit of its catch, what its biomass measures, and the seed.
    """

    overview: pd.DataFrame
    performance: pd.DataFrame
    paths: pd.DataFrame
    replicates: pd.DataFrame
    robustness: pd.DataFrame
    tuning: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    tuned: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    assessment_error: pd.DataFrame
    sentence: str
    warnings: tuple[str, ...]
    assumptions: Mapping[str, str]
    judged: str
    long_term: str
    max_risk: float
    name: str
    unit: str
    biomass_name: str
    seed: int

    def summary(self) -> dict[str, Any]:
        """Return the outcome as plain values, unrounded."""
        names = ("name", "unit", "seed", "max_risk", "judged", "sentence", "tuned", "assumptions")
        return {
            **{name: getattr(self, name) for name in names},
            "years": self.paths["year"].unique().tolist(),
            "replicates": len(self.replicates),
            "procedures": self.overview.to_dict("index"),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        table = self.overview.to_string(float_format="{:.3g}".format)
        return "\n".join([self.sentence, table, *(f"Warning: {each}" for each in self.warnings)])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<li>{html.escape(each)}</li>" for each in self.warnings)
        table = self.overview.to_html(float_format="{:.3g}".format, na_rep="")
        return f"<p><strong>{html.escape(self.sentence)}</strong></p><ul>{warnings}</ul>{table}"
