"""The model file of the length-weight model."""

from bayesfish.bayesian.length_weight import LengthWeight
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.schema import Data, DataFile


class FishData(Data):
    weights: DataFile
    length_unit: str = ""
    weight_unit: str = ""


class File(ModelFile):
    data: FishData

    def create(self) -> LengthWeight:
        return LengthWeight(
            self.data.table(self.data.weights),
            length_unit=self.data.length_unit,
            weight_unit=self.data.weight_unit,
            priors=self.priors,
            name=self.name,
        )
