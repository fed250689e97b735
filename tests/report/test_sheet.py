"""What the advice sheet says."""

import re
from dataclasses import replace

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.checks.recommendation import by_rule
from bayesfish.report.blocks import Table, Text
from bayesfish.report.cells import cells
from bayesfish.report.contents import page_of
from bayesfish.report.html import render
from bayesfish.report.slider import Slider

ASSESSMENTS = ["surplus-production", "delay-difference", "separable-vpa", "catch-at-age"]


def table(page, name):
    return next(each for each in page.blocks(Table) if each.name == name)


def test_the_status_counts_the_draws_beyond_each_point(demo):
    fit = demo[0]
    status = table(page_of(*demo), "sheet_status").frame.set_index("event")
    # In Schaefer's model, Bmsy is K/2 and Fmsy is r/2. Blim is 0.3 Bmsy.
    bmsy, fmsy = fit.draws("K") / 2, fit.draws("r") / 2
    assert status["value"].tolist() == pytest.approx(np.median([fmsy, bmsy, 0.3 * bmsy], axis=1))
    for year in (2023, 2024, 2025):
        biomass = fit.draws("biomass", year=year)
        events = [fit.model.stock.catch[year] / biomass > fmsy, biomass < bmsy, biomass < 0.3 * bmsy]
        assert status[str(year)].tolist() == pytest.approx(np.mean(events, axis=1))


def test_the_status_and_the_figure_use_the_blim_of_the_advice(demo):
    fit, _, checks, _ = demo
    advice = bf.advise(fit, blim_over_bmsy=0.6)
    page = page_of(fit, advice, checks, bf.judge(fit, advice, checks))
    assert table(page, "sheet_status").frame["value"][2] == pytest.approx(0.3 * np.median(fit.draws("K")))
    lines = {line.get_label(): line.get_ydata()[0] for line in page.sheet.plot.draw().axes[3].lines}
    assert lines["Blim"] == pytest.approx(0.6)


def test_on_the_sheet_a_larger_catch_never_shows_a_lower_risk(demo):
    options = table(page_of(*demo), "sheet_options").frame.set_index("option")
    assert options.loc["Recommended", ["catch", "risk"]].tolist() == pytest.approx(
        [demo[1].tac, demo[1].risk]
    )
    assert options.sort_values("catch")["risk"].is_monotonic_increasing


def test_no_stop_of_the_slider_nearly_repeats_the_recommended_tac(demo):
    fit, _, checks, acceptance = demo
    advice = bf.advise(fit, lambda _: 10_010.0)
    page = page_of(fit, advice, checks, replace(acceptance, recommended=by_rule(advice)))
    tacs = [stop.tac.split()[0] for stop in page.blocks(Slider)[0].stops]
    assert {"9,000", "10,010", "11,000"} <= set(tacs) and "10,000" not in tacs


def test_a_capped_tac_leads_with_its_own_risk(demo):
    fit, advice, checks, acceptance = demo
    tac = 0.87 * advice.tac
    recommended = replace(acceptance.recommended, basis="capped", tac=tac)
    page = page_of(fit, advice, checks, replace(acceptance, grade="caution", recommended=recommended))
    options, (slider,) = table(page, "sheet_options").frame, page.blocks(Slider)
    risk = bf.project(fit, catch=tac, years=11).p_below_blim[1:].max()
    assert options[["catch", "risk"]][:2].to_numpy() == pytest.approx(
        np.array([[tac, risk], [advice.tac, advice.risk]])
    )
    assert page.sheet.headline.endswith(slider.stops[slider.start].tac)
    assert f"{float(f'{tac:.4g}'):,g}" in page.sheet.headline


@pytest.mark.parametrize("kind", ASSESSMENTS)
def test_the_figure_has_catch_f_and_biomass_with_their_points(small_page, kind):
    axes = small_page(kind).sheet.plot.draw().axes
    titles = [each.get_title("left") for each in axes]
    has_ages = kind in ASSESSMENTS[2:]
    starts = ["Catch", "Recruits", "Mean F", "SSB"] if has_ages else ["Catch", "Kobe", "F/Fmsy", "B/Bmsy"]
    assert [title[: len(start)] for title, start in zip(titles, starts, strict=True)] == starts
    f_points, b_points = ([text.get_text() for text in each.get_legend().texts] for each in axes[2:])
    assert f_points[0] in ("Fmsy", "F40%SPR")
    assert b_points[:2] == ["MSY Btrigger" if kind == "catch-at-age" else "Bmsy", "Blim"]


@pytest.mark.parametrize("kind", ASSESSMENTS)
def test_a_fit_that_did_not_converge_has_a_sheet_of_its_fallback_alone(small_page, kind):
    page = small_page(kind, sound=False)
    assert (page.sheet.grade, page.sheet.plot.name) == ("rejected", "fallback")
    assert page.sheet.headline.endswith("by the rb fallback")
    assert [each.name for each in page.sheet.tables] == ["advice_basis"]
    assert dict(page.lead)["Status"].startswith("Unknown.")
    assert not page.blocks(Slider)


def test_notes_stand_below_the_sheet(demo):
    page = page_of(*demo)
    assert demo[0].notes
    assert not page.notes
    assert set(demo[0].notes) <= {each.text for each in page.blocks(Text)}


def test_the_tac_is_written_alike_wherever_it_stands(demo):
    fit, _, checks, _ = demo
    advice, tac = bf.advise(fit, lambda _: 8765.4321), "8,765"
    page = page_of(fit, advice, checks, bf.judge(fit, advice, checks))
    assert page.sheet.headline.startswith(f"TAC for 2027: {tac}")
    assert dict(page.lead)["Advice"].startswith(f"The advised TAC for 2027 is {tac}")
    for name in ("sheet_options", "catch_options", "blim_matrix", "kobe_matrix", "risk_curve", "projection"):
        assert tac in {cell.text for row in cells(table(page, name)) for cell in row}, name


@pytest.mark.parametrize(
    "settings",
    [
        {"rule": lambda _: 0.0, "year": 2026},
        {"rule": bf.IcesMsyRule(fmsy=0.1), "max_change": 0.1, "last_tac": 5000.0},
        {"rule": bf.RiskRule(horizon=15), "catch_options": [1.0], "implementation_sd": 0.2},
    ],
    ids=["closure", "limited change", "long horizon"],
)
def test_the_slider_opens_at_the_tac_and_the_risk_of_any_advice(demo, settings):
    fit, _, checks, acceptance = demo
    advice = bf.advise(fit, **settings)
    page = page_of(fit, advice, checks, replace(acceptance, recommended=by_rule(advice)))
    (slider,) = page.blocks(Slider)
    stop = slider.stops[slider.start]
    assert float(stop.tac.split()[0].replace(",", "")) == pytest.approx(advice.tac, rel=5e-4)
    assert max(stop.risks[year] for year in slider.counted) == pytest.approx(advice.risk)
    assert not re.search(r"\bnan\b", render(page, lambda _: {}))
    assert page.sheet.plot.draw().axes[0].patches[-1].get_height() == advice.tac


def test_the_sheet_of_an_index_rule_gives_the_status_against_its_trigger(demo_stock):
    fit = bf.IndexTrend(demo_stock).fit()
    for trigger, chance in ((1e-6, 0), (1e6, 1)):
        advice = bf.advise(fit, bf.IndexRule(trigger_factor=trigger))
        status = table(page_of(fit, advice), "sheet_status").frame.set_index("event")["probability"]
        assert status["Index < Itrigger"] == chance
