import pytest

from bayesfish.advice.advise import advise
from bayesfish.advice.rules.base import Decision
from bayesfish.advice.rules.buffer import FortyTenRule
from bayesfish.advice.rules.by_name import RULES
from bayesfish.advice.rules.probability import RiskRule
from bayesfish.cli.advice_settings import advice_arguments, adviser, revise
from bayesfish.errors import InputError
from bayesfish.report.advice import plot_projections, plot_risk, sections
from bayesfish.report.blocks import Page, Table
from tests.advice.populations import age_stock, known


def test_keys_go_to_the_rule_or_to_the_projection():
    assert advice_arguments({}) == {"rule": RiskRule(max_risk=0.05, horizon=10)}
    settings = {"rule": "40-10", "sigma": 1, "year": 2030}
    assert advice_arguments(settings) == {"rule": FortyTenRule(sigma=1), "year": 2030}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rule": "ices"}, "Did you mean 'ices-msy'"),
        ({"rule": ["risk"]}, "Unknown rule"),
        ({"max_riks": 0.1}, "Did you mean 'max_risk'"),
        ({"rule": "kobe", "max_risk": 0.1}, "set `rule` to 'risk'"),
        ({"max_risk": "5%"}, "`max_risk` must be a finite number"),
        ({"interim_catch": -3}, "at least 0"),
        ({"catch_options": {"a": 1}}, "finite number"),
    ],
)
def test_a_bad_table_is_refused_before_any_fit(settings, words):
    with pytest.raises(InputError, match=rf"\[advice\]: .*{words}"):
        adviser(settings)


def test_changes_displace_a_former_rule_and_their_alternatives():
    saved = {"max_risk": 0.1, "horizon": 5, "blim": 20, "year": 2030}
    assert revise(saved, {"rule": "risk"}) == saved | {"rule": "risk"}
    assert revise(saved, {"rule": "p-star"}) == {"rule": "p-star", "blim": 20, "year": 2030}
    assert "blim" not in revise(saved, {"blim_over_bmsy": 0.5})


@pytest.mark.parametrize("name", RULES)
def test_the_report_shows_every_table_of_every_rule(name):
    advice = adviser({"rule": name})(known(0.5))
    shown = {table.name for table in Page(title="", sections=sections(advice)).blocks(Table)}
    assert shown >= set(advice.tables())


def test_the_report_shades_risk_above_the_limit_and_kobe_bands():
    advice = advise(known(0.5), RiskRule(max_risk=0.2))
    tables = {table.name: table for table in Page(title="", sections=sections(advice)).blocks(Table)}
    assert [tables["catch_options"].shade("risk", p) for p in (0.2, 0.21)] == ["", "caution"]
    bands = [tables["kobe_matrix"].shade("2025", p) for p in (0.49, 0.5, 0.7, 1)]
    assert bands == ["", "band-5", "band-7", "band-9"]


def test_the_plots_mark_the_tac_and_carry_units():
    advice = advise(age_stock(draws=50), lambda outlook: Decision(300.0, mc_error=0))
    (axes,) = plot_risk(advice).axes
    assert axes.lines[-1].get_xydata().tolist() == [[300, advice.risk]]
    assert axes.get_xlabel() == "Constant catch from 2022 (t)"
    fans = plot_projections(advice).axes
    assert [each.get_title("left") for each in fans] == ["No catch", "Advice: 300 t", "Last catch: 400 t"]
    assert fans[0].get_ylabel() == "SSB/Bmsy"
