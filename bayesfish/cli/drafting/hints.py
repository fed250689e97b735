"""The settings that a new user most often changes, as lines of a model file."""

import json
from typing import Any

from bayesfish.cli.drafting.draft import Draft

_PROJECTIONS = {
    "advice": [
        'rule = "risk"  # the largest constant catch that keeps P(biomass < Blim) within max_risk',
        "max_risk = 0.05",
        "horizon = 10  # years",
    ],
    "checks": ["# retrospective = 5  # refits, each with one year less"],
}
_DATA_POOR = {
    "advice": ['# rule = "data-poor"', "# max_age = 15  # the oldest age, which sets the harvest rate"]
}
_HINTS: dict[str, dict[str, list[str]]] = {
    "surplus-production": {
        "options": [
            '# shape = "schaefer"  # or "fox", "pella-tomlinson"',
            "# catch_sd = 0.1  # error in the catches, on the log scale; default: none",
        ],
        **_PROJECTIONS,
    },
    "delay-difference": {"options": ['# curve = "beverton-holt"  # or "ricker"'], **_PROJECTIONS},
    "separable-vpa": {
        "data": ['# unit = "t"  # of numbers times weight'],
        "options": [
            "# plus_group = true  # the oldest age holds all older fish",
            '# selectivity = "free"  # or "logistic"',
            "# drift = true  # selectivity drifts over the years; false is the strictly separable model",
        ],
        **_PROJECTIONS,
    },
    "growth": {"options": ['# curve = "von-bertalanffy"  # or "gompertz", "generalised"']},
    "catch-curve": {
        "options": ["# first_age = 2  # the first fully selected age; default: after the largest catch"]
    },
    "stock-recruit": {
        "options": [
            '# curve = "ricker"  # or "beverton-holt", "hockey-stick", or a list to stack',
            "# autocorrelation = true  # AR(1) residuals; default: independent",
        ],
        "advice": [
            '# rule = "escapement"  # only for a stock that spawns once, like a salmon',
            "# spawners = 100  # parents of the coming run, if the data end before them",
        ],
    },
    "depletion": {"options": ['# method = "leslie"  # or "delury"']},
    "survey-biomass": {"options": ['# distribution = "gamma"  # or "lognormal"'], **_DATA_POOR},
    "mark-recapture": _DATA_POOR,
}


def hints_for(model: Any, draft: Draft) -> dict[str, list[str]]:
    """Return lines by table, with this model's own values where they come from the data."""
    data, options = [], []
    if (stock := getattr(model, "stock", None)) is not None:
        data += [] if stock.unit else ['# unit = "t"  # of the catch']
        table = draft.data.get("indices", draft.data["catch"]).table
        if columns := [
            name if table.has(name) else "effort"
            for name in stock.indices
            if table.has(name) or table.has("effort")
        ]:
            data.append(
                f"# index_columns = {json.dumps(columns, ensure_ascii=False)}  # to choose the indices"
            )
    if model.kind == "separable-vpa":
        options.append(
            f"# fbar_ages = {list(map(int, model.fbar_ages))}  # the ages over which F is averaged"
        )
    if model.kind in ("growth", "catch-curve") and draft.tables[0].has("sex"):
        options.append('# by = "sex"  # a curve for each')
    hints = _HINTS.get(model.kind, {})
    return hints | {"data": data + hints.get("data", []), "options": options + hints.get("options", [])}
