"""The keys that the model files of assessments share."""

from collections.abc import Mapping
from typing import Any

from bayesfish.advice.projection.outlook import advice_year
from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.base.stock_size import absolute_index
from bayesfish.cli import advice_settings
from bayesfish.cli.model_file import Adviser, ModelFile
from bayesfish.cli.schema import Data, DataFile, Keys, RelativePath
from bayesfish.inputs.stock import Stock, read_stock


class AssessmentFile(ModelFile):
    """A model file whose advice comes from projections."""

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser:
        return advice_settings.adviser(settings)

    def check_advice_for(self, model: Model) -> None:
        assert model.status_year is not None
        advice_year(advice_settings.advice_arguments(self.advice), model.status_year + 1)

    @classmethod
    def revise(cls, saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        return advice_settings.revise(saved, changes)


class StockFiles(Data):
    """The ``[data]`` of a model of catches and indices."""

    catch: DataFile
    indices: DataFile | None = None
    index_se: DataFile | None = None
    index_columns: list[str] | None = None
    unit: str | None = None

    def stock(self) -> Stock:
        """Read the files."""
        tables = self.table(self.catch), self.read(self.indices), self.read(self.index_se)
        return read_stock(*tables, unit=self.unit, index_columns=self.index_columns)


class StockData(StockFiles):
    """The ``[data]`` of a biomass model."""

    absolute: list[RelativePath] | None = None

    def stock_and_priors(self, priors: Mapping[str, Any]) -> tuple[Stock, dict[str, Any]]:
        """Read the files. Saved survey or tagging fits add an index, and its prior on q to `priors`."""
        stock = self.stock()
        if not self.absolute:
            return stock, dict(priors)
        index = absolute_index(self.absolute)
        return index.add_to(stock), {**index.priors, **priors}


class BiomassOptions(Keys):
    """The ``[options]`` that all biomass models have."""

    catch_sd: float | None = None
    depletion_year: int | None = None
