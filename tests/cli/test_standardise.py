import pytest

from bayesfish.inputs.stock import read_stock
from tests.command_line import bayesfish

LOGBOOK = """Year;Vessel;Month;Catch (kg);Effort (h)
2020;Anna;5;80;10
2020;Anna;6;42;5
2020;Berit;5;160;10
2021;Anna;5;40;10
2021;Berit;5;78;10
2021;Berit;6;41;5
2022;Berit;5;40;10
2022;Berit;6;21;5
"""


def standardise(*arguments):
    return bayesfish("standardise", *arguments)


@pytest.fixture
def logbook(tmp_path):
    (tmp_path / "logbook.csv").write_text(LOGBOOK)
    return tmp_path / "logbook.csv"


def test_the_files_are_read_as_a_stock(logbook, tmp_path):
    result = standardise(logbook, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    assert "Factors: Vessel, Month." in result.stderr
    stock = read_stock(*(tmp_path / "out" / f"{name}.csv" for name in ("effort", "index", "index_se")))
    assert list(stock.indices["index"].dropna()) == pytest.approx([16, 8, 4], rel=0.03)
    assert (stock.index_se["index"].loc[:2022] > 0).all()


def test_bad_input_gets_a_message(logbook, tmp_path):
    misspelt = standardise(logbook, "--factor", "vesel", "--out", tmp_path / "out")
    assert (misspelt.exit_code, "Vessel" in misspelt.stderr) == (2, True)
    blocked = standardise(logbook, "--out", logbook)
    assert (blocked.exit_code, "Cannot write" in blocked.stderr) == (2, True)
    own = standardise(logbook.rename(tmp_path / "effort.csv"), "--out", tmp_path)
    assert (own.exit_code, (tmp_path / "effort.csv").read_text()) == (2, LOGBOOK)


def test_a_bad_cell_in_an_unused_column_changes_nothing(logbook, tmp_path):
    plain = standardise(logbook, "--out", tmp_path / "out").stdout
    depths = ["Depth", 50, 50, 70, "5O", 70, 50, 70, 50]
    logbook.write_text(
        "".join(f"{row};{depth}\n" for row, depth in zip(LOGBOOK.splitlines(), depths, strict=True))
    )
    assert standardise(logbook, "--out", tmp_path / "out").stdout == plain


@pytest.mark.parametrize(
    ("header", "values", "role", "warning"),
    [
        ("Depth", [50, 51, 72, 53, 74, 55, 76, 57], "unused", ""),
        ("Rig", [1, 1, 2, 1, 2, 1, 2, 1], "unused", "'Rig' is not used, so the rows of"),
        (
            "Species",
            ["cod", "ling"] * 4,
            "label",
            "'Species' holds 'cod', 'ling', which then share one index",
        ),
    ],
)
def test_every_column_is_accounted_for(logbook, tmp_path, header, values, role, warning):
    rows = zip(LOGBOOK.splitlines(), [header, *values], strict=True)
    logbook.write_text("".join(f"{row};{value}\n" for row, value in rows))
    printed = standardise(logbook, "--out", tmp_path / "out").stderr
    assert [header, role] in [line.split()[:2] for line in printed.splitlines()]
    assert ("Warning" in printed, warning in printed) == (bool(warning), True)
