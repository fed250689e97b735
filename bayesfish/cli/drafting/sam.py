"""A configuration of SAM, turned into the keys of a catch-at-age model for the same data."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.cli.drafting.draft import Draft
from bayesfish.errors import InputError
from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.catch_at_age import AgeData, Survey
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.sam_file import NONE, SamFile

_BY_AGE = ("keyLogFsta", "keyVarF", "keyLogFpar", "keyQpow", "keyVarObs", "predVarObsLink")
_SHARED = {
    "keyLogFsta": "F",
    "keyVarF": "sd of F",
    "keyLogFpar": "catchability",
    "keyQpow": "power",
    "keyVarObs": "error sd",
    "keyCorObs": "correlation",
}
_RECRUITMENT = {
    0: "random-walk",
    1: "ricker",
    2: "beverton-holt",
    3: "constant",
    61: "hockey-stick",
    62: "ar1",
}
_KINDS = {NONE: "ssb", 0: "ssb", 2: "exploitable", 5: "biomass", 6: "total-numbers", 10: "effort"}
_OTHER_F_STEPS = {
    1: "one correlation for all ages",
    3: "F as AR(1) about a selectivity",
    4: "a correlation of 0.99",
}
_UNLESS_ZERO = {
    "fracMixF": "the steps of F are normal, without heavy tails",
    "fracMixN": "the errors of survival and recruitment are normal, without heavy tails",
    "fracMixObs": "the errors of the observations are normal, without heavy tails",
    "stockWeightModel": "the stock weights are taken as they are, and not smoothed",
    "catchWeightModel": "the catch weights are taken as they are, and not smoothed",
    "matureModel": "maturity is taken as it is, and not smoothed",
    "mortalityModel": "natural mortality is taken as it is, and not smoothed",
    "logNMeanAssumption": "the process errors have a median of 1",
    "initState": "the numbers and F of the first year do not scatter about means",
}
_UNLESS_EMPTY = {
    "keyXtraSd": "no cells have a larger sd than the rest of their group",
    "keyVarLogP": "there are no larval components",
    "constRecBreaks": "recruitment has no periods",
}
_READ = (
    "minAge maxAge maxAgePlusGroup corFlag keyVarLogN obsCorStruct keyCorObs stockRecruitmentModelCode "
    "noScaledYears keyScaledYears keyParScaledYA fbarRange keyBiomassTreat obsLikelihoodFlag fixVarToWeight"
)
_OF_THE_SMOOTHERS = ("keyStockWeight", "keyCatchWeight", "keyMature", "keyMortality", "hockeyStickCurve")


@dataclass(frozen=True)
class Translation:
    """The keys that a configuration sets.

    Attributes
    ----------
    rows
        The series of each of SAM's fleets, in its order; empty for one that is not used.
    exact
        The series whose weights SAM reads as variances.
    lost
        What the model cannot express.
    """

    draft: Draft
    rows: tuple[str, ...]
    exact: tuple[str, ...]
    lost: tuple[str, ...]


def translate(file: SamFile, read: Callable[[dict[str, Any]], AgeData]) -> Translation:
    """Return the keys that make the model of `file`. One that does not match the data is an error.

    `read` gives the data under some further keys.
    """
    data = read({})
    youngest = next(iter(file.numbers("minAge")), data.catch.columns[0])
    keys = {} if youngest == data.catch.columns[0] else {"youngest_age": youngest}
    try:
        data = read(keys) if keys else data
    except InputError as error:
        raise InputError(f"{file.source} does not match the data, by its minAge. {error}") from None
    return _Translator(file, data, keys).translation()


@dataclass(eq=False)
class _Translator:
    file: SamFile
    data: AgeData
    keys: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)

    def translation(self) -> Translation:
        self._set_span()
        self._set_process()
        series = {name: self._fleet(row, name) for row, name in enumerate(self.catches)}
        names = list(series)
        for row, survey in self.surveys.items():
            name, options = self._survey(row, survey)
            names += [""] * (row - len(names)) + [name]
            series |= {name: options} if name else {}
        for survey in self.data.surveys:
            if survey not in self.surveys.values():
                self.keys.setdefault("survey_kinds", {})[survey.name] = UNUSED
                self.notes.append(
                    f"Survey '{survey.name}' is left out, as the configuration does not name it."
                )
        self.lost += [*self._shared_keys(), *self._other_keys()]
        exact = [name for row, name in enumerate(names) if name and self._of_fleet("fixVarToWeight", row, 0)]
        draft = Draft(self.keys, self.options, self.priors, notes=tuple(self.notes), series=series)
        return Translation(draft, tuple(names), tuple(exact), tuple(dict.fromkeys(self.lost)))

    def _mismatch(self, cause: str) -> InputError:
        return InputError(f"{self.file.source} does not match the data: {cause}.")

    def _one(self, key: str, default: Any) -> Any:
        return next(iter(self.file.numbers(key)), default)

    def _of_fleet(self, key: str, row: int, default: Any) -> Any:
        """The entry of a key that has one for each fleet, or one for all."""
        values = self.file.words(key) if isinstance(default, str) else self.file.numbers(key)
        return values[0] if len(values) == 1 else values[row] if row < len(values) else default

    @cached_property
    def ages(self) -> pd.Index:
        held = self.data.catch.columns
        first, last = self._one("minAge", held[0]), self._one("maxAge", held[-1])
        if first not in held or last not in held or first >= last:
            raise self._mismatch(f"its ages are {first}-{last}, and those of the catch are {spans(held)}")
        return pd.RangeIndex(first, last + 1)

    @cached_property
    def matrices(self) -> dict[str, np.ndarray]:
        widths = dict.fromkeys(_BY_AGE, len(self.ages)) | {"keyCorObs": len(self.ages) - 1}
        found = {key: self.file.matrix(key, width) for key, width in widths.items() if self.file.words(key)}
        if len(counts := {len(matrix): key for key, matrix in found.items()}) > 1:
            listed = ", ".join(f"{key} has {count}" for count, key in counts.items())
            raise InputError(f"{self.file.source}: the keys differ in their number of fleets: {listed}.")
        return found

    def _row(self, key: str, row: int) -> "pd.Series | None":
        """The keys of a fleet at the ages that have one; None if the file lacks the matrix."""
        if key not in self.matrices:
            return None
        keys = pd.Series(self.matrices[key][row], self.ages[: self.matrices[key].shape[1]])
        return keys[keys > NONE]

    @cached_property
    def catches(self) -> list[str]:
        """The names of the rows that have F."""
        fleets = list(self.data.fleets)
        count = 1
        for key in ("keyVarF", "keyLogFsta"):
            count = int((self.matrices[key] > NONE).any(axis=1).sum()) if key in self.matrices else count
        if count == 1:
            self.keys |= {"merge_fleets": True} if fleets else {}
            return ["catch"]
        if count != len(fleets):
            raise self._mismatch(f"it has {count} catch fleets, and the data have {len(fleets) or 1}")
        self.notes.append(f"Its catch fleets have no names, and are taken in the order {', '.join(fleets)}.")
        return fleets

    @cached_property
    def surveys(self) -> dict[int, Survey]:
        """The survey of each row: by its place, or by its name where the data hold more."""
        surveys, first = list(self.data.surveys), len(self.catches)
        rows = list(range(first, len(next(iter(self.matrices.values()), range(first + len(surveys))))))
        # A sum of fleets and the tags come last, and have no keys.
        while len(rows) > len(surveys) and not any(
            (keys[rows[-1]] > NONE).any() for keys in self.matrices.values()
        ):
            rows.pop()
            if first == 1:
                self.lost.append("A fleet without keys, such as tagging data, is left out.")
        by_name = {survey.name.casefold(): survey for survey in surveys}
        named = [by_name[name.casefold()] for name in self.file.fleets[first:] if name.casefold() in by_name]
        if len(named) != len(rows) != len(surveys):
            listed = f" ({', '.join(self.file.fleets[first:])})" * bool(self.file.fleets)
            raise self._mismatch(
                f"it has {len(rows)} surveys{listed}, and the data "
                f"have {len(surveys)} ({', '.join(survey.name for survey in surveys) or 'none'}). Name the "
                "fleet files of its run after the folder"
            )
        return dict(zip(rows, named if len(named) == len(rows) else surveys, strict=True))

    def _set_span(self) -> None:
        ages, held, years = self.ages, self.data.catch.columns, self.data.catch.index
        first, last = self.file.years or (years[0], years[-1])
        if first not in years or not first < last <= years[-1] + 1:
            raise self._mismatch(f"its years are {first}-{last}, and those of the catch are {spans(years)}")
        self.keys |= {"first_year": first} if first > years[0] else {}
        self.keys |= {"last_year": last} if last < years[-1] else {}
        if fbar := self.file.numbers("fbarRange"):
            if len(fbar) != 2 or fbar[0] > fbar[1] or not set(fbar) <= set(ages):
                raise InputError(
                    f"{self.file.source}: fbarRange must be two of the ages {spans(ages)}, not {fbar}."
                )
            self.options["fbar_ages"] = fbar
        is_plus = bool(self._one("maxAgePlusGroup", 1))
        self.options["plus_group"] = ages[-1] if ages[-1] < held[-1] else is_plus
        if ages[-1] < held[-1] and not is_plus:
            self.lost.append(
                f"maxAgePlusGroup: the fish above age {ages[-1]} are merged into it, not left out."
            )

    def _set_process(self) -> None:
        code = self._one("stockRecruitmentModelCode", 0)
        self.options["recruitment"] = _RECRUITMENT.get(code, "ar1")
        self.options["drift"] = False
        if code not in _RECRUITMENT:
            self.lost.append(
                f"stockRecruitmentModelCode {code}: recruitment is AR(1) about one level instead."
            )
        recruits, *older = self.file.numbers("keyVarLogN") or [0, 1]
        if recruits in older or len(set(older)) > 1:
            self.lost.append("keyVarLogN: recruitment has one process sd, and all older ages share another.")

    def _fleet(self, row: int, name: str) -> dict[str, Any]:
        states = self._row("keyLogFsta", row)
        ages = self.ages if states is None else states.index
        caught = self.data.series[name].loc[:, self.ages[0] : self.ages[-1]]
        if len(unfished := caught.columns[(caught > 0).any()].difference(ages)):
            self.lost.append(
                f"keyLogFsta: '{name}' has F at age {spans(unfished)} too, where it has a catch."
            )
            ages = ages.union(unfished)
        options: dict[str, Any] = {
            "f_groups": _groups(states, list(ages[:-1]), ages),
            "f_sd_groups": _groups(self._row("keyVarF", row), [ages[0]], ages),
            "f_correlation": "ar1" if (flag := self._of_fleet("corFlag", row, 2)) else "none",
        }
        if flag not in (0, 2):
            steps = _OTHER_F_STEPS.get(flag, "this form")
            self.lost.append(f"corFlag {flag}: the steps of F are AR(1) over the ages, in place of {steps}.")
        if years := self._scaled_years():
            options["multiplier_years"] = years
        return options | self._errors(row, name, ages)

    def _scaled_years(self) -> list[list[int]]:
        years = self.file.numbers("keyScaledYears") if self._one("noScaledYears", 0) else []
        keys = self.file.matrix("keyParScaledYA", len(self.ages)) if years else np.empty((0, 1))
        if len(keys) != len(years) or len(years) != self._one("noScaledYears", 0):
            raise InputError(
                f"{self.file.source}: noScaledYears, keyScaledYears and keyParScaledYA disagree."
            )
        if outside := set(years).difference(self.data.catch.index):
            raise self._mismatch(f"it scales the catch of {spans(outside)}, which the data lack")
        scaled = sorted((year, key) for year, key in zip(years, keys.max(axis=1), strict=True) if key > NONE)
        runs = itertools.groupby(enumerate(scaled), lambda each: (each[1][0] - each[0], each[1][1]))
        found = [[year for _, (year, _) in run] for _, run in runs]
        if (
            (keys != keys[:, :1]).any()
            or len(found) > len({key for _, key in scaled})
            or (found and self.catches[1:])
        ):
            self.lost.append(
                "keyParScaledYA: each span of years and each fleet has one multiplier for all ages."
            )
        return [[run[0], run[-1]] for run in found]

    def _survey(self, row: int, survey: Survey) -> tuple[str, dict[str, Any]]:
        """Return the name of the series, or none if it is left out; and its options."""
        name, catchability, power = survey.name, self._row("keyLogFpar", row), self._row("keyQpow", row)
        is_absolute = catchability is not None and catchability.empty
        options: dict[str, Any] = {"absolute": True} if is_absolute else {}
        has_power = power is not None and not power.empty
        if has_power and is_absolute:
            self.lost.append(f"keyQpow: '{name}' is absolute, and so has no power.")
        ages = self._survey_ages(row, survey)
        if ages is None:
            return self._total(row, name), options | (
                {"power": True} if has_power and not is_absolute else {}
            )
        if not is_absolute:
            options["q_groups"] = _groups(catchability, list(ages[:-1]) or [ages[0]], ages)
            if catchability is not None and len(fixed := ages.difference(catchability.index)):
                self.lost.append(
                    f"keyLogFpar: the catchability of '{name}' at age {spans(fixed)} is estimated, not 1."
                )
        if power is not None and has_power and not is_absolute:
            options["power_groups"] = _groups(power, [], ages[ages >= power.index[0]])
            fixed = [age for age in options["power_groups"] if age not in power.index]
            self.priors |= {f"power[{name}, from age {age}]": 1 for age in fixed}
        if row < len(flags := self.file.numbers("maxAgePlusGroup")) and flags[row] and not survey.plus_group:
            self.keys.setdefault("survey_plus_groups", []).append(name)
            if ages[-1] < min(survey.values.columns[-1], self.ages[-1]):
                self.lost.append(
                    f"maxAgePlusGroup: age {ages[-1]} of '{name}' is one age, and no plus group."
                )
        return name, options | self._errors(row, name, ages)

    def _survey_ages(self, row: int, survey: Survey) -> pd.Index | None:
        """Return the ages that the configuration uses, and leave the others out; None for a total."""
        rows = [self._row(key, row) for key in ("keyVarObs", "keyLogFpar")]
        keyed = next((keys.index for keys in rows if keys is not None and len(keys)), None)
        has_ages = isinstance(survey.values, pd.DataFrame)
        held = self.ages.intersection(survey.values.columns) if has_ages else self.ages[:1]
        is_total = self._of_fleet("keyBiomassTreat", row, NONE) > NONE
        if (has_ages and (is_total or held.empty)) or (keyed is not None and not keyed.isin(held).all()):
            expected = "no ages" if is_total or keyed is None else f"ages {spans(keyed)}"
            found = f"ages {spans(survey.values.columns)}" if has_ages else "no ages"
            raise self._mismatch(
                f"its fleet {row + 1} has {expected}, and the survey '{survey.name}' has {found}"
            )
        if not has_ages:
            return None
        # Without keys of the sd, an age that has no catchability may just as well be absolute.
        if keyed is None or rows[0] is None:
            return held
        if len(spare := held.difference(keyed)):
            self.keys.setdefault("leave_out", []).append({"series": survey.name, "ages": spare.tolist()})
            self.notes.append(f"It has no keys for age {spans(spare)} of '{survey.name}': see `leave_out`.")
        return keyed

    def _total(self, row: int, name: str) -> str:
        code = self._of_fleet("keyBiomassTreat", row, 0)
        kinds = self.keys.setdefault("survey_kinds", {})
        kind = _KINDS.get(code, UNUSED)
        kinds[name] = kind = UNUSED if kind == "effort" and kind in kinds.values() else kind
        if kind == UNUSED:
            self.lost.append(f"keyBiomassTreat {code}: the index '{name}' is left out.")
        return {UNUSED: "", "effort": kind}.get(kind, name)

    def _errors(self, row: int, name: str, ages: pd.Index) -> dict[str, Any]:
        options: dict[str, Any] = {"sd_groups": _groups(self._row("keyVarObs", row), [ages[0]], ages)}
        structure = self._of_fleet("obsCorStruct", row, "ID") if len(ages) > 1 else "ID"
        if structure not in ("ID", "AR", "US"):
            raise InputError(
                f"{self.file.source}: obsCorStruct of '{name}' is {structure}, not ID, AR or US."
            )
        options["correlation"] = "none" if structure == "ID" else "ar1"
        if structure == "AR":
            options["correlation_groups"] = _groups(self._row("keyCorObs", row), [ages[0]])
        elif structure == "US":
            options["correlation_groups"] = ages[:-1].tolist()
            if len(ages) > 2:
                self.lost.append(
                    f"obsCorStruct US: '{name}' has a correlation for each pair of neighbours only."
                )
        if self._of_fleet("obsLikelihoodFlag", row, "LN") != "LN":
            self.lost.append(f"obsLikelihoodFlag: the errors of '{name}' are lognormal at each age.")
        if (link := self._row("predVarObsLink", row)) is not None and len(link):
            options["variance_link"] = True
            if _groups(link, [], ages) != options["sd_groups"] or len(link) < len(ages):
                self.lost.append(f"predVarObsLink: '{name}' has one exponent for each of its sd groups.")
        return options

    def _shared_keys(self) -> Iterator[str]:
        """A group is a run of ages within one series."""
        for key, what in _SHARED.items():
            runs = [
                value
                for row in self.matrices.get(key, ())
                for value, _ in itertools.groupby(row)
                if value > NONE
            ]
            if len(set(runs)) < len(runs):
                yield f"{key}: series or distant ages that share one {what} get one each."

    def _other_keys(self) -> Iterator[str]:
        for key, effect in _UNLESS_ZERO.items():
            if any(self.file.numbers(key)):
                yield f"{key}: {effect}."
        for key, effect in _UNLESS_EMPTY.items():
            if self.file.words(key):
                yield f"{key}: {effect}."
        known = {*_READ.split(), *_BY_AGE, *_UNLESS_ZERO, *_UNLESS_EMPTY}
        unknown = [
            key
            for key in self.file.keys
            if key not in known
            and not key.startswith(_OF_THE_SMOOTHERS)
            and set(self.file.words(key)) - {"NA", "-1"}
        ]
        if unknown:
            yield f"Unknown keys are ignored: {', '.join(unknown)}."


def _groups(keys: "pd.Series | None", default: list[Any], ages: pd.Index | None = None) -> list[int]:
    """Return the first age of each run of equal keys. Among `ages`, those without a key are a run too."""
    if keys is None or keys.empty:
        return [int(age) for age in default]
    keys = keys if ages is None else keys.reindex(ages, fill_value=NONE)
    return keys.index[keys != keys.shift()].tolist()
