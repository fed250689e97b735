"""The arrays that tell the state-space model about a particular stock and its options.

A value that differs by age is that of its series, times shapes over the ages whose sizes are estimated. With
groups, the shapes are the contrasts between them under a wide prior. Without, they are those of a random walk
over the ages, which pools neighbours. A position of -1 picks the value that changes nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.ages.observations import (
    CATCH,
    NO_AGE,
    Observations,
    biology,
    fished_cells,
    fleet_catches,
    model_years,
)
from bayesfish.bayesian.ages.walks import walk_modes
from bayesfish.bayesian.catch_at_age import year_effects
from bayesfish.bayesian.catch_at_age.series import Groups, Series
from bayesfish.inputs.catch_at_age import AgeData

# Prior sds, on the log scale: of the step from one age to the next, and of a group about its series.
_SD_STEP, _F_SD_STEP, _FIRST_Q_STEP = 0.3, 0.2, 1.5
_SD_GROUP, _Q_GROUP = 1.0, 3.0
_LAST_OF_CATCH = 0.1
# F of the first year lies about this level, which the youngest ages fall short of.
_FIRST_F, _FIRST_F_SD, _FIRST_F_CORRELATION, _YOUNG_SHORTFALL = 0.2, 1.5, 0.8, 2.0


@dataclass(frozen=True, eq=False)
class Design:
    """The model's `arrays`, the `labels` of each of its dimensions, and the `f_groups` of each fleet."""

    arrays: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, list[Any]] = field(default_factory=dict)
    f_groups: dict[str, list[int]] = field(default_factory=dict)

    def choose(self, dim: str, wanted: Sequence[str | None]) -> np.ndarray:
        """Make a dimension of the labels that are wanted, and return the position of each; -1 for None."""
        self.labels[dim] = list(dict.fromkeys(each for each in wanted if each is not None))
        return np.array([-1 if each is None else self.labels[dim].index(each) for each in wanted], dtype=int)

    def shape(self, name: str, by_series: Sequence[np.ndarray]) -> None:
        """Join the shapes of several series, each of them modes by ages."""
        self.arrays[f"{name}_shapes"] = shapes = scipy.linalg.block_diag(np.zeros((0, 0)), *by_series)
        self.labels[f"{name}_mode"] = list(range(len(shapes)))


def design(
    data: AgeData,
    seen: Observations,
    series: Mapping[str, Series],
    *,
    separable: bool,
    drifting: Sequence[str],
    has_noise: bool,
) -> Design:
    """Lay out the fleets, the errors and the catchabilities. What does not apply is empty."""
    made, years, ages = Design(), model_years(data), data.catch.columns
    made.labels.update(
        catch_year=list(years[:-1]), stock_year=list(years), age=list(ages), older_age=list(ages[:0:-1])
    )
    made.labels.update(survivor_age=list(ages[1:]), series_age=list(seen.groups.index))
    made.labels.update(index_age=list(seen.index_groups.index))
    _fleets(made, data, series, separable)
    _catches(made, data, seen, series)
    _errors(made, seen, series)
    arrays, labels = year_effects.layout(seen, years, has_noise=has_noise, drifting=drifting)
    made.arrays.update(arrays)
    made.labels.update(labels)
    _catchabilities(made, seen, series, ages[0])
    made.arrays.update(
        seen.index_arrays,
        log_observed=np.log(seen.table["observed"].to_numpy()),
        # The error of the plus group's survivors falls on both ages that feed it.
        survival_error_of=np.minimum(np.arange(len(ages)), len(ages) - 2),
        is_later_year=np.arange(len(years)) > 0,
        parents_year=np.maximum(np.arange(len(years)) - ages[0], 0),
        spawning_weight=(biology(data, "stock_weight") * biology(data, "maturity")).ravel(),
        ages=ages.to_numpy(dtype=float),
        **{name: biology(data, name).ravel() for name in ("f_before_spawning", "m_before_spawning")},
    )
    return made


def group_numbers(ages: Any, firsts: Sequence[int]) -> np.ndarray:
    """Number the groups of some ages from zero. Ages before the first group join it."""
    return pd.factorize(np.maximum(np.searchsorted(firsts, ages, side="right"), 1))[0]


def flat_age(data: AgeData, catch: pd.DataFrame) -> int:
    """The age from which F is level by default: older fish give too little of the catch to fix their own.

    Left free, their F can drift down without limit, and fill the stock with fish that nobody sees.
    """
    weight = catch * data.catch_weight.loc[catch.index]
    older = 1 - weight.div(weight.sum(axis=1), axis=0).mean().fillna(0).cumsum()
    return int(min([*older.index[older <= _LAST_OF_CATCH], catch.columns[-2]]))


def _fleets(made: Design, data: AgeData, series: Mapping[str, Series], separable: bool) -> None:
    """Each group of a fleet's ages has one F. It has its own walk, or the fleet's where F is separable."""
    fleets, ages = fleet_catches(data), data.catch.columns.to_numpy()
    rows: list[tuple[str, int, bool]] = []
    group_of, shapes = [], []
    for name, catch in fleets.items():
        own = group_numbers(ages, series[name].f_groups or ages[ages <= flat_age(data, catch)])
        firsts = ages[np.diff(own, prepend=-1) > 0]
        made.f_groups[name] = firsts.tolist()
        group_of.append(own + len(rows))
        rows += [(name, age, age == firsts[0]) for age in firsts]
        walks = firsts[: 1 if separable else None]
        shapes.append(_shapes(walks, series[name].f_sd_groups, _F_SD_STEP, _SD_GROUP))
    groups = pd.DataFrame(rows, columns=["fleet", "age", "is_first"])
    groups.index = groups["fleet"] + ", age " + groups["age"].astype(str)
    has_walk = groups["is_first"] | (not separable)
    walks = groups[has_walk]
    made.labels.update(f_group=list(groups.index), f_walk=list(walks.index))
    made.shape("f_sd", shapes)
    correlated = [
        None if is_first or series[name].f_correlation == "none" else name
        for name, is_first in zip(walks["fleet"], walks["is_first"], strict=True)
    ]
    years, later = np.arange(len(data.catch) + 1)[:, None], ~groups["is_first"].to_numpy()
    shortfall = _YOUNG_SHORTFALL * 0.5 ** (groups["age"].to_numpy() - ages[0])
    made.arrays.update(
        f_sd_of=made.choose("fleet", list(walks["fleet"])),
        f_correlation_of=made.choose("correlated_fleet", correlated),
        f_walk_of=np.cumsum(has_walk.to_numpy()) - 1,
        f_offset_of=np.where(has_walk, -1, np.cumsum(~has_walk.to_numpy()) - 1),
        f_place=np.array([(len(groups) * years + own).ravel() for own in group_of]),
        fished=np.array(
            [(fished_cells(data, each) & fished_cells(data)).ravel() for each in fleets.values()]
        ),
        first_f_mean=np.log(_FIRST_F / len(fleets)) - shortfall,
        first_f_sd=_FIRST_F_SD * np.sqrt(1 - later * _FIRST_F_CORRELATION**2),
        first_f_slope=later * _FIRST_F_CORRELATION,
    )


def _catches(made: Design, data: AgeData, seen: Observations, series: Mapping[str, Series]) -> None:
    table, fleets = seen.table[~seen.is_index], list(fleet_catches(data))
    cell = seen.terms["cell"].to_numpy()[: len(table)]
    # The F of all fleets together follows that of each.
    fleet = np.array([fleets.index(name) if name in fleets else len(fleets) for name in table["series"]])

    def span(name: str, year: int) -> str | None:
        for first, last in series[name].multiplier_years:
            if first <= year <= last:
                return f"{name}, " * (name != CATCH) + (f"{first}" if first == last else f"{first}-{last}")
        return None

    made.arrays.update(
        catch_cell_of=cell,
        catch_f_of=fleet * made.arrays["fished"].shape[1] + cell,
        catch_multiplier_of=made.choose("span", list(map(span, table["series"], table["year"]))),
    )
    made.labels["catch_observation"] = list(range(len(table)))
    made.labels["index_observation"] = list(range(len(seen.table) - len(table)))


def _errors(made: Design, seen: Observations, series: Mapping[str, Series]) -> None:
    table, sd_shapes, distance_shapes = seen.table, [], []
    correlated: list[str | None] = []
    linked: list[str | None] = []
    pools: list[str] = []
    for name, ages in _ages_by_series(seen.groups).items():
        own = series[name]
        sd_groups = [0] if own.given_sd else own.sd_groups
        sd_shapes.append(_shapes(ages, sd_groups, _SD_STEP, _SD_GROUP))
        pools += _group_labels(name, ages, sd_groups or [0])
        linked += pools[-len(ages) :] if own.variance_link else [None] * len(ages)
        # By default only the errors of a survey are correlated.
        usual = "ar1" if name not in seen.catches or own.correlation_groups else "none"
        is_correlated = (own.correlation or usual) == "ar1" and len(ages) > 1
        correlated += [name if is_correlated else None] * len(ages)
        gaps = _shapes(ages[:-1], own.correlation_groups or [0], 0, _SD_GROUP) if is_correlated else None
        distance_shapes.append(np.zeros((0, len(ages))) if gaps is None else np.pad(gaps, ((0, 0), (1, 0))))
    made.shape("error_sd", sd_shapes)
    made.shape("error_distance", distance_shapes)
    group, names = table["group"].to_numpy(), list(seen.groups["series"])
    correlation_of, logs = made.choose("correlated_series", correlated), np.log(table["observed"])
    follows = table.duplicated(["series", "year"]).to_numpy() & (correlation_of[group] >= 0)
    usual_precision = table["precision"].groupby(np.array(pools)[group]).median()[pools].to_numpy()
    made.labels["catch_series"] = [name for name in seen.catches if name in names]
    made.labels["index"] = list(seen.indices)
    made.arrays.update(
        error_sd_of=pd.factorize(seen.groups["series"])[0],
        error_correlation_of=correlation_of,
        variance_power_of=made.choose("linked_group", linked),
        log_usual_value=logs.groupby(np.array(pools)[group]).mean()[pools].to_numpy(),
        # So that the prior of an sd is that at the usual precision, whatever the scale of the weights.
        error_scale=np.where([series[name].given_sd for name in names], 1.0, np.sqrt(usual_precision)),
        group_of=group,
        group_before=np.where(follows, np.roll(group, 1), group),
        follows=follows,
        precision=table["precision"].to_numpy(),
    )


def _catchabilities(made: Design, seen: Observations, series: Mapping[str, Series], first_age: int) -> None:
    shapes, powered = [], []
    for name, ages in _ages_by_series(seen.index_groups).items():
        own = series[name]
        # Catchability changes most between young ages.
        steps = _FIRST_Q_STEP / np.maximum(ages[1:] - first_age, 1)
        shapes.append(_shapes(ages, [0] if own.absolute else own.q_groups, steps, _Q_GROUP))
        labels, least = _group_labels(name, ages, own.power_groups or [0]), np.inf
        if own.power or own.power_groups:
            least = own.power_groups[0] if own.power_groups and ages[0] != NO_AGE else NO_AGE
        powered += [label if age >= least else None for label, age in zip(labels, ages, strict=True)]
    made.shape("q", shapes)
    names, table = seen.index_groups["series"], seen.table[seen.is_index]
    made.arrays.update(
        q_of=pd.factorize(names)[0],
        power_of=made.choose("powered_group", powered),
        log_usual_index=np.log(table["observed"]).groupby(table["series"]).mean()[names].to_numpy(),
    )


def _ages_by_series(groups: pd.DataFrame) -> dict[str, np.ndarray]:
    return {str(name): own["age"].to_numpy() for name, own in groups.groupby("series", sort=False)}


def _group_labels(name: str, ages: np.ndarray, firsts: Sequence[int]) -> list[str]:
    numbers = group_numbers(ages, firsts)
    if not numbers.any():
        return [name] * len(ages)
    return [f"{name}, from age {ages[numbers == number][0]}" for number in numbers]


def _shapes(ages: np.ndarray, groups: Groups, step_sd: Any, group_sd: float) -> np.ndarray:
    """Modes by ages. Standard normal sizes of the modes give the prior of the logs about their mean."""
    if groups is None:
        modes, sds = walk_modes(np.broadcast_to(step_sd, len(ages) - 1), np.full(len(ages), 1 / len(ages)))
        return (modes * sds).T
    numbers = group_numbers(ages, groups)
    return group_sd * scipy.linalg.helmert(numbers.max() + 1)[:, numbers]
