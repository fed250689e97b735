"""How the future catch divides among the fleets, and into landings and discards."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.dynamics.age_equilibrium import AgeSchedule, Share
from bayesfish.dynamics.population import Part
from bayesfish.inputs.catch_at_age import AgeData, CatchPart

KINDS = ("landings", "discards")
LANDINGS = Part("", "landings")


class _Piece(NamedTuple):
    """A share of the fish caught at each age, and their mean weight."""

    number: np.ndarray
    weight: np.ndarray


def split_schedule(history: StockHistory, biology_years: int, selectivity_years: int) -> AgeSchedule:
    """The schedule over the last years, with the shares of the parts. These add up to the whole catch."""
    schedule, data = history.schedule_over(biology_years, selectivity_years), history.data
    whole = schedule.selectivity

    def shares(pieces: dict[Part, _Piece]) -> dict[Part, Share]:
        masses = {part: each.number * each.weight for part, each in pieces.items()}
        total = sum(masses.values())
        return {
            part: Share(
                np.broadcast_to(masses[part] / np.where(total > 0, total, np.inf), whole.shape),
                (each.number * whole) @ history.fbar_weights,
            )
            for part, each in pieces.items()
        }

    pieces = {}
    # The whole catch of the years before the fleets' records is no part of the future.
    by_fleet = {
        fleet: f
        for fleet, f in history.f_by_fleet.items()
        if fleet in data.fleets or f[:, -1 - selectivity_years :].any()
    }
    for fleet, f in by_fleet.items():
        of_fleet = history.selectivity(f, selectivity_years) / np.where(whole > 0, whole, np.inf)
        for kind, (number, weight) in _kinds(data, [fleet], biology_years).items():
            pieces[Part(fleet, kind)] = _Piece(of_fleet * number, weight)
    by_both = shares(pieces)
    found = {Part(fleet, "catch"): _sum(by_both, [fleet], KINDS) for fleet in by_fleet}
    if any(by_both[Part(fleet, "discards")].weight.any() for fleet in by_fleet):
        totals = {Part("", kind): _sum(by_both, list(by_fleet), (kind,)) for kind in KINDS}
        return replace(schedule, shares=totals | found | by_both)
    fleets = list(dict.fromkeys(part.fleet for part in data.parts))
    kinds = _kinds(data, [""] if "" in fleets else fleets, biology_years)
    totals = shares({Part("", kind): each for kind, each in kinds.items()})
    return replace(schedule, shares=(totals if kinds["discards"].number.any() else {}) | found)


def _sum(shares: dict[Part, Share], fleets: list[str], kinds: tuple[str, ...]) -> Share:
    own = [shares[Part(fleet, kind)] for fleet in fleets for kind in kinds]
    return Share(*(np.sum(values, axis=0) for values in zip(*own, strict=True)))


def _kinds(data: AgeData, fleets: list[str], years: int) -> dict[str, _Piece]:
    """The landings and discards of some fleets together. A catch that the data do not split is landed."""
    none = data.catch.fillna(0.0) * 0
    numbers, masses = dict.fromkeys(KINDS, none), dict.fromkeys(KINDS, none)
    for fleet in fleets:
        given = {part.kind: _counted(part, data) for part in data.parts if part.fleet == fleet}
        if "catch" in given and not given.keys() >= set(KINDS):
            known, rest = KINDS if "landings" in given else KINDS[::-1]
            pairs = zip(given["catch"], given.get(known, (none, none)), strict=True)
            given[rest] = tuple((total - part).clip(lower=0) for total, part in pairs)
        for kind in given.keys() & set(KINDS):
            numbers[kind], masses[kind] = numbers[kind] + given[kind][0], masses[kind] + given[kind][1]

    def recent(table: pd.DataFrame) -> pd.Series:
        # An age that was not caught lately takes its last known value.
        return table.tail(years).mean().fillna(table.ffill().iloc[-1])

    discarded = recent(numbers["discards"] / (numbers["landings"] + numbers["discards"])).fillna(0.0)
    usual = recent(data.catch_weight.loc[data.catch.index])
    return {
        kind: _Piece(number.to_numpy(), recent(masses[kind] / numbers[kind]).fillna(usual).to_numpy())
        for kind, number in zip(KINDS, (1 - discarded, discarded), strict=True)
    }


def _counted(part: CatchPart, data: AgeData) -> tuple[pd.DataFrame, ...]:
    """Numbers and their total weight. Fish of unknown weight weigh as the whole catch."""
    numbers, usual = part.numbers.fillna(0.0), data.catch_weight.loc[data.catch.index]
    return numbers, numbers * (usual if part.weight is None else part.weight.where(part.weight > 0, usual))
