"""The model file of the state-space catch-at-age model."""

from typing import Any

from pydantic import Field

from bayesfish.bayesian.catch_at_age import CatchAtAge
from bayesfish.cli.age_data_file import AgeFiles
from bayesfish.cli.ices_file import IcesFile
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import Keys
from bayesfish.errors import InputError


class Options(Keys):
    fbar_ages: list[int] | None = None
    plus_group: bool | int | None = None
    fishing: str | None = None
    recruitment: str | None = None
    drift: bool | None = None


class File(IcesFile):
    data: AgeFiles
    options: Options = Field(default_factory=Options)
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)

    def create(self) -> CatchAtAge:
        if self.data.growth is not None:
            raise InputError(
                'This model does not use [data] growth. Give weights, or set model = "separable-vpa".'
            )
        return CatchAtAge(
            self.data.age_data(),
            series=self.series,
            priors=with_saved_priors(self.priors, natural_mortality=self.data.natural_mortality),
            name=self.name,
            **self.outlook(),
            **self.options.given(),
        )
