import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bayesfish.errors import InputError
from bayesfish.inputs.table import read_table

CLEAN = "year,catch,cpue\n1967,1590.5,61.89\n1968,25700,\n1969,237,0.98\n"
RUSSIAN = "Год;Улов, т;Улов на усилие\n1967;1 590,5;61,89\n1968;25\u00a0700;н/д\n1969;237;0,98\n"
EXPECTED = pd.DataFrame(
    {"year": [1967.0, 1968, 1969], "catch": [1590.5, 25700, 237], "cpue": [61.89, np.nan, 0.98]}
)
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "dos end of file": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'year,catch,cpue\n1967,"1590,5","61,89"\n1968,25700,\n1969,237,"0,98"',
    "thousands commas": 'year,catch,cpue\n1967,"1,590.5",61.89\n1968,"25,700",NA\n1969,237,.98',
    "thousands points": "year;catch;cpue\n1967;1.590,5;61,89\n1968;25.700;-\n1969;237;0,98",
    "exponents": "year,catch,cpue\n1967.0,1.5905E+03,61.89\n1968,2.57e4,#N/A\n1969,+237,9.8e-1",
    "russian": RUSSIAN,
    "padding": CLEAN.replace(",", " , "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "synonyms": CLEAN.replace("year,catch,cpue", "YR,Landings (t),CPUE"),
    "unit suffixes": CLEAN.replace("catch,cpue", "catch_t,cpue_t_per_h"),
    "rate in the unit": CLEAN.replace("catch,cpue", "Catch (t),Catch (t/h)"),
    "title": "Albacore, 1967-1989\n\nTable 1\n" + CLEAN,
    "title of known words": "Catch, effort\n" + CLEAN,
    "export details": "Stock,ALB,\nYear,2020,\n,,\n" + CLEAN,
    "comments": "# made, by hand\n" + CLEAN.replace("1969", "#1900,1,1\n1969"),
    "commented header": "# " + CLEAN,
    "row of units": CLEAN.replace("cpue\n", "cpue\n,t,kg/h\n"),
    "row of column numbers": CLEAN.replace("cpue\n", "cpue\n1,2,3\n"),
    "repeated header": CLEAN.replace("1969", "year,catch,cpue\n1969"),
    "empty rows and columns": ",,,,\n,year,,catch,cpue,\n,1967,,1590.5,61.89,\n\n"
    ",1968,,25700,,\n,1969,,237,0.98,",
    "totals": CLEAN + "Total,27527.5,\n",
    "russian years": RUSSIAN.replace("1967", "1967 г.").replace("1968", "1968/69 гг."),
    "russian totals": RUSSIAN + "Итого:;27 527,5;\n",
    "totals without a label": CLEAN + ",27527.5,\n",
    "footnotes": CLEAN + "\n* provisional\nSource: ICCAT, 1993\n1969 data are provisional\n",
    "row numbers from R": '"","year","catch","cpue"\n"1",1967,1590.5,61.89\n'
    '"2",1968,25700,NA\n"3",1969,237,0.98',
    "text from R": '"year" "catch" "cpue"\n"1" 1967 1590.5 61.89\n"2" 1968 25700 NA\n"3" 1969 237 0.98',
    "single spaces": "year catch (t) cpue\n1967 1590.5 61.89\n1968 25700 NA\n1969 237 0.98",
    "spaces and decimal commas": "year catch cpue\n1967 1590,5 61,89\n1968 25700 NA\n1969 237 0,98",
    "aligned": "Albacore, 1967 to 1969\n\nYear  Total catch   CPUE\n----  -----------  -----\n"
    "1967      1 590.5  61.89\n1968     25 700\n1969        237     0.98\nSource: ICCAT 1993\n",
    "seasons": CLEAN.replace("1967", "1967/68").replace("1968,", "1968-1969,").replace("\n1969", "\n1969–70"),
    "markdown": "|year|catch|cpue|\n|---|---|---|\n|1967|1590.5|61.89|\n|1968|25700||\n|1969|237|0.98|",
}


@pytest.mark.parametrize("kind", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_equals_the_clean_one(save, kind):
    pd.testing.assert_frame_equal(read_table(save(SAME_AS_CLEAN[kind])).frame, EXPECTED)


@pytest.mark.parametrize(
    "encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp866", "koi8-r"]
)
def test_russian_in_any_encoding(save, encoding):
    table = read_table(save(RUSSIAN, encoding=encoding))
    pd.testing.assert_frame_equal(table.frame, EXPECTED)
    assert table.units == {"catch": "т"}


REFUSED = {
    "year,catch\n1967,15\n1968,2S\n1969,3": "line 3, column 'catch': '2S' is not a number",
    "year,catch\n1967,15\n1968,25\n196O,3": "line 4, column 'year': '196O'",
    "year,catch\nl967,15\n1968,25\n1969,3": "line 2, column 'year': 'l967'",
    "year,catch\n1967,15\n1968,25\n1969,about three thousand tonnes": "line 4, column 'catch'",
    "year,catch\n1967,15\n1968,25\n1969 est,3": "line 4, column 'year'",
    "year,catch\n1967,15\n1968,25\n1969;3": "line 4, column 'year'",
    "year,catch\n1967,15\nTotal,15\n1969,3": "line 3, column 'year'",
    "year,catch\n1967,15*\n1968,25": "'15\\*' is not a number",
    "year,catch\n1967,15+\n1968,25": "'15\\+' is not a number",
    "year,catch\n1967,inf\n1968,1e999": "'inf' is not a number",
    "year,catch\n1967,=1+2\n1968,25": "'=1\\+2' is not a number",
    "year,catch\n#REF!,15\n1968,25": "'#REF!' is not a number",
    "year,catch\n1967/69,15\n1968,25": "'1967/69' is not a number",
    "year,Trawl survey\n1967,1.5\n1968,l.6\n1969,2": "line 3, column 'Trawl survey'",
    "year,acoustic\n1967,n.s.\n1968,n.s.\n1969,n.s.\n1970,2\n1971,3": "line 2, column 'acoustic'",
    'year,catch\n1967,"1,234"\n1968,950': "line 2.*'1,234' is ambiguous. Set decimal",
    "year;catch\n1967;1,234\n1968;2,345": "ambiguous",
    "year;catch\n1967;1.234\n1968;2.345": "ambiguous",
    "year\tcatch\n1967\t1.234\n1968\t950": "ambiguous",
    "year;catch\n1967;1.5\n1968;2,5\n1969;3.5": "line 3.*different decimal marks",
    "year;catch\n1967;1,23,4\n1968;2": "is not a number",
    "year,catch\n1967,15,9\n1968,25,7": "line 2: '9' stands under no header",
    "year\tcatch\t\tcpue\n1967\t15\t\t3\n1968\t25000000\t4": "line 3: '4' stands under no header",
    "Год,Улов, т,Усилие\n1990,5,3\n1991,6,4": "every row has fewer",
    "year,catch\n1,15,9\n2,25,7": "stands under no header",
    "year,catch,cpue\n1967,950,3\n1968,1,234,\n1969,800,2": "line 3.*'1,234' may be one number",
    "year catch cpue\n1967 15 3\n1968 2\n1969 17 4": "line 3: 2 values for 3 columns",
    "year catch cpue\n1967 15 3\n1969 17 4\n1970 2": "line 4: 2 values for 3 columns",
    "year catch\n1967 950\n1968 1 234\n1969 800": "line 3",
    'sex,age,length\n"F,1,20\n"M",2,25\nF,3,30': "line 2: a quotation mark",
    'year,catch\n1967,15\n1968,"25\n': "line 3: a quotation mark",
    "1967,15\n1968,25\n1969,30": "no header",
    "year,catch\n": "no data",
    " \n,,\n": "is empty",
    "year,catch,Catch\n1967,1,2": "two columns are headed",
    "year,catch\n1967,\x00\x01": "binary data",
}


@pytest.mark.parametrize("text", REFUSED)
def test_a_doubtful_file_is_refused_with_the_place_and_the_cause(save, text):
    with pytest.raises(InputError, match=f"data.csv.*{REFUSED[text]}"):
        read_table(save(text))


@pytest.mark.parametrize(("decimal", "expected"), [(".", 1234), (",", 1.234)])
def test_the_decimal_setting_resolves_an_ambiguous_number(save, decimal, expected):
    assert read_table(save("year;catch\n1967;1,234"), decimal=decimal).numbers("catch") == [expected]


def test_other_numbers_of_the_file_resolve_an_ambiguous_one(save):
    assert read_table(save("year;catch;cpue\n1967;1,234;0,5")).numbers("catch") == [1.234]
    table = read_table(save("year;catch;cpue\n1967;1,234;0.5"))
    assert table.numbers("catch") == [1234]
    assert "1,234 is read as 1234" in table.notes[0]


def test_three_decimals_in_a_plain_csv_are_decimals(save):
    assert_array_equal(read_table(save("year,cpue\n1967,1.234\n1968,950")).numbers("cpue"), [1.234, 950])


def test_whatever_is_left_out_is_noted_and_lines_stay_true(save):
    table = read_table(save("Hake\n\n" + CLEAN + "Total,1,\nSource: ICES\n"))
    assert table.lines == (4, 5, 6)
    assert [note.split(": ")[1] for note in table.notes] == [
        "title left out (line 1)",
        "footnote left out (line 8)",
        "totals row left out (line 7)",
    ]


def test_a_first_row_without_a_year_is_not_taken_for_the_header(save):
    table = read_table(save("year,catch,cpue\n,15,16\n1968,25,3"))
    with pytest.raises(InputError, match="line 2, column 'year': the value is missing"):
        table.numbers("year")


def test_a_blank_in_aligned_text_stays_in_its_column(save):
    table = read_table(save("year  catch  cpue\n1967     15   3.5\n1968          2.5\n1969     17   4.5"))
    assert_array_equal(table.frame.iloc[1], [1968, np.nan, 2.5])


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "   "])
def test_ages_across_the_top_are_a_header(save, delimiter):
    text = "Catch at age\nyear,1,2,3+\n1990,5,6,7\n1991,8,9,10".replace(",", delimiter)
    assert read_table(save(text)).frame.to_dict("list") == {
        "year": [1990, 1991],
        "1": [5, 8],
        "2": [6, 9],
        "3+": [7, 10],
    }


def test_labels_stay_text_as_typed(save):
    table = read_table(save("Пол,Возраст,Длина (см),Station\n1,2,20,007\n2,10+,45,7b\n,3,25,8"))
    assert list(table.labels("sex", missing=True)) == ["1", "2", ""]
    assert list(table.labels("STATION")) == ["007", "7b", "8"]
    assert_array_equal(table.numbers("age"), [2, 10, 3])
    assert (table.plus_group, table.units) == (10, {"length": "см"})
    with pytest.raises(InputError, match="line 4, column 'Пол': the value is missing"):
        table.labels("sex")
    with pytest.raises(InputError, match="line 3, column 'Station': '7b' is not a number"):
        table.numbers("station")


@pytest.mark.parametrize(
    "header",
    ["7+", "7 and older", "age7plus", "age_7_plusgroup", "7gp", "7p", ">=7", "7 и старше", "7 y más"],
)
def test_a_plus_group_across_the_top_is_seen_in_any_spelling(save, header):
    assert read_table(save(f"year,5,6,{header}\n2001,90,40,55\n2002,80,50,45\n")).plus_group == 7


def test_a_plus_after_every_age_is_not_a_plus_group(save):
    table = read_table(save("age,length\n0+,8\n1+,15\n2+,21"))
    assert_array_equal(table.numbers("age"), [0, 1, 2])
    assert table.plus_group is None


def test_columns_can_be_named(save):
    path = save("Saison,Total removals (t),catch\n1967,15,1")
    table = read_table(path, columns={"year": "saison", "catch": "Total removals"})
    assert (table.numbers("year"), table.numbers("catch"), table.units["catch"]) == (1967, 15, "t")
    with pytest.raises(InputError, match="Did you mean 'Saison'"):
        read_table(path, columns={"year": "season"})


def test_two_candidates_for_one_name_are_never_chosen_between(save):
    table = read_table(save("year,Catch (t),Catch (n)\n1967,15,900"))
    with pytest.raises(InputError, match=r"several columns could be 'catch'.*columns = \{ catch ="):
        table.numbers("catch")
    with pytest.raises(InputError, match="no 'age' column among 'year', 'Catch"):
        table.numbers("age")


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ({"minimum": 1}, "line 3.*1 or more, but is 0"),
        ({"above": 0}, "line 3.*above 0"),
        ({"maximum": 2}, "line 4.*at most 2"),
        ({"whole": True}, "line 4.*whole number, but is 2.5"),
    ],
)
def test_a_broken_condition_names_the_line(save, condition, message):
    with pytest.raises(InputError, match=message):
        read_table(save("Age,n\n1,5\n0,6\n2.5,7")).numbers("age", **condition)


def test_a_data_frame_gets_the_same_names_and_checks():
    frame = EXPECTED.rename(columns={"year": "Yr", "catch": "Landings"})
    for source in (
        frame,
        frame.set_index("Yr"),
        frame.set_index("Yr").rename_axis(None),
        frame.convert_dtypes(),
    ):
        pd.testing.assert_frame_equal(read_table(source).frame, EXPECTED)
    with pytest.raises(InputError, match="DataFrame, row 2, column 'Landings': 'x'"):
        read_table(frame.assign(Landings=[1, "x", 3]))
    table = read_table(frame)
    assert read_table(table) is table


def test_what_is_not_a_table_is_refused(tmp_path):
    for source, message in [
        (tmp_path, "is a folder"),
        (tmp_path / "x.csv", "no such file"),
        ([1], "not list"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(source)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1" * 50_000_001, "50 MB"),
        (b"n\n" + b"1\n" * 500_001, "more rows"),
        (b"a," * 3000 + b"\n1,2", "more columns"),
    ],
    ids=["bytes", "rows", "columns"],
)
def test_a_file_past_a_limit_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_table(save(content))
