"""What a harvest rule is: a callable that turns an `Outlook` into a TAC."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import pandas as pd

from bayesfish.advice.arguments import number, year_count
from bayesfish.advice.projection.options import Option
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.errors import InputError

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
class NamedRule(ABC):
    """Base of the rules that a model file can name. `horizon` counts the years that the risk covers."""

    name: ClassVar[str]
    horizon: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", year_count("horizon", self.horizon))
        self._check()

    @abstractmethod
    def __call__(self, outlook: Outlook) -> Decision:
        """The TAC with its grounds."""

    @abstractmethod
    def tac(self, outlook: Outlook) -> Any:
        """The TAC alone, as a closed loop needs it: for several replicates, that of each draw's own."""

    def check(self, outlook: Outlook) -> None:  # noqa: B027
        """Refuse settings that do not suit this stock."""

    def settled(self, outlook: Outlook) -> Self:
        """The rule with whatever it takes from long projections found once, for use in later years."""
        return self

    def _check(self) -> None:  # noqa: B027
        """Refuse settings that the rule cannot use."""


class DirectRule(ABC):
    """Base of the rules for fits that have no stock to project. Each gives advice of its own kind."""

    name: ClassVar[str]

    @abstractmethod
    def __call__(self, fit: Any, *, seed: int | None = None) -> Any:
        """Give the advice. The default seed is that of the fit."""


def decide(rule: Rule, outlook: Outlook) -> Decision:
    """Apply any rule, and refuse what is no TAC."""
    outcome = rule(outlook)
    decision = outcome if isinstance(outcome, Decision) else Decision(outcome)
    return replace(decision, tac=checked_tac(decision.tac))


def checked_tac(tac: Any) -> float:
    """What a user's function returned, if it is one catch."""
    try:
        return number("tac", tac, least=0)
    except InputError:
        raise InputError(
            f"The rule must return one catch of zero or more, but returned {tac!r:.60}. "
            "Reduce values per draw to one, with numpy.median for example."
        ) from None


def name_of(rule: Any) -> str:
    """The name of a rule, or of a user's function."""
    return str(getattr(rule, "name", getattr(rule, "__name__", type(rule).__name__)))


def describe_rule(rule: Any) -> str:
    """Its name, with its settings."""
    keys = [key for key in getattr(rule, "__dataclass_fields__", ()) if key != "name"]
    given = [f"{key} = {getattr(rule, key)}" for key in keys if getattr(rule, key) is not None]
    return f"{name_of(rule)} ({', '.join(given)})" if given else name_of(rule)


def is_built_in(rule: Any) -> bool:
    """Whether a rule holds no code of a user's, not even as a subclass."""
    return type(rule).__module__.startswith("bayesfish.")
