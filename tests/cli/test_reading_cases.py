"""Small simulated tables that invite a misreading. Most have a control with the same numbers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import bayesfish as bf
from bayesfish.cli.model_file import read_model_file
from tests.command_line import bayesfish
from tests.conftest import ROOT
from tests.drafts import drafted, refusal, roles

CASES = ROOT / "tests" / "data" / "reading-cases"
STOCK = pd.read_csv(CASES / "any-column-as-index" / "control.csv", index_col="year")
EFFORT = pd.read_csv(CASES / "effort-as-index" / "control.csv", index_col="Year")["Effort"]


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)


def assert_stock(model, indices, catch=STOCK["catch"]):
    assert model.stock.catch.to_dict() == approx(catch.to_dict())
    assert_allclose(model.stock.indices.loc[catch.index], pd.DataFrame(indices).reindex(catch.index))
    assert not model.account().warnings


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("any-column-as-index", ["records.csv"]),
        ("any-column-as-index", ["russian.csv"]),
        ("catch-by-fleet", ["catch.csv", "cpue.csv"]),
        ("decimal-times", ["catch.csv", "survey.csv"]),
        ("landings-not-total", ["stock.csv"]),
        ("landings-not-total", ["total.csv"]),
    ],
)
def test_the_catch_and_its_one_index_are_those_of_the_control(case, name, files):
    case(name)
    assert_stock(drafted(*files), STOCK["cpue"])
    assert_stock(bf.SurplusProduction(bf.read_stock(*files)), STOCK["cpue"])


def test_quarters_are_summed_to_years(case):
    case("decimal-times")
    model = drafted("quarters.csv")
    assert_stock(model, {}, pd.read_csv("quarters.csv").groupby("year")["catch"].sum())
    assert "summed to years" in str(model.notes())


def test_an_ices_export_has_its_stock_size_as_the_only_index(case):
    case("any-column-as-index")
    table = pd.read_csv("ices_export.csv", index_col="Year")
    assert_stock(drafted("ices_export.csv"), table["StockSize"], table["Landings"])


def test_a_stock_synthesis_table_has_one_index_and_offers_its_errors(case):
    case("any-column-as-index")
    stock = bf.read_stock("control.csv", indices="ss3_index.csv")
    assert stock.indices.dropna().to_dict() == {"obs": STOCK["cpue"].to_dict()}
    model = drafted(
        "control.csv",
        "ss3_index.csv",
        edit=lambda text: text.replace('se_log = "unused"', 'se_log = "se of obs"'),
    )
    assert set(model.stock.index_se["obs"][:-1]) == {0.2}


def test_an_aspic_file(case):
    case("aspic-file")
    model = drafted("aspic.inp")
    assert_stock(model, STOCK["cpue"], STOCK["catch"].loc[:2005])
    assert set(model.stock.index_timing.stack().dropna()) == {0.5}


def test_fleets_and_discards_are_kept_apart(case):
    case("catch-by-fleet")
    assert_allclose(drafted("catch.csv", "cpue.csv").stock.catch_parts, pd.read_csv("catch.csv", index_col=0))
    case("landings-not-total")
    parts = pd.read_csv("total.csv", index_col=0)[["Landings", "Discards"]]
    assert drafted("total.csv").stock.catch_parts.to_dict() == parts.to_dict()


def test_a_decimal_time_keeps_its_fraction(case):
    case("decimal-times")
    stock = drafted("catch.csv", "survey.csv").stock
    assert set(stock.index_timing["index"].dropna()) == {0.75}
    assert stock.peel(2).index_timing["index"].count() == stock.indices["index"].count() - 2


@pytest.mark.parametrize("file", ["stock.csv", "russian.csv"])
def test_days_at_sea_are_effort(case, file):
    case("effort-as-index")
    assert_stock(drafted(file), STOCK["catch"] / EFFORT)


@pytest.mark.usefixtures("no_figures")
def test_days_at_sea_give_the_advice_of_the_control(case):
    case("effort-as-index")
    drafted("stock.csv")
    assert bayesfish("run", "drafted.toml", "--out", "out").exit_code == 0
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert summary["estimates"]["b_over_bmsy"]["median"] == approx(0.60, rel=0.05)
    assert summary["advice"]["tac"] == approx(425, rel=0.05)
    assert pd.read_csv("out/tables/columns.csv").set_index("header")["role"]["Days at sea"] == "effort"


def test_an_flquant_frame_of_total_catch(case):
    case("flquant-data-column")
    assert_stock(drafted("total_catch.csv"), {}, pd.read_csv("total_catch.csv", index_col="year")["data"])


def test_the_three_files_of_jabba(case):
    case("jabba-file-names")
    model = drafted("catchABC.csv", "cpueABC.csv", "seABC.csv")
    assert_stock(model, pd.read_csv("cpueABC.csv", index_col=0))
    assert_allclose(model.stock.index_se[:-1], pd.read_csv("seABC.csv", index_col=0).fillna(0))


def test_surveys_that_follow_each_other_in_a_long_table_stay_apart(case):
    case("long-index-fleets-spliced")
    wide = pd.read_csv("indices_wide.csv", index_col=0)[["old vessel", "new vessel"]]
    assert_stock(drafted("catch.csv", "indices.csv"), wide)


@pytest.mark.parametrize("file", ["packed.csv", "stock.csv"])
def test_an_index_is_dated_by_its_own_column_of_years(case, file):
    case("year-column-as-index")
    assert_stock(drafted(file), pd.read_csv("control.csv", index_col=0)["index1"])


def test_a_file_of_several_stocks_offers_a_choice_or_a_batch(case):
    case("multi-stock-file")
    message = refusal("catches.csv", "--column", "catch=ct")
    assert "'Stock'" in message and "AAA, BBB" in message and "erge" not in message
    catch = STOCK["catch"].loc[:2005]
    assert_stock(drafted("catches.csv", "--select", "Stock=BBB"), STOCK["cpue"], 2 * catch)
    assert bayesfish("new", "catches.csv", "--each", "Stock").exit_code == 0
    for name, factor in {"AAA": 1, "BBB": 2}.items():
        model = read_model_file(Path("catches", f"{name}.toml"))[0].create()
        assert model.name == name
        assert_stock(model, STOCK["cpue"], factor * catch)


def test_ages_in_months_are_turned_into_years(case):
    case("age-in-months")
    assert_allclose(drafted("fish.csv").fish[["age", "size"]], pd.read_csv("control.csv"), atol=0.006)


def test_a_row_per_aged_fish_gives_a_catch_curve(case):
    case("aged-fish-with-year")
    model = drafted("fish.csv")
    counts = model.catches.query("catch > 0").set_index(["year", "age"])["catch"]
    assert counts.to_dict() == pd.read_csv("fish.csv").value_counts().to_dict()


def test_a_label_that_tells_the_rows_apart_gives_the_groups(case):
    case("catch-curve-groups")
    assert drafted("lakes.csv").groups == ["North", "South"]
    with pytest.raises(bf.InputError, match='by = "lake"'):
        bf.CatchCurve("lakes.csv")


def test_a_plus_group_across_the_top_is_left_out_of_a_catch_curve(case):
    case("wide-plus-group")
    wide, long = drafted("wide.csv"), drafted("long.csv", "--model", "catch-curve")
    assert wide.age_range == (3, 6)
    assert_array_equal(wide.fitted[["year", "age", "catch"]], long.fitted[["year", "age", "catch"]])


def test_midpoints_are_turned_into_lower_bounds(case):
    case("length-midpoints")
    control = pd.read_csv("control.csv", index_col=0)["catch"].to_dict()
    assert drafted("mid.csv").records.frame["catch"].to_dict() == control
    pd.read_csv("mid.csv").set_axis(["midLengths", "catch"], axis=1).to_csv("r.csv", index=False)
    for options in ([], ["--column", "length=midLengths"]):
        assert drafted("r.csv", *options).records.frame["catch"].to_dict() == control
    assert "lower bound of each class" in str(drafted("control.csv").notes())


def test_removal_passes_have_equal_effort(case):
    case("removal-passes")
    model = drafted("passes.csv")
    assert (model.method, model.periods.to_numpy().tolist()) == ("removal", [[81, 1], [47, 1], [30, 1]])


@pytest.mark.parametrize(
    ("file", "control"), [("july_to_june.csv", "july_control.csv"), ("season.csv", "control.csv")]
)
def test_a_season_over_new_year_keeps_its_order(case, file, control):
    case("season-over-new-year")
    periods = drafted(file).periods
    assert_array_equal(periods, pd.read_csv(control, index_col=0))
    assert set(np.diff(periods.index)) == {1}


def test_pooled_species_are_warned_of_and_the_offered_line_parts_them(case):
    case("species-pooled")
    assert 'by = "species"' in drafted("fish.csv").account().warnings[0]
    parted = drafted("fish.csv", edit=lambda text: text.replace("# by =", "by ="))
    assert parted.groups == ["perch", "pike"] and not parted.account().warnings


def test_a_summary_table_is_lagged_by_its_recruit_age(case):
    case("summary-table-no-lag")
    control = pd.read_csv("control.csv", index_col=0)[["SSB", "Rec"]].dropna()
    assert_array_equal(drafted("summary.csv").data.complete, control)
    table = pd.read_csv("summary.csv").drop(columns="RecAge")
    assert "Set `lag`" in bf.StockRecruit(table).account().warnings[0]
    for model in (
        bf.StockRecruit(table, lag=3),
        bf.StockRecruit(table.rename(columns={"Rec": "Recruitment (age 3)"})),
    ):
        assert_array_equal(model.data.complete, control)
        assert not model.account().warnings


def test_a_bad_cell_in_an_unused_column_stops_nothing(case):
    case("unused-column-stops-read")
    model = drafted("fish.csv")
    assert roles(model) == {"age": "age", "length": "length", "edge": "unused"}
    assert len(model.fish) == len(bf.Growth("fish.csv").fish) == 12
    assert bayesfish("inspect", "fish.csv").exit_code == 0
