import subprocess
import sys

import pytest

from tests.command_line import bayesfish
from tests.inputs.lowestoft_stock import write_stock


@pytest.fixture
def inspect(tmp_path):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "data.csv").write_text(text, encoding=encoding)
        return bayesfish("inspect", str(tmp_path / "data.csv"), *options)

    return run


def test_the_table_goes_to_standard_output_and_the_notes_to_standard_error(inspect):
    result = inspect("Треска\nУлов, т;Год;Усилие\n1 250,5;2001;410\n990;2002;н/д\n", encoding="cp1251")
    assert result.stdout == "year,catch,effort\n2001,1250.5,410\n2002,990,\n"
    for note in ("windows-1251", "title left out", "read as catch, in т", "catch divided by effort"):
        assert note in result.stderr


def test_options_resolve_what_is_refused(inspect):
    text = "year;Taken\n2001;1,234"
    refused = inspect(text)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "line 2, column 'Taken': '1,234' is ambiguous" in refused.stderr
    assert inspect(text, "--decimal", ",", "--column", "catch=Taken").stdout == "year,catch\n2001,1.234\n"
    assert inspect(text, "--column", "catch").exit_code == 2


def test_a_gap_in_the_catches_is_pointed_out(inspect):
    assert "would be refused" in inspect("year,catch\n2001,5\n2003,6").stderr


def test_text_that_looks_like_a_formula_stays_text(inspect):
    assert inspect("age,=cmd,x\n1,@a,-2.5").stdout == "age,'=cmd,x\n1,'@a,-2.5\n"


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("cn.dat", ["year,1,2,3", "1991,110,,0"]),
        ("mo.dat", ["age,value", "2,0.5"]),
        ("pf.dat", ["year,value", "1992,0.3"]),
        ("nm.dat", ["value", "0.2"]),
        ("survey.dat", ["fleet,year,age,value", "4Q: trawl (new),1991,1,15", "Eggs,1992,,5000"]),
        ("", ["quantity,year,age,value", "catch,1990,2,200.5", "m,1992,3,0.2", "survey Eggs,1991,,4936"]),
    ],
)
def test_lowestoft_files_and_folders(tmp_path, name, lines):
    printed = bayesfish("inspect", str(write_stock(tmp_path) / name)).stdout.splitlines()
    assert printed[0] == lines[0]
    assert set(lines) <= set(printed)


def test_it_loads_no_slow_library():
    code = "import sys, bayesfish.cli.main, bayesfish.cli.inspect; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pymc", "xarray", "matplotlib", "openpyxl", "pydantic"} & set(loaded.split())


def test_a_spreadsheet_error_in_the_first_row_does_not_make_a_table_a_lowestoft_index(tmp_path):
    (tmp_path / "pairs.csv").write_text("year,spawners,recruits\n0,#DIV/0!,8.0\n1,0.5,2.0\n2,1.5,3.0\n")
    result = bayesfish("inspect", tmp_path / "pairs.csv")
    assert result.exit_code == 2
    assert "line 2, column 'spawners'" in result.stderr
