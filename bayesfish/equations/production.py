"""Surplus production and its reference points.

One curve serves all three models: the shape ``m`` is 2 for Schaefer (1954), 1 for Fox (1970), and any other
positive number for Pella and Tomlinson (1969).
"""

import numpy as np
import scipy

from bayesfish.equations.backend import Numeric, namespace


def production_rate(log_depletion: Numeric, r: Numeric, m: Numeric) -> Numeric:
    """Surplus production per unit of biomass and year, given ln(B/K)."""
    power = _power(m)
    return -r * namespace(log_depletion, m).expm1(power * log_depletion) / power


def log_depletion_at_rate(rate: Numeric, r: Numeric, m: Numeric) -> Numeric:
    """The inverse of `production_rate`. For a rate that the curve never reaches, it lies far out."""
    xp, power = namespace(rate, r, m), _power(m)
    return xp.log1p(xp.maximum(-rate * power / r, 1e-12 - 1)) / power


def surplus_production(biomass: Numeric, r: Numeric, K: Numeric, m: Numeric = 2.0) -> Numeric:
    """Yearly surplus production, ``r B (1 - (B/K)^(m-1)) / (m-1)`` (Pella and Tomlinson 1969).

    Parameters
    ----------
    biomass, K
        Biomass, which must be positive, and carrying capacity, in one unit.
    r
        Intrinsic rate of increase, per year.
    m
        Shape. The curve passes smoothly through Fox's ``r B ln(K/B)`` at 1.

    Returns
    -------
    Numeric
        Production, in the unit of biomass per year.
    """
    return biomass * production_rate(namespace(biomass, K).log(biomass / K), r, m)


def bmsy_over_k(m: Numeric) -> Numeric:
    """Depletion at which production peaks: 0.5 for Schaefer and 1/e for Fox."""
    xp, power = namespace(m), _power(m)
    return xp.exp(-xp.log1p(power) / power)


def shape_from_bmsy_over_k(depletion: float) -> float:
    """The shape ``m`` whose production peaks at a given Bmsy/K, between 0.01 and 0.99."""
    return float(
        np.exp(scipy.optimize.brentq(lambda x: bmsy_over_k(np.exp(x)) - depletion, -8, 8, xtol=1e-14))
    )


def reference_points(r: Numeric, K: Numeric, m: Numeric = 2.0) -> dict[str, Numeric]:
    """Deterministic ``msy``, ``bmsy`` and ``fmsy``, where F is the catch over the biomass."""
    bmsy, fmsy = K * bmsy_over_k(m), r / m
    return {"msy": fmsy * bmsy, "bmsy": bmsy, "fmsy": fmsy}


def f01(r: Numeric, m: Numeric = 2.0) -> np.ndarray:
    """F at which equilibrium yield has a tenth of its initial slope (Gulland and Boerema 1973†)."""
    # With x = ln(B/K) at equilibrium, slope / initial slope = exp(x) - (F/r) exp((2-m) x).
    low, high = np.log(bmsy_over_k(m)), np.zeros(np.shape(m))
    for _ in range(40):
        x = (low + high) / 2
        too_steep = np.exp(x) - production_rate(x, 1.0, m) * np.exp((2 - m) * x) > 0.1
        low, high = np.where(too_steep, low, x), np.where(too_steep, x, high)
    return production_rate((low + high) / 2, r, m)


def _power(m: Numeric) -> Numeric:
    # A power of 1e-10 gives the Fox limit to ten digits, without dividing by zero.
    return namespace(m).where(abs(m - 1) < 1e-10, 1e-10, m - 1)
