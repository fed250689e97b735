"""The years, ages and series that an age-structured assessment uses, and their precision."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesfish as bf
from tests.inputs.asap_stock import asap_text
from tests.inputs.lowestoft_stock import FILES, FLEETS, table, write_stock

NAN, TRAWL = np.nan, "4Q: trawl (new)"
CV_FLEETS = (
    "CVs\n102\n{}\n1990 1993\n1 1 0 1\n1 2\n"
    + "1 0.2 0.5\n" * 4
    + "{}\n1991 1992\n1 1 0 0\n-1 -1\n1 0.3\n1 -1\n"
)
# 1 / ln(1 + cv^2)
OF_20, OF_30, OF_50 = 25.4967, 11.6039, 4.48142


@pytest.fixture
def read(tmp_path):
    return lambda changes={}, **options: bf.read_lowestoft(
        write_stock(tmp_path / "cod", FILES | changes), **options
    )


def test_a_range_of_years_cuts_the_catch_and_needs_no_biology_outside_it(read):
    late = {"sw.dat": table(4, 1, "0.4 0.9 1.8\n" * 2, years="1991 1992")}
    with pytest.raises(bf.InputError, match="lacks the years 1990"):
        read(late)
    data = read(late, first_year=1991)
    assert (list(data.catch.index), list(data.surveys[0].values.index)) == ([1991, 1992], [1991, 1992, 1993])
    assert list(read(last_year=1991).surveys[0].values.index) == [1990, 1991, 1992]


@pytest.mark.parametrize("years", [{"first_year": 1980}, {"first_year": 1992, "last_year": 1991}])
def test_years_outside_the_catch_or_out_of_order_are_refused(read, years):
    with pytest.raises(bf.InputError, match="years of the catch, 1990-1992"):
        read(**years)


def test_fill_gaps_gives_absent_years_the_mean_of_the_nearest(read):
    data = read({"sw.dat": table(4, 1, "1 2 3\n3 4 5", years="1991 1992")}, fill_gaps=True)
    assert list(data.stock_weight.loc[1990]) == [2, 3, 4]
    assert any("missing in 3 cells of 1990" in warning for warning in data.account.warnings)


def test_a_survey_keeps_the_missing_years_at_the_end_of_its_file(read):
    withheld = FLEETS.replace("2 30 -1\n0 5 5\n1 0 8", "1 -1 -1\n1 NA NA\n1 -1 -1")
    survey = read({"survey.dat": withheld}).surveys[0]
    assert_array_equal(survey.values, [[10, 20], *[[NAN, NAN]] * 3])
    assert "in 1990, at" in survey.describe()


def test_cells_are_left_out_where_the_years_and_ages_cross(read):
    data = read().without("catch", years=[[1990, 1991]], ages=[1, 3]).without(TRAWL, ages=[1])
    assert_array_equal(data.catch, [[NAN, 200.5, NAN], [NAN, NAN, NAN], [120, 220, 40]])
    assert_array_equal(data.surveys[0].values, [[NAN, 20], [NAN, NAN], [NAN, NAN], [NAN, 8]])
    assert "'catch' is left out in 1990-1991 at age 1, 3, as was asked." in data.notes
    assert [survey.name for survey in data.without("Eggs").surveys] == [TRAWL]


@pytest.mark.parametrize(
    ("series", "cells", "cause"),
    [
        ("Egg", {}, "Eggs"),
        ("catch", {}, "whole of 'catch'"),
        ("catch", {"years": [1989]}, "1989 cannot be left out"),
        ("catch", {"years": [[1992, 1990]]}, "the first and the last"),
        ("Eggs", {"ages": [1]}, "has no ages"),
    ],
)
def test_what_cannot_be_left_out_is_refused(read, series, cells, cause):
    with pytest.raises(bf.InputError, match=cause):
        read().without(series, **cells)


def test_the_youngest_age_cuts_every_table(read):
    data = read().from_age(2)
    assert [list(each.columns) for each in (data.catch, data.m, data.surveys[0].values)] == [
        [2, 3],
        [2, 3],
        [2],
    ]


def test_merged_fleets_keep_their_landings_and_discards(save):
    data = bf.read_asap(save(asap_text(), "cod.dat"))
    merged = data.with_one_fleet()
    landings, discards = merged.parts
    assert (list(data.fleets), merged.fleets) == (["Trawl", "Nets"], {})
    assert list(discards.numbers[1]) == [10, 20, 30]
    assert_allclose(landings.numbers + discards.numbers, data.catch)


def test_a_fleet_that_is_left_out_of_a_year_leaves_the_whole_unknown(save):
    data = bf.read_asap(save(asap_text(), "cod.dat")).without("Nets", years=[2002])
    assert [each.loc[2002].isna().all() for each in (data.catch, *data.fleets.values())] == [
        True,
        False,
        True,
    ]


def test_a_survey_that_ends_where_a_padded_catch_does_keeps_its_plus_group():
    catch = pd.DataFrame([[50.0, 30, 20, 0, 0]] * 3, pd.Index([2001, 2002, 2003], name="year"), range(1, 6))
    survey = bf.read_survey(catch[[1, 2, 3]] / 10, timing=0.5)
    data = bf.read_catch_at_age(catch, stock_weight=1.0, m=0.2, maturity=1.0, surveys=[survey])
    (merged,) = data.with_plus_group(3).surveys
    assert (list(merged.values.loc[2001]), merged.plus_group) == ([5, 3, 2], True)


@pytest.mark.parametrize("names", [(TRAWL, "Eggs"), ("trawl CV", "eggs CV")])
def test_a_fleet_file_of_cvs_goes_by_its_names_or_else_its_order(read, save, names):
    trawl, eggs = bf.add_errors(read(), save(CV_FLEETS.format(*names), "survey_CV.dat")).surveys
    assert_allclose(trawl.precision, [[OF_20, OF_50]] * 4, rtol=1e-5)
    assert_allclose(eggs.precision, [OF_30, NAN], rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(2, 1, "0.2 0.3 0.5\n" * 3), {}),
        ("0.2 0.3 0.5\n" * 3, {}),
        ("year,1,2,3\n" + "".join(f"{year},0.2,0.3,0.5\n" for year in (1990, 1991, 1992)), {}),
        ("year;age;CV\n1992;1;0,2\n1992;2;0,3\n1992;3;0,5\n", {"series": "catch"}),
        (
            "series,year,age,sd\ncatch,1992,1,0.198042\ncatch,1992,2,0.293560\ncatch,1992,3,0.472381\n",
            {"kind": "sd"},
        ),
    ],
)
def test_the_errors_of_the_catch_are_read_from_each_layout(read, save, text, options):
    data = bf.add_errors(read(), save(text), **options)
    assert_allclose(data.catch_precision.loc[1992], [OF_20, OF_30, OF_50], rtol=1e-5)


def test_numbered_series_follow_the_order_of_sam_or_the_names_given(read, save):
    path = save('"year","fleet","age","weight"\n1990,2,1,34\n1990,2,2,NA\n1991,3,-1,5\n')
    trawl, eggs = bf.add_errors(read(), path, kind="weight").surveys
    assert_array_equal(trawl.precision.loc[1990], [34, NAN])
    assert_array_equal(eggs.precision, [5, NAN])
    trawl, eggs = bf.add_errors(read(), path, kind="variance", series=["", "", "Eggs"]).surveys
    assert (trawl.precision, eggs.precision[1991]) == (None, 0.2)


@pytest.mark.parametrize(
    ("text", "series", "cause"),
    [
        ("20 30 50\n" * 3, (), "Write 20% as 0.2"),
        ("0 0.3 0.5\n" * 3, (), "zero in 1990-1992"),
        ("0.2 0.3\n" * 3, (), "not clear which"),
        ("0.2 0.3\n" * 3, "catch", "3 rows of 2 values"),
        ("year,cv\n1950,0.2\n1951,0.2\n", "Eggs", "no error falls on a value"),
        ("year,#N/A,2,3\n1991,0.2,0.2,0.2\n1992,0.3,0.3,0.3\n", "catch", "'#N/A' is left out"),
        ("year,depth\n1991,0.2\n1992,0.3\n", "Eggs", "no column headed cv"),
        ("year,fleet,cv\n1991,Larvae,0.2\n", (), "'Larvae' is none of"),
    ],
)
def test_errors_that_do_not_fit_their_series_are_refused(read, save, text, series, cause):
    with pytest.raises(bf.InputError, match=cause):
        bf.add_errors(read(), save(text), series=series)


def test_precision_follows_a_peel_and_a_plus_group(read, save):
    data = bf.add_errors(read(), save("1 4 16\n" * 3), kind="weight")
    assert list(data.peel(1).catch_precision.index) == [1990, 1991]
    # 220 fish with an error of 1/2, and 40 with one of 1/4.
    assert_allclose(data.with_plus_group(2).catch_precision.loc[1992], [1, (260 / 120) ** 2])


def test_only_an_index_of_asap_without_ages_takes_its_cv(save):
    spring, acoustic = bf.read_asap(save(asap_text(), "cod.dat")).surveys
    assert spring.precision is None
    assert_allclose(acoustic.precision, OF_20, rtol=1e-5)
