"""Yield per recruit with a growth law, and its reference points.

Rates are per year, ages in years, and yields in the unit of the weights. Every yield model returns an
`Estimate` with `f01`, `fmax`, `yield_at_f01` and `yield_at_fmax`, and a table of `yield` at the values of
`f`. A point that the curve does not have is absent, and a note says so. Recruitment is taken as independent
of the stock, so Fmax is not Fmsy.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.yield_curve import F_GRID, check_positive, summarise_yields, with_spawners
from bayesfish.equations.growth import allometric_weight, generalised_von_bertalanffy
from bayesfish.equations.lifetime import integrate_lifetime
from bayesfish.equations.per_recruit import F_LIMIT
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "baranov",
    "beverton_holt",
    "bulgakova_efimov",
    "eumetric_curve",
    "jones",
    "kutty",
    "spawning_potential",
]


def baranov(
    *, m: float, a: float, growth_rate: float, entry_length: float, f: ArrayLike = F_GRID
) -> Estimate:
    """Yield per fish that reaches `entry_length`, if length grows by `growth_rate` a year (Baranov 1918).

    Weight is ``a length^3``, and there is no oldest age.
    """
    check_positive(m=m, a=a, growth_rate=growth_rate, entry_length=entry_length)

    def yields(f: np.ndarray) -> np.ndarray:
        x = growth_rate / (entry_length * (f + m))
        return f / (f + m) * allometric_weight(entry_length, a, 3) * (1 + 3 * x + 6 * x**2 + 6 * x**3)

    return summarise_yields("Baranov", yields, f)


def beverton_holt(
    *,
    m: float,
    winf: float,
    k: float,
    t0: float,
    entry_age: float,
    recruit_age: float = 0.0,
    max_age: float = np.inf,
    f: ArrayLike = F_GRID,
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
    f: ArrayLike = F_GRID,
) -> Estimate:
    """`beverton_holt` for any length-weight exponent `b`, by a binomial series of `terms` (Kutty 1968)."""
    check_positive(m=m, winf=winf, k=k, b=b, terms=terms)
    _check_ages(t0, recruit_age, entry_age, max_age)
    n = np.arange(terms)
    series = scipy.special.binom(b, n) * (-np.exp(-k * (entry_age - t0))) ** n

    def yields(f: np.ndarray) -> np.ndarray:
        rates = (f + m)[..., None] + n * k
        total = (series * -np.expm1(-rates * (max_age - entry_age)) / rates).sum(axis=-1)
        return f * winf * np.exp(-m * (entry_age - recruit_age)) * total

    return summarise_yields("Kutty", yields, f)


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
    f: ArrayLike = F_GRID,
) -> Estimate:
    """`beverton_holt` for any length-weight exponent `b`, by incomplete beta functions (Jones 1957)."""
    check_positive(m=m, winf=winf, k=k, b=b)
    _check_ages(t0, recruit_age, entry_age, max_age)
    entering = np.exp(-m * (entry_age - recruit_age))
    return summarise_yields(
        "Jones", lambda f: entering * winf * _jones(f, m, k, t0, b, entry_age, max_age), f
    )


def eumetric_curve(
    *,
    m: float,
    winf: float,
    k: float,
    t0: float,
    b: float = 3.0,
    recruit_age: float = 0.0,
    max_age: float = np.inf,
    f: ArrayLike = F_GRID[1:],
) -> Estimate:
    """Find the age at entry that gives the most yield at each F (Beverton and Holt 1957).

    The arguments are those of `jones`.

    Returns
    -------
    Estimate
        `critical_age`, where an unfished cohort's biomass peaks and which the curve nears as F grows. The
        table has `entry_age` and `yield` by F.
    """
    check_positive(m=m, winf=winf, k=k, b=b)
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
    f: ArrayLike = F_GRID,
) -> Estimate:
    """Find `f_spr`, the F that leaves the share `spr` of the unfished spawning biomass per recruit.

    The stock is that of `jones`, and all fish are mature from `maturity_age`. The table has `spr` by F.
    """
    check_positive(m=m, k=k, b=b, maturity_age=maturity_age)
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
    estimate = with_spawners(Estimate("Spawning potential", {}, table=table), lifetime.spawners, spr)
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
    f: ArrayLike = F_GRID,
) -> Estimate:
    """`beverton_holt` with ``M = floor + scale age^power`` (Bulgakova and Efimov 1982).

    A `power` of 1 is Beverton and Holt's linear M. Weight is multiplied by
    ``1 + condition_excess exp(-condition_rate age)``, which makes young fish heavier for their length.
    """
    check_positive(winf=winf, k=k, power=power, max_age=max_age)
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
    return summarise_yields("Bulgakova-Efimov", lifetime.yields, f)


def _jones(f: ArrayLike, m: float, k: float, t0: float, b: float, entry: float, last: float) -> np.ndarray:
    """Yield per fish that enters, as a share of the asymptotic weight."""
    z = np.asarray(f) + m
    start, end = (scipy.special.betainc(z / k, b + 1, np.exp(-k * (age - t0))) for age in (entry, last))
    return (z - m) / k * np.exp(z * (entry - t0)) * scipy.special.beta(z / k, b + 1) * (start - end)


def _check_ages(t0: float, recruit_age: float, entry_age: float, max_age: float) -> None:
    if not non_negative("recruit_age", recruit_age) <= finite("entry_age", entry_age) < max_age:
        raise InputError(
            "The ages must keep the order `recruit_age` <= `entry_age` < `max_age`, "
            f"but are {recruit_age:g}, {entry_age:g} and {max_age:g}."
        )
    if entry_age < finite("t0", t0):
        raise InputError(f"`entry_age` is below `t0`, {t0:g}, where the growth curve has no weight.")
