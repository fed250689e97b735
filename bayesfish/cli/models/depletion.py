"""The model file of the depletion model."""

from pydantic import Field

from bayesfish.bayesian.depletion import Depletion
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.schema import Data, DataFile, Keys


class Files(Data):
    catch: DataFile


class Options(Keys):
    method: str | None = None
    recruitment: str | None = None
    first_period: int | None = None
    last_period: int | None = None


class File(ModelFile):
    data: Files
    options: Options = Field(default_factory=Options)

    def create(self) -> Depletion:
        return Depletion(
            self.data.table(self.data.catch), priors=self.priors, name=self.name, **self.options.given()
        )
