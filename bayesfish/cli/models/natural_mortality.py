"""The model file of the estimators of natural mortality."""

from bayesfish.bayesian.life_history.natural_mortality import NaturalMortality
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.schema import Keys, RelativePath


class Traits(Keys):
    max_age: float | None = None
    linf: float | None = None
    k: float | None = None
    growth: RelativePath | None = None
    temperature: float | None = None
    maturity_age: float | None = None
    gonad_index: float | None = None
    weight: float | None = None


class File(ModelFile):
    data: Traits

    def create(self) -> NaturalMortality:
        return NaturalMortality(priors=self.priors, name=self.name, **self.data.given())
