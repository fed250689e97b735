"""The published values are those of the cat3advice package (Fischer) and of the ICES length indicator app."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import bayesfish as bf
from bayesfish.classical.index_rules import combine_indices
from bayesfish.classical.length_indicators import length_indicators, reference_length
from bayesfish.inputs.length_frequencies import read_length_frequencies
from tests.command_line import bayesfish
from tests.conftest import ROOT
from tests.drafts import drafted

YEARS = np.arange(2011, 2021)
INDEX = [5, 4, 2, 3, 4, 6, 4, 5, 5, 6]
TABLE = pd.DataFrame({"year": YEARS, "catch": [50, 50, 50, 50, 60, 90, 80, 90, 100, 110], "index": INDEX})
# Lc is 30. Above it the mean length is 40 in 2016 and 35 in 2020; at Linf 60, L(F=M) is 37.5.
LENGTHS = pd.DataFrame({"length": [20, 30, 40, 50], 2016: [1, 10, 10, 10], 2020: [9, 60, 30, 10]})


def advice(rule=None, table=TABLE, lengths=LENGTHS, **settings):
    model = bf.IndexTrend(table, lengths, priors={} if lengths is None else {"linf": 60})
    return bf.advise(model.fit(), bf.IndexRule(rule, **settings))


@pytest.mark.parametrize(
    ("settings", "rule", "raw", "tac"),
    [
        ({"k": 0.1}, "rfb", 100 * 1.1 * 35 / 37.5 * 0.95, 100 * 1.1 * 35 / 37.5 * 0.95),
        ({}, "rfb", 100 * 1.1 * 35 / 37.5 * 0.9, 100 * 1.1 * 35 / 37.5 * 0.9),
        ({"lengths": None}, "rb", 55, 70),
        ({"lengths": None, "stability": False}, "rb", 55, 55),
        ({"lengths": None, "multiplier": 2}, "rb", 220, 120),
        ({"lengths": None, "trigger": 8}, "rb", 55 * 0.75, 55 * 0.75),
        ({"k": 0.4, "previous_advice": 60}, "chr", 6 * 90 / 6 * 0.5, 45),
    ],
)
def test_each_rule_against_a_calculation_by_hand(settings, rule, raw, tac):
    found = advice(**settings)
    assert (found.rule, found.year, found.values["raw_advice"], found.tac) == (
        rule,
        2022,
        approx(raw),
        approx(tac),
    )


def test_a_missing_year_is_left_out_of_its_mean():
    table = TABLE.assign(index=[*INDEX[:6], np.nan, *INDEX[7:]])
    assert advice("rb", table).values["trend"] == approx(5.5 / 5.5)
    assert "no value in 2017" in str(bf.IndexTrend(table).fit().warnings)


def test_a_closed_fishery_stays_closed_with_a_warning():
    found = advice("rb", TABLE.assign(catch=[50] * 7 + [0] * 3))
    assert found.tac == 0 and "can never rise" in found.warnings[0]


def test_the_intervals_are_those_of_the_sampling_errors():
    flat = TABLE.assign(index=[4, 4, 4, 4, 5, 4, 4, 4, 4, 4])
    fit = bf.IndexTrend(flat, LENGTHS, sample_size=50, priors={"index_sd": 0.1, "linf": 60}).fit()
    assert np.log(fit.draws("trend")).std() == approx(0.1 * np.sqrt(1 / 2 + 1 / 3), rel=0.05)
    # A Dirichlet mean has the variance of the lengths, 45, over one more than the fish above Lc.
    assert fit.draws("mean_length")[:, -1].std() == approx(np.sqrt(45 / (50 * 100 / 109 + 1)), rel=0.05)


def test_the_scatter_of_a_simulated_index_is_recovered():
    years = np.arange(1500, 2000)
    index = np.exp(np.sin(years / 30) + np.random.default_rng(1).normal(0, 0.3, len(years)))
    model = bf.IndexTrend(pd.DataFrame({"year": years, "catch": 1 + years % 3, "index": index}))
    assert model.resolved_priors["index_sd"].median == approx(0.3, rel=0.1)


def test_overlapping_indices_are_combined_and_one_apart_is_left_out():
    truth = pd.Series(INDEX, YEARS, dtype=float)
    indices = pd.DataFrame({"apart": truth[:2], "old": 7 * truth[2:7], "new": truth[5:] / 2})
    combined, used = combine_indices(indices)
    assert used == ["new", "old"]
    assert_allclose(combined[2:], truth[2:] / 2)


def test_the_reference_length_is_the_mean_of_a_simulated_stock_fished_at_f_equal_to_m():
    since = np.random.default_rng(1).exponential(1 / (2 * 0.3), 200_000)
    assert reference_length(30, 80, 0.3 / 0.25) == approx(np.mean(80 - 50 * np.exp(-0.25 * since)), rel=0.002)


def test_the_length_indicators_by_hand():
    numbers = pd.DataFrame({2020: [20, 46, 30, 4]}, [10.5, 20.5, 30.5, 50.5])
    found = length_indicators(numbers, linf=60, maturity_length=20.5).loc[2020]
    mean = (46 * 20.5 + 30 * 30.5 + 4 * 50.5) / 80
    assert found.tolist() == approx(
        [1, 1, (4 * 50.5 + 30.5) / 5 / 60, 0.04, mean / 40, mean / (15 + 0.75 * 20.5)]
    )


def test_lengths_may_be_long_wide_or_fish_by_fish():
    long = LENGTHS.melt("length", var_name="year", value_name="number")
    halves = pd.concat(
        [long.assign(number=long.number / 2, category=name) for name in ("landed", "discarded")]
    )
    for table in (LENGTHS, long, halves, long.loc[long.index.repeat(long.number), ["year", "length"]]):
        assert read_length_frequencies(table).frame.to_dict() == LENGTHS.set_index("length").to_dict()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rule": "rfb", "lengths": None}, "needs the lengths"),
        ({"rule": "rfb", "k": 0.35}, "for a k below 0.32"),
        ({"rule": "chr", "lengths": LENGTHS[["length", 2020]]}, "mean length at or above"),
        ({"lengths": LENGTHS.assign(length=LENGTHS.length * 10)}, "unit of the lengths"),
        ({"discard_survival": 0.5}, "are for chr"),
        ({"year": 2020}, "catches run to 2020"),
        ({"table": TABLE.tail(2)}, "shows no trend"),
        ({"table": TABLE.drop(columns="index")}, "need an index"),
    ],
)
def test_what_a_rule_cannot_use_is_refused(settings, message):
    with pytest.raises(bf.InputError, match=message):
        advice(**settings)


@pytest.mark.parametrize(
    ("rule", "options", "raw"),
    [
        ("rfb", {"reference_length": 344.25}, 1133.537),
        ("rb", {"reference_length": 330}, 643.423),
        ("chr", {"reference_length": 330}, 1137.582),
    ],
)
def test_the_published_plaice_advice(stocks, rule, options, raw):
    folder = stocks / "length" / "plaice_7e_cat3"
    stock = bf.read_stock(folder / "ple7e_catch.csv", folder / "ple7e_idx.csv")
    fit = bf.IndexTrend(stock, folder / "ple7e_length.csv", length_step=10, **options).fit()
    found = bf.advise(fit, bf.IndexRule(rule, previous_advice=1742, k=0.1, discard_share=0.27))
    assert fit.model.first_capture == 260
    assert (found.values["raw_advice"], found.tac) == (approx(raw, abs=0.001), approx(1219.4))
    assert (found.values["trigger"], round(found.values["landings"])) == (approx(0.3924721), 890)


def test_the_published_tuned_chr_advice_for_plaice(stocks):
    fit = bf.IndexTrend(stocks / "length" / "plaice_7e_cat3" / "ple7e_WKBPLAICE.csv").fit()
    tuning = {"index_years": 2, "harvest_years": (2003, 2023), "harvest_factor": 0.66, "trigger_factor": 3.7}
    found = bf.advise(
        fit, bf.IndexRule("chr", multiplier=1, discard_survival=0.5, discard_share=0.2643168, **tuning)
    )
    assert found.values["target_harvest_rate"] == approx(1395.32308253007)
    assert (found.values["safeguard"], found.tac) == (approx(0.690709424407383), approx(795.623467588535))


def test_the_published_length_indicators_of_pollack(stocks):
    folder = stocks / "length" / "pollack_8_9a"
    numbers = read_length_frequencies(folder / "POL89afreq.csv").frame
    for (linf, m_over_k), published in pd.read_csv(folder / "published_lbi.csv").groupby(["Linf", "MK"]):
        found = length_indicators(numbers, linf=linf, maturity_length=42.3, m_over_k=m_over_k, width=4)
        assert_allclose(found.loc[published.year], published.iloc[:, 3:], atol=0.00501)


def test_from_files_to_revised_advice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [ROOT / "data" / name for name in ("demo_stock.csv", "demo_stock_lengths.csv")]
    assert drafted(*files).kind == "index-trend"
    assert bayesfish("run", "drafted.toml", "--out", "out").exit_code == 0
    assert bayesfish("advise", "out", "--set", "rule=rb", "--out", "rb").exit_code == 0
    rules = [
        json.loads((tmp_path / name / "summary.json").read_bytes())["advice"]["rule"]
        for name in ("out", "rb")
    ]
    assert rules == ["rfb", "rb"]


def test_an_agreed_trigger_needs_one_index():
    with pytest.raises(bf.InputError, match="belongs to one index"):
        advice("rb", TABLE.assign(survey=np.square(INDEX)), trigger=3)


def test_harvest_years_beyond_the_data_are_warned_of():
    assert "only 2011-2012" in advice("chr", k=0.4, harvest_years=(1990, 2012)).warnings[0]
    assert not advice("chr", k=0.4, harvest_years=(2011, 2012)).warnings


@pytest.mark.parametrize(
    ("year", "value", "warning"), [(2021, 0, "is zero in 2021"), (2022, 2, "left out for 2022")]
)
def test_a_latest_index_value_that_is_not_used_is_warned_of(year, value, warning):
    table = pd.concat([TABLE, pd.DataFrame({"year": [year], "index": [value]})])
    assert warning in bf.IndexTrend(table).fit().warnings[0]
