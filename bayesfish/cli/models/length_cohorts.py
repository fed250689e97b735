"""The model file of the length cohort analysis."""

from pydantic import Field

from bayesfish.bayesian.life_history.length_cohorts import LengthCohorts
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import Data, DataFile, Keys, RelativePath


class Files(Data):
    catch_at_length: DataFile
    growth: RelativePath | None = None
    natural_mortality: RelativePath | None = None


class Options(Keys):
    plus_length: float | None = None


class File(ModelFile):
    data: Files
    options: Options = Field(default_factory=Options)

    def create(self) -> LengthCohorts:
        table = self.data.table(self.data.catch_at_length)
        priors = with_saved_priors(self.priors, natural_mortality=self.data.natural_mortality)
        return LengthCohorts(
            table, growth=self.data.growth, priors=priors, name=self.name, **self.options.given()
        )
