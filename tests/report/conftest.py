from dataclasses import replace
from functools import cache

import pytest

import bayesfish as bf
from bayesfish.checks.recommendation import by_rule
from bayesfish.report.contents import page_of
from tests.conftest import ROOT

SAVED = ROOT / "tests" / "data" / "saved" / "format-2"


@pytest.fixture(scope="session")
def demo(demo_fit):
    """The fit of the demo stock, its advice, and its acceptance."""
    advice = bf.advise(demo_fit)
    checks = bf.check(demo_fit)
    return demo_fit, advice, checks, bf.judge(demo_fit, advice, checks)


@pytest.fixture(scope="session")
def small_page():
    """The page of a tiny saved fit, by its kind. It is passed off as sound: only the layout is tested."""

    @cache
    def lay_out(kind, *, sound=True):
        fit = bf.load(SAVED / f"{kind}.nc")
        is_assessment = hasattr(fit.model, "population")
        if not sound:
            return page_of(fit, acceptance=bf.judge(fit) if is_assessment else None)
        diagnostics = replace(fit.diagnostics, rhat_max=1.0, ess_min=1000.0, divergences=0)
        fit = replace(fit, diagnostics=diagnostics, warnings=fit.warnings[1:], attachments={})
        if not is_assessment:
            rules = {
                "index-trend": bf.IndexRule(k=0.15),
                "stock-recruit": bf.EscapementRule(),
                "survey-biomass": bf.DataPoorRule(harvest_rate=0.2),
            }
            return page_of(fit, bf.advise(fit, rules[kind]) if kind in rules else None)
        advice, checks = bf.advise(fit), bf.check(fit)
        acceptance = replace(bf.judge(fit, advice, checks), grade="caution", recommended=by_rule(advice))
        return page_of(fit, advice, checks, acceptance)

    return lay_out
