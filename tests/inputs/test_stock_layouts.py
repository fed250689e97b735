"""What the columns of catch and index tables are taken to mean."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish import InputError, read_stock, read_table

YEARS = np.arange(1990, 2000)
CATCH = np.array([120.0, 310, 280, 450, 610, 590, 700, 540, 480, 400])
INDEX = np.array([9.1, 8.4, 8.8, 7.2, 6.6, 5.1, 4.4, 4.7, 3.9, 4.2])
OTHER = np.array([31.0, 47, 35, 62, 88, 109, 150, 121, 133, 97])
TABLE = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": INDEX})
BARE = TABLE.drop(columns="cpue")


def roles(stock):
    return {column.header: column.role for column in stock.account.columns}


def warnings(stock):
    return " ".join(stock.account.warnings)


@pytest.mark.parametrize(
    "header",
    [
        *("Fishing days", "Boat days", "kW days", "kWdays", "Hours fished", "Trips", "Hooks", "E", "obsE"),
        *(
            "Esfuerzo",
            "Días de pesca",
            "Jours de mer",
            "Fangtage",
            "Innsats (timer)",
            "Судо-сутки",
            "Часы траления",
        ),
    ],
)
def test_effort_in_other_words(header):
    stock = read_stock(BARE.assign(**{header: OTHER}))
    assert_allclose(stock.indices[:-1].T, [CATCH / OTHER])
    assert not stock.account.warnings


@pytest.mark.parametrize(
    "header",
    [
        "kg/day",
        "Catch per trip",
        "Kg por día",
        "t per hour",
        "Índice",
        "CPUE (kg/1000 hooks)",
        "IBTS Q1",
        "obsI",
        "Rendement",
    ],
)
def test_an_index_in_other_words(header):
    stock = read_stock(BARE.assign(**{header: INDEX}))
    assert_allclose(stock.indices[:-1].T, [INDEX])
    assert not stock.account.warnings


@pytest.mark.parametrize(
    ("header", "values"),
    [
        *(
            (header, OTHER)
            for header in (
                "F/Fmsy",
                "F(2-4)",
                "Revenue",
                "Quarter",
                "Освоение, %",
                "N samples",
                "Survey hauls",
            )
        ),
        ("Foo", YEARS + 3),
        ("Foo", 7),
        ("Foo", np.arange(10) + 1),
        ("index", np.arange(10)),
        ("Survey", 2),
    ],
)
def test_what_is_never_an_index(header, values):
    stock = read_stock(
        TABLE.assign(**{header: values}).iloc[:, [0, 1, 3, 2]][["year", "cpue", "catch", header]]
    )
    assert list(stock.indices) == ["cpue"]


@pytest.mark.parametrize(
    "header", ["Discards", "Recreational", "Total", "log cpue", "Vessels", "Catch Spain", "Descartes"]
)
def test_an_unused_column_that_could_change_the_advice_is_warned_of(header):
    stock = read_stock(TABLE.assign(**{header: OTHER}))
    assert list(stock.indices) == ["cpue"] and stock.catch.tolist() == CATCH.tolist()
    assert f"'{header}'" in warnings(stock)


def test_an_unknown_column_is_an_index_with_a_warning_until_it_is_named():
    table = BARE.assign(Foo=INDEX)
    guessed = read_stock(table)
    assert list(guessed.indices) == ["Foo"] and "'Foo'" in warnings(guessed)
    named = read_table(table, roles={"year": "year", "catch": "catch", "Foo": "index"})
    for stock in (read_stock(table, index_columns=["Foo"]), read_stock(named)):
        assert list(stock.indices) == ["Foo"] and not stock.account.warnings


def test_a_column_without_a_role_is_left_out_and_its_bad_cell_stops_nothing():
    table = TABLE.assign(survey=[*OTHER[1:], "lost"])
    given = {"year": "year", "catch": "catch", "cpue": "index"}
    assert "'survey' is left out" in warnings(read_stock(read_table(table, roles=given)))
    assert not read_stock(read_table(table, roles=given | {"survey": "unused"})).account.warnings
    with pytest.raises(InputError, match="Did you mean 'index'"):
        read_table(table, roles=given | {"survey": "indx"})
    with pytest.raises(InputError, match="row 10, column 'survey'"):
        read_stock(table)


def test_only_the_index_that_runs_against_the_others_is_named():
    stock = read_stock(TABLE.assign(survey=INDEX + OTHER / 100, biomass=OTHER))
    assert [column.header for column in stock.account.columns if column.warning] == ["biomass"]


def test_an_index_that_runs_with_the_effort_is_named():
    assert "'survey' rises and falls with the effort" in warnings(
        read_stock(BARE.assign(effort=OTHER, survey=OTHER**2))
    )


def test_landings_and_discards_are_summed_and_missing_discards_are_warned_of():
    table = TABLE.rename(columns={"catch": "Landings"}).assign(Discards=OTHER)
    assert_allclose(read_stock(table).catch, CATCH + OTHER)
    assert_allclose(read_stock(read_table(table, columns={"catch": "Landings"})).catch, CATCH)
    table.loc[:2, "Discards"] = np.nan
    assert "'Discards' has no value in 1990-1992" in warnings(read_stock(table))


def test_a_total_that_starts_late_gives_way_to_its_parts():
    table = pd.DataFrame({"Year": YEARS, "Landings": CATCH, "Discards": OTHER, "Catches": CATCH + OTHER})
    table.loc[:3, "Catches"] = np.nan
    assert_allclose(read_stock(table).catch, CATCH + OTHER)


def test_fleets_of_unknown_names_are_summed_only_where_they_cannot_be_indices():
    fleets = pd.DataFrame({"year": YEARS, "Spain": CATCH, "Japan": OTHER})
    stock = read_stock(fleets, TABLE[["year", "cpue"]])
    assert_allclose(stock.catch, CATCH + OTHER)
    assert "'Spain', 'Japan'" in warnings(stock)
    with pytest.raises(InputError, match="every fleet"):
        read_stock(fleets.assign(cpue=INDEX))


@pytest.mark.parametrize(
    "headers", [("Official landings", "ICES landings"), ("Catch (t)", "Catch (numbers)")]
)
def test_two_accounts_of_one_catch_are_not_summed(headers):
    with pytest.raises(InputError, match="several columns could be the catch"):
        read_stock(pd.DataFrame({"year": YEARS, headers[0]: CATCH, headers[1]: 1.1 * CATCH}))


def test_rows_by_fleet_are_summed_without_their_totals_and_each_has_its_own_catch_rate():
    rows = [BARE.assign(fleet="Trawl", effort=OTHER), BARE.assign(catch=OTHER, fleet="Line", effort=INDEX)]
    stock = read_stock(pd.concat([*rows, BARE.assign(catch=CATCH + OTHER, fleet="Total")]))
    assert_allclose(stock.catch, CATCH + OTHER)
    assert_allclose(stock.catch_parts[["Trawl", "Line"]].T, [CATCH, OTHER])
    assert_allclose(stock.indices[:-1].T, [CATCH / OTHER, OTHER / INDEX])


def test_rows_under_an_unknown_label_are_not_summed_until_it_has_a_role():
    table = pd.concat([BARE.assign(Unit="A"), BARE.assign(Unit="B", catch=OTHER)])
    with pytest.raises(InputError, match=r"'Unit' tells the rows apart.*role \"fleet\".*--select"):
        read_stock(table)
    summed = read_table(table, roles={"year": "year", "catch": "catch", "Unit": "fleet"})
    assert_allclose(read_stock(summed).catch, CATCH + OTHER)
    assert_allclose(read_stock(read_table(table, select={"unit": "b"})).catch, OTHER)


def test_stocks_that_follow_each_other_are_not_spliced():
    with pytest.raises(InputError, match=r"2 stocks \(cod, ling\)"):
        read_stock(TABLE.assign(Species=np.repeat(["cod", "ling"], 5)))


def test_a_last_year_that_lacks_quarters_is_left_out_with_a_warning():
    quarters = pd.DataFrame({"timeC": np.arange(1990, 1993.5, 0.25), "obsC": np.arange(14) + 1})
    stock = read_stock(quarters)
    assert stock.catch.to_dict() == {1990: 10, 1991: 26, 1992: 42}
    assert "only a part of 1993" in warnings(stock)


def test_the_lists_of_spict_side_by_side():
    lists = {"timeC": YEARS, "obsC": CATCH, "timeI1": YEARS[4:] + 0.125, "obsI1": INDEX[4:]}
    lists |= {"obsI2": INDEX[:3], "timeI2": YEARS[5:8] + 0.75}
    stock = read_stock(pd.DataFrame({name: pd.Series(values) for name, values in lists.items()}))
    assert stock.indices["obsI1"].dropna().to_dict() == dict(zip(YEARS[4:], INDEX[4:], strict=True))
    assert stock.indices["obsI2"].dropna().to_dict() == dict(zip(YEARS[5:8], INDEX[:3], strict=True))
    assert stock.index_timing.mean().tolist() == [0.125, 0.75] and not stock.account.warnings


def test_a_second_column_headed_year_dates_the_index_beside_it(save):
    stock = read_stock(save("Year,Catch,Year,Survey\n1990,5,1992,7\n1991,6,1993,8\n1992,4,,\n1993,9,,"))
    assert stock.indices["Survey"].dropna().to_dict() == {1992: 7, 1993: 8}


def test_a_quarter_times_an_index_and_numbered_fleets_are_series():
    rows = [pd.DataFrame({"year": YEARS, "quarter": q, "index": q + 1, "obs": q * INDEX}) for q in (1, 3)]
    stock = read_stock(BARE, pd.concat(rows))
    assert_allclose(stock.indices[:-1].T, [INDEX, 3 * INDEX])
    assert stock.index_timing.mean().tolist() == [0.125, 0.625]


def test_years_across_the_top(save):
    path = save("Quantity,Unit,1990,1991,1992,Total\nCatch,t,5,6,4,15\nCPUE,kg/h,3,,2,")
    for stock in (read_stock(path), read_stock(read_table(path))):
        assert (stock.catch.to_dict(), stock.unit) == ({1990: 5, 1991: 6, 1992: 4}, "t")
        assert_array_equal(stock.indices["cpue"], [3, np.nan, 2, np.nan])


def test_aspic_version_7_with_effort_and_a_survey(save):
    text = """ASPIC-V7\n# a comment\n"Simulated"\nFIT 2\nLOGISTIC YLD SSE\n3 3\nDATA
        "Trawl"\nCE\n1990 10 1.0d2\n1991 -1 60\n1992 40 80
        "Line"\n'CC'\n1990 2.5 7\n1991 2.0 8\n1992 -1 9
        "Autumn survey"  # at the end of the year\nI2\n1990 -1\n1991 5\n1992 4"""
    stock = read_stock(save(text, "stock.a7inp"))
    assert stock.catch.tolist() == [107, 68, 89]
    assert_array_equal(stock.indices.fillna(0).T, [[10, 0, 2, 0], [2.5, 2, 0, 0], [0, 0, 5, 4]])
    with pytest.raises(InputError, match="line 11: a row of this ASPIC series"):
        read_stock(save(text.replace("1991 -1 60", "1991 60")))


def test_too_many_indices_are_refused():
    values = np.random.default_rng(1).lognormal(size=(10, 101))
    with pytest.raises(InputError, match="101 indices, and the limit is 100"):
        read_stock(BARE, pd.DataFrame(values).add_prefix("cpue ").assign(year=YEARS))


@pytest.mark.sweep
def test_every_shared_stock_keeps_the_indices_that_pandas_sees(stocks):
    for path in sorted(stocks.glob("many-biomass/*/data.csv")):
        stock, table = read_stock(path), pd.read_csv(path, index_col="year")
        assert list(stock.indices) == list(table.columns[1:]), path
        assert_allclose(stock.catch, table["catch"].dropna())


@pytest.mark.parametrize("header", ["Total allowable catch", "Catch limit", "Research catch", "Landed value"])
def test_not_every_header_with_the_word_catch_takes_the_place_of_the_landings(header):
    table = TABLE.rename(columns={"catch": "Landings"}).assign(**{header: CATCH + OTHER})
    assert_allclose(read_stock(table).catch, CATCH)


@pytest.mark.parametrize(
    ("label", "names"),
    [
        ("Gear", ["Trawl", "Gillnet", "All gears"]),
        ("Country", ["Spain", "France", "EU"]),
        ("Season", ["Spring", "Autumn", "Annual"]),
        ("Quarter", [1, 2, "Total"]),
        ("qname", ["landings", "discards", "catch"]),
    ],
)
def test_rows_that_are_the_sum_of_others_count_once(label, names):
    rows = [
        BARE.assign(catch=values, **{label: name})
        for name, values in zip(names, (CATCH, OTHER, CATCH + OTHER), strict=True)
    ]
    assert_allclose(read_stock(pd.concat(rows)).catch, CATCH + OTHER)


def test_a_total_row_that_is_not_the_sum_of_the_others_is_refused():
    rows = [BARE.assign(Gear="Trawl"), BARE.assign(Gear="Total", catch=CATCH + OTHER)]
    with pytest.raises(InputError, match="'Total' names a total, and is not the sum"):
        read_stock(pd.concat(rows))


def test_a_subtotal_among_fleets_counts_once():
    fleets = {"Trawl": CATCH, "Gillnet": OTHER, "Commercial": CATCH + OTHER, "Recreational": INDEX}
    stock = read_stock(pd.DataFrame({"year": YEARS, **fleets}), TABLE[["year", "cpue"]])
    assert_allclose(stock.catch, CATCH + OTHER + INDEX)
    assert roles(stock)["Commercial"] == "unused"


@pytest.mark.parametrize(
    "headers",
    [
        ("Commercial catch", "Rec catch"),
        ("Catch_NW", "Catch_SE"),
        ("DK", "NO"),
        ("DK", "SE"),
        ("Catch_JPN", "Catch_EUR"),
    ],
)
def test_a_fleet_is_not_lost_for_a_short_word_in_its_name(headers):
    table = pd.DataFrame({"year": YEARS, headers[0]: CATCH, headers[1]: OTHER})
    assert_allclose(read_stock(table, TABLE[["year", "cpue"]]).catch, CATCH + OTHER)


def test_discards_in_another_unit_are_not_added():
    stock = read_stock(pd.DataFrame({"year": YEARS, "Landings (t)": CATCH, "Discards (kg)": 1000 * OTHER}))
    assert_allclose(stock.catch, CATCH)
    assert "'Discards (kg)'" in warnings(stock)


@pytest.mark.parametrize(
    "header",
    ["EUR_LL", "US_Rec", "Log book CPUE", "Rec CPUE", "Shelf survey (depth < 200 m)", "Taux de capture"],
)
def test_an_index_is_not_lost_for_another_word_in_its_name(header):
    assert list(read_stock(BARE.assign(**{header: INDEX})).indices) == [header]


def test_surveys_that_follow_each_other_are_not_spliced_for_being_numbered():
    indices = pd.DataFrame({"year": YEARS, "Survey": np.repeat([1, 2], 5), "Biomass": INDEX})
    assert read_stock(BARE, indices).indices.count().to_dict() == {"Survey 1": 5, "Survey 2": 5}


@pytest.mark.parametrize("headers", [("Biomass (t)", "Biomass (kt)"), ("Nominal CPUE", "Standardized CPUE")])
def test_two_forms_of_one_index_are_warned_of(headers):
    stock = read_stock(BARE.assign(**{headers[0]: 1000 * INDEX, headers[1]: INDEX}))
    assert f"'{headers[0]}' seems to be another form" in warnings(stock)


def test_a_long_table_of_catch_and_index():
    stock = read_stock(TABLE.assign(TAC=900).melt("year"))
    assert_allclose([stock.catch, stock.indices["cpue"][:-1]], [CATCH, INDEX])


def test_a_constant_that_is_headed_as_the_only_index_is_kept_with_a_warning():
    stock = read_stock(BARE.assign(survey=1.0))
    assert list(stock.indices) == ["survey"] and "'survey'" in warnings(stock)
