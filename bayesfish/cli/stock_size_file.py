"""The keys that the model files of surveys and tagging studies share."""

from collections.abc import Mapping
from typing import Any

from bayesfish.advice.rules.data_poor import DataPoorRule
from bayesfish.cli.model_file import Adviser, ModelFile
from bayesfish.cli.schema import Keys
from bayesfish.errors import check_choice, naming

_RATES = {"harvest_rate", "max_age"}


class _AdviceKeys(Keys):
    rule: str = DataPoorRule.name
    harvest_rate: Any = None
    max_age: Any = None
    max_risk: float | None = None
    stock_range: list[float] | None = None
    previous_stock: float | None = None
    year: int | None = None
    process_sd: float | None = None


class StockSizeFile(ModelFile):
    """A model file whose advice, if it asks for any, comes from the data-poor rule."""

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser | None:
        if not settings:
            return None
        given = _AdviceKeys.parse(settings, place="advice").given()
        with naming("[advice]"):
            check_choice("rule", given.pop("rule", DataPoorRule.name), [DataPoorRule.name])
            return DataPoorRule(**given)

    @classmethod
    def revise(cls, saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        replaced = _RATES if _RATES & changes.keys() else set()
        return {**{key: value for key, value in saved.items() if key not in replaced}, **changes}
