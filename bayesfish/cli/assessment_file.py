"""The keys that the model files of assessments share."""

from collections.abc import Mapping
from typing import Any

from bayesfish.cli import advice_settings
from bayesfish.cli.model_file import Adviser, ModelFile
from bayesfish.cli.schema import Data, DataFile, Keys
from bayesfish.inputs.stock import Stock, read_stock


class AssessmentFile(ModelFile):
    """A model file whose advice comes from projections."""

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser:
        return advice_settings.adviser(settings)

    @classmethod
    def revise(cls, saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        return advice_settings.revise(saved, changes)


class StockData(Data):
    """The ``[data]`` of a biomass model."""

    catch: DataFile
    indices: DataFile | None = None
    index_se: DataFile | None = None
    index_columns: list[str] | None = None
    unit: str | None = None

    def stock(self) -> Stock:
        """Read the files."""
        return read_stock(
            self.table(self.catch),
            self.read(self.indices),
            self.read(self.index_se),
            unit=self.unit,
            index_columns=self.index_columns,
        )


class BiomassOptions(Keys):
    """The ``[options]`` that all biomass models have."""

    catch_sd: float | None = None
    depletion_year: int | None = None
