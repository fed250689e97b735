"""The model file of the swept-area survey."""

from pydantic import Field

from bayesfish.bayesian.survey_biomass import SurveyBiomass
from bayesfish.cli.schema import Data, DataFile, Keys
from bayesfish.cli.stock_size_file import StockSizeFile


class Files(Data):
    hauls: DataFile
    strata: DataFile | None = None


class Options(Keys):
    year: int | None = None
    distribution: str | None = None


class File(StockSizeFile):
    data: Files
    options: Options = Field(default_factory=Options)

    def create(self) -> SurveyBiomass:
        tables = self.data.table(self.data.hauls), self.data.read(self.data.strata)
        return SurveyBiomass(*tables, priors=self.priors, name=self.name, **self.options.given())
