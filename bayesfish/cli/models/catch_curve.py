"""The model file of the catch curve."""

from pydantic import Field

from bayesfish.bayesian.catch_curve import CatchCurve
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import Data, DataFile, Keys, RelativePath


class CatchData(Data):
    catch_at_age: DataFile
    natural_mortality: RelativePath | None = None


class Options(Keys):
    first_age: float | None = None
    last_age: float | None = None
    errors: str | None = None
    selectivity: str | None = None
    by: str | list[str] | None = None


class File(ModelFile):
    data: CatchData
    options: Options = Field(default_factory=Options)

    def create(self) -> CatchCurve:
        priors = with_saved_priors(self.priors, natural_mortality=self.data.natural_mortality)
        table = self.data.table(self.data.catch_at_age)
        return CatchCurve(table, priors=priors, name=self.name, **self.options.given())
