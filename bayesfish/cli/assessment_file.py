"""The keys that the model files of assessments share."""

from collections.abc import Mapping
from typing import Any

from bayesfish.advice.projection.outlook import advice_year
from bayesfish.advice.rules.index import IndexRule
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.base.stock_size import absolute_index
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.cli import advice_settings
from bayesfish.cli.model_file import Adviser, ModelFile
from bayesfish.cli.schema import Data, DataFile, Keys, RelativePath
from bayesfish.errors import naming
from bayesfish.inputs.stock import Stock, read_stock


class TrendOptions(Keys):
    """The options of `IndexTrend` that bear on the advice."""

    index: str | None = None
    lc: float | None = None
    length_step: float | None = None
    reference_length: float | None = None
    sample_size: float | None = None


class FallbackKeys(TrendOptions):
    """``[fallback]``: the data and the settings of the index rule that stands in for a rejected fit."""

    lengths: DataFile | None = None
    linf: Any = None
    m_over_k: Any = None
    rule: str | None = None
    k: float | None = None
    previous_advice: float | None = None
    trigger: float | None = None
    target_harvest_rate: float | None = None
    harvest_years: list[int] | None = None

    def attachments(self, stock: Stock) -> dict[str, Any]:
        """The model and the rule, checked against each other before any time goes into sampling."""
        given = self.given()
        options, priors = (
            {key: given.pop(key) for key in keys if key in given}
            for keys in (TrendOptions.model_fields, ("linf", "m_over_k"))
        )
        lengths = Data().read(given.pop("lengths", None))
        trend, rule = IndexTrend(stock, lengths, priors=priors, **options), IndexRule(**given)
        rule.choice(trend)
        return {"fallback_trend": trend, "fallback_rule": rule}


class AssessmentFile(ModelFile):
    """A model file whose advice comes from projections."""

    fallback: FallbackKeys | None = None

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser:
        return advice_settings.adviser(settings)

    def check_advice_for(self, model: Model) -> None:
        assert model.status_year is not None
        advice_year(advice_settings.advice_arguments(self.advice), model.status_year + 1)

    def attachments_for(self, model: Model) -> dict[str, Any]:
        assert isinstance(model, Assessment)
        with naming("[fallback]"):
            return self.fallback.attachments(model.catches_and_indices()) if self.fallback else {}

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
    index_timing: Any = None
    catchability_breaks: dict[str, Any] | None = None
    autocorrelation: bool | None = None
    productivity_change: int | None = None
