"""What a harvest rule is: a callable that turns an `Outlook` into a TAC."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import year_count
from bayesfish.advice.projection.options import Option
from bayesfish.advice.projection.outlook import Outlook

__all__ = ["Decision"]

# The option in which a rule's ramp is applied anew each year, to each draw's own biomass.
EACH_YEAR = "Rule applied each year"


@dataclass(frozen=True, eq=False)
class Decision:
    """A TAC with its grounds. A rule that has none to give may return the bare number.

    Attributes
    ----------
    tac
        The catch for the advice year.
    reason
        Why, in one or more whole sentences.
    mc_error
        Monte Carlo standard error of the TAC. If None, the rule is run again on batches of draws to find it.
    values
        Numbers behind the decision, by name.
    options
        Further rows for the table of catch options.
    tables
        Further tables, by name.
    warnings
        What the user should know about this decision.
    """

    tac: float
    reason: str = ""
    mc_error: float | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    options: Sequence[Option] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: Sequence[str] = ()


Rule = Callable[[Outlook], Decision | float]


@dataclass(frozen=True, kw_only=True)
class NamedRule:
    """Base of the rules that a model file can name. `horizon` counts the years that the risk covers."""

    name: ClassVar[str]
    horizon: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", year_count("horizon", self.horizon))
        self._check()

    def _check(self) -> None:
        """Refuse settings that the rule cannot use."""


class DirectRule(ABC):
    """Base of the rules for fits that have no stock to project. Each gives advice of its own kind."""

    name: ClassVar[str]

    @abstractmethod
    def __call__(self, fit: Any, *, seed: int | None = None) -> Any:
        """Give the advice. The default seed is that of the fit."""


def median_ratio(values: np.ndarray, reference: np.ndarray | float) -> float:
    """The median of a ratio taken draw by draw, in which the doubt that both share cancels."""
    return float(np.median(values / reference))
