"""State-space Schaefer, Fox and Pella-Tomlinson models."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.biomass.model import BiomassModel
from bayesfish.bayesian.surplus_production.coordinates import production_floor
from bayesfish.bayesian.surplus_production.pymc_model import production_growth, surplus_production
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.classical.production import production_estimates
from bayesfish.dynamics.biomass import BiomassPopulation
from bayesfish.equations import production
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed, LogNormal, Prior

__all__ = ["SurplusProduction"]

SHAPES: dict[str, Prior] = {
    "schaefer": Fixed(2),
    "fox": Fixed(1),
    "pella-tomlinson": LogNormal(median=1.2, log_sd=0.5),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SurplusProduction(BiomassModel):
    """A state-space surplus production model (Meyer and Millar 1999).

    ``B[t+1] = (B[t] + r B[t] (1 - (B[t]/K)^(m-1)) / (m-1) - C[t]) exp(e[t])``, with normal ``e``. Each index
    is lognormal around ``q B[t]``, with biomass at the start of the year. F is the catch over that biomass.

    Parameters
    ----------
    stock
        Catches and indices, from `read_stock`; or a file or DataFrame that it can read.
    shape
        ``"schaefer"`` (m = 2), ``"fox"`` (m = 1) or ``"pella-tomlinson"`` (m estimated).
    bmsy_over_k
        Fixes the Pella-Tomlinson shape by the depletion at which production peaks.
    catch_sd
        Sd of the log of the true over the reported catch. Zero takes the catch as known.
    depletion_year
        The year that the prior ``depletion`` is about. Default: the last catch year.
    classical_variants
        Also run the less usual classical estimators.
    priors
        Priors by name: ``K`` (in the unit of the catch), ``r`` (per year), ``m``, ``initial_depletion``,
        ``process_sd``, ``depletion``, and ``index_sd`` and ``q`` for all indices or, as ``q[name]``, for one.
        A prior on ``depletion`` allows a run without any index, and one on ``q`` makes an index absolute.
    name
        Name of the stock, for the report.
    """

    kind = "surplus-production"
    title = "Surplus production model"
    readable = surplus_production
    growth = production_growth
    floor = production_floor

    shape: str = "schaefer"
    bmsy_over_k: float | None = None
    classical_variants: bool = False

    def __post_init__(self) -> None:
        check_choice("shape", self.shape, SHAPES)
        if self.bmsy_over_k is not None:
            if self.shape != "pella-tomlinson":
                raise InputError('`bmsy_over_k` sets the shape, so it needs shape = "pella-tomlinson".')
            if not (isinstance(self.bmsy_over_k, Real) and 0.05 <= self.bmsy_over_k <= 0.95):
                raise InputError(f"`bmsy_over_k` must lie between 0.05 and 0.95, not {self.bmsy_over_k!r}.")
        super().__post_init__()
        if isinstance(self._shape_prior, Fixed) and self.resolved_priors["m"].prior != self._shape_prior:
            raise InputError('A prior on m needs shape = "pella-tomlinson", without `bmsy_over_k`.')

    @property
    def _shape_prior(self) -> Prior:
        if self.bmsy_over_k is None:
            return SHAPES[self.shape]
        return Fixed(round(production.shape_from_bmsy_over_k(self.bmsy_over_k), 10))

    def _dynamics_parameters(self) -> dict[str, Parameter]:
        return {
            "r": Parameter(LogNormal(median=0.2, log_sd=0.5), "Intrinsic rate of increase", "per year"),
            "m": Parameter(self._shape_prior, "Shape of the production curve"),
        }

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        assumed = {name: self.resolved_priors[name].median for name in ("m", "initial_depletion")}
        return production_estimates(self.stock, **assumed, variants=self.classical_variants)

    def _guess(self) -> Mapping[str, float]:
        # Those that follow the dynamics come first; equilibrium methods are known to be optimistic.
        methods = self.classical()
        estimates = [methods["observation_error"], methods["schnute"], *methods.values()]
        usable = (e.values for e in estimates if isinstance(e, Estimate) and {"K", "r"} <= e.values.keys())
        return next(({"K": values["K"], "r": values["r"]} for values in usable), {})

    def _reference_points(self, draws: Draws) -> Draws:
        return production.reference_points(draws["r"], draws["K"], draws["m"])

    def population_of(self, draws: Draws) -> BiomassPopulation:
        population = BiomassPopulation(
            **{name: draws[name] for name in ("r", "K", "m", "process_sd")},
            biomass=draws["biomass"][:, -1],
            first_year=self.status_year + 1,
            last_catch=float(self.stock.catch.iloc[-1]),
            last_biomass=draws["biomass"][:, -2],
            unit=self.stock.unit,
        )
        population.last_f = draws["catch"][:, -1] / population.last_biomass
        return population
