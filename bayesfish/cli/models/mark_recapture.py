"""The model file of the mark-recapture model."""

from pydantic import Field

from bayesfish.bayesian.mark_recapture import MarkRecapture
from bayesfish.cli.schema import Data, DataFile, Keys
from bayesfish.cli.stock_size_file import StockSizeFile


class Files(Data):
    samples: DataFile


class Options(Keys):
    year: int | None = None
    unit: str | None = None


class File(StockSizeFile):
    data: Files
    options: Options = Field(default_factory=Options)

    def create(self) -> MarkRecapture:
        samples = self.data.table(self.data.samples)
        return MarkRecapture(samples, priors=self.priors, name=self.name, **self.options.given())
