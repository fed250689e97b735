"""Jones's cohort analysis by length. Length classes run along the last axis."""

import numpy as np

from bayesfish.equations.backend import Numeric
from bayesfish.equations.depletion import sum_before

__all__ = ["length_cohort"]


def length_cohort(
    catch: np.ndarray, durations: np.ndarray, m: Numeric, terminal_exploitation: Numeric
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rebuild a steady stock from its yearly catch at length (Jones 1974).

    Each class's catch is taken at the middle of the time spent in it, as in Pope's cohort analysis.

    Parameters
    ----------
    catch
        Fish caught in a year, by class.
    durations
        Years taken to grow through each class but the last, which is open above.
    m
        Natural mortality per year.
    terminal_exploitation
        F/Z of the last class.

    Returns
    -------
    entering, f, standing
        By class: fish that grow into it in a year, F per year, and the mean number in the sea.
    """
    # Dividing by the unfished survival to each class turns the backward recursion into a sum.
    deaths = m * durations
    last = np.ones_like(deaths[..., :1])
    survival = np.exp(-sum_before(np.concatenate([deaths, last], axis=-1)))
    raised = catch * np.concatenate([np.exp(deaths / 2), last / terminal_exploitation], axis=-1)
    entering = survival * np.cumsum((raised / survival)[..., ::-1], axis=-1)[..., ::-1]
    standing = (-np.diff(entering, append=0, axis=-1) - catch) / m
    return entering, catch / standing, standing
