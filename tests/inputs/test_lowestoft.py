import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish.errors import InputError
from bayesfish.inputs.lowestoft import read_lowestoft
from tests.inputs.lowestoft_stock import CATCH, FILES, FLEETS, table, write_stock

NAN = np.nan
EXPECTED_CATCH = [[100, 200.5, 30], [110, NAN, 0], [120, 220, 40]]
CN = FILES["cn.dat"]
CODED = {f"COD{name.upper()}": text for name, text in FILES.items()}


@pytest.fixture
def read(tmp_path):
    """Read the stock with some files replaced, or removed by None."""

    def read(options=None, **changes):
        files = FILES | {f"{name}.dat": text for name, text in changes.items()}
        return read_lowestoft(write_stock(tmp_path, files), **options or {})

    return read


def test_every_layout(read):
    data = read()
    assert_array_equal(data.catch, EXPECTED_CATCH)
    assert (list(data.catch.index), list(data.catch.columns)) == ([1990, 1991, 1992], [1, 2, 3])
    assert_array_equal(data.catch_weight, [[0.5, 1, 2]] * 3)
    assert_array_equal(data.m, np.full((3, 3), 0.2))
    assert_array_equal(data.f_before_spawning, [[0.1] * 3, [0.2] * 3, [0.3] * 3])
    assert data.stock_weight.index[-1] == 1993


def test_fleets_are_values_over_effort_at_the_middle_of_their_time(read):
    trawl, eggs = read().surveys
    assert (trawl.name, trawl.kind, trawl.timing, trawl.plus_group) == (
        "4Q: trawl (new)",
        "numbers",
        0.75,
        False,
    )
    assert_array_equal(trawl.values, [[10, 20], [15, NAN], [NAN, NAN], [0, 8]])
    assert (eggs.kind, eggs.values.to_dict()) == ("ssb", {1991: 4936, 1992: 5000})


SAME_CATCH = {
    "windows": CN.replace("\n", "\t\r\n").rstrip(),
    "utf-16": CN.encode("utf-16"),
    "russian title": CN.replace("A title", "Улов трески").encode("cp1251"),
    "no title": CN.replace("A title, 2015\n", ""),
    "blank title": CN.replace("A title, 2015", ""),
    "numeric title": CN.replace("A title, ", ""),
    "two titles": "More\n" + CN,
    "comments": CN.replace("1992", "1992 # years").replace("30\n", "30 # ok\n\n# 1 2 3\n") + "#' quit()\n",
    "words after data": CN.replace("30\n", "30 revised\n"),
    "NA and exponents": CN.replace("-1", "NA").replace("100", "1e+02"),
    "decimal commas": CN.replace("200.5", "200,5"),
    "commas": table(2, 1, CATCH).replace(" ", ","),
    "semicolons": CN.replace(" ", ";").replace("200.5", "200,5"),
    "surplus rows": CN + "1 2 3\n",
    "surplus columns": table(2, 1, CATCH.replace("\n", " 7\n") + " 7"),
    "years in front": table(2, 1, "\n".join(f"{1990 + i} {row}" for i, row in enumerate(CATCH.split("\n")))),
    "empty last year": table(2, 1, CATCH + "\n-1 -1 -1", years="1990 1993"),
}


@pytest.mark.parametrize("kind", SAME_CATCH)
def test_a_table_as_people_save_it(read, kind):
    assert_array_equal(read(cn=SAME_CATCH[kind]).catch, EXPECTED_CATCH)


@pytest.mark.parametrize(
    "text",
    [
        FLEETS.replace("102", "666"),
        FLEETS.replace("102", "101"),
        FLEETS.replace("0 5 5", "-1 -1 -1"),
        FLEETS.replace("0 5 5", "NA 5 5"),
        FLEETS.replace("Eggs", "#Eggs"),
        FLEETS.replace("Eggs", "# a comment\nEggs"),
        FLEETS.replace("\n\n", "\n").replace("\n", "\t\t\r\n"),
    ],
)
def test_a_fleet_file_as_people_save_it(read, text):
    trawl, eggs = read(survey=text).surveys
    assert_array_equal(trawl.values, [[10, 20], [15, NAN], [NAN, NAN], [0, 8]])
    assert (eggs.name, list(eggs.values)) == ("Eggs", [4936, 5000])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cn": CN.replace("200.5", "2OO")}, "cn.dat, line 6: '2OO' is not a number"),
        ({"cn": CN.replace("200.5 ", "200.5\n")}, "line 6: 2 values, but the header calls for 3"),
        ({"cn": CN.replace("220", "1 220")}, "line 8: 4 values.*space inside a number"),
        ({"cn": CN.replace("200.5", "200,500")}, "line 6: '200,500' is ambiguous"),
        ({"cn": CN.replace("220", "22,5")}, "line 8: '22,5'.*decimal mark"),
        ({"cn": CN.replace("1992", "1993")}, "end after 3 rows, but the header calls for 4"),
        ({"cn": CN.replace("1992", "9992")}, "line 3.*at most 1000"),
        ({"cn": table(2, 4, CATCH)}, "line 5: the layout code is 4"),
        ({"cn": table(2, 3, "5")}, "by year and age"),
        ({"cn": CN.replace("1 3\n1\n", "1 3\n")}, "expected the layout code"),
        ({"cn": ""}, "cn.dat: the sex and quantity codes"),
        ({"nm": None}, "no Lowestoft table of `m`. Add nm.dat"),
        ({"nm": table(5, 2, "0.2 -1 0.2")}, "nm.dat, year 1990, age 2: the value is missing"),
        ({"mo": table(6, 2, "0 50 100")}, "mo.dat, year 1990, age 2.*not a percentage"),
        ({"mo": table(6, 2, "0 1", ages="1 2")}, "mo.dat lacks the ages 3"),
        ({"pf": table(7, 5, "0\n0", years="1990 1991")}, "pf.dat lacks the years 1992"),
        ({"survey": FLEETS.replace("0.5 1.0", "6 12")}, "line 5.*fractions of the year"),
        ({"survey": FLEETS.replace("1 0 8\n", "")}, "end after 3 rows"),
        ({"survey": FLEETS.replace("Eggs\n", "")}, "numbers follow the last year"),
    ],
)
def test_a_faulty_file_is_refused(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_tabs_keep_a_number_with_a_space_whole(read):
    assert read(cn=CN.replace("120 220 40", "120\t1 220\t40")).catch.loc[1992, 2] == 1220


def test_what_the_format_cannot_say_is_an_option(read):
    data = read({"survey_kinds": {"Eggs": "effort"}, "survey_plus_groups": ["4Q: trawl (new)"]})
    assert [survey.plus_group for survey in data.surveys] == [True]
    assert_array_equal(data.effort, [NAN, 4936, 5000])
    assert read({"survey_kinds": {"Eggs": "biomass"}}).surveys[1].kind == "biomass"
    assert len(read({"survey_kinds": {"Eggs": "unused"}}).surveys) == 1
    with pytest.raises(InputError, match="Did you mean 'Eggs'"):
        read({"survey_kinds": {"egg": "ssb"}})


def test_optional_files_have_noted_defaults(read):
    data = read(cw=None, pf=None, survey=None)
    assert_array_equal(data.catch_weight, data.stock_weight)
    assert (data.f_before_spawning == 0).all(axis=None)
    assert data.surveys == ()
    assert sum("stock are used" in note or "taken as 0" in note for note in data.notes) == 2


def test_a_catch_with_more_ages_than_the_stock_is_summed_to_match(read):
    short = {name: table(4, 1, "0.5 1\n" * 3, ages="1 2") for name in ("sw", "mo")}
    assert_array_equal(read(**short).catch, [[100, 230.5], [110, NAN], [120, 260]])


def test_sam_names_overrule_the_codes(read):
    data = read(
        **{name[:2]: re.sub(r"\n1 \d\n", "\n1 2\n", FILES[name], count=1) for name in ("nm.dat", "mo.dat")}
    )
    assert list(data.maturity.iloc[0]) == [0, 0.5, 1]


def test_other_names_go_by_code(tmp_path):
    write_stock(tmp_path, CODED | {"report.pdf": bytes(range(256)), "tag.dat": "year n\n1990 5"})
    data = read_lowestoft(tmp_path)
    assert_array_equal(data.catch, EXPECTED_CATCH)
    assert len(data.surveys) == 2
    assert any("left out: tag.dat." in note for note in data.notes)
    write_stock(tmp_path, {"old.txt": CN})
    with pytest.raises(InputError, match="both have quantity code 2"):
        read_lowestoft(tmp_path)


def test_an_index_file_with_its_authors_paths(tmp_path):
    listed = [f"C:\\My data\\{name.lower()}" for name in CODED if "SURVEY" not in name]
    write_stock(tmp_path, CODED | {"old.txt": CN, "cod.idx": "\n1\n" + "\n".join([*listed, "gone.dat"])})
    for path in (tmp_path / "cod.idx", tmp_path):
        data = read_lowestoft(path)
        assert_array_equal(data.catch, EXPECTED_CATCH)
        assert len(data.surveys) == 2
        assert any("absent: gone.dat" in note for note in data.notes)


def test_discards_join_the_landings(tmp_path):
    discards = {"dn.txt": table(22, 1, "300 0 0\n-1 0 0\n0 0 0"), "dw.txt": table(23, 2, "0.1 -1 -1")}
    data = read_lowestoft(write_stock(tmp_path, CODED | discards))
    assert list(data.catch[1]) == [400, 110, 120]
    assert_allclose(data.catch_weight.loc[1990], [(100 * 0.5 + 300 * 0.1) / 400, 1, 2])


@pytest.mark.parametrize(
    ("stock", "surveys"),
    [
        ("north_sea_cod", ["numbers", "numbers"]),
        ("north_sea_herring", ["numbers", "numbers", "numbers"]),
        ("mackerel", ["ssb", "numbers", "numbers"]),
    ],
)
def test_real_stocks_read_as_numpy_reads_them(stocks, stock, surveys):
    folder = stocks / "age" / stock
    data = read_lowestoft(folder)
    for field, name in {"catch": "cn", "stock_weight": "sw", "m": "nm", "f_before_spawning": "pf"}.items():
        values = np.loadtxt(folder / f"{name}.dat", skiprows=5)
        assert_array_equal(getattr(data, field), np.where(values < 0, NAN, values))
    assert [survey.kind for survey in data.surveys] == surveys


def test_the_mackerel_egg_survey_is_triennial(stocks):
    eggs = read_lowestoft(stocks / "age" / "mackerel").surveys[0].values.dropna()
    assert (list(eggs.index), eggs[1992]) == (list(range(1992, 2017, 3)), 4936042)
