"""The keys of a model file whose reference points and advice follow ICES."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pydantic import Field, field_validator

from bayesfish.advice.arguments import LIMITS
from bayesfish.advice.rules.ices import IcesMsyRule
from bayesfish.advice.rules.probability import RiskRule
from bayesfish.cli import advice_settings
from bayesfish.cli.assessment_file import AssessmentFile
from bayesfish.cli.model_file import Adviser

_OF_RISK_RULE = {each.name for each in fields(RiskRule)} - {each.name for each in fields(IcesMsyRule)}


class IcesFile(AssessmentFile):
    """The default rule is the ICES MSY rule, and points agreed in ``[advice]`` are the model's too."""

    reference_points: dict[str, Any] = Field(default_factory=dict)
    forecast: dict[str, Any] = Field(default_factory=dict)

    @field_validator("advice")
    @classmethod
    def _name_the_rule(cls, settings: dict[str, Any]) -> dict[str, Any]:
        return _with_rule(settings) if settings else settings

    def outlook(self) -> dict[str, Any]:
        """The model's ``reference_points`` and ``forecast``."""
        agreed = advice_settings.agreed_by(self.adviser(self.advice))
        displaced = LIMITS if LIMITS & agreed.keys() else ()
        own = {key: value for key, value in self.reference_points.items() if key not in displaced}
        return {"reference_points": own | agreed, "forecast": self.forecast}

    @classmethod
    def adviser(cls, settings: Mapping[str, Any]) -> Adviser:
        return super().adviser(_with_rule(settings))

    @classmethod
    def revise(cls, saved: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        if _OF_RISK_RULE & changes.keys():
            changes = _with_rule(changes)
        return super().revise(_with_rule(saved), changes)


def _with_rule(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A key that only the risk rule has asks for that rule."""
    return {"rule": RiskRule.name if _OF_RISK_RULE & settings.keys() else IcesMsyRule.name, **settings}
