"""The model file of the delay-difference model."""

from bayesfish.bayesian.delay_difference import DelayDifference
from bayesfish.cli.assessment_file import AssessmentFile, BiomassOptions, StockData
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import RelativePath


class Files(StockData):
    growth: RelativePath | None = None
    natural_mortality: RelativePath | None = None


class Options(BiomassOptions):
    recruit_age: int
    curve: str | None = None


class File(AssessmentFile):
    data: Files
    options: Options

    def create(self) -> DelayDifference:
        priors = with_saved_priors(
            self.priors, natural_mortality=self.data.natural_mortality, growth=self.data.growth
        )
        stock, priors = self.data.stock_and_priors(priors)
        return DelayDifference(stock, priors=priors, name=self.name, **self.options.given())
