"""The Bayesian mark-recapture model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy
import xarray as xr

from bayesfish.bayesian.base.coordinates import parameter_above
from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.stock_size import StockSize
from bayesfish.classical import tagging
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.tagging import marked_share
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Builder, Graph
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
        marked, caught, recaptured = self._counts
        total, exposure = recaptured.sum(), marked * caught
        if not self.is_measured():
            return [
                "Nothing was recaptured, so only a lower bound on the stock is known. The rest is the prior."
            ]
        found = []
        if total < tagging.FEW_RECAPTURES:
            found.append(f"With {total:g} recaptured, the prior on n shapes the upper end of the interval.")
        used = exposure > 0
        expected = total * exposure[used] / exposure.sum()
        if scipy.special.chdtrc(used.sum() - 1, np.sum((recaptured[used] - expected) ** 2 / expected)) < 0.01:
            found.append(
                "The samples disagree beyond chance on the share of marked fish, so the stock is not closed "
                "or not well mixed. The estimate may be biased and the interval is too narrow."
            )
        return found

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
        if self._is_exact and truth["n"] < 1e9:  # NumPy's limit
            recaptured = rng.hypergeometric(marked, round(truth["n"]) - marked, caught)
        else:
            recaptured = rng.binomial(caught, marked_share(marked, truth["n"], *map(truth.get, _LOSSES)))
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

    def _graph(self) -> Graph:
        marked, caught, recaptured = self._counts
        floor = (marked + caught - recaptured).max() if self._is_exact else max(marked.max(), caught.max())
        data = {"marked": marked, "caught": caught, "recaptured": recaptured, "floor": floor}
        return Graph(_define, data, {"exact": self._is_exact})

    def _start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        marked, caught, recaptured = self._counts
        n = self._seen_share * marked @ caught / (recaptured.sum() + 1)
        return {**self._disperse(rng, {}), "n_excess": np.log(n) + rng.normal(0, 0.5)}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        biomass = {"biomass": ("sample", draws["n"] * draws["mean_weight"])} if "mean_weight" in draws else {}
        seen = {"observation": self.records.frame.index.to_numpy()}
        return {
            "posterior": xr.Dataset(biomass),
            "observed_data": xr.Dataset({"recaptured": ("observation", self._counts[2])}, seen),
            "log_likelihood": xr.Dataset(
                {"recaptured": (("sample", "observation"), draws["by_sample"])}, seen
            ),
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


def _define(g: Builder) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    def log_choose(total: Any, chosen: Any) -> Any:
        return pt.gammaln(total + 1) - pt.gammaln(chosen + 1) - pt.gammaln(total - chosen + 1)

    values = {name: g.parameter(name) for name in g.supports if name != "n"}
    n = parameter_above(g, "n", g.data["floor"])
    marked, caught, recaptured = (g.data[name] for name in ("marked", "caught", "recaptured"))
    if g.options["exact"]:
        # The hypergeometric, arranged so that nothing large cancels however large the stock.
        ways = _log_falling(n - marked, caught - recaptured) - _log_falling(n, caught)
        log_density = ways + pt.gammaln(marked + 1) - pt.gammaln(marked - recaptured + 1)
    else:
        share = marked_share(pt.maximum(marked, 1e-9), n, *map(values.get, _LOSSES))
        log_density = recaptured * pt.log(share) + (caught - recaptured) * pt.log1p(-share)
    pm.Potential(
        "recaptures", pm.Deterministic("by_sample", log_choose(caught, recaptured) + log_density).sum()
    )


def _log_falling(top: Any, terms: Any) -> Any:
    """The log of top (top - 1) ... over `terms` factors; by Stirling's formula where gammaln loses digits."""
    import pytensor.tensor as pt

    low = top - terms + 1
    stirling = terms * pt.log(top + 1) + (low - 0.5) * pt.log1p(terms / low) - terms
    return pt.where(low > 1e7, stirling, pt.gammaln(top + 1) - pt.gammaln(low))
