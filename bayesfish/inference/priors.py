"""Priors, in the terms that assessors use."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar, Literal, TypeAlias

import scipy

from bayesfish.errors import InputError, check_choice

Z95 = 1.959963984540054


@dataclass(frozen=True, kw_only=True)
class LogNormal:
    """A lognormal prior, from its median and either the sd of its logarithm or its CV.

    Parameters
    ----------
    median
        In the unit of the parameter.
    log_sd
        Standard deviation of the natural logarithm.
    cv
        Standard deviation over the mean: ``log_sd = sqrt(ln(1 + cv**2))``.
    """

    median: float
    log_sd: float | None = None
    cv: float | None = None

    def __post_init__(self) -> None:
        if (self.log_sd is None) == (self.cv is None):
            raise InputError("A lognormal prior takes `median` and exactly one of `log_sd` and `cv`.")
        _set_numbers(self, "median", "cv" if self.log_sd is None else "log_sd", positive=True)

    @property
    def sigma(self) -> float:
        """Standard deviation of the logarithm, however the spread was given."""
        return math.sqrt(math.log1p(self.cv**2)) if self.cv else float(self.log_sd or 0)


@dataclass(frozen=True, kw_only=True)
class Normal:
    """A normal prior, cut off at the bounds of the parameter (at zero for a positive one).

    Parameters
    ----------
    mean, sd
        In the unit of the parameter, before any cutting off.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _set_numbers(self, "mean")
        _set_numbers(self, "sd", positive=True)


@dataclass(frozen=True, kw_only=True)
class Range:
    """A prior with 95% of its mass between two values.

    It is lognormal for a positive parameter, logit-normal for a bounded one, and otherwise normal.

    Parameters
    ----------
    lower, upper
        The 2.5% and 97.5% points, in the unit of the parameter.
    """

    lower: float
    upper: float

    def __post_init__(self) -> None:
        _set_ends(self, "lower", "upper")


@dataclass(frozen=True)
class Fixed:
    """A parameter taken as known. A bare number means the same."""

    value: float

    def __post_init__(self) -> None:
        _set_numbers(self, "value")


@dataclass(frozen=True, kw_only=True)
class Family(ABC):
    """A prior that is no normal density on any scale. Each can be cut off at `lower` and `upper`."""

    pymc_name: ClassVar[str]

    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        _set_ends(self, *(key for key in ("lower", "upper") if getattr(self, key) is not None))

    @property
    @abstractmethod
    def arguments(self) -> dict[str, float]:
        """The arguments of PyMC's distribution."""

    @abstractmethod
    def in_scipy(self) -> Any:
        """SciPy's distribution, before any cutting off."""

    @property
    def power(self) -> int:
        """The distribution is that of the parameter raised to this power."""
        return 1


@dataclass(frozen=True, kw_only=True)
class Gamma(Family):
    """A gamma prior, from its shape and rate, or from its mean and CV.

    Parameters
    ----------
    shape, rate
        As in JAGS and R. The mean is ``shape / rate``.
    mean, cv
        In the unit of the parameter, and the standard deviation over the mean.
    lower, upper
        Where to cut it off, if anywhere.
    """

    pymc_name = "Gamma"

    shape: float | None = None
    rate: float | None = None
    mean: float | None = None
    cv: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _set_one_pair(self, ("shape", "rate"), ("mean", "cv"))

    @property
    def arguments(self) -> dict[str, float]:
        if self.mean and self.cv:
            return {"alpha": self.cv**-2, "beta": self.cv**-2 / self.mean}
        return {"alpha": self.shape or 0, "beta": self.rate or 0}

    def in_scipy(self) -> Any:
        return scipy.stats.gamma(self.arguments["alpha"], scale=1 / self.arguments["beta"])


@dataclass(frozen=True, kw_only=True)
class InverseGamma(Family):
    """An inverse gamma prior: the reciprocal is gamma, with `scale` as its rate.

    Parameters
    ----------
    shape, scale
        The two numbers of ``dgamma`` on a precision in JAGS.
    on
        ``"variance"`` puts the prior on the square of the parameter, as JABBA does for an sd.
    lower, upper
        Where to cut it off, if anywhere, in the unit of the parameter itself.
    """

    pymc_name = "InverseGamma"

    shape: float
    scale: float
    on: Literal["value", "variance"] = "value"

    def __post_init__(self) -> None:
        super().__post_init__()
        _set_numbers(self, "shape", "scale", positive=True)
        check_choice("value of `on`", self.on, ("value", "variance"))

    @property
    def arguments(self) -> dict[str, float]:
        return {"alpha": self.shape, "beta": self.scale}

    def in_scipy(self) -> Any:
        return scipy.stats.invgamma(self.shape, scale=self.scale)

    @property
    def power(self) -> int:
        return 2 if self.on == "variance" else 1


@dataclass(frozen=True, kw_only=True)
class Beta(Family):
    """A beta prior between 0 and 1, from its two shapes, or from its mean and CV.

    Parameters
    ----------
    alpha, beta
        The mean is ``alpha / (alpha + beta)``.
    mean, cv
        The mean, and the standard deviation over the mean.
    lower, upper
        Where to cut it off, if anywhere. They do not stretch it.
    """

    pymc_name = "Beta"

    alpha: float | None = None
    beta: float | None = None
    mean: float | None = None
    cv: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _set_one_pair(self, ("alpha", "beta"), ("mean", "cv"))
        if min(self.arguments.values()) <= 0:
            raise InputError("A beta prior needs a `mean` below 1, and a `cv` below sqrt(1 / mean - 1).")

    @property
    def arguments(self) -> dict[str, float]:
        if self.mean and self.cv:
            total = (1 / self.mean - 1) / self.cv**2 - 1
            return {"alpha": self.mean * total, "beta": (1 - self.mean) * total}
        return {"alpha": self.alpha or 0, "beta": self.beta or 0}

    def in_scipy(self) -> Any:
        return scipy.stats.beta(*self.arguments.values())


@dataclass(frozen=True, kw_only=True)
class Uniform(Family):
    """A prior that is flat between two values, and rules out all others. `Range` has tails instead.

    Parameters
    ----------
    lower, upper
        In the unit of the parameter.
    """

    pymc_name = "Uniform"

    lower: float = field()
    upper: float = field()

    def __post_init__(self) -> None:
        _set_ends(self, "lower", "upper")

    @property
    def arguments(self) -> dict[str, float]:
        return {"lower": self.lower, "upper": self.upper}

    def in_scipy(self) -> Any:
        return scipy.stats.uniform(self.lower, self.upper - self.lower)


@dataclass(frozen=True, kw_only=True)
class HalfNormal(Family):
    """The positive half of a normal prior centred on zero.

    Parameters
    ----------
    sd
        Of the whole normal, in the unit of the parameter.
    lower, upper
        Where to cut it off, if anywhere.
    """

    pymc_name = "HalfNormal"

    sd: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _set_numbers(self, "sd", positive=True)

    @property
    def arguments(self) -> dict[str, float]:
        return {"sigma": self.sd}

    def in_scipy(self) -> Any:
        return scipy.stats.halfnorm(scale=self.sd)


@dataclass(frozen=True, kw_only=True)
class StudentT(Family):
    """A Student's t prior, cut off at the bounds of the parameter (at zero for a positive one).

    Parameters
    ----------
    df
        Degrees of freedom. With 1, and centred on zero, a positive parameter gets the half-Cauchy.
    location, scale
        In the unit of the parameter, before any cutting off. The scale is less than the sd.
    lower, upper
        Where else to cut it off, if anywhere.
    """

    pymc_name = "StudentT"

    df: float
    location: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _set_numbers(self, "location")
        _set_numbers(self, "df", "scale", positive=True)

    @property
    def arguments(self) -> dict[str, float]:
        return {"nu": self.df, "mu": self.location, "sigma": self.scale}

    def in_scipy(self) -> Any:
        return scipy.stats.t(self.df, self.location, self.scale)


Prior: TypeAlias = LogNormal | Normal | Range | Fixed | Family
PriorLike: TypeAlias = Prior | float | Mapping[str, Any]

FAMILIES: dict[str, type] = {
    "lognormal": LogNormal,
    "normal": Normal,
    "gamma": Gamma,
    "inverse-gamma": InverseGamma,
    "beta": Beta,
    "uniform": Uniform,
    "half-normal": HalfNormal,
    "student-t": StudentT,
}
_FORMS: dict[frozenset[str], type] = {
    frozenset({"median", "log_sd"}): LogNormal,
    frozenset({"median", "cv"}): LogNormal,
    frozenset({"mean", "sd"}): Normal,
    frozenset({"lower", "upper"}): Range,
}
PRIOR_KEYS = ("median", "log_sd", "cv", "mean", "sd", "lower", "upper")


def is_spelled_prior(given: Mapping[str, Any]) -> bool:
    """Whether a table holds the keywords of one prior, and not a prior for each of some labels."""
    return isinstance(given.get("family"), str) or any(key in PRIOR_KEYS for key in given)


def as_prior(given: PriorLike) -> Prior:
    """Turn a number, or keywords as a model file gives them, into a prior."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, Real):
        return Fixed(given)  # type: ignore[arg-type]
    if isinstance(given, Mapping):
        if "family" in given:
            return _of_family(**given)
        for key in given:
            check_choice("prior keyword", key, (*PRIOR_KEYS, "family"))
        if frozenset(given) in _FORMS:
            return _FORMS[frozenset(given)](**given)
    raise InputError(
        f"{given!r} is not a prior. Give {{median, log_sd}}, {{median, cv}}, {{mean, sd}}, "
        f"{{lower, upper}} as a 95% range, a number to fix it, or a `family`: {', '.join(FAMILIES)}."
    )


def keywords(prior: Prior) -> dict[str, Any]:
    """The keywords that give a prior in a model file."""
    given = {key: value for key, value in asdict(prior).items() if value is not None}
    if not isinstance(prior, Family):
        return given
    ends: dict[str, float] = {key: given.pop(key) for key in ("lower", "upper") if key in given}
    return {"family": next(k for k, v in FAMILIES.items() if isinstance(prior, v)), **given, **ends}


def describe(prior: Prior | None) -> str:
    """Spell a prior as it was given, for people."""
    if prior is None:
        return "flat"
    if isinstance(prior, Fixed):
        return "fixed"
    given = keywords(prior)
    name = given.pop("family", "95% range" if isinstance(prior, Range) else type(prior).__name__.lower())
    on = " on the variance" if given.pop("on", "") == "variance" else ""
    return f"{name}{on} ({', '.join(f'{key} {value:.6g}' for key, value in given.items())})"


def _of_family(family: str, **given: Any) -> Prior:
    check_choice("prior family", family, FAMILIES)
    defaults = {each.name: each.default for each in fields(FAMILIES[family])}
    for key in given:
        check_choice(f"{family} keyword", key, defaults)
    if missing := [f"`{key}`" for key, value in defaults.items() if value is MISSING and key not in given]:
        raise InputError(f"The {family} prior needs {' and '.join(missing)}.")
    return FAMILIES[family](**given)


def _set_one_pair(prior: Prior, *pairs: tuple[str, str]) -> None:
    given = tuple(key for pair in pairs for key in pair if getattr(prior, key) is not None)
    if given not in pairs:
        choices = ", or ".join(f"`{first}` and `{second}`" for first, second in pairs)
        raise InputError(f"A {type(prior).__name__.lower()} prior takes either {choices}.")
    _set_numbers(prior, *given, positive=True)


def _set_ends(prior: Any, *keys: str) -> None:
    _set_numbers(prior, *keys)
    if len(keys) == 2 and prior.lower >= prior.upper:
        raise InputError(f"`lower` ({prior.lower:g}) must be below `upper` ({prior.upper:g}).")


def _set_numbers(prior: Prior, *keys: str, positive: bool = False) -> None:
    for key in keys:
        value = getattr(prior, key)
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"`{key}` must be a finite number, not {value!r}.")
        if positive and value <= 0:
            raise InputError(f"`{key}` must be above zero, not {value!r}.")
        object.__setattr__(prior, key, float(value))
