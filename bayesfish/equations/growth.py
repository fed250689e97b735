"""Growth curves. Ages are in years and `k` is per year; sizes are in the unit of the asymptote."""

from bayesfish.equations.backend import Numeric, namespace


def von_bertalanffy(ages: Numeric, linf: Numeric, k: Numeric, t0: Numeric) -> Numeric:
    """Length at age, ``linf (1 - exp(-k (age - t0)))`` (von Bertalanffy 1938†). Negative before `t0`."""
    exponent = -k * (ages - t0)
    return -linf * namespace(exponent).expm1(exponent)


def von_bertalanffy_age(lengths: Numeric, linf: Numeric, k: Numeric, t0: Numeric) -> Numeric:
    """Age at which the von Bertalanffy curve reaches a length below `linf`."""
    share = lengths / linf
    return t0 - namespace(share).log1p(-share) / k


def generalised_von_bertalanffy(
    ages: Numeric, asymptote: Numeric, k: Numeric, t0: Numeric, power: Numeric
) -> Numeric:
    """Size at age, ``asymptote (1 - exp(-k (age - t0)))^power`` (Richards 1959). Zero before `t0`.

    With the exponent of the length-weight relation as `power`, this is von Bertalanffy growth in weight.
    """
    share = von_bertalanffy(ages, 1.0, k, t0)
    return asymptote * namespace(share).maximum(share, 0.0) ** power


def gompertz(ages: Numeric, asymptote: Numeric, k: Numeric, t0: Numeric) -> Numeric:
    """Size at age, ``asymptote exp(-exp(-k (age - t0)))`` (Gompertz 1825). Growth is fastest at `t0`."""
    xp = namespace(ages, k, t0)
    return asymptote * xp.exp(-xp.exp(-k * (ages - t0)))


def allometric_weight(lengths: Numeric, a: Numeric, b: Numeric) -> Numeric:
    """Weight at length, ``a length^b``."""
    return a * lengths**b
