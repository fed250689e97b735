import datetime
import zipfile
from functools import partial

import pandas as pd
import pytest
import xlwt

from bayesfish.errors import InputError
from bayesfish.inputs.table import read_table
from tests.workbooks import save_workbook

ROWS = [["Год", "Улов, т"], [1967, 1.234], [1968, "2 570,5"]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def workbook(tmp_path):
    return partial(save_workbook, tmp_path / "book.xlsx")


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[SHEET]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new) if name == SHEET else content)
    return path


def test_the_only_sheet_with_data_is_found_among_titles_and_totals(workbook):
    rows = [["Уловы трески"], [], *([None, *row] for row in ROWS), [None, "Итого", 2571.734]]
    table = read_table(workbook(Notes=[["Made in 2020"]], Data=rows))
    assert table.frame.to_dict("list") == {"year": [1967, 1968], "catch": [1.234, 2570.5]}
    assert table.lines == (4, 5)
    assert table.source.endswith("book.xlsx, sheet 'Data'")


def test_several_sheets_with_data_need_a_choice(workbook):
    path = workbook(Old=ROWS, New=[*ROWS, [1969, 7]])
    with pytest.raises(InputError, match="sheets Old, New. Choose one with `sheet`"):
        read_table(path)
    assert [len(read_table(path, sheet=sheet).frame) for sheet in ("new", 2, "1")] == [3, 3, 2]
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read_table(path, sheet="Nwe")


def test_a_formula_gives_its_saved_result_and_is_never_evaluated(workbook):
    path = workbook(Data=[*ROWS, [1969, "=1+1"]])
    with pytest.raises(InputError, match="cell B4: the formula has no saved result"):
        read_table(path)
    assert read_table(rewrite(path, b"</f>", b"</f><v>5</v>")).numbers("catch")[-1] == 5


@pytest.mark.parametrize("value", [datetime.datetime(2020, 5, 1), True, "#DIV/0!"])
def test_a_date_a_truth_value_or_an_error_is_not_a_number(workbook, value):
    with pytest.raises(InputError, match="line 4, column 'Улов, т'.*not a number"):
        read_table(workbook(Data=[*ROWS, [1969, value]]))


def test_a_wrong_declared_size_loses_no_rows(workbook):
    assert len(read_table(rewrite(workbook(Data=ROWS), b"A1:B3", b"A1:A2")).frame) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 51_000_000, "unpacks to more than"),
        (b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet', "XML entities"),
        (b'r="B3"', b'r="XFD3"', "more columns"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=["compressed", "entities", "wide", "broken"],
)
def test_a_swollen_or_damaged_workbook_is_refused(workbook, old, new, message):
    with pytest.raises(InputError, match=message):
        read_table(rewrite(workbook(Data=ROWS), old, new))


def test_the_content_and_not_the_suffix_tells_the_format(save):
    with pytest.raises(InputError, match="is damaged"):
        read_table(save(b"\xd0\xcf\x11\xe0" + bytes(20), "data.csv"))
    assert read_table(save("year,catch\n1967,5", "data.xlsx")).numbers("catch") == [5]


def save_xls(path, **sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for line, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(line, place, value)
    book.save(str(path))


def save_ods(path, **sheets):
    with pd.ExcelWriter(path, engine="odf") as book:
        for title, rows in sheets.items():
            pd.DataFrame(map(pd.Series, rows)).to_excel(book, sheet_name=title, header=False, index=False)


@pytest.mark.parametrize("write", [save_xls, save_ods])
def test_xls_and_ods(write, tmp_path):
    path, rows = (
        tmp_path / "book.ods",
        [["Треска"], [], ["Год", "Улов, т"], [1967, 15.9], [1968, "25,7"], [1969, 28]],
    )
    write(path, Notes=[["No numbers here"]], Data=rows)
    table = read_table(path)
    assert table.frame.to_dict("list") == {"year": [1967, 1968, 1969], "catch": [15.9, 25.7, 28]}
    assert table.lines == (4, 5, 6)
    write(path, North=rows, South=[*rows[:-1], [1969, 5]])
    with pytest.raises(InputError, match="sheets North, South"):
        read_table(path)
    assert read_table(path, sheet="south").numbers("catch")[-1] == 5
