import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish.errors import InputError
from bayesfish.inputs.stock import Stock, read_stock

NAN = np.nan
YEARS = [1990, 1991, 1992, 1993, 1994]
CATCH = pd.DataFrame({"year": YEARS, "catch": [10.0, 30, 20, 60, 50]})
EFFORT = [5.0, 10, 4, 40, 100]
RATE = [2, 3, 5, 1.5, 0.5]


def notes(stock):
    return " ".join(stock.notes)


def test_a_late_gappy_shuffled_index_is_joined_by_year():
    stock = read_stock(CATCH[::-1], pd.DataFrame({"year": [1994, 1992], "survey": [7, 9]}))
    assert stock.catch.to_dict() == {1990: 10, 1991: 30, 1992: 20, 1993: 60, 1994: 50}
    assert_array_equal(stock.indices["survey"], [NAN, NAN, 9, NAN, 7, NAN])
    assert list(stock.indices.index) == [*YEARS, 1995]
    assert (stock.index_se == 0).all(axis=None)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1990,1\n1992,3", "catch is missing for 1991"),
        ("1990,1\n1991,NA\n1992,3", "line 3.*catch is missing for 1991"),
        ("1990,1\n1991,2\n1990,3", "line 4: year 1990 appears twice, here and on line 2"),
        ("1990,1\n1991,-9", "line 3.*catch of 1991 is negative"),
        ("1990,1\n1990.5,2", "line 3.*whole number"),
        ("1990,1\n1991,1\n199,2", "line 4.*limit of 1000 years"),
        ("1990,0\n1991,0", "no catch is above zero"),
    ],
)
def test_a_faulty_catch_series_is_refused(save, rows, message):
    with pytest.raises(InputError, match=message):
        read_stock(save(f"year,catch\n{rows}"))


def test_the_index_of_the_year_after_the_last_catch_is_used_and_later_ones_are_listed(save):
    stock = read_stock(save("year,Catch (t),cpue\n1989,,9\n1990,1,4\n1991,0,3\n1992,,2\n1993,,1"))
    assert stock.catch.to_dict() == {1990: 1, 1991: 0}
    assert stock.indices["cpue"].to_dict() == {1990: 4, 1991: 3, 1992: 2}
    assert "1989, 1993 left out" in notes(stock)
    assert stock.unit == "t"


def test_zeros_and_codes_in_an_index_are_left_out_and_listed():
    stock = read_stock(CATCH.assign(cpue=[-1, 2, "NA", 3, 0]))
    assert stock.indices["cpue"].dropna().to_dict() == {1991: 2, 1993: 3}
    assert "code in 1990, 1994" in notes(stock)
    assert "no value in 1992" in notes(stock)


def test_a_negative_index_that_is_no_code_is_refused():
    with pytest.raises(InputError, match="row 2, column 'cpue': -0.4 is negative"):
        read_stock(CATCH.assign(cpue=[0.3, -0.4, 0.1, 0.2, 0.5]))


def test_effort_gives_catch_over_effort_beside_a_survey():
    stock = read_stock(CATCH.assign(effort=EFFORT, survey=[5, 4, 3, 2, 1]))
    assert list(stock.indices) == ["survey", "cpue"]
    assert_allclose(stock.indices["cpue"][:5], RATE)


def test_a_closure_gives_no_catch_rate():
    stock = read_stock(CATCH.assign(catch=[10, 0, 0, 60, 50], effort=[5, 0, 4, 40, 100]))
    assert_array_equal(stock.indices["cpue"], [2, NAN, NAN, 1.5, 0.5, NAN])


@pytest.mark.parametrize("name", ["cpue", "trawlers"])
def test_effort_and_its_cpue_count_once(name):
    stock = read_stock(CATCH.assign(effort=EFFORT, **{name: [2010, 2990, 5000, 1500, 500]}))
    assert list(stock.indices) == [name]
    assert "not to count it twice" in notes(stock)


def test_a_bad_cell_stops_the_reading_only_if_its_effort_is_fitted():
    table = CATCH.assign(effort=[5, "1O", 4, 40, 100])
    stock = read_stock(table.assign(cpue=RATE))
    assert_array_equal(stock.indices, np.array([[*RATE, NAN]]).T)
    assert "'1O' is not a number" in notes(stock)
    with pytest.raises(InputError, match="'1O' is not a number"):
        read_stock(table)


def test_a_cpue_with_fewer_years_gives_way_to_effort():
    stock = read_stock(CATCH.assign(effort=EFFORT, cpue=[NAN, *RATE[1:]]))
    assert_allclose(stock.indices.to_numpy()[:5, 0], RATE)
    assert list(stock.indices) == ["cpue"]


def test_the_hake_series_has_one_index(worked_example):
    stock = read_stock(worked_example("hake_catch_effort"))
    assert (list(stock.indices), stock.unit, stock.indices.loc[1966, "cpue"]) == (["cpue"], "t", 1.87)


@pytest.mark.parametrize(
    "header",
    [
        "cpue_se",
        "CV",
        "CPUE (SE)",
        "upper",
        "TAC",
        "ОДУ",
        "Discards",
        "Landings",
        "F",
        "Harvest rate",
        "Area",
        "n",
    ],
)
def test_a_column_that_is_plainly_no_index_is_left_out_and_named(header):
    stock = read_stock(CATCH.assign(cpue=RATE, **{header: EFFORT}, remarks="ok"))
    assert list(stock.indices) == ["cpue"]
    assert "used as abundance indices: cpue." in notes(stock)
    assert f"not used as indices: {header}, comment" in notes(stock)


@pytest.mark.parametrize(
    "header", ["JPN_LL1", "Catch per tow", "High seas CPUE", "SSB", "Biomass (t)", "Индекс"]
)
def test_any_other_column_is_an_index(header):
    assert list(read_stock(CATCH.assign(**{header: RATE})).indices) == [header]


def test_catches_by_fleet_are_not_indices():
    stock = read_stock(CATCH.assign(survey=RATE, trawl=[10, 20, 15, 30, 1], line=[NAN, 10, 5, 30, 49]))
    assert list(stock.indices) == ["survey"]


def test_a_positive_code_far_above_the_index_is_refused():
    with pytest.raises(InputError, match="row 2, column 'cpue': 9999 looks like a code"):
        read_stock(CATCH.assign(cpue=[3, 9999, 2, 1, 2]))
    assert read_stock(CATCH.assign(cpue=[800, 999, 700, 600, 500])).indices.loc[1991, "cpue"] == 999


def test_the_user_chooses_the_indices():
    frame = CATCH.assign(cpue=RATE, SE_coast=EFFORT)
    assert list(read_stock(frame, index_columns=["se_coast"]).indices) == ["SE_coast"]
    assert read_stock(frame, index_columns=[]).indices.shape == (6, 0)
    for wrong in ("survey", "catch"):
        with pytest.raises(InputError, match=f"no '{wrong}' column"):
            read_stock(frame, index_columns=[wrong])


def test_a_separate_table_replaces_the_indices_of_the_catch_table():
    long = pd.DataFrame({"year": [1990, 1991, 1990], "survey": ["A", "A", "B"], "index": [1, 2, 3]})
    stock = read_stock(CATCH.assign(cpue=RATE), long)
    assert_array_equal(stock.indices.loc[:1991], [[1, 3], [2, NAN]])
    assert "not used, since `indices` is given: cpue" in notes(stock)
    with pytest.raises(InputError, match="no index with a positive value in 1990-1995"):
        read_stock(CATCH, pd.DataFrame({"year": [90, 91], "cpue": [1, 2]}))


def test_standard_errors_are_matched_by_name_and_year():
    indices = pd.DataFrame({"year": [1990, 1991], "A": [1, 2], "B": [3, 4]})
    errors = pd.DataFrame({"year": [1991, 1990], "b": [0.4, 0.3], "A_cv": [NAN, 0.5]})
    stock = read_stock(CATCH, indices, errors)
    assert_allclose(stock.index_se.loc[:1991], [[0.472381, 0.3], [0, 0.4]], atol=1e-6)
    assert "'A' has no standard error in 1991" in notes(stock)
    with pytest.raises(InputError, match="Unknown index 'bb'. Did you mean 'B'"):
        read_stock(CATCH, indices, errors.rename(columns={"b": "bb"}))
    with pytest.raises(InputError, match="row 1, column 'b': 40 is too large"):
        read_stock(CATCH, indices, errors.assign(b=[40, 30]))


def test_a_peel_keeps_the_lag_of_every_series():
    indices = {
        "ahead": [1.0] * 6,
        "level": [1] * 5 + [NAN],
        "behind": [1] * 4 + [NAN] * 2,
        "new": [NAN] * 5 + [1],
    }
    frame = pd.DataFrame({"year": [*YEARS, 1995], **indices})
    stock = read_stock(CATCH, frame, frame.assign(ahead=0.2))
    peel = stock.peel(2)
    assert list(peel.catch) == [10, 30, 20]
    last = {name: values.last_valid_index() for name, values in peel.indices.items()}
    assert last == {"ahead": 1993, "level": 1992, "behind": 1991}
    assert list(peel.index_se["ahead"]) == [0.2] * 4
    pd.testing.assert_frame_equal(stock.peel(0).indices, stock.indices)
    with pytest.raises(InputError, match="Cannot drop 5 of 5 years"):
        stock.peel(5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"catch": [1, 2]}, "must be a Series"),
        ({"catch": pd.Series([1, 2], [1990, 1992])}, "consecutive whole years"),
        ({"catch": pd.Series([1, NAN], [1990, 1991])}, "zero or more, but is not in 1991"),
        ({"indices": pd.DataFrame({"a": [0]}, [1990])}, "above zero"),
        ({"indices": pd.DataFrame({"a": [1]}, [1980])}, "one row for each of 1990-1992"),
        ({"index_se": pd.DataFrame({"b": [0.1]}, [1990])}, "must use those names"),
    ],
)
def test_a_stock_made_by_hand_is_checked(change, message):
    fields = {
        "catch": pd.Series([1, 2], [1990, 1991]),
        "indices": pd.DataFrame({"a": [1]}, [1990]),
        "index_se": pd.DataFrame(),
    }
    assert Stock(**fields).index_se.shape == (3, 1)
    with pytest.raises(InputError, match=message):
        Stock(**fields | change)


@pytest.mark.parametrize("name", ["swordfish", "white_marlin"])
def test_real_stocks_read_as_pandas_reads_them(stocks, name):
    paths = [stocks / "biomass" / f"{name}_{part}.csv" for part in ("catch", "indices", "index_se")]
    catch, indices, errors = (pd.read_csv(path, index_col=0) for path in paths)
    stock = read_stock(*paths)
    assert_allclose(stock.catch, catch["Catch"])
    assert list(stock.indices) == list(indices)
    assert_allclose(stock.indices[:-1], indices)
    assert_allclose(stock.index_se[:-1], errors.where(indices.notna()).fillna(0))
