"""The model file of the stock-recruit model."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pydantic import Field

from bayesfish.advice.rules.escapement import EscapementRule
from bayesfish.bayesian.stock_recruit import StockRecruit
from bayesfish.cli.model_file import Adviser, ModelFile
from bayesfish.cli.schema import Data, DataFile, Keys
from bayesfish.errors import check_choice, naming


class PairsData(Data):
    pairs: DataFile


class Options(Keys):
    curve: str | list[str] | None = None
    autocorrelation: bool | None = None
    spawners_per_recruit: float | None = None
    lag: int | None = None


class File(ModelFile):
    data: PairsData
    options: Options = Field(default_factory=Options)

    def create(self) -> StockRecruit:
        model = StockRecruit(
            self.data.table(self.data.pairs), priors=self.priors, name=self.name, **self.options.given()
        )
        if self.advice:
            _rule(self.advice).check(model)
        return model

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser | None:
        # Pairs do not show whether a stock spawns only once, so this advice must be asked for.
        return _rule(settings) if settings else None


def _rule(settings: Mapping[str, Any]) -> EscapementRule:
    with naming("[advice]"):
        check_choice("rule", settings.get("rule", EscapementRule.name), [EscapementRule.name])
        for key in settings:
            check_choice("key", key, ["rule", *(field.name for field in fields(EscapementRule))])
        return EscapementRule(**{key: value for key, value in settings.items() if key != "rule"})
