"""What a user puts to the test: procedures, their tuning, and the scenarios of the robustness set."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from bayesfish.advice.arguments import LIMITS, checked, number, probability, whole_number, year_count
from bayesfish.advice.rules.base import DirectRule, name_of
from bayesfish.advice.rules.index import IndexRule
from bayesfish.errors import InputError, check_choice
from bayesfish.limits import MAX_REPLICATES, MAX_TUNING_CELLS, check_limit

__all__ = ["Procedure", "Scenario", "Tuning"]

PERFECT, SHORTCUT, FULL = DEPTHS = ("perfect", "shortcut", "full")


@dataclass(frozen=True)
class Tuning:
    """A search for the settings of a rule that give the most long-term catch within an aim.

    Parameters
    ----------
    grid
        The values to try, by the name of the rule's setting. Every combination is tried.
    risk
        The highest accepted yearly probability of a biomass below Blim. Default: the evaluation's
        `max_risk`, unless `p_green` is given.
    p_green
        The lowest accepted long-term probability of B >= Bmsy with F <= Fmsy.
    replicates
        The number of replicates of the search.
    """

    grid: Mapping[str, Sequence[float]]
    _: KW_ONLY
    risk: float | None = None
    p_green: float | None = None
    replicates: int = 500

    def __post_init__(self) -> None:
        if not isinstance(self.grid, Mapping) or not self.grid:
            raise InputError("Tuning needs the values to try for a setting, as in scale = [0.5, 0.75, 1].")
        for name, values in self.grid.items():
            if np.ndim(values) != 1 or len({number(name, value) for value in values}) < 2:
                raise InputError(f"To tune `{name}`, give a list of two or more values, not {values!r}.")
        object.__setattr__(self, "grid", {name: sorted(set(values)) for name, values in self.grid.items()})
        check_limit("combinations to tune", math.prod(map(len, self.grid.values())), MAX_TUNING_CELLS)
        for name in ("risk", "p_green"):
            if getattr(self, name) is not None:
                probability(name, getattr(self, name))
        check_limit("replicates", whole_number("replicates", self.replicates, least=2), MAX_REPLICATES)

    @property
    def cells(self) -> list[dict[str, float]]:
        """Every combination of the values."""
        return [dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values())]


@dataclass(frozen=True, eq=False)
class Procedure:
    """A management procedure: how data become a TAC, year after year.

    Parameters
    ----------
    rule
        A harvest rule, an `IndexRule`, or a function that takes an `Outlook` and returns a TAC. Default: that
        of `advise`.
    from_data
        In place of a rule: a function of the data so far (a `Stock` or `AgeData`) and the TAC in force.
    model
        The assessment model that the procedure fits, or a fit of it. Default: the first operating model.
    assessment
        "perfect", "shortcut" or "full", in place of the evaluation's.
    verdict
        Whether each fit is graded as by `judge`, and the recommended catch is followed. It needs "full".
    interval
        Years from one decision to the next. Default: 1, and 2 for the index rules rb and rfb.
    max_change, last_tac
        The largest change of the TAC, as a share or as the largest cut and rise; and the TAC in force.
    blim, blim_over_bmsy, blim_over_unfished
        The Blim that the rule works with. Risks are still counted against that of the evaluation.
    implementation_sd
        Sd of the log of the true catch over the TAC. The rule knows it.
    tuning
        Find the rule's settings first.
    """

    rule: Any = None
    _: KW_ONLY
    from_data: Callable[[Any, float], float] | None = None
    model: Any = None
    assessment: str | None = None
    verdict: bool = False
    interval: int | None = None
    max_change: float | Sequence[float] | None = None
    last_tac: float | None = None
    blim: float | None = None
    blim_over_bmsy: float | None = None
    blim_over_unfished: float | None = None
    implementation_sd: float = 0.0
    tuning: Tuning | None = None

    def __post_init__(self) -> None:
        self._check_rule()
        if self.assessment is not None:
            check_choice("assessment", self.assessment, DEPTHS)
        if self.interval is not None:
            object.__setattr__(self, "interval", year_count("interval", self.interval))
        if not isinstance(self.verdict, bool):
            raise InputError(f"`verdict` must be true or false, but is {self.verdict!r}.")
        if self.verdict and not self.needs_assessment:
            raise InputError("The verdict grades an assessment, and this procedure makes none. Remove it.")
        _ = self.settings
        if self.tuning is not None:
            if not isinstance(self.tuning, Tuning) or not is_dataclass(self.rule):
                raise InputError("`tuning` takes a `Tuning`, and needs a `rule` whose settings are fields.")
            for cell in self.tuning.cells:
                self.with_settings(cell)

    @property
    def settings(self) -> dict[str, Any]:
        """Those that `advise` has too, as far as they are given."""
        names = ("max_change", "last_tac", "implementation_sd", *LIMITS)
        return checked(**{name: getattr(self, name) for name in names})

    @property
    def needs_assessment(self) -> bool:
        """Whether the rule reads an estimate of the stock, and not the data alone."""
        return self.from_data is None and not isinstance(self.rule, IndexRule)

    def with_settings(self, settings: Mapping[str, float]) -> Self:
        """The procedure with these settings of its rule, and without its tuning."""
        for name in settings:
            check_choice(
                f"setting of '{name_of(self.rule)}'", name, [each.name for each in fields(self.rule)]
            )
        return replace(self, rule=replace(self.rule, **settings), tuning=None)

    def _check_rule(self) -> None:
        for name in ("rule", "from_data"):
            given = getattr(self, name)
            if given is not None and (isinstance(given, type) or not callable(given)):
                raise InputError(f"`{name}` must be a rule such as RiskRule(), or a function, not {given!r}.")
        if self.rule is not None and self.from_data is not None:
            raise InputError("Give `rule` or `from_data`, not both.")
        if isinstance(self.rule, DirectRule) and not isinstance(self.rule, IndexRule):
            raise InputError(
                f"The rule '{self.rule.name}' needs a kind of fit that the operating models do not simulate. "
                "Write it as a function of the data, and give that as `from_data`."
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A way in which the future differs from the fit, without the procedure being told.

    Parameters
    ----------
    productivity
        Multiplies r in a production model, the resilience in a delay-difference model, and the recruits at
        any SSB in an age model.
    m
        Multiplies natural mortality from now on. For an M that always differed, give `fits`.
    creep
        The yearly rise in the catchability of every index: 0.02 is 2% a year.
    reported
        The share of the true catch that is reported. The fleet reports the TAC, and takes more.
    overshoot
        The reported catch over the TAC.
    fits, weights
        Other operating models, in place of the evaluation's.
    """

    productivity: float = 1.0
    m: float = 1.0
    creep: float = 0.0
    reported: float = 1.0
    overshoot: float = 1.0
    fits: Any = None
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("productivity", "m", "reported", "overshoot"):
            number(name, getattr(self, name), least=0.05, most=5, hint="It is a factor: write 70% as 0.7.")
        number("creep", self.creep, least=-0.2, most=0.2, hint="Write 2% a year as 0.02.")
        if self.weights is not None and self.fits is None:
            raise InputError("`weights` needs the scenario's own `fits`.")

    @property
    def changes(self) -> dict[str, float]:
        """The numbers that differ from their defaults."""
        numbers = (each for each in fields(self) if isinstance(each.default, float))
        return {each.name: value for each in numbers if (value := getattr(self, each.name)) != each.default}
