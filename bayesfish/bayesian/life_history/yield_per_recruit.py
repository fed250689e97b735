"""Yield and spawning biomass per recruit, over draws of growth, length-weight and natural mortality."""

from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.bayesian.base.fit_draws import SavedFit
from bayesfish.bayesian.base.model import Draws, Groups, MonteCarloModel
from bayesfish.bayesian.growth.curve import Curve
from bayesfish.bayesian.life_history.from_fits import GrowthDraws, WeightRelation, pick_rows
from bayesfish.classical import per_recruit
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.growth import allometric_weight
from bayesfish.equations.lifetime import Lifetime, integrate_lifetime
from bayesfish.equations.per_recruit import F_LIMIT, find_f01, find_f_spr, find_fmax
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed
from bayesfish.inference.summary import Quantity
from bayesfish.limits import MAX_AGES

__all__ = ["YieldPerRecruit"]

_BLOCK = 500
"""Draws per block, which bounds the memory. The isopleths take one block."""

_POINTS = {"f01": "F0.1", "fmax": "Fmax", "f_spr": "F at {:.0%} SPR"}


@dataclass(frozen=True, eq=False, kw_only=True)
class YieldPerRecruit(MonteCarloModel):
    """Beverton and Holt's (1957) yield per recruit, for any growth curve, repeated over uncertain inputs.

    Fishing, growth and death are continuous, and M is the same at all ages. Recruitment is taken not to
    depend on the stock, so Fmax is not Fmsy. A reference point that a draw does not have is infinite.

    Parameters
    ----------
    entry_age
        Age at 50% selection, in years.
    growth
        A growth fit in length or weight, or its path. Without one, give ``k`` and ``t0`` among the priors.
    length_weight
        A length-weight fit, or its path. Without one, give ``a`` and ``b`` among the priors.
    group
        The group to take from a growth fit with `by`. Default: the typical group.
    maturity_age
        Age at 50% maturity. It adds spawning biomass and `f_spr`.
    entry_width, maturity_width
        Years from 50% to 95%. Zero is a knife edge.
    recruit_age
        Age at which recruits are counted. With knife edges it only scales the yield.
    max_age
        Age at which all fish die. Default: none.
    spr
        Share of the unfished spawning biomass per recruit that `f_spr` leaves.
    unit
        Unit of weight, if no fit gives it.
    priors
        Priors or values: ``m`` (per year, required); without a growth fit ``k``, ``t0``, and ``winf`` or
        ``linf``; without a length-weight fit ``a``, and ``b`` (default 3). Where no weight follows from them,
        yields are shares of the asymptotic weight.
    name
        Name of the stock, for the report.

    Examples
    --------
    >>> priors = {"m": bf.LogNormal(median=0.35, log_sd=0.2), "k": 0.114, "t0": -1.61}
    >>> fit = bf.YieldPerRecruit(entry_age=3, priors=priors).fit()
    >>> print(f"F0.1 is {fit.summary().loc['f01', 'median']:.1f}")
    F0.1 is 0.3
    """

    kind = "yield-per-recruit"
    title = "Yield per recruit"

    entry_age: float
    growth: SavedFit | GrowthDraws | None = None
    length_weight: SavedFit | WeightRelation | None = None
    group: str | None = None
    maturity_age: float | None = None
    entry_width: float = 0.0
    maturity_width: float = 0.0
    recruit_age: float = 0.0
    max_age: float | None = None
    spr: float = 0.4
    unit: str = ""

    def __post_init__(self) -> None:
        self._set(priors=normalise_priors(self.priors))
        if self.growth is not None:
            self._set(growth=GrowthDraws.of(self.growth, self.group))
        elif self.group is not None:
            raise InputError("`group` picks a curve of a growth fit. Give `growth`, or remove it.")
        if self.length_weight is not None:
            self._set(length_weight=WeightRelation.of(self.length_weight))
        self._check_ages()
        self._check_inputs()
        fitted = self._growth.unit if self._growth and self._in_weight else ""
        self._set(unit=self.unit or getattr(self.length_weight, "weight_unit", fitted))
        super().__post_init__()

    def parameters(self) -> dict[str, Parameter]:
        """The inputs that no fit supplies."""
        known = {
            "m": Parameter(None, "Natural mortality", "per year"),
            "linf": Parameter(None, "Asymptotic length"),
            "winf": Parameter(None, "Asymptotic weight", self.unit),
            "k": Parameter(None, "Growth coefficient", "per year"),
            "t0": Parameter(None, "Age at zero size", "years", "real"),
            "a": Parameter(None, "Weight at unit length"),
        }
        parameters = {name: each for name, each in known.items() if name in self.priors}
        if "b" in self._open_inputs:
            parameters["b"] = Parameter(Fixed(3), "Exponent of weight on length")
        return parameters

    def quantities(self) -> dict[str, Quantity]:
        """The reference points, and the yield and the spawning potential at each."""
        unit = self.unit if self._has_weight else "share of Winf"
        points = {name: label.format(self.spr) for name, label in _POINTS.items() if name in self._points}
        quantities = {name: Quantity(label, "per year") for name, label in points.items()}
        quantities |= {
            f"yield_at_{k}": Quantity(f"Yield per recruit at {v}", unit) for k, v in points.items()
        }
        if self.maturity_age is not None:
            quantities["spr_at_f01"] = Quantity("Share of the unfished spawners left at F0.1")
            quantities["unfished_spawners"] = Quantity("Spawning biomass per recruit without fishing", unit)
        return quantities

    def notes(self) -> list[str]:
        """What was left out or assumed."""
        notes = [f"Recruits are counted at age {self.recruit_age:g}."]
        if not self._has_weight:
            notes.append("No weight is given, so yields are shares of the asymptotic weight.")
        if self.maturity_age is None:
            notes.append("Give `maturity_age` to get spawning biomass per recruit.")
        for pair in (("linf", "k"), ("winf", "k"), ("a", "b")):
            if all(name in self.priors and self.resolved_priors[name].is_estimated for name in pair):
                notes.append(
                    f"{' and '.join(pair)} are drawn independently. A saved fit would keep their link."
                )
        return notes

    def warnings(self, fit: Fit) -> list[str]:
        """What may make the results misleading, the gravest first."""
        lacks = {
            "fmax": "The yield curve has no maximum up to F = {limit:g} in {share} of the draws. Fmax is "
            "then given as infinite, with the yield at F = {limit:g}. Do not manage by Fmax.",
            "f01": "The yield curve has no F0.1 up to F = {limit:g} in {share} of the draws. Check M.",
            "f_spr": "No F up to {limit:g} takes SPR down to {spr:.0%} in {share} of the draws, as many "
            "fish spawn before they can be caught.",
        }
        warnings = []
        for name in self._points:
            if share := np.isinf(fit.draws(name)).mean():
                spelled = f"{share:.0%}" if share >= 0.01 else "under 1%"
                warnings.append(lacks[name].format(limit=F_LIMIT, share=spelled, spr=self.spr))
        if not self.resolved_priors["m"].is_estimated:
            warnings.append("M is fixed, so the intervals leave out what is usually the largest uncertainty.")
        return [
            *warnings,
            *getattr(self.growth, "warnings", ()),
            *getattr(self.length_weight, "warnings", ()),
        ]

    @property
    def _growth(self) -> GrowthDraws | None:
        return None if self.growth is None else GrowthDraws.of(self.growth)

    @property
    def _in_weight(self) -> bool:
        return self._growth.size == "weight" if self._growth else "winf" in self.priors

    @property
    def _has_weight(self) -> bool:
        return self._in_weight or self.length_weight is not None or "a" in self.priors

    @property
    def _points(self) -> list[str]:
        return [name for name in _POINTS if name != "f_spr" or self.maturity_age is not None]

    @property
    def _open_inputs(self) -> list[str]:
        """The names that may have a prior."""
        names = ["m"] if self._growth else ["m", "k", "t0", "winf" if self._in_weight else "linf"]
        if self.length_weight is None and not (self._growth and self._in_weight):
            names += ["b"] if self._in_weight else ["a", "b"]
        return names

    def _check_inputs(self) -> None:
        if self._in_weight and self.length_weight is not None:
            raise InputError("Growth is given in weight already. Remove `length_weight`.")
        for name in self.priors:
            if name in ("linf", "winf", "k", "t0", "a", "b") and name not in self._open_inputs:
                raise InputError(
                    f"`{name}` follows from the other inputs already. Remove it from the priors."
                )
            check_choice("prior", name, self._open_inputs)
        needed = ["m"] if self._growth else ["m", "k", "t0"]
        if not self._growth and self._has_weight and not self._in_weight:
            needed.append("linf")
        if missing := [name for name in needed if name not in self.priors]:
            raise InputError(
                f"Yield per recruit needs {' and '.join(missing)}. Give a value or a prior for each under "
                "`priors`, or point to a saved fit."
            )

    def _check_ages(self) -> None:
        for name in ("entry_age", "maturity_age", "entry_width", "maturity_width", "recruit_age", "max_age"):
            value = getattr(self, name)
            optional = value is None and name in ("maturity_age", "max_age")
            if not optional and not (isinstance(value, Real) and 0 <= float(value) <= MAX_AGES):
                raise InputError(f"`{name}` must be a number of years from 0 to {MAX_AGES}, not {value!r}.")
        for name in ("entry_age", "maturity_age"):
            age = getattr(self, name)
            if age is not None and not self.recruit_age <= age < (
                np.inf if self.max_age is None else self.max_age
            ):
                raise InputError(
                    f"`{name}` is {age:g}, and must be from `recruit_age` up to below `max_age`."
                )
        if not (isinstance(self.spr, Real) and 0 < self.spr < 1):
            raise InputError(f"`spr` must be between 0 and 1, such as 0.4 for 40%, not {self.spr!r}.")

    def _inputs(self, size: int, rng: np.random.Generator) -> Draws:
        """Draws of the priors, and of the curve of weight at age: ``factor * size^exponent``."""
        draws = self.draw_priors(rng, size)
        if growth := self._growth:
            curve = growth.curve(pick_rows(len(growth.draws), size, rng))
        else:
            limit = draws.get("winf", draws.get("linf", np.ones(size)))
            curve = Curve(
                "", limit, draws["k"], draws["t0"], draws["b"] if self._in_weight else np.ones(size)
            )
        draws |= {f"curve_{name}": np.ravel(getattr(curve, name)) for name in Curve._fields[1:]}
        limit = draws["curve_asymptote"]
        if self._in_weight:
            factor = exponent = np.ones(size)
        elif self.length_weight is not None:
            relation = WeightRelation.of(self.length_weight)
            rows = pick_rows(len(relation.draws), size, rng)
            factor, exponent = relation.factors(rows, growth.unit if growth else "", float(np.median(limit)))
        else:
            factor, exponent = draws.get("a", limit ** -draws["b"]), draws["b"]
        return draws | {"factor": factor, "exponent": exponent}

    def _lifetime(self, draws: Draws, block: slice, entry_age: float) -> Lifetime:
        inputs = {name: values[block, None] for name, values in draws.items()}
        form = self._growth.form if self._growth else "von-bertalanffy"
        curve = Curve(form, *(inputs[f"curve_{name}"] for name in Curve._fields[1:]))

        def biomass(ages: np.ndarray) -> np.ndarray:
            weights = allometric_weight(curve.size(ages), inputs["factor"], inputs["exponent"])
            return np.exp(-inputs["m"] * (ages - self.recruit_age)) * weights

        maturity_age = entry_age if self.maturity_age is None else self.maturity_age
        return integrate_lifetime(
            biomass,
            recruit_age=self.recruit_age,
            entry_age=entry_age,
            maturity_age=maturity_age,
            max_age=np.minimum(self.max_age or np.inf, max(entry_age, maturity_age) + 25 / draws["m"][block]),
            entry_width=self.entry_width,
            maturity_width=self.maturity_width,
        )

    def _compute(self, size: int, rng: np.random.Generator) -> Draws:
        draws = self._inputs(size, rng)
        m = float(np.median(draws["m"]))
        grid = np.linspace(0, min(F_LIMIT, max(1, np.ceil(4 * m))), 41)
        blocks = [
            self._evaluate(draws, slice(first, first + _BLOCK), grid) for first in range(0, size, _BLOCK)
        ]
        results = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
        if not (np.median(results["yield_curve"][:, 1]) > 0 and np.isfinite(results["yield_curve"]).all()):
            raise InputError("No fish has any weight to be caught. Check t0, M and the ages.")
        return draws | results | {"grid": grid}

    def _evaluate(self, draws: Draws, block: slice, grid: np.ndarray) -> Draws:
        life = self._lifetime(draws, block, self.entry_age)
        points = {"f01": find_f01(life.yields), "fmax": find_fmax(life.yields)}
        results = {"yield_curve": np.column_stack([life.yields(f) for f in grid])}
        if self.maturity_age is not None:
            points["f_spr"] = find_f_spr(life.spawners, self.spr)
            unfished = results["unfished_spawners"] = life.spawners(np.zeros(()))
            results["spr_at_f01"] = life.spawners(np.nan_to_num(points["f01"], nan=F_LIMIT)) / unfished
            results["spr_curve"] = np.column_stack([life.spawners(f) / unfished for f in grid])
        for name, f in points.items():
            results[name] = np.nan_to_num(f, nan=np.inf)
            # Leaving such draws out would bias the yield, as they are those with a high M.
            results[f"yield_at_{name}"] = life.yields(np.nan_to_num(f, nan=F_LIMIT))
        return results

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        variables: dict[str, Any] = {name: ("sample", draws[name]) for name in self.quantities()}
        variables |= {
            name: (("sample", "f"), draws[name]) for name in ("yield_curve", "spr_curve") if name in draws
        }
        return {
            "posterior": xr.Dataset(variables, {"f": draws["grid"]}),
            "predictions": self._isopleths(draws),
        }

    def _isopleths(self, draws: Draws) -> xr.Dataset:
        """Median yield and spawning potential over F and the age at entry."""
        inputs = {name: values for name, values in draws.items() if values.ndim == 1}
        m, k, t0 = (np.median(draws[name]) for name in ("m", "curve_k", "curve_t0"))
        critical = t0 + np.log1p(3 * k / m) / k
        oldest = min(1.5 * max(critical, self.entry_age, self.recruit_age + 0.5), self.max_age or np.inf)
        ages, grid = np.linspace(self.recruit_age, oldest, 31)[:-1], draws["grid"]
        tables: dict[str, list[Any]] = {"yield": [], "spr": []}
        for age in ages:
            life = self._lifetime(inputs, slice(_BLOCK), age)
            tables["yield"].append(np.median([life.yields(f) for f in grid], axis=1))
            if self.maturity_age is not None:
                spawners = np.array([life.spawners(f) for f in grid])
                tables["spr"].append(np.median(spawners / spawners[0], axis=1))
        variables = {name: (("entry_age", "f"), np.array(rows)) for name, rows in tables.items() if rows}
        return xr.Dataset(variables, {"entry_age": ages, "f": grid})

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        if self.entry_width or (self._growth and self._growth.form == "gompertz"):
            return {"jones": Failure("it needs knife-edge entry and von Bertalanffy growth")}
        draws = self._inputs(4000, np.random.default_rng(0))
        winf = allometric_weight(draws["curve_asymptote"], draws["factor"], draws["exponent"])
        inputs = {
            "winf": winf,
            "k": draws["curve_k"],
            "t0": draws["curve_t0"],
            "b": draws["curve_power"] * draws["exponent"],
        }
        stock: dict[str, Any] = {name: float(np.median(values)) for name, values in inputs.items()}
        stock |= {
            "m": self.resolved_priors["m"].median,
            "entry_age": self.entry_age,
            "max_age": self.max_age or np.inf,
        }
        estimates = {"jones": attempt(partial(per_recruit.jones, recruit_age=self.recruit_age, **stock))}
        if self.maturity_age is not None and not self.maturity_width:
            del stock["winf"]
            stock |= {"maturity_age": self.maturity_age, "spr": self.spr}
            estimates["spawning_potential"] = attempt(partial(per_recruit.spawning_potential, **stock))
        return estimates
