from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish.errors import InputError
from bayesfish.inputs.age_tables import read_catch_at_age, read_survey
from bayesfish.inputs.catch_at_age import Survey

NAN = np.nan
CATCH = pd.DataFrame([[100, 30, 10], [110, NAN, 0], [120, 20, 20]], [1990, 1991, 1992], [1, 2, 3])
BIOLOGY = {"stock_weight": [1, 2, 6], "m": 0.2, "maturity": [0, 1, 1]}
LONG = (
    "year,age,n\n1992,1,120\n1990,1,100\n1990,2,30\n1990,3+,10\n1991,1,110\n1991,3+,0\n1992,2,20\n1992,3+,20"
)
WIDE = "1990,100,30,10\n1991,110,-1,0\n1992,120,20,20"


def read(catch=CATCH, **options):
    return read_catch_at_age(catch, **BIOLOGY | options)


def survey(ages, years=(1990, 1991, 1992, 1993), **options):
    return Survey("trawl", pd.DataFrame(1.0, years, ages), **options)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "year,1,2,3+\n" + WIDE,
        ",1,2,3\n" + WIDE,
        "age,1,2,3\n" + WIDE,
        "Year/Age,X1,X2,X3\n" + WIDE,
        "Год,age_1_n,age_2_n,age_3_n,Total\n" + WIDE.replace("\n", ",9\n") + ",9",
        "age,1990,1991,1992\n1,100,110,120\n2,30,,20\n3+,10,0,20",
        ",1990/91,1991/92,1992/93\n1,100,110,120\n2,30,NA,20\n3+,10,0,20\nTotal,140,110,160",
    ],
)
def test_long_and_wide_tables_agree(save, text):
    catch = read(save(text)).catch
    assert_array_equal(catch, CATCH)
    assert (list(catch.index), list(catch.columns)) == ([1990, 1991, 1992], [1, 2, 3])


@pytest.mark.parametrize(
    "weights",
    [
        "age,weight\n3,6\n1,1\n2,2",
        "age,m,Stock weight (kg)\n1,0.2,1\n2,0.2,2\n3,0.2,6",
        "1,2,3+\n1,2,6",
        "age1,age2,age3\n1,2,6",
        "age,1,2,3\nweight,1,2,6",
        "Age,1,2,3+\nM,0.2,0.2,0.2\nWeight (kg),1,2,6\nMaturity,0,1,1",
        np.array([1, 2, 6]),
        pd.Series({1: 1, 2: 2, 3: 6}),
        pd.DataFrame([[1, 2, 6]], columns=[1, 2, 3]),
        pd.DataFrame([[1, 2, 6, 9]] * 4, range(1989, 1993), [1, 2, 3, 4]),
    ],
)
def test_biology_by_age(save, weights):
    data = read(stock_weight=save(weights) if isinstance(weights, str) else weights)
    assert_array_equal(data.stock_weight, [[1, 2, 6]] * 3)


def test_one_long_table_may_hold_everything():
    long = CATCH.reset_index(names="year").melt("year", var_name="age", value_name="catch")
    data = read_catch_at_age(long.assign(weight=long["age"] * 2, M=0.3, maturity=1))
    assert_array_equal(data.catch, CATCH)
    assert_array_equal(data.stock_weight, [[2, 4, 6]] * 3)
    assert (data.m == 0.3).all(axis=None)


def test_an_absent_year_is_missing_and_noted():
    data = read(CATCH.drop(1991))
    assert data.catch.loc[1991].isna().all()
    assert any("missing for 1991" in note for note in data.notes)


def test_a_catch_weight_without_a_catch_comes_from_nearby_years():
    weights = pd.DataFrame([[1, 2, 5], [1, NAN, NAN], [1, 4, 7]], CATCH.index, CATCH.columns)
    assert list(read(catch_weight=weights).catch_weight.loc[1991]) == [1, 3, 6]
    with pytest.raises(InputError, match="year 1991, age 2: the value is missing"):
        read(CATCH.fillna(5), catch_weight=weights)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": CATCH.drop(columns=2)}, "age 2 is absent"),
        ({"catch": CATCH.replace(30, -30)}, "-30 is negative"),
        ({"catch": pd.DataFrame({"year": 1990, "age": [1, 2, 1], "n": 5})}, "year 1990, age 1 appears twice"),
        ({"catch": pd.DataFrame({"age": [1, 2], "n": 5})}, "by year and age"),
        ({"m": None}, "needs `m`"),
        ({"m": -0.2}, "`m`, year 1990, age 1: -0.2 is out of range"),
        ({"m": [0.2, 0.2]}, "3 numbers: one per age"),
        ({"m": pd.DataFrame({"age": [1, 2, 3], "weight": 1})}, "no 'm' column"),
        ({"surveys": [survey([1]), survey([2])]}, "Two surveys are called 'trawl'"),
    ],
)
def test_faulty_tables_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_surveys_from_tables(save):
    trawl = read_survey(save("year,1,2+\n1991,5,6\n1993,0,-9", "trawl.csv"), timing=0.75)
    assert (trawl.name, trawl.kind, trawl.plus_group) == ("trawl", "numbers", True)
    assert_array_equal(trawl.values, [[5, 6], [NAN, NAN], [0, NAN]])
    kinds = [read_survey(save(f"year,{header}\n1991,5")).kind for header in ("SSB", "Biomass (t)", "age 1")]
    assert kinds == ["ssb", "biomass", "numbers"]
    with pytest.raises(InputError, match="timing is 9"):
        read_survey(save("year,ssb\n1991,5"), timing=9)


def test_a_survey_is_fitted_to_the_years_and_ages_of_the_catch():
    data = read(surveys=[survey(range(6), range(1988, 1996))])
    assert_array_equal(data.surveys[0].values, [[1, 1, 3]] * 4)
    assert data.surveys[0].plus_group
    assert any("1988-1989, 1994-1995 left out" in note for note in data.notes)


def test_a_peel_keeps_the_lead_of_surveys_and_biology():
    weights = pd.DataFrame(1.0, range(1990, 1994), [1, 2, 3])
    effort = pd.DataFrame({"year": [1990, 1991], "effort": [4, 5]})
    late = replace(survey([1], [1992]), name="late")
    peel = read(stock_weight=weights, surveys=[survey([1, 2]), late], effort=effort).peel(1)
    assert [table.index[-1] for table in (peel.catch, peel.m, peel.stock_weight)] == [1991, 1991, 1992]
    assert [survey.values.index[-1] for survey in peel.surveys] == [1992]
    assert_array_equal(peel.effort, [4, NAN])


def test_a_plus_group_sums_catches_and_keeps_their_weight():
    data = read(surveys=[survey([1, 2, 3]), replace(survey([1, 2]), name="young")]).with_plus_group(2)
    assert_array_equal(data.catch, [[100, 40], [110, NAN], [120, 40]])
    # 1991 has no full catch, so it takes the mean composition of 1990 and 1992: 5/8 and 3/8.
    assert_allclose(data.catch_weight[2], [(30 * 2 + 10 * 6) / 40, 3.5, (20 * 2 + 20 * 6) / 40])
    full, young = data.surveys
    assert (full.values.iloc[0].to_dict(), full.plus_group) == ({1: 1, 2: 2}, True)
    assert list(young.values) == [1]
    with pytest.raises(InputError, match="cannot start at age 7"):
        data.with_plus_group(7)


def test_data_made_by_hand_are_checked():
    data = read()
    with pytest.raises(InputError, match="`m` must cover the years and ages"):
        replace(data, m=data.m.iloc[1:])
    with pytest.raises(InputError, match="needs values by age"):
        Survey("eggs", pd.Series([1.0]))
