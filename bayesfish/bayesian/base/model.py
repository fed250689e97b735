"""The pattern that every model follows: data and priors in, a `Fit` out."""

import math
import platform
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from numbers import Integral
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

import bayesfish
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.dynamics.population import Population
from bayesfish.errors import InputError
from bayesfish.inference.convergence import Diagnostics
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, element_names, normalise_priors, resolve_priors
from bayesfish.inference.priors import Prior, PriorLike, describe
from bayesfish.inference.sampler import Sampler, Settings
from bayesfish.inference.summary import Quantity, summarise
from bayesfish.inputs.account import Account

DEFAULT_SEED = 1
PRIOR_DECIDES = 0.35
"""A parameter rests on its prior when more than this share of a shift in the prior passes into it."""
_MOST_REPLICATED = 20_000_000

Draws = dict[str, np.ndarray]
Groups = dict[str, xr.Dataset]


@dataclass(frozen=True, eq=False)
class Simulation:
    """A model holding simulated data, and the truth behind them.

    Attributes
    ----------
    model
        The same design and the same priors, with simulated observations.
    truth
        True values, named like the rows of `Fit.summary`.
    population
        For an assessment, the true stock at the end of the data, as a single draw.
    """

    model: "Model"
    truth: Mapping[str, float]
    population: Population | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    """Base of every model. A subclass is a frozen dataclass of data and options, saved with its fit."""

    kind: ClassVar[str]
    title: ClassVar[str]
    settings: ClassVar[Settings] = Settings()

    priors: Mapping[str, PriorLike] = field(default_factory=dict)
    name: str = ""

    def __post_init__(self) -> None:
        self._set(priors=normalise_priors(self.priors))
        _ = self.resolved_priors  # a misspelt prior is refused before any work is done

    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """The parameters that take a prior, with their defaults."""

    def quantities(self) -> dict[str, Quantity]:
        """What is reported, in order. Parameters that are not named follow."""
        return {}

    @cached_property
    def resolved_priors(self) -> dict[str, Parameter]:
        """The user's priors laid over the defaults, by element."""
        return resolve_priors(self.parameters(), normalise_priors(self.priors))

    @property
    def status_year(self) -> int | None:
        """The year at which states are reported."""
        return None

    def classical(self) -> Mapping[str, Estimate | Failure]:
        """The classical point estimates by method. One that fails gives its reason instead."""
        return self._classical

    def fit(
        self, *, seed: int = DEFAULT_SEED, sampler: Sampler | None = None, progress: bool | None = None
    ) -> Fit:
        """Draw from the posterior, trying again with stricter settings if the chains do not converge.

        Parameters
        ----------
        seed
            The same seed gives the same numbers, with the same versions on the same kind of machine.
        sampler
            Settings that differ from the model's defaults.
        progress
            Whether to show a progress bar. By default it shows on a terminal.

        Returns
        -------
        Fit
            Check `Fit.converged` and read `Fit.warnings`.
        """
        check_seed(seed)
        sampler, notes, faults = sampler or Sampler(), self.notes(), ""
        for fit in self.attempts(int(seed), sampler, sampler.over(self.settings).tries(), progress):
            if faults:
                notes.append(
                    f"A try did not converge ({faults}), so the sampler ran again with {fit.settings.draws} "
                    f"draws per chain and smaller steps (target acceptance {fit.settings.target_accept:.3g})."
                )
            faults = "; ".join(fit.diagnostics.faults)
            if fit.converged:
                break
        return self._judged(fit, notes)

    def warnings(self, fit: Fit) -> list[str]:
        """What may make the results misleading, the gravest first."""
        return []

    def account(self) -> Account:
        """The role of each column of the data, and the warnings about them."""
        return Account()

    def notes(self) -> list[str]:
        """What was left out or assumed."""
        return []

    def equation(self, fit: Fit) -> str:
        """The fitted relation in one line, for a model that is one."""
        return ""

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate data of this design: from the priors, or from one posterior draw of a fit."""
        raise InputError(f"The {self.kind} model has no data to simulate.")

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        """New observations under each posterior draw, named and laid out as the fit's ``observed_data``."""
        return {}

    def stand_ins(self) -> Mapping[str, Prior]:
        """For each element whose prior is flat, a proper one to draw from. It never enters the posterior."""
        return {}

    def predictive_groups(self, fit: Fit, rng: np.random.Generator) -> Groups:
        """The groups ``prior`` and, if anything was observed, ``posterior_predictive``."""
        stand_ins = {k: v for k, v in self.stand_ins().items() if self.resolved_priors[k].prior is None}
        proper = self.resolved_priors | {
            name: replace(self.resolved_priors[name], prior=prior) for name, prior in stand_ins.items()
        }
        draws = self._by_parameter({k: each.draw(rng, fit.diagnostics.draws) for k, each in proper.items()})
        attrs = {f"stand_in_for_{name}": describe(prior) for name, prior in stand_ins.items()}
        groups = {"prior": _by_chain(xr.Dataset(self._labelled(draws), attrs=attrs), 1)}
        if not draws:
            # Without parameters to learn, the result is the prior.
            groups["prior"] = fit.idata["posterior"].to_dataset().copy(deep=True)
        if "observed_data" in fit.idata.children:
            seen = fit.idata["observed_data"].to_dataset()
            step = math.ceil(fit.diagnostics.draws * sum(v.size for v in seen.values()) / _MOST_REPLICATED)
            posterior = fit.idata["posterior"].to_dataset().isel(draw=slice(None, None, step))
            thinned = replace(fit, idata=xr.DataTree.from_dict({"posterior": posterior}))
            new = {k: (("sample", *seen[k].dims), v) for k, v in self.replicate(thinned, rng).items()}
            if new:
                by_chain = _by_chain(xr.Dataset(new, seen.coords), fit.settings.chains)
                groups["posterior_predictive"] = by_chain.assign_coords(draw=posterior["draw"].values)
        return groups

    def with_fixed_priors(self, **changes: Any) -> Self:
        """Copy the model with other data or options, keeping priors that would otherwise follow the data."""
        priors = {name: each.prior for name, each in self.resolved_priors.items() if each.prior is not None}
        return replace(self, priors=priors, **changes)

    def draw_priors(self, rng: np.random.Generator, size: int) -> Draws:
        """Draw every parameter from its prior, with the draws on the first axis. A flat prior gives NaN."""
        return self._by_parameter({name: each.draw(rng, size) for name, each in self.resolved_priors.items()})

    def attempts(
        self, seed: int, sampler: Sampler, tries: Iterable[Settings], progress: bool | None
    ) -> Iterator[Fit]:
        """A fit for each of the settings in turn, each learning from the one before."""
        rng, fit = np.random.default_rng(seed), None
        for settings in tries:
            model = self if fit is None else self._tuned_to(fit)
            yield (fit := self._as_fit(*model._draw(settings, rng, progress), seed, sampler, settings, rng))

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        return {}

    @abstractmethod
    def _draw(
        self, settings: Settings, rng: np.random.Generator, progress: bool | None
    ) -> tuple[Draws, Draws]:
        """Return the draws, chain after chain, and any sampler statistics by chain and draw."""

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        """Label the draws and add what follows from them, by ArviZ group, over the dimension ``sample``.

        Parameters are added to the posterior without being named here.
        """
        return {}

    def _tuned_to(self, fit: Fit) -> Self:
        """The same posterior, in coordinates that suit the draws of a try that did not converge."""
        return self

    def _set(self, **fields: Any) -> None:
        """Store the checked form of fields, from `__post_init__`."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @cached_property
    def _classical(self) -> dict[str, Estimate | Failure]:
        return self._estimate_classically()

    def _by_parameter(self, elements: Mapping[str, Any]) -> Draws:
        return {
            name: np.stack([elements[each] for each in element_names(name, parameter)], axis=-1)
            if parameter.dim
            else elements[name]
            for name, parameter in self.parameters().items()
        }

    def _labelled(self, draws: Draws) -> dict[str, xr.DataArray]:
        return {
            name: xr.DataArray(draws[name], {each.dim: list(each.labels)}, ("sample", each.dim))
            if each.dim
            else xr.DataArray(draws[name], dims="sample")
            for name, each in self.parameters().items()
        }

    def _as_fit(
        self,
        draws: Draws,
        sample_stats: Draws,
        seed: int,
        sampler: Sampler,
        settings: Settings,
        rng: np.random.Generator,
    ) -> Fit:
        groups, parameters = self._derive(draws, rng), self.parameters()
        posterior, log_prior = groups.get("posterior", xr.Dataset()).assign(self._labelled(draws)), {}
        for name, parameter in parameters.items():
            columns = zip(
                element_names(name, parameter), draws[name].reshape(len(draws[name]), -1).T, strict=True
            )
            densities = np.column_stack([self.resolved_priors[each].log_density(x) for each, x in columns])
            log_prior[name] = posterior[name].copy(data=densities.reshape(draws[name].shape))
        groups |= {"posterior": posterior} | ({"log_prior": xr.Dataset(log_prior)} if log_prior else {})
        if sample_stats:
            groups["sample_stats"] = xr.Dataset({k: ("sample", v.ravel()) for k, v in sample_stats.items()})
        groups = {name: _by_chain(group, settings.chains) for name, group in groups.items()}
        quantities = self.quantities()
        quantities |= {k: Quantity(p.meaning, p.unit) for k, p in parameters.items() if k not in quantities}
        statistics = summarise(groups["posterior"], quantities)
        diagnostics = Diagnostics.of(
            statistics, sample_stats.get("diverging"), settings.draws * settings.chains
        )
        return Fit(
            model=self,
            idata=xr.DataTree.from_dict(groups),
            seed=seed,
            sampler=sampler,
            settings=settings,
            priors=self.resolved_priors,
            quantities=quantities,
            status_year=self.status_year,
            statistics=statistics,
            diagnostics=diagnostics,
            classical=self.classical(),
            versions=dict(_versions()),
        )

    def _judged(self, fit: Fit, notes: list[str], *gravest: str) -> Fit:
        """The fit with its notes and warnings, that on convergence first."""
        faults = "; ".join(fit.diagnostics.faults)
        failed = [f"The fit did not converge: {faults}. Do not use its results. {self._remedy(fit)}"]
        warnings = [*(failed if faults else []), *gravest, *self.account().warnings, *self.warnings(fit)]
        return replace(fit, warnings=tuple(warnings), notes=tuple(notes))

    @staticmethod
    def _remedy(fit: Fit) -> str:
        if "sample_stats" not in fit.idata.children:
            return "Take more draws."
        worst = fit.statistics.sort_values("ess_bulk")["name"].iloc[0]
        return (
            f"The chains mix worst in {worst}: look for data that conflict, narrow the priors, or draw more."
        )


class MonteCarloModel(Model):
    """A calculation repeated over independent draws of its inputs. It needs no sampler."""

    @abstractmethod
    def _compute(self, size: int, rng: np.random.Generator) -> Draws:
        """Return `size` draws of every parameter (see `draw_priors`) and of whatever `_derive` needs."""

    def _draw(
        self, settings: Settings, rng: np.random.Generator, progress: bool | None
    ) -> tuple[Draws, Draws]:
        return self._compute(settings.draws * settings.chains, rng), {}


def check_seed(seed: Any) -> None:
    """Refuse anything but a whole number that NumPy and the saved file can hold."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"The seed must be a whole number from 0 to 2^63 - 1, not {seed!r}.")


def _by_chain(group: xr.Dataset, chains: int) -> xr.Dataset:
    """Split the dimension ``sample`` into ``chain`` and ``draw``."""
    if "sample" not in group.dims:
        return group
    length = group.sizes["sample"] // chains
    variables = {}
    for name, variable in group.transpose("sample", ...).data_vars.items():
        if "sample" in variable.dims:
            values = np.ascontiguousarray(variable.values).reshape(chains, length, *variable.shape[1:])
            variable = (("chain", "draw", *variable.dims[1:]), values, variable.attrs)
        variables[name] = variable
    coords = {"chain": np.arange(chains), "draw": np.arange(length), **group.coords}
    return xr.Dataset(variables, coords, group.attrs)


@cache
def _versions() -> Mapping[str, str]:
    libraries = {name: version(name) for name in ("pymc", "pytensor", "nutpie", "numpy", "scipy")}
    return MappingProxyType(
        {"bayesfish": bayesfish.__version__, "python": platform.python_version(), **libraries}
    )
