"""The harvest rules, by the names that model files use."""

from bayesfish.advice.rules.base import NamedRule
from bayesfish.advice.rules.buffer import FortyTenRule, PStarRule
from bayesfish.advice.rules.ices import FractileRule, IcesMsyRule
from bayesfish.advice.rules.probability import KobeRule, RiskRule
from bayesfish.advice.rules.target import BabayanRule, ConstantFRule, TwoRampRule, WalterRule
from bayesfish.dynamics.population import ReferencePoints

RULES: dict[str, type[NamedRule]] = {
    rule.name: rule
    for rule in (
        RiskRule,
        IcesMsyRule,
        FractileRule,
        PStarRule,
        FortyTenRule,
        KobeRule,
        TwoRampRule,
        ConstantFRule,
        WalterRule,
        BabayanRule,
    )
}


def default_rule(reference: ReferencePoints) -> NamedRule:
    """The ICES MSY rule for a stock with the ICES points, and the risk rule for any other."""
    return IcesMsyRule() if reference.ices else RiskRule()
