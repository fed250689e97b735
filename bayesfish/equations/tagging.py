"""The share of marked fish in a catch."""

from bayesfish.equations.backend import Numeric

__all__ = ["marked_share"]


def marked_share(marked: Numeric, n: Numeric, retention: Numeric = 1.0, reporting: Numeric = 1.0) -> Numeric:
    """Chance that a fish caught from a closed, well mixed stock is reported as marked (Petersen 1896†).

    Parameters
    ----------
    marked
        Fish marked and released before the sample.
    n
        Fish in the stock, marked or not.
    retention
        Share of the marked fish that survive the marking and keep the mark.
    reporting
        Share of the marks in a catch that are seen and reported.
    """
    return marked * retention * reporting / n
