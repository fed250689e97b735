"""The settings of the reference points and of the forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import combinations
from numbers import Real
from typing import Any, Self

import numpy as np

from bayesfish.bayesian.ages.options import whole, wholes
from bayesfish.bayesian.stock_recruit.over_draws import MIN_PAIRS
from bayesfish.equations.recruitment import CURVES
from bayesfish.errors import InputError, check_choice, unknown_name
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.limits import MAX_HORIZON

LIMITS = ("blim", "blim_over_bmsy", "blim_over_unfished")
BIOMASS_POINTS = ("blim", "bpa", "btrigger")
F_POINTS = ("fmsy", "fmsy_lower", "fmsy_upper", "fpa", "flim")
GIVEN_BIOLOGY = ("stock_weight", "catch_weight", "maturity", "m")
HIGHEST_F = 3.0
_RECENT_YEARS = 10
_OF_ADVICE = ("year", "interim_catch", "interim_f_scale", "last_tac")
# No limit or trigger is this small a share of the usual catch, and no future weight this far from the past.
_LEAST_BIOMASS, _OTHER_UNIT = 0.01, 10.0

ByYear = Mapping[int, Sequence[float]]


@dataclass(frozen=True, kw_only=True)
class ReferenceOptions:
    """Agreed reference points, and how the others are found. docs/reference-points.md gives each key."""

    blim: float | None = None
    blim_over_bmsy: float | None = None
    blim_over_unfished: float | None = None
    bpa: float | None = None
    btrigger: float | None = None
    fmsy: float | None = None
    fmsy_lower: float | None = None
    fmsy_upper: float | None = None
    fpa: float | None = None
    flim: float | None = None
    stock_type: int | None = None
    ssb_sd: float | None = None
    curves: Sequence[str] = ()
    recruitment_years: Sequence[int] = ()
    autocorrelation: bool = True
    average_years: int = 5
    f_cv: float = 0.212
    f_phi: float = 0.423
    maximise: str = "landings"
    spr: float = 0.4

    @classmethod
    def of(cls, given: "Mapping[str, Any] | ReferenceOptions", data: AgeData) -> Self:
        """Check the settings against the data."""
        own, table = _filled(cls, given, "reference_points"), "reference_points."
        highest = dict.fromkeys(BIOMASS_POINTS, np.inf) | dict.fromkeys(F_POINTS, HIGHEST_F)
        highest |= {"blim_over_bmsy": 1, "blim_over_unfished": 1, "ssb_sd": 2, "spr": 0.99}
        for name, most in highest.items():
            if getattr(own, name) is not None:
                _check_number(table + name, getattr(own, name), most)
        _check_number(table + "f_cv", own.f_cv, 1, zero=True)
        _check_number(table + "f_phi", own.f_phi, 0.95, zero=True)
        whole(table + "average_years", own.average_years, 1, np.inf)
        if own.stock_type is not None:
            whole(table + "stock_type", own.stock_type, 1, 6)
        if not isinstance(own.autocorrelation, bool):
            raise InputError(f"`{table}autocorrelation` must be true or false, not {own.autocorrelation!r}.")
        check_choice("yield to maximise", own.maximise, ("landings", "catch"))
        curves = tuple(own.curves) if isinstance(own.curves, list | tuple) else (own.curves,)
        for curve in curves:
            check_choice("recruitment curve", curve, CURVES)
        own._check_agreed(data)
        first = data.catch.index[0] + data.catch.columns[0]
        if data.catch.index[-1] - first + 1 < MIN_PAIRS:
            raise InputError(
                f"With recruits of age {data.catch.columns[0]}, {len(data.catch)} years give fewer than "
                f"{MIN_PAIRS} pairs of spawners and recruits. Add years."
            )
        years = _span(table + "recruitment_years", own.recruitment_years, data)
        if years and years[1] - max(years[0], first) + 1 < MIN_PAIRS:
            raise InputError(
                f"`{table}recruitment_years` holds fewer than {MIN_PAIRS} pairs of spawners and recruits. "
                f"The first recruits with known parents are those of {first}."
            )
        return replace(own, curves=curves, recruitment_years=years)

    def within(self, data: AgeData) -> Self:
        """The settings for data with fewer years."""
        first = data.catch.index[0] + data.catch.columns[0]
        return replace(self, recruitment_years=_cut(self.recruitment_years, first, data))

    def agreeing(self, points: Mapping[str, float]) -> Self:
        """These settings with further agreed points, of which a Blim displaces any other."""
        displaced: dict[str, Any] = dict.fromkeys(LIMITS) if points.keys() & set(LIMITS) else {}
        displaced.update(points)
        return replace(self, **displaced)

    def _check_agreed(self, data: AgeData) -> None:
        if len(limits := [name for name in LIMITS if getattr(self, name)]) > 1:
            raise InputError(f"Give only one of {' and '.join(f'`{name}`' for name in limits)}.")
        catch = (data.catch * data.catch_weight.loc[data.catch.index]).sum(axis=1).mean()
        for name in BIOMASS_POINTS:
            if (value := getattr(self, name)) and value < _LEAST_BIOMASS * catch:
                raise InputError(
                    f"`{name}` is {value:g}, but the mean catch is {catch:.4g}. Give it in the unit of "
                    "numbers times weight, and not as a share."
                )
        for rising in (("blim", "bpa"), ("fmsy_lower", "fmsy", "fmsy_upper")):
            for low, high in combinations([name for name in rising if getattr(self, name)], 2):
                if getattr(self, low) > getattr(self, high):
                    raise InputError(
                        f"The agreed `{low}` ({getattr(self, low):g}) is above `{high}` "
                        f"({getattr(self, high):g}). Correct one of them."
                    )


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """What the forecast assumes. docs/forecast.md gives each key."""

    recruitment: str = "level"
    recruitment_years: Sequence[int] = ()
    recruits: float | None = None
    average_years: int = 3
    selectivity_years: int | None = None
    status_quo_years: int = 1
    stock_weight: ByYear = field(default_factory=dict)
    catch_weight: ByYear = field(default_factory=dict)
    maturity: ByYear = field(default_factory=dict)
    m: ByYear = field(default_factory=dict)

    @classmethod
    def of(cls, given: "Mapping[str, Any] | Forecast", data: AgeData) -> Self:
        """Check the settings against the data."""
        for key in _OF_ADVICE if isinstance(given, Mapping) else ():
            if isinstance(given, Mapping) and key in given:
                raise InputError(f"`{key}` belongs to the advice, not to `forecast`. Move it to [advice].")
        own = _filled(cls, given, "forecast")
        check_choice("recruitment of the forecast", own.recruitment, ("level", "curve"))
        for name in ("average_years", "status_quo_years"):
            whole(f"forecast.{name}", getattr(own, name), 1, np.inf)
        if own.selectivity_years is not None:
            whole("forecast.selectivity_years", own.selectivity_years, 1, np.inf)
        if own.recruits is not None:
            _check_number("forecast.recruits", own.recruits, np.inf)
        years = _span("forecast.recruitment_years", own.recruitment_years, data)
        if own.recruitment == "curve" and (years or own.recruits):
            raise InputError(
                'With recruitment = "curve", the forecast takes no `recruitment_years` or `recruits`.'
            )
        biology: dict[str, Any] = {name: _by_year(name, getattr(own, name), data) for name in GIVEN_BIOLOGY}
        return replace(own, recruitment_years=years, **biology)

    def within(self, data: AgeData) -> Self:
        """The settings for data with fewer years, whose future is not the one that values were given for."""
        years = _cut(self.recruitment_years, data.catch.index[0], data)
        biology: dict[str, Any] = {name: {} for name in GIVEN_BIOLOGY}
        return replace(self, recruitment_years=years, recruits=None, **biology)

    @property
    def fishery_years(self) -> int:
        """How many years the selectivity is averaged over."""
        return self.selectivity_years or self.average_years

    def recruitment_span(self, data: AgeData) -> tuple[int, int]:
        """The first and last year of the recruits that set the level."""
        first, last = self.recruitment_years or data.catch.index[-_RECENT_YEARS:][[0, -1]]
        return int(first), int(last)


def _filled(cls: Any, given: Any, table: str) -> Any:
    if isinstance(given, cls):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"`{table}` must be a table of settings by name, not {given!r}.")
    known = [each.name for each in fields(cls)]
    for key in given:
        if key not in known:
            raise unknown_name(f"key of `{table}`", key, known)
    return cls(**{key: value for key, value in given.items() if value is not None})


def _check_number(name: str, value: Any, most: float, *, zero: bool = False) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))
    if not (is_number and (value >= 0 if zero else value > 0) and value <= most):
        span = ("from 0" if zero else "above 0") + (f" up to {most:g}" if np.isfinite(most) else "")
        raise InputError(f"`{name}` takes a number {span}, not {value!r}.")


def _span(name: str, given: Any, data: AgeData) -> tuple[int, ...]:
    years = wholes(name, given, data.catch.index[0], data.catch.index[-1])
    if years and (len(years) != 2 or years[1] - years[0] + 1 < MIN_PAIRS):
        raise InputError(
            f"`{name}` is the first and the last of {MIN_PAIRS} years or more, not {list(years)}."
        )
    return years


def _cut(span: Sequence[int], earliest: int, data: AgeData) -> tuple[int, ...]:
    """A span that ends within the data; or none, for the default, if too little of it is left."""
    if not span:
        return ()
    last = min(span[1], int(data.catch.index[-1]))
    return (span[0], last) if last - max(span[0], earliest) + 1 >= MIN_PAIRS else ()


def _by_year(name: str, given: Any, data: AgeData) -> dict[int, tuple[float, ...]]:
    """Values at age by the year from which they hold. A bare list holds from the first year."""
    label, ages, first = f"forecast.{name}", data.catch.columns, int(data.catch.index[-1]) + 1
    checked = {}
    for key, values in (given if isinstance(given, Mapping) else {first: given}).items():
        year = int(key) if isinstance(key, str) and key.isdecimal() else key
        year = whole(f"{label}.YEAR", year, first, first + MAX_HORIZON)
        if not hasattr(values, "__len__") or isinstance(values, str | Mapping) or len(values) != len(ages):
            raise InputError(
                f"`{label}` needs {len(ages)} values, for ages {ages[0]}-{ages[-1]}, not {values!r}."
            )
        for value in values:
            _check_number(label, value, 1 if name == "maturity" else np.inf, zero=name != "m")
        ratio = sum(values) / (getattr(data, name).tail(_RECENT_YEARS).sum(axis=1).mean() or np.nan)
        if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
            raise InputError(f"`{label}` is {ratio:.3g} times that of the last years. Use the data's unit.")
        checked[year] = tuple(map(float, values))
    return dict(sorted(checked.items()))
