"""What a classical estimator returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesfish.errors import BayesfishError


@dataclass(frozen=True, eq=False)
class Estimate:
    """Labelled point estimates. ``estimate["msy"]`` reads one.

    Attributes
    ----------
    method
        Name of the method, for people.
    values
        Estimates by name. A quantity has the same name here as in the Bayesian model.
    standard_errors
        Standard errors by name, where the method has them.
    table
        Results that run over years, ages or lengths, where the method has them.
    notes
        What the user should know about this result.
    """

    method: str
    values: Mapping[str, float]
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    table: pd.DataFrame | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates and their standard errors, a row per quantity."""
        errors = [self.standard_errors.get(name, np.nan) for name in self.values]
        names = pd.Index(list(self.values), name="quantity")
        return pd.DataFrame({"estimate": list(self.values.values()), "standard_error": errors}, index=names)


@dataclass(frozen=True)
class Failure:
    """Stands in for the estimate of a method that has no answer for these data."""

    reason: str


def attempt(estimator: Callable[[], Estimate]) -> Estimate | Failure:
    """Run an estimator, so that its failure is recorded and does not stop the caller."""
    try:
        with np.errstate(all="ignore"):
            return estimator()
    except BayesfishError as error:
        return Failure(str(error))
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        return Failure(f"the calculation broke down ({error})")
