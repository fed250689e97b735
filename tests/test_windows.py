"""What Windows needs, as far as mocks and its rules for paths can show it elsewhere."""

import codecs
import csv
import io
import os
import stat
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace
from unittest.mock import MagicMock

import pandas as pd
import pytest

from bayesfish import InputError
from bayesfish.checks import executors
from bayesfish.cli.batch import _by_name
from bayesfish.inputs.export import write_csv
from bayesfish.report.folder import check_writable, publishing


def test_a_folder_that_refuses_new_ones_is_tried_once(tmp_path, monkeypatch):
    mkdir = MagicMock(side_effect=PermissionError(13, "Access is denied"))
    monkeypatch.setattr(os, "mkdir", mkdir)
    # `tempfile` takes this refusal for a name in use, on Windows alone.
    monkeypatch.setattr("tempfile._os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(InputError, match="Access is denied"):
        check_writable(tmp_path / "results")
    assert mkdir.call_count == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it reads the permissions of POSIX")
def test_results_are_made_in_a_folder_as_open_as_any_other(tmp_path):
    (tmp_path / "plain").mkdir()
    with publishing(tmp_path) as draft:
        modes = {stat.S_IMODE(each.stat().st_mode) for each in (tmp_path / "plain", draft, draft.parent)}
    assert len(modes) == 1


def test_a_csv_file_has_a_byte_order_mark_and_pandas_reads_it_as_it_was(tmp_path):
    frame = pd.DataFrame({"вид, район": ["треска; пикша", "a"], "year": [2001, 2002], "x": [-0.1, 1 / 3]})
    write_csv(frame, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes().startswith(codecs.BOM_UTF8 + '"вид'.encode())
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), frame)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_however_the_rows_are_split(delimiter):
    texts = ["=1+1", "a;=1+1", "a; +b;-c;@d", 'a;"=1+1"', "a\n=1+1", "a\r=1+1", "a\t=1+1"]
    stream = io.StringIO()
    write_csv(pd.DataFrame({"n": 1, "b;=2": texts}), stream)
    cells = [cell for row in csv.reader(io.StringIO(stream.getvalue()), delimiter=delimiter) for cell in row]
    assert len(cells) > len(texts)
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]


@pytest.mark.parametrize("workers", [None, 100])
@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_its_pool_takes(monkeypatch, workers, platform, size):
    monkeypatch.setattr(executors, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(executors, "cores", lambda: 100)
    monkeypatch.setattr(executors, "ProcessPoolExecutor", pool := MagicMock())
    with executors.open_executor(workers):
        assert pool.call_args.args[0] == size


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ([r"C:\a\north\cod.toml", r"c:\A\south\cod.toml"], ["north/cod", "south/cod"]),
        ([r"C:\a\cod.toml", r"D:\b\cod.toml", r"D:\b\c\hake.toml"], ["C/cod", "D/cod", "D/c/hake"]),
        ([r"C:\cod.toml", r"\\lab\fish\cod.toml"], ["C/cod", "lab-fish/cod"]),
    ],
)
def test_a_batch_names_the_files_of_one_drive_or_several(files, names):
    assert list(_by_name([PureWindowsPath(file) for file in files])) == names


def test_names_that_differ_only_in_case_would_share_a_folder():
    with pytest.raises(InputError, match="share a results folder"):
        _by_name([PureWindowsPath(r"C:\cod.toml"), PureWindowsPath(r"C:\Cod.txt")])
