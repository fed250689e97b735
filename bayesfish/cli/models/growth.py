"""The model file of the growth model."""

from pydantic import Field

from bayesfish.bayesian.growth import Growth
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.schema import Data, DataFile, Keys
from bayesfish.errors import InputError


class GrowthData(Data):
    lengths: DataFile | None = None
    weights: DataFile | None = None
    unit: str = ""


class Options(Keys):
    curve: str | None = None
    errors: str | None = None
    by: str | list[str] | None = None


class File(ModelFile):
    data: GrowthData
    options: Options = Field(default_factory=Options)

    def create(self) -> Growth:
        file = self.data.lengths or self.data.weights
        if file is None or (self.data.lengths and self.data.weights):
            raise InputError("[data] needs either `lengths` or `weights`. Give exactly one.")
        return Growth(
            self.data.table(file),
            size="length" if self.data.lengths else "weight",
            unit=self.data.unit,
            priors=self.priors,
            name=self.name,
            **self.options.given(),
        )
