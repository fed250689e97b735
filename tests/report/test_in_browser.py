"""The report in Chromium, offline: its slider, and its first page on paper."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.report.contents import page_of
from bayesfish.report.html import render
from bayesfish.report.images import draw_all
from bayesfish.report.sheet import fitted_to_page
from tests.report.browser import PAPERS, opened

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on PATH"),
    pytest.mark.skipif(os.name != "posix", reason="the tests reach Chromium through POSIX pipes"),
]
FIGURES, FAN = ".slider dd", ".slider [data-stop] polyline"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with opened(CHROMIUM, tmp_path_factory.mktemp("profile")) as browser:
        yield browser


def written(page, folder):
    """The page as a file. Only the sheet's figure is drawn, for speed."""
    path = folder / "report.html"
    path.write_text(render(page, lambda plots: draw_all(plots[:1])), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def report(demo, tmp_path_factory):
    return written(page_of(*demo), tmp_path_factory.mktemp("report"))


def number(text):
    return float(text.removeprefix("under ").split()[0].replace(",", "").removesuffix("%"))


def test_the_slider_shows_what_a_projection_of_each_tac_gives(browser, report, demo):
    fit, advice, *_ = demo
    browser.open(report)
    opening = browser.visible(FIGURES)
    assert opening[0] in advice.sentence
    browser.evaluate("document.querySelector('.slider input').focus()")
    browser.press("Home")
    shown, fans = [], []
    for _ in range(int(*browser.visible(".slider input", "max")) + 1):
        shown.append(browser.visible(FIGURES))
        fans += browser.visible(FAN, "getAttribute('points')")
        browser.press("ArrowRight")
    tacs = [number(each[0]) for each in shown]
    assert tacs == sorted(set(tacs))
    assert tacs[0] == 0
    assert tacs[-1] > advice.tac
    assert len(fans) == len(tacs) > 15
    projected = bf.project(fit, catch=tacs, years=11, quantities=["b_over_bmsy"]).groupby("asked_catch")
    for (_, risk, overfishing, stock, _), (_, rows) in zip(shown, projected, strict=True):
        # Whole percentages, of a TAC that is itself rounded.
        assert number(risk) == pytest.approx(100 * rows.p_below_blim.iloc[1:].max(), abs=0.6)
        assert number(overfishing) == pytest.approx(100 * rows.p_overfishing.iloc[0], abs=0.6)
        assert number(stock) == pytest.approx(rows.b_over_bmsy.iloc[1], abs=0.006)
    # The drawn line is the projected stock on a linear axis, to within rounding. SVG counts downwards.
    drawn, stocks = [float(fan.split()[3].split(",")[1]) for fan in fans], projected.nth(3).b_over_bmsy
    slope, bottom = np.polyfit(stocks, drawn, 1)
    assert drawn[-1] - drawn[0] > 20
    assert drawn == pytest.approx(list(bottom + slope * stocks), abs=0.2)
    assert "too high" in shown[-1][1]
    browser.evaluate("document.querySelector('.slider button').click()")
    assert browser.visible(FIGURES) == opening
    assert not browser.happened("Runtime.exceptionThrown")
    asked = {each["request"]["url"] for each in browser.happened("Network.requestWillBeSent")}
    assert {url for url in asked if not url.startswith("data:")} == {report.as_uri()}


def test_without_scripts_the_recommended_tac_is_shown_and_no_dead_control(browser, report, demo):
    browser.open(report, scripts=False)
    tac, *others = browser.visible(FIGURES)
    assert (tac in demo[1].sentence, len(others)) == (True, 4)
    assert len(browser.visible(FAN, "tagName")) == 1
    assert not browser.visible(".slider input, .slider button", "tagName")


def assert_sheet_is_one_page(browser, path):
    browser.open(path)
    # A browser shrinks every page if anything is wider than the paper, which would hide an overflow.
    browser.send("Emulation.setEmulatedMedia", media="print")
    size = {"width": round(182 / 25.4 * 96), "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    browser.send("Emulation.setDeviceMetricsOverride", **size)
    overflow = browser.evaluate("document.documentElement.scrollWidth - innerWidth")
    browser.send("Emulation.clearDeviceMetricsOverride")
    browser.send("Emulation.setEmulatedMedia", media="")
    assert overflow <= 0
    browser.evaluate("document.querySelectorAll('.sheet ~ *').forEach(each => each.remove())")
    assert {paper: browser.printed_pages(paper) for paper in PAPERS} == dict.fromkeys(PAPERS, 1)


@pytest.mark.parametrize(
    "kind", ["surplus-production", "delay-difference", "separable-vpa", "catch-at-age", "index-trend"]
)
def test_the_sheet_fits_one_page(browser, small_page, kind, tmp_path):
    assert_sheet_is_one_page(browser, written(small_page(kind), tmp_path))


@pytest.mark.parametrize("count", [3, 5, 7, 14])
@pytest.mark.parametrize("sound", [True, False], ids=["usable", "rejected"])
def test_a_sheet_with_many_warnings_shows_each_on_its_one_page(browser, small_page, sound, count, tmp_path):
    more = " It may change the advice, so look at the data again before you rely on this number." * 2
    warnings = [f"Survey {place} has a value that is hard to believe.{more}" for place in range(count)]
    page = fitted_to_page(replace(small_page("surplus-production", sound=sound), warnings=warnings))
    path = written(page, tmp_path)
    assert_sheet_is_one_page(browser, path)
    shown = browser.visible(".sheet li")
    assert [each.split(".")[0] for each in shown] == [each.split(".")[0] for each in warnings]
    assert all(each in path.read_text(encoding="utf-8") for each in warnings)
