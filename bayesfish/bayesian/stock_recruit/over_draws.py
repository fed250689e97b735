"""Fits recruitment curves over the draws of an assessment, so that its uncertainty reaches the curve.

Each draw's series gets a short Metropolis chain of its own, and all chains advance together as arrays.
The curve's multiplier is integrated out, which leaves few parameters to walk. Nothing is compiled.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.bayesian.stock_recruit.priors import recruitment_parameters
from bayesfish.classical.arguments import finite, positive
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.equations.autocorrelation import held_out_errors, innovations, lag_correlation, year_gaps
from bayesfish.equations.recruitment import CURVES, HOCKEY_STICK, RecruitmentCurve
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.graph import normal_log_density
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors
from bayesfish.inference.priors import Family, Fixed, Normal, PriorLike
from bayesfish.inference.stacking import share_out, stacking_weights

__all__ = ["fit_over_draws"]

DEFAULT_CURVES = ("ricker", "beverton-holt", "hockey-stick")
MIN_PAIRS = 3
_ERRORS = ("recruit_sd", "rho")
_SWEEPS = 45  # For each shape parameter of the curve.
_BLOCK = 1000  # Chains that advance together; more would outgrow the processor's cache.
_FEWEST_CHAINS = 100
_LOO_SERIES, _LOO_DRAWS = 40, 50


def fit_over_draws(
    spawners: ArrayLike,
    recruits: ArrayLike,
    *,
    curves: str | Sequence[str] = DEFAULT_CURVES,
    autocorrelation: bool = False,
    years: ArrayLike | None = None,
    priors: Mapping[str, PriorLike] | None = None,
    seed: int | np.random.Generator | None = None,
) -> FittedRecruitment:
    """Draw one recruitment curve for each draw of an assessment, from the posterior given that draw's series.

    Errors are lognormal, and the curve is the median of recruitment. The curve does not feed back into the
    assessment. The default priors are those of `StockRecruit`.

    Parameters
    ----------
    spawners, recruits
        Arrays of draws by years, paired already.
    curves
        The name of a built-in curve, or several, which share the draws by their stacking weights.
    autocorrelation
        Whether residuals follow AR(1).
    years
        The year of each pair. Needed only if some are skipped.
    priors
        Priors by name. With several curves, only `recruit_sd` and `rho` can be given.
    seed
        Makes the result repeatable.
    """
    s, r = positive("spawners", spawners), positive("recruits", recruits)
    if s.ndim != 2 or s.shape != r.shape:
        raise InputError(
            f"Spawners and recruits must be draws by years, but have shapes {s.shape} and {r.shape}."
        )
    if s.shape[1] < MIN_PAIRS:
        raise InputError(f"A recruitment curve needs at least {MIN_PAIRS} pairs, and there are {s.shape[1]}.")
    gaps = year_gaps(np.arange(s.shape[1]) if years is None else finite("years", years).ravel())
    if len(gaps) != s.shape[1] or (gaps[1:] < 1).any():
        raise InputError("`years` must rise, and hold one year for each pair.")
    names = list(dict.fromkeys([curves] if isinstance(curves, str) else curves))
    posteriors = _posteriors(names, s, gaps, autocorrelation, priors or {})
    rng = np.random.default_rng(seed)

    weights = _stack([posteriors[name] for name in names], s, r, rng) if len(names) > 1 else np.ones(1)
    choice = share_out(weights, len(s), rng)
    hockey = posteriors[HOCKEY_STICK.name].draw(s, r, rng)
    drawn: dict[str, np.ndarray] = {}
    for position, name in enumerate(names):
        own = choice == position
        for key in CURVES[name].parameters:
            drawn.setdefault(key, np.full(len(s), np.nan))
        if not own.any():
            continue
        if name == HOCKEY_STICK.name:
            values = {key: column[own] for key, column in hockey.items()}
        else:
            values = posteriors[name].draw(s[own], r[own], rng)
        values["last_residual"] = posteriors[name].residuals(s[own], r[own], values)[:, -1]
        for key, column in values.items():
            drawn.setdefault(key, np.full(len(s), np.nan))[own] = column
    return FittedRecruitment(
        weights=dict(zip(names, weights.tolist(), strict=True)),
        choice=choice,
        sd=drawn.pop("recruit_sd"),
        rho=drawn.pop("rho", np.zeros(len(s))),
        last_residual=drawn.pop("last_residual"),
        parameters=drawn,
        breakpoint=hockey["b"],
        breakpoint_support=float(np.mean((s.min(axis=1) < hockey["b"]) & (hockey["b"] < s.max(axis=1)))),
    )


def check_curve_priors(
    curves: Sequence[str], priors: Mapping[str, PriorLike], *, autocorrelation: bool
) -> None:
    """Refuse now the priors that `fit_over_draws` would refuse after an assessment has been sampled."""
    _posteriors(list(dict.fromkeys(curves)), np.ones(1), np.ones(1), autocorrelation, priors)


def check_stacked_priors(priors: Mapping[str, PriorLike]) -> None:
    """Refuse a prior for a parameter that means something else in each curve."""
    if own := [name for name in priors if name not in _ERRORS]:
        raise InputError(
            f"A prior for {own[0]} suits one curve only, and several are stacked. "
            "Choose one curve, or keep to recruit_sd and rho."
        )


class _Summary(NamedTuple):
    """What the likelihood needs of the residuals from a curve whose multiplier is 1, per chain."""

    mean: np.ndarray
    weight: np.ndarray
    squares: np.ndarray
    log_scale: np.ndarray


@dataclass(frozen=True, eq=False)
class _Posterior:
    curve: RecruitmentCurve
    parameters: Mapping[str, Parameter]
    gaps: np.ndarray

    def draw(self, s: np.ndarray, r: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw the parameters once for each row."""
        # Chains borrow their steps from each other, so a few rows are given company.
        rows = np.resize(np.arange(len(s)), max(len(s), _FEWEST_CHAINS))
        with np.errstate(all="ignore"):
            blocks = [
                self._walk(s[part], r[part], rng) for part in np.array_split(rows, -(-len(rows) // _BLOCK))
            ]
        return {name: np.concatenate([block[name] for block in blocks])[: len(s)] for name in self.parameters}

    def residuals(self, s: np.ndarray, r: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.log(r / self.curve(s, **{name: values[name][:, None] for name in self.curve.parameters}))

    def held_out_density(self, s: np.ndarray, r: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Leave-one-out log density of every pair of every row, by importance sampling."""
        s, r = np.repeat(s, _LOO_DRAWS, axis=0), np.repeat(r, _LOO_DRAWS, axis=0)
        values = self.draw(s, r, rng)
        correlation = lag_correlation(values.get("rho", np.zeros(1))[:, None], self.gaps)
        errors, share = held_out_errors(self.residuals(s, r, values), correlation)
        density = normal_log_density(errors, share * values["recruit_sd"][:, None])
        return -scipy.special.logsumexp(
            -density.reshape(-1, _LOO_DRAWS, s.shape[1]), axis=1, b=1 / _LOO_DRAWS
        )

    def _walk(self, s: np.ndarray, r: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        count = len(s)
        values = {name: each.draw(rng, count) for name, each in self.parameters.items() if name != "a"}
        free = {name: self.parameters[name] for name in values if self.parameters[name].is_estimated}
        summary = self._summarise(s, r, values)
        density = self._log_density(summary, values)

        def attempt(steps: Mapping[str, np.ndarray]) -> np.ndarray:
            nonlocal values, summary, density
            new = values | {
                name: free[name].value(free[name].coordinate(values[name]) + step)
                for name, step in steps.items()
            }
            new_summary = summary if list(steps) == ["recruit_sd"] else self._summarise(s, r, new)
            new_density = self._log_density(new_summary, new)
            moves = new_density - density > -rng.exponential(size=count)
            values = {name: np.where(moves, new[name], values[name]) for name in values}
            summary = _Summary(*np.where(moves, new_summary, summary))
            density = np.where(moves, new_density, density)
            return moves

        strides = {name: np.ones(count) for name in free}
        sweeps = _SWEEPS * (len(self.curve.parameters) - 1)
        for sweep in range(sweeps):
            for name, stride in strides.items():
                moves = attempt({name: stride * rng.standard_normal(count)})
                if sweep < sweeps / 2:
                    stride *= np.where(moves, 1.3, 0.75)
            # The difference between two chains points along ridges and across modes (ter Braak 2006).
            # Early on it leads straight to the other chain, which rescues those that started far out.
            early = sweep < sweeps / 3
            one, other = rng.permutation(count), np.arange(count) if early else rng.permutation(count)
            reach = 1.0 if early else rng.uniform(0.1, 1.2, count)
            places = {name: each.coordinate(values[name]) for name, each in free.items()}
            attempt({name: reach * (place[one] - place[other]) for name, place in places.items()})

        centre, variance = self._multiplier_prior()
        spread = values["recruit_sd"] ** 2 / summary.weight
        shrinkage = spread / (spread + variance)
        log_a = rng.normal(
            summary.mean + shrinkage * (centre - summary.mean), np.sqrt(spread * (1 - shrinkage))
        )
        return {"a": np.exp(log_a), **values}

    def _summarise(self, s: np.ndarray, r: np.ndarray, values: Mapping[str, np.ndarray]) -> _Summary:
        x = self.residuals(s, r, {"a": np.ones(1), **values})
        if "rho" not in values:
            total, count = np.einsum("ij->i", x), np.full(len(x), x.shape[1])
            return _Summary(total / count, count, np.einsum("ij,ij->i", x, x) - total**2 / count, 0 * count)
        # Powers and logarithms are taken once for each length of gap, not for each year.
        lengths, group, counts = np.unique(self.gaps, return_inverse=True, return_counts=True)
        correlation = lag_correlation(values["rho"][:, None], lengths)
        steps, precision = innovations(x, correlation[:, group]), 1 / (1 - correlation**2)
        weight = (precision * (1 - correlation) ** 2) @ counts
        total = np.einsum("ij,ij->i", steps, (precision * (1 - correlation))[:, group])
        squares = np.einsum("ij,ij,ij->i", steps, steps, precision[:, group]) - total**2 / weight
        return _Summary(total / weight, weight, squares, np.log(precision) @ counts / 2)

    def _log_density(self, summary: _Summary, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Log posterior with the multiplier integrated out, up to a constant."""
        sd = values["recruit_sd"]
        spread = sd**2 / summary.weight
        density = summary.log_scale - len(self.gaps) * np.log(sd) - summary.squares / (2 * sd**2)
        density += np.log(spread) / 2 + sum(self.parameters[key].log_density(values[key]) for key in values)
        centre, variance = self._multiplier_prior()
        if np.isfinite(variance):
            density += normal_log_density(summary.mean - centre, np.sqrt(spread + variance))
        return np.where(np.isnan(density), -np.inf, density)

    def _multiplier_prior(self) -> tuple[float, float]:
        """Mean and variance of log a."""
        parameter = self.parameters["a"]
        if isinstance(parameter.prior, Fixed):
            return np.log(parameter.prior.value), 0.0
        _, centre, sd = parameter.gaussian()
        return centre, sd**2


def _posteriors(
    names: list[str],
    spawners: np.ndarray,
    gaps: np.ndarray,
    autocorrelation: bool,
    priors: Mapping[str, PriorLike],
) -> dict[str, _Posterior]:
    """Set up each curve, and the hockey stick that gives the breakpoint."""
    if not names:
        raise InputError(f"No recruitment curve is named. Choose among {', '.join(CURVES)}.")
    given = normalise_priors(priors)
    shared = {name: prior for name, prior in given.items() if name in _ERRORS}
    if len(names) > 1:
        check_stacked_priors(given)
    if isinstance(given.get("a"), Normal | Family):
        raise InputError(
            "Give the prior for a as {median, log_sd}, {median, cv}, {lower, upper} or a number."
        )
    posteriors = {}
    for name in dict.fromkeys([*names, HOCKEY_STICK.name]):
        check_choice("recruitment curve", name, CURVES)
        defaults = recruitment_parameters(CURVES[name], spawners, autocorrelation=autocorrelation)
        posteriors[name] = _Posterior(
            CURVES[name], resolve_priors(defaults, given if name in names else shared), gaps
        )
    return posteriors


def _stack(
    posteriors: list[_Posterior], s: np.ndarray, r: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Stacking weights, with the leave-one-out score averaged over a spread of the draws."""
    rows = np.linspace(0, len(s) - 1, _LOO_SERIES).round().astype(int)
    scores = np.column_stack([each.held_out_density(s[rows], r[rows], rng).ravel() for each in posteriors])
    return stacking_weights(scores)
