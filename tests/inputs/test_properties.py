import contextlib
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from bayesfish.errors import InputError
from bayesfish.inputs.age_tables import read_catch_at_age, read_survey
from bayesfish.inputs.export import write_csv
from bayesfish.inputs.lowestoft import read_lowestoft
from bayesfish.inputs.overview import overview
from bayesfish.inputs.stock import read_stock
from bayesfish.inputs.table import read_table
from tests.inputs.lowestoft_stock import FILES, table, write_stock

pytestmark = pytest.mark.filterwarnings("error")


def seeded(examples):
    # Each example overwrites the same files, so a folder per test is enough.
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def tables(values, columns):
    return st.lists(st.lists(values, min_size=columns, max_size=columns), min_size=1, max_size=6)


AMOUNTS = st.integers(0, 10**9).map(lambda cents: cents / 100) | st.just(np.nan)
FRAGMENTS = [
    b"",
    *(bytes([byte]) for byte in b'0179,;.\t\n "#-+e\0\xff'),
    b"NA",
    b"1e308",
    b"year",
    b"age",
    b"9" * 30,
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 12), st.sampled_from(FRAGMENTS) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)
SAMPLES = [
    "Title\nyear,catch,effort,cpue\n1990,10,5,2\n1991,30.5,10,3\n1992,20,4,\nTotal,60.5,,\n",
    "year  catch  a\n1990     10  2\n1991  1 200\n1992     20  4\n",
    "age;1990;1991\n1;5,5;6\n2+;7;8\n",
    "year,age,n\n1990,1,5\n1990,2,6\n1991,1,7\n1991,2,8\n",
    "year,1,2\n1990,5,6\n1991,7,8\n",
]


def damaged(content, edits):
    for position, length, fragment in edits:
        start = position * len(content) // 1000
        content = content[:start] + fragment + content[start + length :]
    return content


@seeded(60)
@given(rows=tables(st.floats(allow_infinity=False), 2))
def test_exported_numbers_read_back_exactly(tmp_path, rows):
    frame = pd.DataFrame(rows, columns=["catch", "survey"]).assign(year=1990.0)
    write_csv(frame, tmp_path / "data.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "data.csv").frame, frame, check_exact=True)


@seeded(200)
@given(
    rows=tables(AMOUNTS, 2),
    delimiter=st.sampled_from([",", ";", "\t", "   "]),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (",", "\u00a0")]),
    missing=st.sampled_from(["NA", "-", "н/д"]),
    title=st.sampled_from(["", "Cod, 1990-2000\n\n", "Таблица 1\n"]),
    footer=st.sampled_from(["", "\nSource: ICES 2020"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]),
)
def test_any_locale_reads_back(save, rows, delimiter, marks, missing, title, footer, line_end, encoding):
    def cell(value):
        text = missing if np.isnan(value) else f"{value:,.2f}".translate(dict(zip(b".,", marks, strict=True)))
        return f'"{text}"' if delimiter in text else text

    lines = [["Год", "Улов", "CPUE"], *([str(1990 + i), *map(cell, row)] for i, row in enumerate(rows))]
    text = title + "\n".join(delimiter.join(line) for line in lines) + footer
    frame = read_table(save(text.replace("\n", line_end), encoding=encoding)).frame
    assert list(frame) == ["year", "catch", "cpue"]
    assert_array_equal(frame, [[1990 + i, *row] for i, row in enumerate(rows)])


@seeded(150)
@given(
    row=st.integers(0, 3),
    column=st.integers(0, 2),
    typo=st.sampled_from(["x", "1O", "l2", "1.2.3", "12t", "--5", "5-", "n/k", "1_0", "да"]),
    delimiter=st.sampled_from(",;\t "),
)
def test_a_typo_in_any_cell_is_refused_on_its_line(save, row, column, typo, delimiter):
    cells = [[str(1990 + i), "15.5", "7"] for i in range(4)]
    cells[row][column] = typo
    with pytest.raises(InputError, match=f"line {row + 2},"):
        read_table(save("\n".join(map(delimiter.join, [["year", "catch", "survey"], *cells]))))


@seeded(25)
@given(rows=tables(AMOUNTS, 3), gap=st.sampled_from([" ", "\t", "  "]))
def test_a_lowestoft_catch_reads_back(tmp_path, rows, gap):
    rows = [*rows, [1.0, 2.0, 3.0]]
    text = "\n".join(gap.join("-1" if np.isnan(value) else repr(value) for value in row) for row in rows)
    files = {f"{name}.dat": table(2, 3, "0.5") for name in ("sw", "nm", "mo")}
    files["cn.dat"] = table(2, 1, text, years=f"1990 {1989 + len(rows)}")
    assert_array_equal(read_lowestoft(write_stock(tmp_path, files)).catch, rows)


@seeded(200)
@given(sample=st.sampled_from(SAMPLES), edits=EDITS)
def test_a_damaged_table_is_read_or_refused_without_a_traceback(save, sample, edits):
    path = save(damaged(sample.encode(), edits))
    for read in (
        lambda: overview(path, sheet=None, encoding=None, decimal=None, columns={}),
        lambda: read_stock(path, path, path),
        lambda: read_survey(path),
        lambda: read_catch_at_age(path, stock_weight=path, m=0.2, maturity=1),
    ):
        with contextlib.suppress(InputError):
            read()


@seeded(100)
@given(name=st.sampled_from(["cn.dat", "sw.dat", "pf.dat", "survey.dat"]), edits=EDITS)
def test_a_damaged_lowestoft_file_is_read_or_refused_without_a_traceback(tmp_path, name, edits):
    write_stock(tmp_path, FILES | {name: damaged(FILES[name].encode(), edits)})
    for path in (tmp_path, tmp_path / name):
        with contextlib.suppress(InputError):
            overview(path, sheet=None, encoding=None, decimal=None, columns={})


@seeded(30)
@given(edits=EDITS)
def test_a_damaged_workbook_is_read_correctly_or_refused(save, edits):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "catch"], [1990, 5], [1991, 6]):
        book.active.append(row)
    book.save(content)
    with contextlib.suppress(InputError):
        assert list(read_stock(save(damaged(content.getvalue(), edits))).catch) == [5, 6]
