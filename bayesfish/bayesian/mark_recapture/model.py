"""The Bayesian mark-recapture model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.bayesian.base.counts import draw_hypergeometric, log_binomial, log_hypergeometric
from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.stock_size import StockSize
from bayesfish.bayesian.mark_recapture.coordinates import above_the_fewest
from bayesfish.bayesian.mark_recapture.messages import recapture_warnings
from bayesfish.bayesian.mark_recapture.pymc_model import mark_recapture
from bayesfish.classical import tagging
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.tagging import marked_share
from bayesfish.errors import InputError
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.records import Records, read_recaptures
from bayesfish.inputs.table import Source

__all__ = ["MarkRecapture"]

_LOSSES = ("retention", "reporting")
_SIMULATION_TRIES = 1000


@dataclass(frozen=True, eq=False)
class MarkRecapture(StockSize):
    """Number of fish in a closed stock, from one sample (Petersen) or several (Schnabel).

    Recaptures are hypergeometric. When marks can be lost or missed they are binomial, which widens the
    interval a little if a sample takes much of the stock.

    Parameters
    ----------
    samples
        A table with a row per sample: the fish ``marked`` and at large before it, those ``caught``, and the
        ``recaptured`` among them.
    year
        Year of the study.
    unit
        Unit of `mean_weight`, and so of the biomass.
    priors
        By name: `n`, `retention`, `reporting`, and `mean_weight`, which adds the biomass to the results.
    name
        Name of the stock.

    Examples
    --------
    The data are simulated, from a lake of 6,000 fish.

    >>> priors = {"retention": bf.Range(lower=0.8, upper=0.96)}
    >>> n = bf.MarkRecapture("data/simulated_tagging.csv", priors=priors).fit().summary().loc["n"]
    >>> print(n["lower"] < 6000 < n["upper"])
    True
    """

    kind = "mark-recapture"
    title = "Mark-recapture model"
    settings = Settings(target_accept=0.9)

    samples: Source | Records
    _: KW_ONLY
    unit: str = ""

    def __post_init__(self) -> None:
        self._set(samples=self.records, priors=normalise_priors(self.priors))
        super().__post_init__()
        if isinstance(self.priors.get("n"), Fixed):
            raise InputError("`n` is what the model estimates, and cannot be fixed. Give it a prior.")
        if not self._seen_share:
            raise InputError("`retention` and `reporting` must be above zero, or no mark could be seen.")

    @cached_property
    def records(self) -> Records:
        """The table as it was read."""
        return self.samples if isinstance(self.samples, Records) else read_recaptures(self.samples)

    def parameters(self) -> dict[str, Parameter]:
        marked, caught, _ = self._counts
        # Midway, in logs, between the least that the design allows and what one recapture would give.
        middle = np.sqrt(max(marked.max(), caught.max()) * (marked @ caught))
        parameters = {
            "n": Parameter(LogNormal(median=middle, log_sd=2.5), "Number of fish", "fish"),
            "retention": Parameter(
                Fixed(1), "Share that survive marking and keep the mark", support="proportion"
            ),
            "reporting": Parameter(Fixed(1), "Share of caught marks that are reported", support="proportion"),
        }
        weight = {"mean_weight": Parameter(None, "Mean weight of a fish", self.unit)}
        return parameters | (weight if "mean_weight" in self.priors else {})

    def quantities(self) -> dict[str, Quantity]:
        biomass = {"biomass": Quantity("Biomass", self.unit)} if "mean_weight" in self.priors else {}
        return {"n": Quantity("Number of fish", "fish"), **biomass}

    def account(self) -> Account:
        return self.records.account

    def notes(self) -> list[str]:
        exact = "No mark is taken to be lost or missed. If some are, the stock is overstated."
        return [*self.records.notes, *([exact] if self._is_exact else [])]

    def warnings(self, fit: Fit) -> list[str]:
        return recapture_warnings(*self._counts)

    def definition(self) -> Definition:
        marked, caught, recaptured = self._counts
        columns = {"marked": marked, "caught": caught, "observed_recaptures": recaptured}
        data = xr.Dataset(
            {name: ("observation", counts) for name, counts in columns.items()},
            {"observation": self.records.frame.index.to_numpy()},
        )
        fewest = (marked + caught - recaptured).max() if self._is_exact else max(marked.max(), caught.max())
        return Definition(mark_recapture, data, {"fewest_fish": fewest}, {"exact": self._is_exact})

    def coordinates(self) -> Coordinates:
        return Coordinates(above_the_fewest)

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        return {"recaptured": self._recapture({name: fit.draws(name)[:, None] for name in fit.priors}, rng)}

    def is_measured(self) -> bool:
        return bool(self._counts[2].any())

    def shared_factor(self, fit: Fit) -> np.ndarray:
        return np.prod([fit.draws(name) for name in fit.priors if name != "n"], axis=0)

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the recaptures of these samples, in a stock large enough to have given them."""
        marked, caught, _ = self._counts.astype(int)
        draws = (one_draw(self, rng, like) for _ in range(_SIMULATION_TRIES))
        truth = next((draw for draw in draws if draw["n"] > max(marked.max(), caught.max())), None)
        if truth is None:
            raise InputError("The prior on n lies below the number of fish that were handled. Raise it.")
        recaptured = self._recapture(truth, rng)
        if "mean_weight" in truth:
            truth["biomass"] = truth["n"] * truth["mean_weight"]
        frame = self.records.frame.assign(recaptured=np.minimum(recaptured, marked).astype(float))
        return Simulation(self.with_fixed_priors(samples=replace(self.records, frame=frame)), truth)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        marked, caught, recaptured = self._counts[:, self._counts[0] * self._counts[1] > 0]
        counts = np.maximum(np.rint(marked * self._seen_share), recaptured), caught, recaptured
        methods: list[Any] = (
            [tagging.schnabel] if len(marked) > 1 else [tagging.petersen, tagging.chapman_petersen]
        )
        return {method.__name__: attempt(partial(method, *counts)) for method in methods}

    def _recapture(self, values: Mapping[str, Any], rng: np.random.Generator) -> np.ndarray:
        marked, caught, _ = self._counts
        if self._is_exact:
            return draw_hypergeometric(values["n"], marked, caught, rng)
        return rng.binomial(caught.astype(int), marked_share(marked, values["n"], *map(values.get, _LOSSES)))

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        marked, caught, recaptured = self._counts
        n = self._seen_share * marked @ caught / (recaptured.sum() + 1)
        return {**self._disperse(rng, {}), "n_excess": np.log(n) + rng.normal(0, 0.5)}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        biomass = {"biomass": ("sample", draws["biomass"])} if "biomass" in draws else {}
        (marked, caught, recaptured), n = self._counts, draws["n"][:, None]
        if self._is_exact:
            density = log_hypergeometric(recaptured, n, marked, caught)
        else:
            share = marked_share(np.maximum(marked, 1e-9), n, *(draws[name][:, None] for name in _LOSSES))
            density = log_binomial(recaptured, caught, share)
        seen = {"observation": self.records.frame.index.to_numpy()}
        return {
            "posterior": xr.Dataset(biomass),
            "observed_data": xr.Dataset({"recaptured": ("observation", recaptured)}, seen),
            "log_likelihood": xr.Dataset({"recaptured": (("sample", "observation"), density)}, seen),
        }

    @property
    def _counts(self) -> np.ndarray:
        return self.records.frame[["marked", "caught", "recaptured"]].to_numpy(dtype=float, copy=True).T

    @property
    def _is_exact(self) -> bool:
        return all(self.resolved_priors[name].prior == Fixed(1) for name in _LOSSES)

    @property
    def _seen_share(self) -> float:
        return float(np.prod([self.resolved_priors[name].median for name in _LOSSES]))
