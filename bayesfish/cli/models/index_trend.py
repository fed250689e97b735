"""The model file of the index rules."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pydantic import Field

from bayesfish.advice.rules.index import IndexRule
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.cli.assessment_file import StockFiles, TrendOptions
from bayesfish.cli.model_file import ModelFile
from bayesfish.cli.schema import DataFile
from bayesfish.errors import check_choice, naming


class Files(StockFiles):
    lengths: DataFile | None = None


class Options(TrendOptions):
    maturity_length: float | None = None


class File(ModelFile):
    data: Files
    options: Options = Field(default_factory=Options)

    def create(self) -> IndexTrend:
        tables = self.data.stock(), self.data.read(self.data.lengths)
        model = IndexTrend(*tables, priors=self.priors, name=self.name, **self.options.given())
        self.adviser(self.advice).choice(model)
        return model

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> IndexRule:
        with naming("[advice]"):
            for key in settings:
                check_choice("key", key, [field.name for field in fields(IndexRule)])
            return IndexRule(**settings)
