"""The harvest rules, by the names that model files use."""

from bayesfish.advice.buffer_rules import FortyTenRule, PStarRule
from bayesfish.advice.ices_rules import FractileRule, IcesMsyRule
from bayesfish.advice.probability_rules import KobeRule, RiskRule
from bayesfish.advice.rule import NamedRule
from bayesfish.advice.target_rules import BabayanRule, ConstantFRule, TwoRampRule, WalterRule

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
