"""Models that are written in PyMC and sampled."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.model import DEFAULT_SEED, Draws, Model, check_seed
from bayesfish.inference.convergence import Diagnostics
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit, own_terms_warnings
from bayesfish.inference.graph import Graph
from bayesfish.inference.own_draws import OwnDraws
from bayesfish.inference.parameter import element_names
from bayesfish.inference.sampler import Sampler, Settings, sample
from bayesfish.inference.summary import Quantity, summarise


class SampledModel(Model):
    """A PyMC model, sampled by NUTS from starts dispersed around the classical estimates."""

    @abstractmethod
    def definition(self) -> Definition:
        """The readable model, and its data."""

    def coordinates(self) -> Coordinates:
        """The change of variables that makes it quick to sample."""
        return Coordinates()

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """A random starting value for every free variable of the coordinates."""
        return self._disperse(rng, {})

    def graph(self) -> Graph:
        """The recipe for what `fit` samples: the readable model in its coordinates, with the priors."""
        graph = self.coordinates().applied_to(self.definition())
        return graph.with_priors(self.parameters(), self.resolved_priors)

    def build(self) -> Any:
        """Return the readable ``pm.Model``, to draw, change or sample with PyMC.

        It has the posterior that `fit` samples. A flat prior stays flat, and is drawn from its entry in
        `stand_ins`.
        """
        return self.definition().build(self.parameters(), self.resolved_priors, self.stand_ins())

    def with_draws(self, idata: Any, *, seed: int = DEFAULT_SEED) -> Fit:
        """Turn draws that you sampled from `build` into a fit, for the checks, the advice and the report.

        You may have added terms of your own. Their variables join the posterior and the verdict on
        convergence, but projections know nothing of them, and the fit warns of that.

        Parameters
        ----------
        idata
            What ``pm.sample`` returned, with every variable of the model and at least two chains.
        seed
            For whatever is drawn afterwards, such as the projections.

        Returns
        -------
        Fit
            Check `Fit.converged` and read `Fit.warnings`.

        Raises
        ------
        InputError
            If the draws lack a variable, or were fitted to other data.
        """
        check_seed(seed)
        own, expected = OwnDraws.of(idata, self.build()), self.definition().expected
        chains, length = own.ours.sizes["chain"], own.ours.sizes["draw"]
        tune = int(idata.posterior.attrs.get("tuning_steps", 0))
        settings = Settings(draws=length, chains=chains, tune=tune, target_accept=np.nan, retries=0)
        draws = {str(name): v.values.reshape(-1, *v.shape[2:]) for name, v in own.ours.items()}
        # The fixed parameters are not among the draws.
        draws = self.draw_priors(np.random.default_rng(seed), chains * length) | draws
        fit = self._as_fit(draws, own.statistics, int(seed), Sampler(), settings, np.random.default_rng(seed))
        fit = replace(_with_variables(fit, own.ours[list(expected)], own.added), own_terms=own.terms)
        notes = [*self.notes(), "The draws were sampled outside bayesfish, and handed to `with_draws`."]
        unchecked = (
            "The sampler recorded no log density, so a change to a prior or the likelihood cannot be "
            "detected. "
            "Reruns and the retrospective would leave such a change out."
        )
        is_unchecked = not own.terms and not {"lp", "logp"} & own.statistics.keys()
        return self._judged(fit, notes, *own_terms_warnings(fit), *[unchecked] * is_unchecked)

    def _disperse(self, rng: np.random.Generator, guess: Mapping[str, Any], spread: float = 0.3) -> Draws:
        """Starting coordinates ``<name>_free``, scattered around a guess, or else around the prior median.

        A guess is given by element or by parameter, and is held inside the prior's 99.8% range. The scatter
        has an sd of `spread` on the coordinate, or half the prior's if that is less.
        """
        starts = {}
        for name, parameter in self.parameters().items():
            elements = element_names(name, parameter)
            for element, value in zip(
                elements, np.broadcast_to(guess.get(name, np.nan), len(elements)), strict=True
            ):
                prior = self.resolved_priors[element]
                centre, sd = prior.coordinate(guess.get(element, value) if parameter.dim else value), spread
                if prior.is_estimated:
                    low, median, high = prior.coordinate(prior.quantile([0.001, 0.5, 0.999]))
                    centre = np.clip(centre, low, high) if np.isfinite(centre) else median
                    sd = min(spread, (high - low) / 12)
                elif prior.prior is not None or not np.isfinite(centre):
                    centre = np.zeros(())
                starts[element] = centre + sd * rng.standard_normal()
        return {f"{name}_free": start for name, start in self._by_parameter(starts).items()}

    def _draw(
        self, settings: Settings, rng: np.random.Generator, progress: bool | None
    ) -> tuple[Draws, Draws]:
        return sample(self.graph(), self.start, settings, rng, progress)


def _with_variables(fit: Fit, expected: xr.Dataset, added: xr.Dataset) -> Fit:
    """Add variables to the posterior, and judge the user's own for convergence too."""
    posterior, quantities = fit.idata["posterior"].to_dataset().assign(expected), {}
    for name, variable in added.drop_vars(["chain", "draw"], errors="ignore").items():
        # A name or dimension of the user's must not take the place of one of ours, nor pass for a trajectory.
        name = f"own_{name}" if name in posterior.variables else str(name)
        posterior[name] = variable.rename({dim: f"{dim}_of_own_term" for dim in variable.dims[2:]})
        quantities[name] = Quantity("Your own variable", in_summary=variable.ndim == 2)
    statistics = fit.statistics
    if quantities:
        statistics = pd.concat([statistics, summarise(posterior, quantities)], ignore_index=True)
    idata = fit.idata.copy()
    idata["posterior"] = posterior
    diagnostics = Diagnostics.of(statistics, idata["sample_stats"]["diverging"].values, fit.diagnostics.draws)
    quantities = {**fit.quantities, **quantities}
    return replace(fit, idata=idata, quantities=quantities, statistics=statistics, diagnostics=diagnostics)
