"""The model file of the separable catch-at-age model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from bayesfish.bayesian.separable_vpa import SeparableVPA, WeightDraws
from bayesfish.cli.assessment_file import AssessmentFile
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import Data, DataFile, Keys, RelativePath
from bayesfish.errors import InputError
from bayesfish.inputs.age_tables import read_catch_at_age, read_survey
from bayesfish.inputs.catch_at_age import BIOLOGY, AgeData, Survey
from bayesfish.inputs.lowestoft import read_lowestoft

Biology = float | list[float] | DataFile | None
_LOWESTOFT_KEYS = ("fleet_file", "survey_kinds", "survey_plus_groups")
_SAVED_FITS = ("growth", "natural_mortality")
_TABLE_KEYS = ("catch", *BIOLOGY, "surveys", "effort", "sheet", "columns")


class SurveyFile(DataFile):
    name: str | None = None
    kind: str | None = None
    timing: float = 0.0
    plus_group: bool | None = None


class GrowthFit(Keys):
    fit: RelativePath
    length_weight: RelativePath | None = None
    group: str | None = None
    scale: float = 1.0


class AgeFiles(Data):
    lowestoft: RelativePath | None = None
    fleet_file: RelativePath | None = None
    survey_kinds: dict[str, str] | None = None
    survey_plus_groups: list[str] | None = None
    catch: DataFile | None = None
    stock_weight: Biology = None
    catch_weight: Biology = None
    m: Biology = None
    maturity: Biology = None
    f_before_spawning: Biology = None
    m_before_spawning: Biology = None
    surveys: list[SurveyFile] = Field(default_factory=list)
    effort: DataFile | None = None
    growth: GrowthFit | None = None
    natural_mortality: RelativePath | None = None
    unit: str = ""

    def age_data(self) -> AgeData:
        """Read the files."""
        given = {key: value for key, value in self.given().items() if key not in _SAVED_FITS}
        if self.lowestoft is not None:
            self._refuse(_TABLE_KEYS, "lowestoft")
            return read_lowestoft(given.pop("lowestoft"), **given)
        if self.catch is None:
            raise InputError(
                "[data] needs `lowestoft`, a folder of Lowestoft files, or `catch`, a table. Add one."
            )
        self._refuse(_LOWESTOFT_KEYS, "catch")
        biology: dict[str, Any] = {
            key: self.table(value) if isinstance(value, DataFile) else value
            for key, value in given.items()
            if key in BIOLOGY
        }
        if self.growth is not None:
            self._refuse(("stock_weight", "catch_weight"), "growth")
            biology["stock_weight"] = 1.0  # The model replaces it.
        if self.natural_mortality is not None:
            biology.setdefault("m", 1.0)  # The same at all ages. The prior sets its level.
        surveys = [self._survey(each) for each in self.surveys]
        return read_catch_at_age(
            self.table(self.catch), **biology, surveys=surveys, effort=self.read(self.effort), unit=self.unit
        )

    def _survey(self, survey: SurveyFile) -> Survey:
        settings = survey.given()
        reading = {key: settings.pop(key) for key in DataFile.model_fields if key in settings}
        table = self.table(DataFile.model_construct(**reading))
        settings.setdefault("name", Path(survey.file).stem)
        return read_survey(table, **settings)

    def _refuse(self, keys: tuple[str, ...], source: str) -> None:
        for key in self.model_fields_set.intersection(keys):
            raise InputError(f"[data] {key} does not go with `{source}`. Remove one of them.")


class Options(Keys):
    fbar_ages: list[int] | None = None
    plus_group: bool | int | None = None
    selectivity: str | None = None
    flat_from_age: int | None = None
    blocks: list[int] | None = None
    drift: bool | None = None
    errors: str | None = None
    recruitment: str | list[str] | None = None
    recruitment_priors: dict[str, Any] | None = None
    autocorrelation: bool | None = None
    recent_years: int | None = None
    average_years: int | None = None
    spr: float | None = None
    fmsy_proxy: str | None = None


class File(AssessmentFile):
    data: AgeFiles
    options: Options = Field(default_factory=Options)

    def create(self) -> SeparableVPA:
        priors = with_saved_priors(self.priors, natural_mortality=self.data.natural_mortality)
        model = SeparableVPA(self.data.age_data(), priors=priors, name=self.name, **self.options.given())
        if self.data.growth is None:
            return model
        settings = self.data.growth.given()
        weights = WeightDraws.from_growth(settings.pop("fit"), model.data.catch.columns, **settings)
        return replace(model, weights=weights)
