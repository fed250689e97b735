"""The settings that a new user most often changes, as lines of a model file."""

import json
from typing import Any

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.stock_recruit.over_draws import DEFAULT_CURVES
from bayesfish.cli.drafting.biomass import BIOMASS_MODELS, biomass_hints
from bayesfish.equations.recruitment import CURVES
from bayesfish.errors import InputError
from bayesfish.inputs.account import Account
from bayesfish.inputs.roles import LABEL

_PEELS = 5
_PROJECTIONS = {
    "advice": [
        'rule = "risk"  # the largest constant catch that keeps P(biomass < Blim) within max_risk',
        "max_risk = 0.05",
        "horizon = 10  # years",
    ],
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
    "catch-at-age": {
        "data": ['# unit = "t"  # of numbers times weight'],
        "options": [
            "# plus_group = true  # the oldest age holds all older fish",
            '# recruitment = "drifting"  # or "random-walk", "ar1", "constant", or a curve such as "ricker"',
            "# drift = true  # the catchability of each index may drift slowly",
            '# fishing = "random-walk"  # or "separable"',
        ],
        "series": [
            "# catch = { sd_groups = [1, 2, 3] }  # the first age of each group; default: pooled by the "
            "priors"
        ],
        "reference_points": ["# fmsy = 0.3  # an agreed value; likewise blim, bpa, btrigger, fpa and flim"],
        "forecast": ["# average_years = 3  # the last years, whose selectivity and biology are carried on"],
        "advice": ['# rule = "ices-msy"  # or "risk"'],
    },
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
    "index-trend": {
        "advice": [
            '# rule = "rb"  # or "rfb", "chr"; default: the one that the data and k allow',
            "# previous_advice = 1000  # default: the mean of the last three catches",
            "# k = 0.15  # von Bertalanffy growth rate, which chooses the rule and its multiplier",
        ]
    },
    "depletion": {"options": ['# method = "leslie"  # or "delury", "removal"']},
    "survey-biomass": {"options": ['# distribution = "gamma"  # or "lognormal"'], **_DATA_POOR},
    "mark-recapture": _DATA_POOR,
}


def hints_for(model: Any, account: Account) -> dict[str, list[str]]:
    """Return lines by table, with this model's own values where they come from the data."""
    data, options = [], []
    if (stock := getattr(model, "stock", None)) is not None and not stock.unit:
        data.append('# unit = "t"  # of the catch')
    if model.kind in ("catch-at-age", "separable-vpa"):
        options.append(
            f"# fbar_ages = {list(map(int, model.fbar_ages))}  # the ages over which F is averaged"
        )
        first = int(model.data.catch.index[0])
        data += [
            f"# first_year = {first}  # of the catches to use; likewise last_year",
            f'# leave_out = [{{ series = "catch", years = [{first}] }}]  # or ages, or a whole survey',
        ]
    labels = [column.header for column in account.columns if column.offer == LABEL]
    if model.kind in ("growth", "catch-curve") and labels and not model.by:
        options.append(f"# by = {json.dumps(labels[0], ensure_ascii=False)}  # a curve for each")
    if model.kind == "stock-recruit":
        options.append(f"# lag = {model.data.lag}  # years from spawning to the row of its recruits")
    hints = _HINTS.get(model.kind, {})
    own = {"data": data, "options": options} | (biomass_hints(model) if model.kind in BIOMASS_MODELS else {})
    if model.kind == "catch-at-age" and model.recruitment not in CURVES:
        # In closed loop, a hockey stick alone overfishes a stock whose recruitment rises with its SSB.
        own["reference_points"] = [
            f"curves = {json.dumps(DEFAULT_CURVES)}  # weighted by how well they predict"
        ]
    if isinstance(model, Assessment) and (peels := _most_peels(model)):
        own["checks"] = [f"retrospective = {peels}  # refits, each with one year less; 0 skips this check"]
    return hints | {table: lines + hints.get(table, []) for table, lines in own.items()}


def _most_peels(model: Assessment) -> int:
    """The usual number of peels, or as many as short data allow."""
    for years in range(1, _PEELS + 1):
        try:
            model.peel(years)
        except InputError:
            return years - 1
    return _PEELS
