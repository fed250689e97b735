"""What saved growth, length-weight and natural-mortality fits pass on to other models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.bayesian.base.fit_draws import SavedFit, posterior_draws, usable_fit
from bayesfish.bayesian.growth.curve import Curve
from bayesfish.classical.arguments import non_negative
from bayesfish.equations.growth import allometric_weight
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.priors import Fixed, LogNormal, Normal, Prior
from bayesfish.inference.summary import interval

__all__ = ["growth_priors", "m_prior", "predict_growth", "weights_at_age"]

CENTIMETRES = {"mm": 0.1, "мм": 0.1, "cm": 1.0, "см": 1.0, "m": 100.0, "м": 100.0}
CENTIMETRES |= dict.fromkeys(("in", "inch", "inches"), 2.54)


@dataclass(frozen=True, eq=False)
class GrowthDraws:
    """Draws of a curve's `asymptote`, `k`, `t0` and `power`, and of the `mean` size over the curve."""

    form: str
    size: str
    unit: str
    draws: pd.DataFrame
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, saved: "SavedFit | GrowthDraws", group: str | None = None) -> "GrowthDraws":
        """Take the curve of a group, or else the typical one."""
        if isinstance(saved, GrowthDraws):
            return saved
        fit = usable_fit(saved, "growth")
        model, values = fit.model, posterior_draws(fit)
        curve = model.curve_of(values, _position(fit, group))
        draws = pd.DataFrame({name: np.ravel(getattr(curve, name)) for name in ("asymptote", "k", "t0")})
        draws = draws.assign(power=values.get("power", 1.0), mean=np.exp(values.get("log_sd", 0.0) ** 2 / 2))
        return cls(
            model.curve, model.size, model.unit, draws, tuple(f"Growth fit: {w}" for w in fit.warnings)
        )

    def curve(self, rows: np.ndarray) -> Curve:
        """The curve of the mean size in these draws, as columns that broadcast over ages."""
        asymptote, k, t0, power, mean = self.draws.to_numpy()[rows].T[..., None]
        return Curve(self.form, asymptote * mean, k, t0, power)


@dataclass(frozen=True, eq=False)
class WeightRelation:
    """The draws of `a` and `b` for the mean weight at length, and the longest fish behind them."""

    length_unit: str
    weight_unit: str
    longest: float
    draws: pd.DataFrame
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, saved: "SavedFit | WeightRelation") -> "WeightRelation":
        """Take the draws of a length-weight fit, raising its median weight to the mean."""
        if isinstance(saved, WeightRelation):
            return saved
        fit = usable_fit(saved, "length-weight")
        draws = pd.DataFrame(
            {"a": fit.draws("a") * np.exp(fit.draws("log_sd") ** 2 / 2), "b": fit.draws("b")}
        )
        model, warnings = fit.model, tuple(f"Length-weight fit: {each}" for each in fit.warnings)
        return cls(model.length_unit, model.weight_unit, float(model.fish["length"].max()), draws, warnings)

    def factors(self, rows: np.ndarray, unit: str, linf: float) -> tuple[np.ndarray, np.ndarray]:
        """`a` and `b` of these draws, for lengths in `unit`. `linf` shows up a unit that differs unseen."""
        theirs, ours = (CENTIMETRES.get(each.lower(), np.nan) for each in (unit, self.length_unit))
        scale = theirs / ours
        if np.isnan(scale):
            scale = 1.0
            if not 0.4 < linf / self.longest < 5:
                raise InputError(
                    f"Linf is {linf:.3g} and the longest weighed fish {self.longest:.3g}, so their units "
                    "seem to differ. Give both fits their unit of length (mm, cm, m or in), or use one unit."
                )
        a, b = self.draws.to_numpy()[rows].T
        return allometric_weight(scale, a, b), b


def pick_rows(available: int, wanted: int, rng: np.random.Generator) -> np.ndarray:
    """Positions of draws in random order, so that those of separate fits are paired independently."""
    return np.resize(rng.permutation(available), wanted)


def predict_growth(fit: Fit, ages: ArrayLike, *, group: str | None = None, seed: int = 1) -> pd.DataFrame:
    """Predict size at age, for the curve and for a single fish.

    Parameters
    ----------
    fit
        A fit of `Growth`.
    ages
        In years.
    group
        A group of the option `by`. Default: the typical group.
    seed
        Seed of the single fish.

    Returns
    -------
    pandas.DataFrame
        By age, the ``median``, ``lower`` and ``upper`` (95%) of the curve, which is the mean size (the median
        size, with lognormal errors); and the ``fish_lower`` and ``fish_upper`` that hold 95% of single fish.
    """
    if getattr(getattr(fit, "model", None), "kind", "") != "growth":
        raise InputError("`predict_growth` needs a fit of the growth model.")
    ages, values = np.ravel(non_negative("ages", ages)), posterior_draws(fit)
    expected = fit.model.curve_of(values, _position(fit, group)).size(ages)
    fish = np.maximum(fit.model.scatter(np.stack([expected] * 4), values, np.random.default_rng(seed)), 0)
    columns = ["median", "lower", "upper", "fish_lower", "fish_upper"]
    table = np.vstack([interval(expected), interval(fish.reshape(-1, len(ages)))[1:]])
    return pd.DataFrame(table.T, pd.Index(ages, name="age"), columns)


def growth_priors(growth: SavedFit, *, group: str | None = None) -> dict[str, Prior]:
    """Priors for ``k`` (per year) and ``t0`` (years) that match a von Bertalanffy fit, for another model.

    They are independent, so they lose the correlation between the two.
    """
    source = GrowthDraws.of(growth, group)
    if source.form != "von-bertalanffy":
        raise InputError(
            f"k and t0 mean something else in a {source.form} curve. Give a von Bertalanffy fit."
        )
    k, t0 = source.draws["k"], source.draws["t0"]
    return {
        "k": LogNormal(median=k.median(), log_sd=np.log(k).std()) if np.ptp(k) else Fixed(k[0]),
        "t0": Normal(mean=t0.mean(), sd=t0.std()) if np.ptp(t0) else Fixed(t0[0]),
    }


def m_prior(natural_mortality: SavedFit) -> LogNormal:
    """The prior for M, per year, of a saved run of `NaturalMortality`."""
    return usable_fit(natural_mortality, "natural-mortality").model.prior


def weights_at_age(
    growth: SavedFit,
    ages: ArrayLike,
    *,
    length_weight: SavedFit | None = None,
    group: str | None = None,
    seed: int = 1,
) -> np.ndarray:
    """Draws of weight at age, of shape (draws, ages), in the unit of the weighed fish.

    Parameters
    ----------
    growth
        A growth fit, or its path. One in length needs `length_weight`, and gives the weight of a fish of
        mean length.
    ages
        In years: add 0.5 to whole ages for the middle of the year.
    length_weight
        A length-weight fit, or its path.
    group
        A group of the growth fit. Default: the typical group.
    seed
        Seed of the pairing of the two fits' draws.
    """
    source, rng = GrowthDraws.of(growth, group), np.random.default_rng(seed)
    if (source.size == "length") != (length_weight is not None):
        raise InputError("Growth in length needs `length_weight`, and growth in weight takes none.")
    sizes = source.curve(np.arange(len(source.draws))).size(np.ravel(non_negative("ages", ages)))
    if length_weight is None:
        return sizes
    relation = WeightRelation.of(length_weight)
    rows = pick_rows(len(relation.draws), len(sizes), rng)
    a, b = relation.factors(rows, source.unit, source.draws["asymptote"].median())
    return allometric_weight(sizes, a[:, None], b[:, None])


def _position(fit: Fit, group: str | None) -> list[int] | None:
    if group is None:
        return None
    check_choice("group", str(group), fit.model.groups)
    return [fit.model.groups.index(str(group))]
