"""The model file of yield per recruit."""

from pydantic import Field

from bayesfish.bayesian.life_history.yield_per_recruit import YieldPerRecruit
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.saved_fits import with_saved_priors
from bayesfish.cli.schema import Keys, RelativePath


class SavedFits(Keys):
    growth: RelativePath | None = None
    length_weight: RelativePath | None = None
    natural_mortality: RelativePath | None = None
    unit: str | None = None


class Options(Keys):
    entry_age: float
    group: str | None = None
    maturity_age: float | None = None
    entry_width: float | None = None
    maturity_width: float | None = None
    recruit_age: float | None = None
    max_age: float | None = None
    spr: float | None = None


class File(ModelFile):
    data: SavedFits = Field(default_factory=SavedFits)
    options: Options

    def create(self) -> YieldPerRecruit:
        fits = self.data.given()
        priors = with_saved_priors(self.priors, natural_mortality=fits.pop("natural_mortality", None))
        return YieldPerRecruit(priors=priors, name=self.name, **fits, **self.options.given())
