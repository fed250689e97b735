"""Convergence statistics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021†).

They equal ArviZ's, and the tests hold them to that. They are written here because ArviZ takes one quantity
at a time, which for a few hundred quantities is slower than the sampling.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from bayesfish.inference.threads import map_in_threads

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001


@dataclass(frozen=True)
class Diagnostics:
    """The worst convergence statistics over every reported quantity.

    Attributes
    ----------
    rhat_max
        Highest rank-normalised split R-hat.
    ess_min
        Lowest bulk or tail effective sample size.
    divergences, draws
        Divergent draws, and all draws, after tuning.
    """

    rhat_max: float
    ess_min: float
    divergences: int
    draws: int

    @classmethod
    def of(cls, statistics: pd.DataFrame, diverging: np.ndarray | None, draws: int) -> "Diagnostics":
        """Reduce the statistics of all quantities, and the sampler's flags where there was a sampler."""
        rhat, ess = statistics["rhat"].max(), statistics[["ess_bulk", "ess_tail"]].min(axis=None)
        if np.isnan(rhat):
            # Nothing varies: right for a calculation on fixed inputs, but the mark of a stuck sampler.
            rhat, ess = (1, draws) if diverging is None else (np.inf, 0)
        return cls(float(rhat), float(ess), 0 if diverging is None else int(diverging.sum()), draws)

    @property
    def faults(self) -> list[str]:
        """The criteria that are missed, in words."""
        criteria = {
            f"R-hat is {self.rhat_max:.3f}, above {MAX_RHAT}": self.rhat_max <= MAX_RHAT,
            f"the effective sample size is {self.ess_min:.0f}, below {MIN_ESS}": self.ess_min >= MIN_ESS,
            f"{self.divergences} of {self.draws} draws diverged, more than {MAX_DIVERGENT_SHARE:.1%}": (
                self.divergences <= MAX_DIVERGENT_SHARE * self.draws
            ),
        }
        return [fault for fault, met in criteria.items() if not met]

    @property
    def converged(self) -> bool:
        """Whether every criterion is met."""
        return not self.faults


def chain_statistics(draws: np.ndarray) -> pd.DataFrame:
    """Return ``rhat``, ``ess_bulk`` and ``ess_tail`` for draws of shape (quantity, chain, draw).

    A quantity that never varies has nothing to converge, and gets NaN. An undefined draw ranks highest.
    """
    block = max(1, 100_000 // draws[0].size) if len(draws) else 1  # keeps the work in the processor's cache
    parts = map_in_threads(_statistics, (draws[at : at + block] for at in range(0, len(draws), block)))
    return pd.DataFrame(np.vstack([np.empty((0, 3)), *parts]), columns=["rhat", "ess_bulk", "ess_tail"])


def _statistics(draws: np.ndarray) -> np.ndarray:
    draws = np.nan_to_num(draws, nan=1e300, posinf=1e300, neginf=-1e300)
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    half = draws.shape[2] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores = _normal_scores(split)
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(np.abs(split - median))))
        statistics = np.column_stack([rhat, _ess(scores), np.fmin(_ess(split <= low), _ess(split <= high))])
    statistics[np.ptp(draws, axis=(1, 2)) <= 1e-12 * np.abs(median.ravel())] = np.nan
    return statistics


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1)
    rises = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) > 0
    # Tied draws share the mean of the first and the last position of their run.
    position = np.arange(size)
    first = np.maximum.accumulate(np.pad(rises, ((0, 0), (1, 0))) * position, axis=1)
    last = np.where(np.pad(rises, ((0, 0), (0, 1))), position, size - 1)
    last = np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    by_half_rank = scipy.special.ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, by_half_rank[first + last], axis=1)
    return scores.reshape(draws.shape)


def _rhat(draws: np.ndarray) -> np.ndarray:
    length = draws.shape[2]
    within, between = draws.var(axis=2, ddof=1).mean(axis=1), draws.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(between / within + (length - 1) / length)


def _ess(draws: np.ndarray) -> np.ndarray:
    _, chains, length = draws.shape
    means = draws.mean(axis=2, keepdims=True)
    spectrum = np.fft.rfft(draws - means, n=2 * length)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1))[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1
    # Geyer's rule: sum pairs of lags while they stay positive, and let no pair exceed the one before.
    even = correlation[:, 0 : length - 2 : 2]
    pairs = even + correlation[:, 1 : length - 1 : 2]
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    kept[:, -1] = False
    next_even = np.take_along_axis(even, kept.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = -1 + 2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) + np.maximum(next_even, 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
