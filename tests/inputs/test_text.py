import csv
import tomllib

import pandas as pd
import pytest

from bayesfish.errors import InputError
from bayesfish.inputs.export import write_csv
from bayesfish.inputs.text import read_text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Треска", "utf-8-sig"),
        ("Треска", "utf-16"),
        ("Треска", "utf-16-be"),
        ("Треска, ОДУ «Север»", "cp1251"),
        ("Хек", "cp1251"),
        ("Þorskur við Ísland", "cp1252"),
        ("Côte d’Ivoire – 5°N", "cp1252"),
        ("Produção", "cp1252"),
    ],
)
def test_a_model_file_saved_by_notepad(save, name, encoding):
    path = save(f'name = "{name}"\r\n[data]\r\n', encoding=encoding)
    assert tomllib.loads(read_text(path)) == {"name": name, "data": {}}


def test_another_code_page_needs_the_setting(save):
    path = save("name\n太平洋鳕鱼", encoding="gbk")
    with pytest.raises(InputError, match="not recognised.*`encoding`"):
        read_text(path)
    with pytest.raises(InputError, match="unknown encoding"):
        read_text(path, encoding="gkb")
    assert read_text(path, encoding="gbk") == "name\n太平洋鳕鱼"


def test_a_damaged_byte_does_not_turn_utf8_into_a_code_page(save):
    with pytest.raises(InputError, match="line 2: this is not utf-8"):
        read_text(save("Треска\n".encode() + b"\xff"))


def test_exported_text_is_never_a_formula_and_numbers_are_whole(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "x\r=1", "Треска"]
    frame = pd.DataFrame({"=name": texts, "value": -1 / 3, "mixed": [-2.5, "-x", None, 1, "-3", "a", "b"]})
    write_csv(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "value", "mixed"]
    assert [row[0] for row in rows] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "\t'=1", "x\n'=1", "Треска"]
    assert {float(row[1]) for row in rows} == {-1 / 3}
    assert [row[2] for row in rows] == ["-2.5", "'-x", "", "1", "-3", "a", "b"]


def test_an_index_is_exported_unless_it_only_counts(tmp_path):
    frame, path = pd.DataFrame({"x": [1.5]}), tmp_path / "out.csv"
    for index, expected in [
        ([0], "x\n1.5\n"),
        (pd.Index([1990], name="year"), "year,x\n1990,1.5\n"),
        (["=a"], ",x\n'=a,1.5\n"),
    ]:
        write_csv(frame.set_axis(index), path)
        assert path.read_text("utf-8-sig") == expected
