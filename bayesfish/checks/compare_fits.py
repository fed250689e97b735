"""Fits side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from markupsafe import escape

from bayesfish.advice.advise import advise
from bayesfish.advice.arguments import whole_number
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.checks.acceptance import Acceptance, judge
from bayesfish.checks.criteria import REJECTED
from bayesfish.checks.predictive_scores import same_data, score
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL

__all__ = ["Comparison", "compare"]

_ADVICE = ["rule", "year", "tac", "risk", "tac_mc_error"]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Tables of several fits, each with a column ``fit``.

    Attributes
    ----------
    fits
        Model, status year and convergence of each.
    estimates, trajectories
        Medians and 95% intervals, as in `Fit.summary` and `Fit.trajectory`, with their units.
    advice
        Rule, year, TAC, risk and Monte Carlo error of those that give advice.
    scores
        Predictive scores of fits that share their observations, with a number per ``data_set``: LOO
        (``elpd``), and where that is unreliable the ``mase`` and summed log score of the ``hindcast``.
        Each ``_difference`` is from the best fit.
    verdicts
        What the scores say, in words.
    warnings
        What limits the comparison.
    acceptance
        The result of `judge` for each assessment, by name.
    """

    fits: pd.DataFrame
    estimates: pd.DataFrame
    trajectories: pd.DataFrame
    advice: pd.DataFrame
    scores: pd.DataFrame
    verdicts: tuple[str, ...]
    warnings: tuple[str, ...]
    acceptance: Mapping[str, Acceptance] = field(default_factory=dict)

    @property
    def recommended(self) -> pd.DataFrame:
        """The grade of each assessment, and the basis, year and TAC of what it recommends."""
        rows = [
            (name, each.grade, each.recommended.basis, each.recommended.year, each.recommended.tac)
            for name, each in self.acceptance.items()
        ]
        return pd.DataFrame(rows, columns=["fit", "grade", "basis", "year", "tac"]).astype({"tac": float})

    def medians(self) -> pd.DataFrame:
        """A row per quantity and a column per fit."""
        return self.estimates.pivot_table("median", "quantity", "fit", sort=False).rename_axis(columns=None)

    def summary(self) -> dict[str, Any]:
        """Plain values by fit, as ``summary.json`` holds them."""
        fits = self.fits.set_index("fit").to_dict("index")
        for name, rows in self.estimates.groupby("fit"):
            fits[name]["estimates"] = rows.set_index("quantity")[INTERVAL].to_dict("index")
        for key, table in (("advice", self.advice), ("scores", self.scores)):
            for name, row in table.set_index("fit").to_dict("index").items():
                fits[name][key] = row
        for name, each in self.acceptance.items():
            fits[name] |= each.summary()
        return {"fits": fits, "verdicts": list(self.verdicts), "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        tables = [table.to_string(float_format="{:.4g}".format, na_rep="") for table in self._overview()]
        return "\n\n".join([*tables, *self.verdicts, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        tables = [table.to_html(float_format="{:.4g}".format, na_rep="") for table in self._overview()]
        return "".join([*tables, *(f"<p>{escape(text)}</p>" for text in (*self.verdicts, *self.warnings))])

    def _overview(self) -> list[pd.DataFrame]:
        return [
            self.medians(),
            *(t.set_index("fit") for t in (self.recommended, self.advice, self.scores) if len(t)),
        ]


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit], *, advice: Mapping[str, Any] | None = None, peels: int = 5
) -> Comparison:
    """Set fits side by side: estimates, trajectories, TAC, and predictive scores where the data are the same.

    Parameters
    ----------
    fits
        Two or more fits, by name. Those of a list are named "fit 1", "fit 2" and so on.
    advice
        Results of `advise`, by the name of their fit. Default: the risk rule, for each converged assessment.
    peels
        Number of refits for the hindcast, which ranks assessments when LOO is unreliable; 0 for none.
        A retrospective that is attached to a fit saves them.

    Returns
    -------
    Comparison
    """
    fits = _named(fits)
    peels = whole_number("peels", peels, least=0)
    if advice is None:
        advice = {n: advise(f) for n, f in fits.items() if f.converged and isinstance(f.model, Assessment)}
    for name in advice:
        check_choice("fit", name, fits)
    advised = pd.DataFrame(
        [(name, *map(each.summary().get, _ADVICE)) for name, each in advice.items()],
        columns=["fit", *_ADVICE],
    )
    judged = {n: judge(f, advice.get(n)) for n, f in fits.items() if isinstance(f.model, Assessment)}
    rejected = [
        f"{name} is rejected, so its estimates and its rule's TAC are for diagnosis only. {each.reasons[0]}"
        for name, each in judged.items()
        if each.grade == REJECTED and fits[name].converged
    ]
    scored = [score(group, peels) for group in same_data(fits)]
    scores = pd.DataFrame(columns=["fit"])
    if scored:
        scores = pd.concat({n: t for n, (t, _) in enumerate(scored, start=1)}, names=["data_set", "fit"])
        scores = scores.swaplevel().reset_index()
    return Comparison(
        fits=pd.DataFrame(
            [(name, fit.model.kind, fit.status_year, fit.converged) for name, fit in fits.items()],
            columns=["fit", "model", "status_year", "converged"],
        ),
        estimates=_stacked({n: f.summary()[[*INTERVAL, "unit"]].reset_index() for n, f in fits.items()}),
        trajectories=_stacked({name: _trajectory(fit) for name, fit in fits.items()}),
        advice=advised,
        scores=scores,
        verdicts=tuple(verdict for _, verdict in scored),
        warnings=(*rejected, *_warnings(fits, advised, scores)),
        acceptance=judged,
    )


def _named(fits: Any) -> dict[str, Fit]:
    if isinstance(fits, list | tuple):
        fits = {f"fit {place}": fit for place, fit in enumerate(fits, start=1)}
    if not isinstance(fits, Mapping) or len(fits) < 2 or not all(isinstance(f, Fit) for f in fits.values()):
        raise InputError("A comparison needs two or more fits, in a list or by name.")
    return {str(name): fit for name, fit in fits.items()}


def _trajectory(fit: Fit) -> pd.DataFrame:
    table = fit.trajectory()
    return table.assign(label=[fit.quantities[name].label for name in table["quantity"]])


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["fit"]).reset_index("fit").reset_index(drop=True)


def _warnings(fits: Mapping[str, Fit], advice: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    found = [
        f"{name} did not converge. Its estimates are not to be used, and it gets no score or TAC of its own."
        for name, fit in fits.items()
        if not fit.converged
    ]
    if len(years := sorted({fit.status_year for fit in fits.values() if fit.status_year})) > 1:
        found.append(f"The states are those of different years: {', '.join(map(str, years))}.")
    units = pd.DataFrame(
        [{name: q.unit for name, q in fit.quantities.items() if q.unit} for fit in fits.values()]
    )
    if len(mixed := units.columns[units.nunique() > 1]):
        found.append(f"The fits give {', '.join(mixed)} in different units. Compare their ratios only.")
    if len(advice.drop_duplicates(["rule", "year"])) > 1:
        found.append("The TACs differ in rule or year, so they do not show the effect of the model alone.")
    if unscored := [n for n, fit in fits.items() if fit.converged and n not in set(scores["fit"])]:
        found.append(
            f"No predictive score for {', '.join(unscored)}: no other fit has the same observations."
        )
    return found
