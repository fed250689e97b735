"""The largest catch that meets conditions on probabilities, and its Monte Carlo error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.advice.projection.ensemble import Pooled
from bayesfish.advice.projection.outlook import Outlook, Year

# Runs of neighbouring draws, long enough to be nearly independent although the draws are not.
BATCHES = 20
_RESAMPLES = 400
_TOLERANCE = 1e-4
_MAX_DOUBLINGS = 20
_MAX_HALVINGS = 40
# For many replicates at once: to within 1% of the ceiling, which may be up to 16 times the start.
_HALVINGS_OF_EACH, _DOUBLINGS_OF_EACH = 6, 4


@dataclass(frozen=True, eq=False)
class Conditions:
    """Events that must stay rare.

    `failures` reads the projection of one catch, and returns a row per event that says in which draws it
    happens. `limits` holds the highest accepted probability: one for all events, or one for each.
    """

    failures: Callable[[Iterator[Year]], np.ndarray]
    limits: np.ndarray | float


class CatchSearch:
    """Finds constant catches by bisection, keeping the outcome of every trial by batch of draws."""

    def __init__(self, outlook: Outlook, conditions: Conditions) -> None:
        self._outlook, self._conditions = outlook, conditions
        self._batches = batches(outlook.population.draws)
        self._failed: dict[float, np.ndarray] = {}

    def accepts(self, catch: float) -> bool:
        """Whether a constant catch meets every condition."""
        shares = self._trial(catch).sum(axis=1) / self._outlook.population.draws
        return bool(np.all(shares <= self._conditions.limits))

    def largest(self, ceiling: Any) -> Any:
        """The largest accepted catch up to a ceiling, from below; zero if none is accepted.

        If the outlook has several replicates, each draw gets that of its own.
        """
        if self._outlook.replicates > 1:
            return self._largest_of_each(ceiling)
        if not self.accepts(0.0):
            return 0.0
        if self.accepts(ceiling):
            return ceiling
        low, high = 0.0, ceiling
        for _ in range(_MAX_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.accepts(middle) else (low, middle)
            if high - low <= _TOLERANCE * high:
                break
        return low

    def first_refused(self, start: Any) -> Any:
        """Double a catch until it is refused. None means that no catch ever is."""
        if self._outlook.replicates > 1:
            for _ in range(_DOUBLINGS_OF_EACH):
                start = np.where(accepted := self._each_accepts(start), 2 * start, start)
                if not accepted.any():
                    break
            return start
        return next((start * 2**n for n in range(_MAX_DOUBLINGS) if not self.accepts(start * 2**n)), None)

    def error(self, tac: float, ceiling: float) -> float:
        """Monte Carlo standard error of the largest accepted catch, by resampling the batches."""
        count = len(self._batches)
        if count < 2:
            return np.nan
        resamples = np.random.default_rng(self._outlook.seed).multinomial(
            count, np.full(count, 1 / count), _RESAMPLES
        )
        draws = resamples @ [len(batch) for batch in self._batches]
        limits = np.reshape(self._conditions.limits, (-1, 1))

        def excess(catch: float) -> np.ndarray:
            return self._trial(catch) @ resamples.T / draws - limits

        # Try catches further and further from the TAC, until they span what the resamples would choose.
        for direction in (-1, 1):
            for step in 0.02 * 3.0 ** np.arange(6):
                refused = (excess(max(0.0, tac + direction * step * (tac or ceiling))) > 0).any(axis=0)
                if np.mean(refused == (direction > 0)) > 0.99 or (direction < 0 and step > 1):
                    break
        catches = np.array(sorted(self._failed))
        return float(np.std(_first_crossing(catches, np.array([excess(catch) for catch in catches]))))

    def _largest_of_each(self, ceiling: np.ndarray) -> np.ndarray:
        low, high = np.where(self._each_accepts(ceiling), ceiling, 0), ceiling
        for _ in range(_HALVINGS_OF_EACH if (low < high).any() else 0):
            accepted = self._each_accepts(middle := (low + high) / 2)
            low, high = np.where(accepted, middle, low), np.where(accepted, high, middle)
        return np.where(low > 0, (low + high) / 2, 0)

    def _each_accepts(self, catch: np.ndarray) -> np.ndarray:
        failed = np.atleast_2d(self._conditions.failures(self._outlook.at_catch(catch)))
        failed = failed.reshape(len(failed), self._outlook.replicates, -1)
        accepted = (failed.mean(axis=2) <= np.reshape(self._conditions.limits, (-1, 1))).all(axis=0)
        return np.repeat(accepted, failed.shape[2])

    def _trial(self, catch: float) -> np.ndarray:
        """Number of failed draws, by event and batch."""
        if catch not in self._failed:
            failed = np.atleast_2d(self._conditions.failures(self._outlook.at_catch(catch)))
            self._failed[catch] = np.add.reduceat(failed.astype(int), [b[0] for b in self._batches], axis=1)
        return self._failed[catch]


def batches(draws: int) -> list[np.ndarray]:
    """Split the draws into runs of neighbours."""
    return np.array_split(np.arange(draws), min(BATCHES, draws))


def batch_error(tac_of: Callable[[Outlook], float], outlook: Outlook) -> float:
    """Monte Carlo standard error of any TAC, from its spread over batches of draws."""
    return standard_error([tac_of(part) for part in batch_outlooks(outlook)])


def batch_outlooks(outlook: Outlook) -> Iterator[Outlook]:
    """The outlook of each batch of draws."""
    for place, batch in enumerate(batches(outlook.population.draws)):
        yield outlook.with_(Pooled([outlook.population], [batch]), seed=outlook.seed + place)


def median_error(values: np.ndarray) -> float:
    """Monte Carlo standard error of the median of a value per draw."""
    return standard_error([float(np.median(values[batch])) for batch in batches(len(values))])


def standard_error(by_batch: list[float]) -> float:
    """Standard error of a statistic of all draws, given its value in each batch."""
    return float(np.std(by_batch, ddof=1) / np.sqrt(len(by_batch))) if len(by_batch) > 1 else np.nan


def _first_crossing(catches: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Per resample, the catch at which some event's excess (catch, event, resample) first passes zero."""
    refused = (excess > 0).any(axis=1)
    after, resample = refused.argmax(axis=0), np.arange(refused.shape[1])
    before = np.maximum(after - 1, 0)
    low, high = excess[before, :, resample], excess[after, :, resample]
    part = np.divide(low, low - high, out=np.ones_like(low), where=(high > 0) & (low <= 0)).min(axis=1)
    return np.where(
        refused.any(axis=0), catches[before] + part * (catches[after] - catches[before]), catches[-1]
    )
