"""State-space Schaefer, Fox and Pella-Tomlinson models."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from bayesfish.bayesian.base.fit_draws import SavedFit
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.biomass.model import BiomassModel
from bayesfish.bayesian.surplus_production.coordinates import GEOMETRY
from bayesfish.bayesian.surplus_production.pymc_model import production_growth, surplus_production
from bayesfish.bayesian.surplus_production.r_prior import fmsy_of_class, fmsy_of_fit, resilience_class
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.classical.production import production_estimates
from bayesfish.dynamics.biomass import BiomassPopulation
from bayesfish.equations import production
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors
from bayesfish.inference.priors import Fixed, LogNormal, Prior

__all__ = ["SurplusProduction"]

SHAPES: dict[str, Prior] = {
    "schaefer": Fixed(2),
    "fox": Fixed(1),
    "pella-tomlinson": LogNormal(median=1.2, log_sd=0.5),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SurplusProduction(BiomassModel):
    """A state-space surplus production model (Meyer and Millar 1999†).

    ``B[t+1] = (B[t] + r B[t] (1 - (B[t]/K)^(m-1)) / (m-1) - C[t]) exp(e[t])``, with normal ``e``. Each index
    is lognormal around q times the biomass at its time of year. B is the biomass at the start of the year,
    and F the catch over that.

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
    index_timing
        When the indices are taken, as a fraction of the year: one number, or one by index name. Default: the
        timing that was read with the stock, or else the start of the year.
    catchability_breaks
        By index name, the years from which it has a new q, named as ``q[cpue from 1995]``.
    autocorrelation
        Whether the process error is an AR(1) series, of correlation ``process_rho`` and sd ``process_sd``.
    productivity_change
        The year from which r is ``productivity_ratio`` times what it was, in the reference points and the
        projections too.
    resilience
        Sets the default prior on r by the species' class: ``"very low"``, ``"low"``, ``"medium"`` or
        ``"high"``.
    life_history
        Sets it instead from a fit of `NaturalMortality` or `YieldPerRecruit`, or its path; or from a
        `LogNormal` for Fmsy per year. Under every shape, r is m times the Fmsy that these sources imply.
    classical_variants
        Also run the less usual classical estimators.
    priors
        Priors by name: ``K`` (in the unit of the catch), ``r`` (per year), ``m``, ``initial_depletion``,
        ``process_sd``, ``depletion``, and ``index_sd`` and ``q`` for all indices or, as ``q[name]``, for one;
        and with their options, ``process_rho`` and ``productivity_ratio``.
        A prior on ``depletion`` allows a run without any index, and one on ``q`` makes an index absolute.
    name
        Name of the stock, for the report.

    Examples
    --------
    The demo stock is simulated, with an MSY of 9,000 t.

    >>> stock = bf.read_stock("data/demo_stock.csv", index_se="data/demo_stock_se.csv")
    >>> demo_fit = bf.SurplusProduction(stock).fit()
    >>> msy = demo_fit.summary().loc["msy"]
    >>> print(msy["lower"] < 9000 < msy["upper"])
    True
    """

    kind = "surplus-production"
    title = "Surplus production model"
    readable = surplus_production
    growth = production_growth
    geometry = GEOMETRY
    productive = "r"

    shape: str = "schaefer"
    bmsy_over_k: float | None = None
    classical_variants: bool = False
    resilience: str | None = None
    life_history: SavedFit | LogNormal | None = None

    def __post_init__(self) -> None:
        check_choice("shape", self.shape, SHAPES)
        if self.bmsy_over_k is not None:
            if self.shape != "pella-tomlinson":
                raise InputError('`bmsy_over_k` sets the shape, so it needs shape = "pella-tomlinson".')
            if not (isinstance(self.bmsy_over_k, Real) and 0.05 <= self.bmsy_over_k <= 0.95):
                raise InputError(f"`bmsy_over_k` must lie between 0.05 and 0.95, not {self.bmsy_over_k!r}.")
        if self.resilience is not None and self.life_history is not None:
            raise InputError("`resilience` and `life_history` both set the prior on r. Give only one.")
        if self.resilience is not None:
            self._set(resilience=resilience_class(self.resilience))
        if self.life_history is not None and not isinstance(self.life_history, LogNormal):
            self._set(life_history=fmsy_of_fit(self.life_history))
        super().__post_init__()
        if isinstance(self._shape_prior, Fixed) and self.resolved_priors["m"].prior != self._shape_prior:
            raise InputError('A prior on m needs shape = "pella-tomlinson", without `bmsy_over_k`.')

    @property
    def _shape_prior(self) -> Prior:
        if self.bmsy_over_k is None:
            return SHAPES[self.shape]
        return Fixed(round(production.shape_from_bmsy_over_k(self.bmsy_over_k), 10))

    @property
    def _r_prior(self) -> LogNormal:
        fmsy = fmsy_of_class(self.resilience) if self.resilience else self.life_history
        if not isinstance(fmsy, LogNormal):
            return LogNormal(median=0.2, log_sd=0.5)
        shape = {"m": Parameter(self._shape_prior, "")}
        m = resolve_priors(shape, {k: v for k, v in normalise_priors(self.priors).items() if k == "m"})["m"]
        return LogNormal(median=m.median * fmsy.median, log_sd=fmsy.sigma)

    def notes(self) -> list[str]:
        if self.resilience is None and self.life_history is None:
            return super().notes()
        source = f"{self.resilience} resilience" if self.resilience else "the life history"
        r, m = self.resolved_priors["r"], self.resolved_priors["m"].median
        if r.prior != self._r_prior:
            return [*super().notes(), f"The prior given for r takes the place of that from {source}."]
        lower, upper = r.quantile([0.025, 0.975])
        note = (
            f"The prior on r comes from {source}: {lower:.2g} to {upper:.2g} per year (95% range), which at "
            f"the shape m = {m:.2g} is an Fmsy of {lower / m:.2g} to {upper / m:.2g}."
        )
        return [*super().notes(), note]

    def _dynamics_parameters(self) -> dict[str, Parameter]:
        return {
            "r": Parameter(self._r_prior, "Intrinsic rate of increase", "per year"),
            "m": Parameter(self._shape_prior, "Shape of the production curve"),
        }

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        assumed = {name: self.resolved_priors[name].median for name in ("m", "initial_depletion")}
        return production_estimates(self.catches_and_indices(), **assumed, variants=self.classical_variants)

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
            r=self.current(draws)["r"],
            K=draws["K"],
            m=draws["m"],
            biomass=draws["biomass"][:, -1],
            last_biomass=draws["biomass"][:, -2],
            **self._future(draws),
        )
        population.last_f = draws["catch"][:, -1] / population.last_biomass
        return population
