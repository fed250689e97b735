"""The ``[data]`` of the two age models."""

from pathlib import Path
from typing import Any

from pydantic import Field

from bayesfish.cli.schema import Data, DataFile, Keys, RelativePath
from bayesfish.errors import InputError
from bayesfish.inputs.age_tables import read_catch_at_age, read_survey
from bayesfish.inputs.asap import read_asap
from bayesfish.inputs.catch_at_age import BIOLOGY, CATCH_KINDS, AgeData, Survey
from bayesfish.inputs.catch_parts import WEIGHT_OF
from bayesfish.inputs.lowestoft import read_fleets, read_lowestoft
from bayesfish.inputs.lowestoft_files import LowestoftFile, lowestoft_kind
from bayesfish.inputs.precision import add_errors

_AFTER_READING = ("growth", "natural_mortality", "errors", "leave_out", "merge_fleets")
_FLEET_KEYS = ("fleet_file", "survey_kinds", "survey_plus_groups")
_QUANTITIES = tuple(dict.fromkeys((*CATCH_KINDS, *WEIGHT_OF.values(), *BIOLOGY, "effort")))
_TABLE_KEYS = (*_QUANTITIES, "surveys", "sheet", "columns", "select")


class FleetFile(DataFile):
    fleet: str


class SurveyFile(DataFile):
    name: str | None = None
    kind: str | None = None
    timing: float | None = None
    plus_group: bool | None = None


Biology = float | list[float] | DataFile | None
Catches = DataFile | list[FleetFile] | None
Weights = float | list[float] | DataFile | list[FleetFile] | None


class GrowthFit(Keys):
    fit: RelativePath
    length_weight: RelativePath | None = None
    group: str | None = None
    scale: float = 1.0


class ErrorFile(DataFile):
    kind: str = "cv"
    series: str | list[str] = Field(default_factory=list)


class LeftOut(Keys):
    series: str
    years: list[int | list[int]] = Field(default_factory=list)
    ages: list[int | list[int]] = Field(default_factory=list)


class AgeFiles(Data):
    lowestoft: RelativePath | None = None
    fleet_file: RelativePath | list[RelativePath] | None = None
    survey_kinds: dict[str, str] | None = None
    survey_plus_groups: list[str] | None = None
    asap: RelativePath | None = None
    first_age: int | None = None
    catch: Catches = None
    landings: Catches = None
    discards: Catches = None
    stock_weight: Biology = None
    catch_weight: Weights = None
    landings_weight: Weights = None
    discards_weight: Weights = None
    m: Biology = None
    maturity: Biology = None
    f_before_spawning: Biology = None
    m_before_spawning: Biology = None
    surveys: list[SurveyFile] = Field(default_factory=list)
    effort: DataFile | None = None
    growth: GrowthFit | None = None
    natural_mortality: RelativePath | None = None
    errors: list[ErrorFile] = Field(default_factory=list)
    first_year: int | None = None
    last_year: int | None = None
    youngest_age: int | None = None
    leave_out: list[LeftOut] = Field(default_factory=list)
    merge_fleets: bool = False
    fill_gaps: bool = False
    unit: str = ""

    def age_data(self) -> AgeData:
        """Read the files, and keep what is to be fitted."""
        data = self._stock()
        for each in self.errors:
            is_plain = each.model_fields_set.isdisjoint(("sheet", "columns", "select", "roles"))
            data = add_errors(
                data,
                each.file if is_plain else self.table(_reading(each)),
                kind=each.kind,
                series=each.series,
                encoding=each.encoding or self.encoding,
                decimal=each.decimal or self.decimal,
            )
        if self.merge_fleets:
            data = data.with_one_fleet()
        for cells in self.leave_out:
            data = data.without(cells.series, years=cells.years, ages=cells.ages)
        return data

    def _stock(self) -> AgeData:
        given = {key: value for key, value in self.given().items() if key not in _AFTER_READING}
        if self.lowestoft is not None:
            self._refuse((*_TABLE_KEYS, "asap", "first_age"), "lowestoft")
            return read_lowestoft(given.pop("lowestoft"), **given)
        if self.asap is not None:
            self._refuse((*_TABLE_KEYS, "fleet_file", "survey_plus_groups"), "asap")
            return read_asap(given.pop("asap"), **given)
        if self.catch is None and self.landings is None:
            raise InputError(
                "[data] needs `lowestoft`, a folder of Lowestoft files; `asap`, an ASAP file; or `catch` or "
                "`landings`, a table. Add one."
            )
        self._refuse(("first_age", *(() if self.fleet_file else _FLEET_KEYS)), "catch")
        tables = {key: self._opened(value) for key, value in given.items() if key in _QUANTITIES}
        if self.growth is not None:
            self._refuse(("stock_weight", *WEIGHT_OF.values()), "growth")
            tables["stock_weight"] = 1.0  # The model replaces it.
        if self.natural_mortality is not None:
            tables.setdefault("m", 1.0)  # The same at all ages. The prior sets its level.
        surveys = [self._survey(each) for each in self.surveys]
        if self.fleet_file:
            settings = {key: given[key] for key in (*_FLEET_KEYS, "encoding", "decimal") if key in given}
            fleets, effort = read_fleets(**settings)
            surveys += fleets
            if effort is not None:
                self._refuse(("effort",), "survey_kinds")
                tables["effort"] = effort
        settings = {
            key: given[key]
            for key in ("unit", "fill_gaps", "first_year", "last_year", "youngest_age")
            if key in given
        }
        return read_catch_at_age(**tables, surveys=surveys, **settings)

    def _opened(self, value: Any) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], FleetFile):
            if len({each.fleet for each in value}) < len(value):
                raise InputError("[data] names a fleet twice in one list. Give each its own name.")
            return {each.fleet: self._opened(_reading(each)) for each in value}
        if not isinstance(value, DataFile):
            return value
        encoding, decimal = value.encoding or self.encoding, value.decimal or self.decimal
        if lowestoft_kind(Path(value.file), encoding) == "table":
            return LowestoftFile.read(value.file, encoding=encoding, decimal=decimal)
        return self.table(value)

    def _survey(self, survey: SurveyFile) -> Survey:
        settings = {key: value for key, value in survey.given().items() if key not in DataFile.model_fields}
        settings.setdefault("name", Path(survey.file).stem)
        return read_survey(self.table(_reading(survey)), **settings)

    def _refuse(self, keys: tuple[str, ...], source: str) -> None:
        for key in self.model_fields_set.intersection(keys):
            raise InputError(f"[data] {key} does not go with `{source}`. Remove one of them.")


def _reading(file: DataFile) -> DataFile:
    """Keep the settings that concern the file, and not what it is used as."""
    return DataFile.model_construct(**{k: v for k, v in file.given().items() if k in DataFile.model_fields})
