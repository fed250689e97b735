"""Populations made of the draws of other populations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from bayesfish.advice.arguments import amounts
from bayesfish.dynamics.population import Part, Population, ReferencePoints
from bayesfish.errors import InputError

# Models of one stock may count the last catch a little differently, as a total or as a sum over ages.
_SAME_CATCH = 1.25


class Pooled(Population):
    """Chosen draws of one or more populations, each of which keeps its own dynamics.

    Draws are interleaved, so that any run of them holds the same stretch of every member's chains.
    """

    def __init__(self, members: Sequence[Population], chosen: Sequence[np.ndarray]) -> None:
        self._members, self._chosen = members, chosen
        position = np.concatenate([(np.arange(len(draws)) + 0.5) / len(draws) for draws in chosen])
        self._order = np.argsort(position, kind="stable")
        self._places = np.split(np.argsort(self._order), np.cumsum([len(draws) for draws in chosen])[:-1])
        self.first_year = members[0].first_year
        self.unit = next((member.unit for member in members if member.unit), "")
        self.unnamed_unit = _either(member.unnamed_unit for member in members)
        self.last_catch = members[0].last_catch
        self.max_f = max(member.max_f for member in members)
        shares = {member.btrigger_over_bmsy for member in members}
        self.btrigger_over_bmsy = shares.pop() if len(shares) == 1 else None
        self.last_f = self._gather(member.last_f for member in members)
        status_quo = [member.status_quo_f for member in members if member.status_quo_f is not None]
        self.status_quo_f = self._gather(status_quo) if len(status_quo) == len(members) else None
        self.last_biomass = self._gather(member.last_biomass for member in members)
        self.biomass_name = _either(member.biomass_name for member in members)
        self.biomass_timing = _either(member.biomass_timing for member in members)
        points: dict[str, Any] = {}
        for field in fields(ReferencePoints):
            values = [getattr(member.reference, field.name) for member in members]
            if isinstance(values[0], Mapping):
                points[field.name] = {
                    key: self._gather(each[key] for each in values) for key in _shared(values)
                }
            else:
                points[field.name] = _either(values) if isinstance(values[0], str) else self._gather(values)
        self.reference = ReferencePoints(**points)
        topics = dict.fromkeys(topic for member in members for topic in member.assumptions)
        self.assumptions = {
            topic: _either(member.assumptions.get(topic, "") for member in members) for topic in topics
        }

    def normal_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Each draw keeps the number that it has in its own population, however the draws are chosen."""
        return self._gather(member.normal_errors(rng) for member in self._members)

    def start(self) -> list[Any]:
        return [member.start() for member in self._members]

    def long_term(self) -> Population:
        return Pooled([member.long_term() for member in self._members], self._chosen)

    def split(self, state: list[Any], f: np.ndarray) -> dict[Part, tuple[np.ndarray, np.ndarray]]:
        own = [m.split(s, np.minimum(x, m.max_f)) for m, s, x in self._scatter(state, f)]
        return {
            part: (self._gather(each[part][0] for each in own), self._gather(each[part][1] for each in own))
            for part in _shared(own)
        }

    def biomass(self, state: list[Any], f: np.ndarray) -> np.ndarray:
        return self._gather(m.biomass(s, np.minimum(x, m.max_f)) for m, s, x in self._scatter(state, f))

    def catch(self, state: list[Any], f: np.ndarray) -> np.ndarray:
        return self._gather(m.catch(s, np.minimum(x, m.max_f)) for m, s, x in self._scatter(state, f))

    def f_for_catch(self, state: list[Any], catch: np.ndarray) -> np.ndarray:
        return self._gather(m.f_for_catch(s, x) for m, s, x in self._scatter(state, catch))

    def advance(self, state: list[Any], f: np.ndarray, rng: np.random.Generator | None) -> list[Any]:
        return [m.advance(s, np.minimum(x, m.max_f), rng) for m, s, x in self._scatter(state, f)]

    def _scatter(self, state: list[Any], values: np.ndarray) -> Iterable[tuple[Population, Any, np.ndarray]]:
        """Hand each member its share of the values; its other draws go unfished and unread."""
        values = np.atleast_2d(values)
        values = np.broadcast_to(values, (len(values), self.draws))
        for member, own, chosen, places in zip(self._members, state, self._chosen, self._places, strict=True):
            share = np.zeros((len(values), member.draws))
            share[:, chosen] = values[:, places]
            yield member, own, share

    def _gather(self, values: Iterable[np.ndarray]) -> np.ndarray:
        parts = [value[..., chosen] for value, chosen in zip(values, self._chosen, strict=True)]
        options = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        parts = [np.broadcast_to(part, (*options, part.shape[-1])) for part in parts]
        return np.concatenate(parts, axis=-1)[..., self._order]


def ensemble(members: Sequence[Population], weights: Sequence[float] | None = None) -> Population:
    """Pool populations, taking as many draws as the weights allow without repeating any."""
    shares = shares_of(len(members), weights)
    if len(members) == 1:
        return members[0]
    check_same_stock(members)
    total = min(member.draws / share for member, share in zip(members, shares, strict=True) if share)
    counts = np.rint(total * shares).astype(int)
    used = [(member, count) for member, count in zip(members, counts, strict=True) if count]
    pooled = Pooled([member for member, _ in used], [np.arange(n) * member.draws // n for member, n in used])
    pooled.assumptions["Ensemble"] = "; ".join(
        f"fit {place}: weight {share:.3g}, {count:,} draws"
        for place, (share, count) in enumerate(zip(shares, counts, strict=True), start=1)
    )
    return pooled


def shares_of(fits: int, weights: Sequence[float] | None) -> np.ndarray:
    """The weights of so many fits, which add up to 1. By default they are equal."""
    if not fits:
        raise InputError("The list of fits is empty. Give at least one.")
    shares = np.ones(fits) if weights is None else np.array(amounts("weights", weights))
    if len(shares) != fits:
        raise InputError(f"There are {len(shares)} `weights` for {fits} fits. Give one for each fit.")
    if not shares.any():
        raise InputError("All `weights` are zero. Give at least one fit a positive weight.")
    return shares / shares.sum()


def check_same_stock(members: Sequence[Population]) -> None:
    """Refuse populations that end in different years, or differ in their unit or last catch."""
    last_years = sorted({member.first_year - 1 for member in members})
    if len(last_years) > 1:
        raise InputError(f"The fits must end in one year, but their catches end in {last_years}.")
    units = sorted({member.unit for member in members} - {""})
    if len(units) > 1:
        raise InputError(f"The fits must share a unit of catch, but have {units}.")
    catches = [member.last_catch for member in members]
    if max(catches) > _SAME_CATCH * min(catches):
        raise InputError(
            f"The fits must describe one stock in one unit, but their last catches run from "
            f"{min(catches):g} to {max(catches):g}."
        )


def _shared(mappings: Sequence[Mapping[Any, Any]]) -> list[Any]:
    return [key for key in mappings[0] if all(key in each for each in mappings)]


def _either(phrases: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(phrase for phrase in phrases if phrase))
