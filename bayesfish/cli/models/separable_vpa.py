"""The model file of the separable catch-at-age model."""

from dataclasses import replace
from typing import Any

from pydantic import Field

from bayesfish.bayesian.separable_vpa import SeparableVPA, WeightDraws
from bayesfish.cli.age_data_file import AgeFiles
from bayesfish.cli.assessment_file import AssessmentFile
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import Keys
from bayesfish.errors import InputError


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
        if self.data.errors:
            raise InputError(
                'This model does not use [data] errors. Remove them, or set model = "catch-at-age".'
            )
        priors = with_saved_priors(self.priors, natural_mortality=self.data.natural_mortality)
        model = SeparableVPA(self.data.age_data(), priors=priors, name=self.name, **self.options.given())
        if self.data.growth is None:
            return model
        settings = self.data.growth.given()
        weights = WeightDraws.from_growth(settings.pop("fit"), model.data.catch.columns, **settings)
        return replace(model, weights=weights)
