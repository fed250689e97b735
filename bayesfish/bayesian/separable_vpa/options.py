"""The data and options of the separable model, and the checks on them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.separable_vpa.design import DEGREES_OF_FREEDOM
from bayesfish.bayesian.separable_vpa.observations import CATCH, EFFORT, fished_cells
from bayesfish.bayesian.separable_vpa.weights import WeightDraws
from bayesfish.bayesian.stock_recruit.over_draws import DEFAULT_CURVES, MIN_PAIRS, check_curve_priors
from bayesfish.dynamics.age_equilibrium import PROXIES
from bayesfish.equations.recruitment import CURVES
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.parameter import normalise_priors
from bayesfish.inference.priors import PriorLike
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.lowestoft import read_lowestoft
from bayesfish.limits import check_limit

RECENT = "recent"
MIN_YEARS, MIN_AGES = 5, 3
MAX_CELLS = 5000


@dataclass(frozen=True, eq=False)
class SeparableOptions(Assessment):
    """The fields of `SeparableVPA`, which describes them."""

    data: AgeData
    _: KW_ONLY
    fbar_ages: Sequence[int] = ()
    plus_group: bool | int = True
    selectivity: str = "free"
    flat_from_age: int | None = None
    blocks: Sequence[int] = ()
    drift: bool = True
    errors: str = "student"
    weights: WeightDraws | None = None
    recruitment: str | Sequence[str] = DEFAULT_CURVES
    recruitment_priors: Mapping[str, PriorLike] = field(default_factory=dict)
    autocorrelation: bool = True
    recent_years: int = 10
    average_years: int = 3
    spr: float = 0.4
    fmsy_proxy: str | None = None

    def __post_init__(self) -> None:
        data = self.data if isinstance(self.data, AgeData) else read_lowestoft(self.data)
        if not isinstance(self.plus_group, bool):
            data = data.with_plus_group(_whole("plus_group", self.plus_group, 1, np.inf))
            self._set(plus_group=True)
        if self.weights is not None:
            data = replace(data, **self.weights.median_tables(data))
        self._set(data=data, name=self.name or data.name)
        _check_data(data)
        self._check_fishery()
        self._check_outlook()
        super().__post_init__()

    def _check_fishery(self) -> None:
        years, ages = self.data.catch.index, self.data.catch.columns
        check_choice("selectivity", self.selectivity, ("free", "logistic"))
        check_choice("kind of errors", self.errors, DEGREES_OF_FREEDOM)
        for name in ("drift", "autocorrelation"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"`{name}` must be true or false, not {getattr(self, name)!r}.")
        fbar_ages = _wholes("fbar_ages", self.fbar_ages, ages[0], ages[-1]) or _usual_fbar_ages(self.data)
        if len(fbar_ages) != 2 or fbar_ages[0] > fbar_ages[1]:
            raise InputError(
                f"`fbar_ages` is the first and the last age of Fbar, as in [2, 4], not {list(fbar_ages)}."
            )
        if not fished_cells(self.data)[:, (ages >= fbar_ages[0]) & (ages <= fbar_ages[1])].any():
            raise InputError(
                f"Nothing was caught at ages {fbar_ages[0]}-{fbar_ages[1]}. Choose other `fbar_ages`."
            )
        if self.flat_from_age is not None:
            _whole("flat_from_age", self.flat_from_age, ages[0], ages[-1])
        blocks = tuple(sorted(set(_wholes("blocks", self.blocks, years[1], years[-1]))))
        self._set(fbar_ages=fbar_ages, blocks=blocks)

    def _check_outlook(self) -> None:
        catch = self.data.catch
        _whole("recent_years", self.recent_years, MIN_PAIRS, np.inf)
        _whole("average_years", self.average_years, 1, np.inf)
        if not (isinstance(self.spr, Real) and 0 < self.spr < 1):
            raise InputError(f"`spr` is a share between 0 and 1, not {self.spr!r}. Write 40% as 0.4.")
        if self.fmsy_proxy is not None:
            check_choice("Fmsy proxy", self.fmsy_proxy, PROXIES)
        curves = (self.recruitment,) if isinstance(self.recruitment, str) else tuple(self.recruitment)
        self._set(recruitment=curves, recruitment_priors=normalise_priors(self.recruitment_priors))
        if len(catch) - catch.columns[0] < (0 if curves == (RECENT,) else MIN_PAIRS):
            raise InputError(
                f"With recruits of age {catch.columns[0]}, {len(catch)} years give too few pairs of "
                f'spawners and recruits. Add years, or set recruitment = "{RECENT}".'
            )
        if curves == (RECENT,):
            if self.recruitment_priors:
                raise InputError("`recruitment_priors` are those of a curve. Drop them, or name a curve.")
            return
        if not curves or RECENT in curves:
            raise InputError(
                f'`recruitment` is a curve, a list of curves to stack, or "{RECENT}" on its own.'
            )
        for curve in curves:
            check_choice("recruitment", curve, [*CURVES, RECENT])
        check_curve_priors(curves, self.recruitment_priors, autocorrelation=self.autocorrelation)


def _check_data(data: AgeData) -> None:
    catch = data.catch
    years = int((catch > 0).any(axis=1).sum())
    if years < MIN_YEARS or catch.shape[1] < MIN_AGES:
        raise InputError(
            f"The model needs catches in {MIN_YEARS} years and {MIN_AGES} ages or more, "
            f"and has {years} years and {catch.shape[1]} ages."
        )
    check_limit("cells of catch at age", catch.size, MAX_CELLS)
    if taken := {CATCH, EFFORT} & {survey.name for survey in data.surveys}:
        raise InputError(f"A survey cannot be called '{taken.pop()}'. Give it another name.")
    for row, column in np.argwhere(data.m.to_numpy() == 0):
        raise InputError(
            f"M is zero in {data.m.index[row]} at age {data.m.columns[column]}. It must be above zero."
        )
    spawning = (data.stock_weight * data.maturity).loc[catch.index].sum(axis=1)
    for year in spawning.index[spawning == 0]:
        raise InputError(
            f"No age has both a stock weight and a maturity above zero in {year}, so there is no SSB."
        )


def _usual_fbar_ages(data: AgeData) -> tuple[int, int]:
    """The age with the largest share of the catch in weight, the oldest aside, and its two neighbours."""
    weight: pd.DataFrame = data.catch * data.catch_weight.loc[data.catch.index]
    ages = weight.columns[:-1]
    peak = int(weight.div(weight.sum(axis=1), axis=0).mean()[ages].fillna(0).idxmax())
    return int(max(peak - 1, ages[0])), int(min(peak + 1, ages[-1]))


def _whole(name: str, value: Any, least: float, most: float) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"from {least}" + (f" to {most}" if np.isfinite(most) else "")
        raise InputError(f"`{name}` takes whole numbers {span}, not {value!r}.")
    return int(value)


def _wholes(name: str, values: Any, least: float, most: float) -> tuple[int, ...]:
    if np.ndim(values) != 1:
        raise InputError(f"`{name}` must be a list of whole numbers, not {values!r}.")
    return tuple(_whole(name, value, least, most) for value in values)
