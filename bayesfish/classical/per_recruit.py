"""Yield per recruit at equilibrium, and its reference points.

Rates are per year, ages in years, and yields in the unit of the weights. Every yield model returns an
`Estimate` with `f01`, `fmax`, `yield_at_f01` and `yield_at_fmax`, and a table of `yield` at the values of
`f`. A point that the curve does not have is absent, and a note says so. Recruitment is taken as independent
of the stock, so Fmax is not Fmsy.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.growth import allometric_weight, generalised_von_bertalanffy
from bayesfish.equations.lifetime import integrate_lifetime
from bayesfish.equations.per_recruit import (
    F_LIMIT,
    Curve,
    find_f01,
    find_f_spr,
    find_fmax,
    spawners_per_recruit,
    survivorship,
    yield_per_recruit,
)
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "baranov",
    "beverton_holt",
    "bulgakova_efimov",
    "clayden",
    "eumetric_curve",
    "jones",
    "kutty",
    "lett",
    "ricker",
    "spawning_potential",
]

_F_GRID = tuple(np.arange(41) / 20)


def baranov(
    *, m: float, a: float, growth_rate: float, entry_length: float, f: ArrayLike = _F_GRID
) -> Estimate:
    """Yield per fish that reaches `entry_length`, if length grows by `growth_rate` a year (Baranov 1918).

    Weight is ``a length^3``, and there is no oldest age.
    """
    _check_positive(m=m, a=a, growth_rate=growth_rate, entry_length=entry_length)

    def yields(f: np.ndarray) -> np.ndarray:
        x = growth_rate / (entry_length * (f + m))
        return f / (f + m) * allometric_weight(entry_length, a, 3) * (1 + 3 * x + 6 * x**2 + 6 * x**3)

    return _summarise("Baranov", yields, f)


def beverton_holt(
    *,
    m: float,
    winf: float,
    k: float,
    t0: float,
    entry_age: float,
    recruit_age: float = 0.0,
    max_age: float = np.inf,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """Yield per recruit with isometric von Bertalanffy growth (Beverton and Holt 1957).

    Parameters
    ----------
    m
        Natural mortality, the same at all ages.
    winf, k, t0
        Weight is ``winf (1 - exp(-k (age - t0)))^3``.
    entry_age
        Fish are fully selected from this age, and not at all before it.
    recruit_age
        Age at which the recruits are counted.
    max_age
        Age at which fishing ends. Without it this is Bannister's simpler form.
    f
        Values of F for the table.
    """
    ages = {"entry_age": entry_age, "recruit_age": recruit_age, "max_age": max_age}
    return replace(kutty(m=m, winf=winf, k=k, t0=t0, b=3, terms=4, f=f, **ages), method="Beverton-Holt")


def kutty(
    *,
    m: float,
    winf: float,
    k: float,
    t0: float,
    b: float,
    entry_age: float,
    recruit_age: float = 0.0,
    max_age: float = np.inf,
    terms: int = 200,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """`beverton_holt` for any length-weight exponent `b`, by a binomial series of `terms` (Kutty 1968)."""
    _check_positive(m=m, winf=winf, k=k, b=b, terms=terms)
    _check_ages(t0, recruit_age, entry_age, max_age)
    n = np.arange(terms)
    series = scipy.special.binom(b, n) * (-np.exp(-k * (entry_age - t0))) ** n

    def yields(f: np.ndarray) -> np.ndarray:
        rates = (f + m)[..., None] + n * k
        total = (series * -np.expm1(-rates * (max_age - entry_age)) / rates).sum(axis=-1)
        return f * winf * np.exp(-m * (entry_age - recruit_age)) * total

    return _summarise("Kutty", yields, f)


def jones(
    *,
    m: float,
    winf: float,
    k: float,
    t0: float,
    b: float,
    entry_age: float,
    recruit_age: float = 0.0,
    max_age: float = np.inf,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """`beverton_holt` for any length-weight exponent `b`, by incomplete beta functions (Jones 1957)."""
    _check_positive(m=m, winf=winf, k=k, b=b)
    _check_ages(t0, recruit_age, entry_age, max_age)
    entering = np.exp(-m * (entry_age - recruit_age))
    return _summarise("Jones", lambda f: entering * winf * _jones(f, m, k, t0, b, entry_age, max_age), f)


def eumetric_curve(
    *,
    m: float,
    winf: float,
    k: float,
    t0: float,
    b: float = 3.0,
    recruit_age: float = 0.0,
    max_age: float = np.inf,
    f: ArrayLike = _F_GRID[1:],
) -> Estimate:
    """Find the age at entry that gives the most yield at each F (Beverton and Holt 1957).

    The arguments are those of `jones`.

    Returns
    -------
    Estimate
        `critical_age`, where an unfished cohort's biomass peaks and which the curve nears as F grows. The
        table has `entry_age` and `yield` by F.
    """
    _check_positive(m=m, winf=winf, k=k, b=b)
    youngest = max(recruit_age, t0)
    _check_ages(t0, recruit_age, youngest, max_age)
    critical = float(np.clip(t0 + np.log1p(b * k / m) / k, youngest, max_age))

    def best(f: float) -> tuple[float, float]:
        def gain(age: float) -> float:
            # A fish is worth sparing while its later yield exceeds its present weight.
            return _jones(f, m, k, t0, b, age, max_age) - generalised_von_bertalanffy(age, 1, k, t0, b)

        age = scipy.optimize.brentq(gain, youngest, critical) if gain(youngest) > 0 else youngest
        return age, winf * np.exp(-m * (age - recruit_age)) * _jones(f, m, k, t0, b, age, max_age)

    index = pd.Index(np.ravel(positive("f", f)), name="f")
    table = pd.DataFrame([best(value) for value in index], index, ["entry_age", "yield"])
    return Estimate("Eumetric curve", {"critical_age": critical}, table=table)


def spawning_potential(
    *,
    m: float,
    k: float,
    t0: float,
    entry_age: float,
    maturity_age: float,
    b: float = 3.0,
    max_age: float = np.inf,
    spr: float = 0.4,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """Find `f_spr`, the F that leaves the share `spr` of the unfished spawning biomass per recruit.

    The stock is that of `jones`, and all fish are mature from `maturity_age`. The table has `spr` by F.
    """
    _check_positive(m=m, k=k, b=b, maturity_age=maturity_age)
    _check_ages(t0, 0, entry_age, max_age)
    if not t0 <= maturity_age < max_age:
        raise InputError("`maturity_age` must lie between `t0` and `max_age`.")
    lifetime = integrate_lifetime(
        lambda ages: np.exp(-m * ages) * generalised_von_bertalanffy(ages, 1, k, t0, b),
        recruit_age=0,
        entry_age=entry_age,
        maturity_age=maturity_age,
        max_age=min(max_age, max(entry_age, maturity_age) + 25 / m),
    )
    table = pd.DataFrame(index=pd.Index(np.ravel(non_negative("f", f)), name="f"))
    estimate = _with_spawners(Estimate("Spawning potential", {}, table=table), lifetime.spawners, spr)
    if not estimate.values:
        raise EstimationError(f"no F up to {F_LIMIT:g} takes the spawners down to {spr:.0%}")
    return estimate


def bulgakova_efimov(
    *,
    floor: float,
    scale: float,
    power: float,
    winf: float,
    k: float,
    t0: float,
    entry_age: float,
    max_age: float,
    recruit_age: float = 0.0,
    condition_excess: float = 0.0,
    condition_rate: float = 0.0,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """`beverton_holt` with ``M = floor + scale age^power`` (Bulgakova and Efimov 1982).

    A `power` of 1 is Beverton and Holt's linear M. Weight is multiplied by
    ``1 + condition_excess exp(-condition_rate age)``, which makes young fish heavier for their length.
    """
    _check_positive(winf=winf, k=k, power=power, max_age=max_age)
    _check_ages(t0, recruit_age, entry_age, max_age)
    extras = {"condition_excess": condition_excess, "condition_rate": condition_rate}
    for name, value in {"floor": floor, "scale": scale, **extras}.items():
        non_negative(name, value)

    def biomass(ages: np.ndarray) -> np.ndarray:
        ageing = scale * (ages ** (power + 1) - recruit_age ** (power + 1)) / (power + 1)
        condition = 1 + condition_excess * np.exp(-condition_rate * ages)
        weights = condition * generalised_von_bertalanffy(ages, winf, k, t0, 3)
        return np.exp(-floor * (ages - recruit_age) - ageing) * weights

    lifetime = integrate_lifetime(
        biomass, recruit_age=recruit_age, entry_age=entry_age, maturity_age=entry_age, max_age=max_age
    )
    return _summarise("Bulgakova-Efimov", lifetime.yields, f)


def ricker(
    *, weights: ArrayLike, selectivity: ArrayLike, m: ArrayLike, step: float = 1.0, f: ArrayLike = _F_GRID
) -> Estimate:
    """Yield per recruit as F times the mean of the biomass at both ends of each interval (Ricker 1944).

    That mean overstates a fast decline, by 8% when Z less growth is 1 per interval. So reference points are
    sought only up to an F of 1 per interval; use a shorter `step` to go further.

    Parameters
    ----------
    weights
        Weight at the start of each interval, and at the end of the last.
    selectivity, m
        For each interval; `m` may be one number.
    step
        Length of an interval, in years.
    f
        Values of F for the table.
    """
    weights = positive("weights", weights)
    selectivity, m = _schedules(selectivity, m)
    _check_positive(step=step)
    if weights.shape != (len(selectivity) + 1,):
        raise InputError("`weights` must be one longer than `selectivity`, to close the last interval.")

    def yields(f: np.ndarray) -> np.ndarray:
        fishing = f[..., None] * selectivity * step
        z = fishing + m * step
        return (fishing * survivorship(z) * (weights[:-1] + np.exp(-z) * weights[1:]) / 2).sum(axis=-1)

    return _summarise("Ricker", yields, f, limit=min(F_LIMIT, 1 / (step * selectivity.max())))


def clayden(
    *,
    weights: ArrayLike,
    selectivity: ArrayLike,
    m: ArrayLike,
    maturity: ArrayLike | None = None,
    plus_group: bool = False,
    spr: float = 0.4,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """Sum Baranov's catch over yearly ages, with no growth law (Clayden 1972; Thompson and Bell 1934).

    Parameters
    ----------
    weights, selectivity, m
        By age, from the age of recruitment; `m` may be one number.
    maturity
        Share mature by age, with spawning at the start of the year. It adds `f_spr`, the F that leaves the
        share `spr` of the unfished spawners, and `spr` to the table.
    plus_group
        Whether the last age holds all older fish.
    f
        Values of F for the table.
    """
    selectivity, m = _schedules(selectivity, m)
    weights = non_negative("weights", weights)
    same_length(weights=weights, selectivity=selectivity)
    stock = {"selectivity": selectivity, "m": m, "weights": weights}
    estimate = _summarise("Clayden", lambda f: yield_per_recruit(f, **stock, plus_group=plus_group), f)
    if maturity is None:
        return estimate
    stock["maturity"] = proportion("maturity", maturity)
    same_length(weights=weights, maturity=stock["maturity"])
    return _with_spawners(estimate, lambda f: spawners_per_recruit(f, **stock, plus_group=plus_group), spr)


def lett(
    *,
    recruits: float,
    recruit_weight: float,
    growth_scale: ArrayLike,
    crowding: float,
    selectivity: ArrayLike,
    maturity: ArrayLike,
    m: ArrayLike,
    f: ArrayLike = _F_GRID,
) -> Estimate:
    """`clayden` with growth that slows as the spawning stock grows (Lett and others 1975).

    Log weight rises each year by ``growth_scale / (1 + exp(crowding SSB - 1))``, at the equilibrium SSB.

    Parameters
    ----------
    recruits, recruit_weight
        Yearly number and weight of fish at the first age. Their product sets the unit of SSB.
    growth_scale
        One number, or one per age.
    crowding
        Per unit of SSB.
    selectivity, maturity, m
        By age; `m` may be one number.
    f
        Values of F for the table.
    """
    _check_positive(recruits=recruits, recruit_weight=recruit_weight)
    non_negative("crowding", crowding)
    selectivity, m = _schedules(selectivity, m)
    maturity, scale = proportion("maturity", maturity), non_negative("growth_scale", growth_scale)
    same_length(selectivity=selectivity, maturity=maturity, growth_scale=scale if scale.ndim else maturity)
    growth = np.cumsum(scale * np.ones_like(maturity)) - scale

    def stock(ssb: float) -> dict[str, np.ndarray]:
        weights = recruit_weight * np.exp(growth * scipy.special.expit(1 - crowding * ssb))
        return {"selectivity": selectivity, "m": m, "weights": weights}

    def equilibrium_yield(f: float) -> float:
        def produced(ssb: float) -> float:
            return recruits * spawners_per_recruit(f, **stock(ssb), maturity=maturity)

        most = produced(0)
        share = scipy.optimize.brentq(lambda x: produced(x * most) - x * most, 0, 1, xtol=1e-15)
        return yield_per_recruit(f, **stock(share * most), plus_group=False)

    return _summarise("Lett", np.vectorize(equilibrium_yield), f)


def _jones(f: ArrayLike, m: float, k: float, t0: float, b: float, entry: float, last: float) -> np.ndarray:
    """Yield per fish that enters, as a share of the asymptotic weight."""
    z = np.asarray(f) + m
    start, end = (scipy.special.betainc(z / k, b + 1, np.exp(-k * (age - t0))) for age in (entry, last))
    return (z - m) / k * np.exp(z * (entry - t0)) * scipy.special.beta(z / k, b + 1) * (start - end)


def _check_positive(**values: float) -> None:
    for name, value in values.items():
        if positive(name, value).ndim:
            raise InputError(f"`{name}` must be one number here. For values by age use `clayden`.")


def _check_ages(t0: float, recruit_age: float, entry_age: float, max_age: float) -> None:
    if not non_negative("recruit_age", recruit_age) <= finite("entry_age", entry_age) < max_age:
        raise InputError(
            "The ages must keep the order `recruit_age` <= `entry_age` < `max_age`, "
            f"but are {recruit_age:g}, {entry_age:g} and {max_age:g}."
        )
    if entry_age < finite("t0", t0):
        raise InputError(f"`entry_age` is below `t0`, {t0:g}, where the growth curve has no weight.")


def _schedules(selectivity: ArrayLike, m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    selectivity, m = non_negative("selectivity", selectivity), positive("m", m)
    same_length(selectivity=selectivity, m=m if m.ndim else selectivity)
    if not selectivity.any():
        raise InputError("`selectivity` is zero at every age.")
    return selectivity, m


def _summarise(
    method: str, yields: Callable[[np.ndarray], np.ndarray], f: ArrayLike, limit: float = F_LIMIT
) -> Estimate:
    f = np.ravel(non_negative("f", f))
    with np.errstate(all="ignore"):
        table = pd.DataFrame({"yield": yields(f)}, pd.Index(f, name="f"))
        if not (np.isfinite(table["yield"]).all() and 0 < yields(np.array(limit)) < np.inf):
            raise EstimationError("the yield is zero or overflows; check the units of the rates and ages")
    values, notes = {}, []
    for name, find, lack in (("f01", find_f01, "no F0.1"), ("fmax", find_fmax, "no maximum")):
        point = find(yields, limit=limit)
        if np.isnan(point):
            notes.append(f"The yield curve has {lack} up to F = {limit:.3g}.")
        else:
            values |= {name: float(point), f"yield_at_{name}": float(yields(point))}
    return Estimate(method, values, table=table, notes=tuple(notes))


def _with_spawners(estimate: Estimate, spawners: Curve, spr: float) -> Estimate:
    if not 0 < finite("spr", spr) < 1:
        raise InputError(f"`spr` must be between 0 and 1, such as 0.4 for 40%, but is {spr:g}.")
    unfished = spawners(np.zeros(()))
    if unfished == 0:
        raise InputError("No fish spawns: maturity or weight is zero at every age.")
    assert estimate.table is not None
    estimate = replace(
        estimate, table=estimate.table.assign(spr=lambda t: spawners(t.index.to_numpy()) / unfished)
    )
    point = find_f_spr(spawners, spr)
    if np.isnan(point):
        return replace(
            estimate, notes=(*estimate.notes, f"No F up to {F_LIMIT:g} takes SPR down to {spr:.0%}.")
        )
    return replace(estimate, values={**estimate.values, "f_spr": float(point)})
