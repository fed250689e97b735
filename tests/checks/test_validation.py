import numpy as np
import pandas as pd
import pytest
import scipy.stats

from validation import calibration, risk, wrong_stocks
from validation.__main__ import PAGE, PARTS, record, rewrite
from validation.common import binomial_limits


@pytest.mark.parametrize(("count", "level"), [(200, 0.5), (200, 0.95), (100, 0.8)])
def test_limits_are_those_of_the_binomial(count, level):
    hits = scipy.stats.binom(count, level)
    low, high = hits.interval(0.95)
    expected = (low / count, high / count, hits.cdf(low - 1) + hits.sf(high))
    assert binomial_limits(count, level) == pytest.approx(expected)


def test_a_cell_outside_its_limits_is_named():
    row = {"case": "c", "quantity": "K", "answers": 200, "replicates": 203, "failed": 3}
    text = calibration.describe(
        pd.DataFrame([row]).assign(coverage_50=0.5, coverage_80=0.8, coverage_95=0.85)
    )
    assert "| c | 203 | 3 | 50.0% | 80.0% | 85.0% | 1 of 3 | `K` 85.0% at 95% |" in text


def test_each_stock_is_judged_in_its_own_worst_year():
    stated = np.array([[0.05, 0.01, 0.05], [0.0, 0.05, 0.06]])
    true = np.array([[0.1, 0.9, 0.9], [0.0, 0.0, 0.0]])
    found = risk._compare(stated, true)
    assert [found[key] for key in ("stated_worst", "true_worst", "true_ever")] == [0.05, 0.05, 0.45]


def test_one_case_replaces_only_its_own_rows(tmp_path):
    for case, value in [("b", 1), ("a", 2), ("b", 3)]:
        rows = record(tmp_path / "part.csv", pd.DataFrame({"case": [case], "x": value}), ["a", "b"])
    assert rows.to_numpy().tolist() == [["a", 2], ["b", 3]]


@pytest.mark.parametrize("part", PARTS)
def test_only_the_text_between_the_markers_is_rewritten(part, tmp_path):
    text, page = PAGE.read_text("utf-8"), tmp_path / "page.md"
    page.write_text(text, "utf-8")
    rewrite(page, part, r"new \1")
    begin, end = f"<!-- begin {part} -->\n", f"<!-- end {part} -->"
    assert page.read_text("utf-8") == f"{text.split(begin)[0]}{begin}new \\1\n{end}{text.split(end)[1]}"


def test_the_true_risk_is_that_of_the_true_catch():
    data = pd.DataFrame({"catch": [50.0]})
    # At Bmsy the stock yields 50 for ever. Twice that takes it from 500 below 150 in the seventh year.
    honest, halved = (wrong_stocks.TrueStock(data, 500, 0.2, 0, reported) for reported in (1, 0.5))
    assert honest.risks(50, 10, seed=1).tolist() == [0] * 10
    assert halved.risks(50, 10, seed=1).tolist() == [0] * 5 + [1] * 5
