"""The catch equation."""

from bayesfish.equations.backend import Numeric, namespace


def baranov_catch(numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """Catch taken while fishing and natural mortality act together at constant rates (Baranov 1918).

    Parameters
    ----------
    numbers
        Fish alive at the start of the period.
    f, m
        Fishing and natural mortality, per period. Their sum must be positive.

    Returns
    -------
    Numeric
        Catch, in the unit of `numbers`.
    """
    z = f + m
    return -numbers * f / z * namespace(z).expm1(-z)
