"""Simulation studies: how well each estimator recovers a known truth from data like the user's."""

import contextlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import DEFAULT_SEED, Model, Simulation
from bayesfish.checks.executors import open_executor
from bayesfish.checks.jobs import run_jobs
from bayesfish.checks.refit import refit
from bayesfish.classical.estimate import Failure
from bayesfish.errors import BayesfishError, ConvergenceError, InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.priors import Z95
from bayesfish.inference.sampler import Sampler
from bayesfish.inference.summary import interval
from bayesfish.limits import check_limit

__all__ = ["Study", "simulation_study"]

BAYESIAN = "bayesian"
LEVELS = (50, 80, 95)
MAX_REPLICATES = 100_000
_Z = {50: 0.6744897501960817, 80: 1.2815515655446004, 95: Z95}
_ENDS = [f"{end}_{level}" for level in LEVELS for end in ("lower", "upper")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """The outcome of `simulation_study`.

    Attributes
    ----------
    estimates
        A row per ``replicate``, ``method`` and ``quantity``: the ``truth``, the ``estimate`` (the posterior
        median for the method ``bayesian``), and the ends of the 50%, 80% and 95% intervals. A classical
        interval is normal around the estimate, where the method has a standard error.
    failures
        A row per ``replicate`` and ``method`` that gave no answer, with the ``reason``.
    replicates, seed
        What the study was called with.
    name, description
        The stock, and in words what was simulated and fitted.
    """

    estimates: pd.DataFrame
    failures: pd.DataFrame
    replicates: int
    seed: int
    name: str
    description: str

    @property
    def errors(self) -> pd.DataFrame:
        """The estimates with their ``error``: ``relative`` to the truth if that is always positive."""
        rows = self.estimates
        relative = rows.groupby("quantity")["truth"].transform("min") > 0
        return rows.assign(
            relative=relative, error=(rows["estimate"] - rows["truth"]) / rows["truth"].where(relative, 1)
        )

    @property
    def table(self) -> pd.DataFrame:
        """By quantity and method: ``bias`` with its standard error, ``median_bias``, ``rmse`` and coverage.

        These count only the replicates that gave an answer; ``failure_rate`` is the share that gave none.
        """
        rows = self.errors
        covered = {
            f"coverage_{level}": rows["truth"]
            .between(rows[f"lower_{level}"], rows[f"upper_{level}"])
            .astype(float)
            .where(rows[f"lower_{level}"].notna())
            for level in LEVELS
        }
        table = (
            rows.assign(squared=rows["error"] ** 2, **covered)
            .groupby(["quantity", "method"], sort=False)
            .agg(
                bias=("error", "mean"),
                bias_se=("error", "sem"),
                median_bias=("error", "median"),
                rmse=("squared", lambda squared: np.sqrt(squared.mean())),
                **{name: (name, "mean") for name in covered},
                answers=("error", "size"),
                relative=("relative", "all"),
            )
        )
        # A method that never answered has a row too, without a quantity.
        silent = [
            ("", method) for method in self.failures["method"].unique() if method not in set(rows["method"])
        ]
        table = table.reindex(pd.MultiIndex.from_tuples([*table.index, *silent], names=table.index.names))
        answers = table["answers"].fillna(0).astype(int)
        return table.assign(
            answers=answers, relative=table["relative"].ne(False), failure_rate=1 - answers / self.replicates
        )

    def __repr__(self) -> str:
        return f"{self.description}\n{self.table.to_string(float_format='{:.3f}'.format)}"

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.3f}".format, na_rep="")


def simulation_study(
    source: Fit | Model,
    *,
    replicates: int = 100,
    fit_with: Model | None = None,
    seed: int = DEFAULT_SEED,
    sampler: Sampler | None = None,
    folder: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Study:
    """Simulate data sets, and apply every classical estimator and the Bayesian model to each.

    Parameters
    ----------
    source
        A converged fit, each replicate's truth being one of its draws; or a model, to draw from its priors.
    replicates
        Number of data sets.
    fit_with
        Another model of the same data to fit instead, such as one with the wrong production shape.
    seed
        With the replicate's number it fixes that replicate, however many there are and wherever they run.
    sampler
        Settings that differ from the model's defaults. Each fit first tries chains shorter than these.
    folder
        Where to keep finished replicates, so that the study resumes or grows without repeating them.
    workers
        Number of local processes. Default: one per core.
    scheduler
        Address of a Dask scheduler, to run on its cluster instead.
    executor
        Any `concurrent.futures.Executor`, to run on that instead.
    progress
        Whether to count the replicates on standard error. By default it does on a terminal.

    Returns
    -------
    Study
    """
    model = check_design(source, replicates, seed, fit_with)
    if executor is not None and (workers is not None or scheduler is not None):
        raise InputError("`executor` takes the place of `workers` and `scheduler`. Give one of them.")
    if isinstance(source, Fit) and not source.converged:
        raise ConvergenceError("The fit did not converge, so its draws cannot serve as the truth.")
    simulations, seeds = simulate_replicates(source, replicates, seed)
    jobs = [
        {"model": _with_data(fit_with, simulation.model), "seed": own_seed, "sampler": sampler or Sampler()}
        for simulation, own_seed in zip(simulations, seeds, strict=True)
    ]
    with contextlib.nullcontext(executor) if executor else open_executor(workers, scheduler) as pool:
        outcomes = run_jobs(
            _estimate, jobs, pool, None if folder is None else Path(folder), progress=progress
        )
    origin = "posterior" if isinstance(source, Fit) else "priors"
    fitted = "the same model" if fit_with is None else f"another model ({fit_with.name or fit_with.kind})"
    estimates, failures = _collect(simulations, outcomes, _comparable(model, fit_with or model))
    return Study(
        estimates=estimates,
        failures=failures,
        replicates=int(replicates),
        seed=int(seed),
        name=model.name or model.title,
        description=f"{replicates} data sets were simulated from the {origin} of the {model.kind} model, and "
        f"fitted with {fitted}.",
    )


def check_design(source: Any, replicates: int, seed: int, fit_with: Any) -> Model:
    """Refuse a study that cannot be run, and return the model that it simulates from."""
    model = source.model if isinstance(source, Fit) else source
    if not isinstance(model, Model):
        raise InputError(f"A study needs a fit or a model to simulate from, not a {type(source).__name__}.")
    for name, value, least in (("replicates", replicates, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise InputError(f"`{name}` must be a whole number from {least}, not {value!r}.")
    check_limit("replicates", replicates, MAX_REPLICATES)
    if fit_with is not None and not (isinstance(fit_with, Model) and _data(fit_with) == _data(model)):
        raise InputError(f"`fit_with` must be a model that takes the same data as the {model.kind} model.")
    return model


def simulate_replicates(
    source: Fit | Model, replicates: int, seed: int
) -> tuple[list[Simulation], list[int]]:
    """Each replicate's data and truth, and the seed of its fit."""
    model, like = (source.model, source) if isinstance(source, Fit) else (source, None)
    streams = [np.random.default_rng(each) for each in np.random.SeedSequence(seed).spawn(replicates)]
    return [model.simulate(rng, like) for rng in streams], [int(rng.integers(2**63)) for rng in streams]


def _estimate(model: Model, seed: int, sampler: Sampler) -> dict[str, Any]:
    """By method, the estimate and interval ends of each quantity; or a `Failure`."""
    outcome: dict[str, Any] = {}
    try:
        fit = refit(model, seed, sampler)
        draws = {name: fit.estimate_draws(name) for name in fit.summary().index}
        outcome[BAYESIAN] = {
            name: [
                interval(values)[0],
                *(end for level in LEVELS for end in interval(values, level / 100)[1:]),
            ]
            for name, values in draws.items()
        }
    except BayesfishError as error:
        outcome[BAYESIAN] = Failure(str(error))
    sides = [side * _Z[level] for level in LEVELS for side in (-1, 1)]
    for method, result in model.classical().items():
        outcome[method] = (
            result
            if isinstance(result, Failure)
            else {
                name: [value, *(value + z * result.standard_errors.get(name, np.nan) for z in sides)]
                for name, value in result.values.items()
            }
        )
    return outcome


def _collect(
    simulations: Sequence[Simulation], outcomes: Sequence[Any], quantities: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    answered = (outcome for outcome in outcomes if isinstance(outcome, Mapping))
    methods = dict.fromkeys([BAYESIAN, *(method for outcome in answered for method in outcome)])
    rows, failures = [], []
    for replicate, (simulation, outcome) in enumerate(zip(simulations, outcomes, strict=True), start=1):
        for method, result in (
            dict.fromkeys(methods, outcome) if isinstance(outcome, Failure) else outcome
        ).items():
            if isinstance(result, Failure):
                failures.append((replicate, method, result.reason))
                continue
            known = [
                name
                for name in result
                if np.isfinite([simulation.truth.get(name, np.nan), result[name][0]]).all()
            ]
            rows += [(replicate, method, name, simulation.truth[name], *result[name]) for name in known]
    estimates = pd.DataFrame(rows, columns=["replicate", "method", "quantity", "truth", "estimate", *_ENDS])
    # What the fitted model holds fixed is no estimate.
    own = estimates[estimates["method"] == BAYESIAN]
    is_fixed = np.isclose(own["lower_95"].astype(float), own["upper_95"].astype(float), rtol=1e-9, atol=0)
    fixed = set(own["quantity"][is_fixed]) - set(own["quantity"][~is_fixed])
    ranks = {name: rank for rank, name in enumerate(quantities)}
    order = estimates.assign(
        rank=[
            np.nan if name in fixed else ranks.get(name.partition("[")[0], np.nan)
            for name in estimates["quantity"]
        ],
        place=estimates["method"].map({method: place for place, method in enumerate(methods)}),
    )
    kept = order.dropna(subset="rank").sort_values(["rank", "quantity", "place", "replicate"]).index
    return estimates.loc[kept].reset_index(drop=True), pd.DataFrame(
        failures, columns=["replicate", "method", "reason"]
    )


def _comparable(simulated: Model, fitted: Model) -> list[str]:
    """The quantities that both models have, in the order of the report. One name may mean two things."""
    ours, theirs = (
        {name: each.meaning for name, each in model.quantities().items()}
        | {name: each.meaning for name, each in model.parameters().items()}
        for model in (fitted, simulated)
    )
    return [name for name in ours if simulated.kind == fitted.kind or ours[name] == theirs.get(name)]


def _data(model: Model) -> list[str]:
    """The fields that hold a model's data, which are those that it takes by position."""
    return [field.name for field in fields(model) if not field.kw_only]


def _with_data(model: Model | None, simulated: Model) -> Model:
    if model is None:
        return simulated
    return model.with_fixed_priors(**{name: getattr(simulated, name) for name in _data(model)})
