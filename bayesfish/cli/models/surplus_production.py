"""The model file of the surplus production model."""

from pydantic import Field

from bayesfish.bayesian.surplus_production import SurplusProduction
from bayesfish.cli.assessment_file import AssessmentFile, BiomassOptions, StockData
from bayesfish.cli.schema import RelativePath


class Files(StockData):
    life_history: RelativePath | None = None


class Options(BiomassOptions):
    shape: str | None = None
    bmsy_over_k: float | None = None
    classical_variants: bool | None = None
    resilience: str | None = None


class File(AssessmentFile):
    data: Files
    options: Options = Field(default_factory=Options)

    def create(self) -> SurplusProduction:
        stock, priors = self.data.stock_and_priors(self.priors)
        return SurplusProduction(
            stock, priors=priors, name=self.name, life_history=self.data.life_history, **self.options.given()
        )
