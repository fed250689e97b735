"""What the state-space model tells its user about its data and its fit."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.messages import catch_warnings, data_notes, data_warnings, listed
from bayesfish.bayesian.ages.observations import CATCH, NO_AGE, fished_cells, fleet_catches
from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.catch_at_age.design import flat_age
from bayesfish.inference.fit import Fit
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.numerals import spans

# An age is hardly seen below this share of a series' peak selectivity, and so much SSB there is a warning.
_HARDLY_SEEN, _MUCH_SSB = 0.3, 0.3
_MANY_ZEROS, _RECENT_YEARS = 0.1, 5
_LARGE_Q_DRIFT = 2.0
_LARGE_SURVIVAL_SD, _OVERRULED = 0.3, 1.4
# A second difference of log catches: separate samples give 0.2 or more.
_COPIED = 0.05


def notes(model: Any) -> list[str]:
    """What was left out or assumed."""
    lines, fleets = data_notes(model), fleet_catches(model.data)
    for name, zeros in _zero_catches(model).items():
        cells = [f"age {zeros.columns[age]} in {zeros.index[year]}" for year, age in np.argwhere(zeros)]
        lines += [f"Zeros of '{name}' are left out: {listed(cells)}."] * bool(cells)
    for name in (each for each in fleets if not model.options[each].f_groups):
        age = flat_age(model.data, fleets[name])
        lines.append(f"The F of '{name}' is the same at all ages from {age}. `f_groups` changes that.")
    if len(fleets) > 1:
        lines.append(f"Each of these fleets has its own F: {', '.join(model.data.fleets)}.")
        table = model.observations.table
        if len(years := table["year"][table["series"] == CATCH].unique()):
            how = f"has an F of its own, as '{CATCH}'" if CATCH in fleets else "is fitted too"
            lines.append(f"Where a fleet's catch is unknown, in {spans(years)}, the whole catch {how}.")
    return lines


def copied_fleets(data: AgeData) -> list[str]:
    """Warn of fleets whose catches differ by little but a factor for each year and one for each age."""
    found = []
    for (first, one), (second, other) in combinations(data.fleets.items(), 2):
        ratios = np.log(one.where(one > 0) / other.where(other > 0))
        changes = ratios.diff().diff(axis=1).abs().stack().dropna()
        if len(changes) and changes.median() < _COPIED:
            found.append(
                f"The fleets '{first}' and '{second}' have the same age composition, as if they were split "
                f"from "
                "one sample. The model takes their errors as independent, and can then get F far wrong with "
                "narrow intervals. Set `merge_fleets` under [data]."
            )
    return found


def warnings(model: Any, fit: Fit) -> list[str]:
    """What may make the results misleading, the gravest first."""
    lines, seen, history = data_warnings(model.data), model.observations, model.history(fit)
    guess = "F wanders freely there, so the recent stock and the advice are little more than a guess"
    last_index = seen.table["year"][seen.is_index].max()
    if not seen.indices:
        lines.append(f"There is no survey, index or effort in the last years. {guess}. Add tuning data.")
    elif last_index < model.status_year - 3:
        lines.append(f"The tuning data end in {last_index}. {guess.replace('there', 'after that')}.")
    lines += unseen_spawners(model, fit, history) + _overruled_indices(model, fit) + _large_drifts(model, fit)
    if (sd := np.median(fit.draws("survival_sd"))) > _LARGE_SURVIVAL_SD:
        lines.append(
            f"The error in survival is large (sd {sd:.2f}), so the cohorts do not decline as the catches and "
            "M say. Look for a trend in those errors: M, the catches or the stock's borders may be wrong."
        )
    in_fbar = (model.data.catch.iloc[-_RECENT_YEARS:] == 0) & fished_cells(model.data)[:-1][-_RECENT_YEARS:]
    if (share := in_fbar.loc[:, model.fbar_weights > 0].mean(axis=None)) > _MANY_ZEROS:
        lines.append(
            f"{share:.0%} of the recent catches at the ages of Fbar are zeros, which are left out, so F may "
            "be too high. Start the plus group earlier, or use separable-vpa, which reads zeros as small."
        )
    multiplier = 1.0 if history.catch_multiplier is None else history.catch_multiplier
    return lines + catch_warnings(history, "a smaller `catch_sd`", multiplier)


def _zero_catches(model: Any) -> dict[str, pd.DataFrame]:
    fleets = fleet_catches(model.data).items()
    return {name: (catch == 0) & fished_cells(model.data, catch)[:-1] for name, catch in fleets}


def _large_drifts(model: Any, fit: Fit) -> list[str]:
    """A drift takes up a conflict between the data, which the residuals then no longer show."""
    table, lines = model.observations.table, []
    for name, drift in model.catchability_drift(fit).items():
        own = drift[table["year"][table["series"] == name].unique()]
        if (factor := np.exp(np.ptp(own))) > _LARGE_Q_DRIFT:
            lines.append(
                f"The catchability of '{name}' drifts by a factor of {factor:.1f} between {own.idxmin()} and "
                f"{own.idxmax()}, so this index conflicts with the other data. Check whether it changed."
            )
    return lines


def _overruled_indices(model: Any, fit: Fit) -> list[str]:
    """An index with a given catchability can be explained away by a large sd, and then sets no scale."""
    given = [name for name in model.observations.indices if fit.priors[f"catchability[{name}]"].prior]
    if not given:
        return []
    seen = model.predictions(fit)
    ratios = np.exp(pd.Series(seen.residuals.mean(axis=0)).groupby(seen.table["series"]).mean()[given])
    return [
        f"'{name}' is on average {ratio:.2g} times what its given catchability implies: the other data "
        f"overrule it. Check its unit. To hold the stock to it, fix `index_sd[{name}]`."
        for name, ratio in ratios.items()
        if not 1 / _OVERRULED < ratio < _OVERRULED
    ]


def unseen_spawners(model: Any, fit: Fit, history: StockHistory) -> list[str]:
    """A dome in the F and in every survey leaves old fish that the model infers and nobody counts."""
    ages, groups, table = model.data.catch.columns, model.observations.index_groups, model.observations.table
    selectivities = [pd.Series(np.median(history.schedule.selectivity, axis=0), ages)]
    recent = set(table["series"][table["year"] > model.status_year - _RECENT_YEARS])
    for survey in (each for each in model.data.surveys if each.name in recent):
        own = ((groups["series"] == survey.name) & (groups["age"] != NO_AGE)).to_numpy()
        if own.any():
            q = pd.Series(np.median(fit.draws("q")[:, own], axis=0), groups["age"][own]).reindex(ages)
            selectivities.append(q.ffill() if survey.plus_group else q)
    best = pd.concat([each / each.max() for each in selectivities], axis=1).max(axis=1)
    # Young fish are yet to be seen, which is another matter.
    is_unseen = ((best < _HARDLY_SEEN) & (ages > selectivities[0].idxmax())).to_numpy()
    spawners = history.numbers[:, -2] * history.spawning_per_fish[:, -1]
    share = np.median(spawners[:, is_unseen].sum(axis=1) / spawners.sum(axis=1))
    if share <= _MUCH_SSB:
        return []
    return [
        f"{share:.0%} of the SSB of {model.status_year} is at ages {spans(ages[is_unseen])}, which neither "
        "the catch nor a survey sees well. Those fish may not exist. Try one group for the old ages in "
        "`f_groups` or `q_groups`."
    ]
