import dataclasses
import json
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesfish as bf
from bayesfish.bayesian.base.model import Model
from bayesfish.inference import codec, saved_names, storage
from bayesfish.inference.compiler.density import Layout
from bayesfish.inference.priors import Family
from tests.saved_fits import FOLDER


@pytest.mark.parametrize(
    "value",
    [
        pd.DataFrame(
            {"год": [1, 2], 3: [np.nan, np.inf], "name": ["a", "=b"], "flag": [True, False]}, index=[5, 6]
        ),
        pd.DataFrame(
            {"n": [0.1, 1 / 3]}, pd.MultiIndex.from_arrays([[1, 1], ["a", "b"]], names=["year", "sex"])
        ),
        pd.DataFrame(index=pd.Index([1990, 1991], name="year")),
    ],
)
def test_frames_come_back_exactly(value):
    found = codec.decode(json.loads(json.dumps(codec.encode(value), allow_nan=False)))
    pd.testing.assert_frame_equal(found, value, check_exact=True, check_column_type=bool(value.size))


@pytest.mark.parametrize(
    "name", ["subprocess:Popen", "os:system", "bayesfish.report.folder:shutil", "this:x"]
)
def test_a_file_cannot_name_code_to_run(name):
    with pytest.raises(bf.InputError, match="needs the class"):
        codec.decode({"type": "object", "class": name, "fields": {}})
    with pytest.raises(bf.InputError, match="never saved"):
        codec.decode({"type": "function", "name": name})()


def classes_within(annotation, found):
    """The dataclasses that a field of this type can hold, at any depth."""
    if annotation is Family:
        parts = Family.__subclasses__()
    elif isinstance(annotation, type) and dataclasses.is_dataclass(annotation) and annotation not in found:
        found.add(annotation)
        hints = typing.get_type_hints(annotation)
        parts = [hints[field.name] for field in dataclasses.fields(annotation) if field.init]
    else:
        parts = typing.get_args(annotation)
    for part in parts:
        classes_within(part, found)
    return found


def test_every_class_that_a_fit_can_hold_has_a_saved_name():
    public = [getattr(bf, name) for name in bf.__all__]
    models = [each for each in public if isinstance(each, type) and issubclass(each, Model)]
    classes = classes_within(tuple[bf.Fit, bf.Estimate, bf.Retrospective, *models], set())
    assert {bf.Table, bf.Survey, bf.LogNormal, bf.Gamma} < classes
    assert [cls for cls in classes if saved_names.named(saved_names.saved_name(cls)) is not cls] == []
    assert all(dataclasses.is_dataclass(saved_names.named(name)) for name in saved_names.UNLISTED)


def test_a_class_without_a_saved_name_is_not_saved_under_its_path():
    with pytest.raises(TypeError, match="no name in"):
        codec.encode(Layout({}, {}, {}))


def test_a_fit_of_format_1_is_saved_again_without_our_modules(tmp_path):
    def record(path):
        return xr.load_datatree(path)[storage.RECORD_GROUP]["json"].values.tobytes().decode()

    old = FOLDER / "format-1" / "separable-vpa.nc"
    bf.load(old).save(tmp_path / "fit.nc")
    assert '"class": "bayesfish.bayesian.separable_vpa.model:SeparableVPA"' in record(old)
    assert '"class": "SeparableVPA"' in record(tmp_path / "fit.nc")
    assert '"class": "bayesfish' not in record(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bf.load(tmp_path).summary(), bf.load(old).summary())


def test_a_fit_comes_back_whole(demo_fit, tmp_path):
    demo_fit.save(tmp_path / "fit.nc")
    loaded = bf.load(tmp_path)
    for name, group in demo_fit.idata.children.items():
        xr.testing.assert_identical(loaded.idata[name].to_dataset(), group.to_dataset())
    pd.testing.assert_frame_equal(loaded.summary(), demo_fit.summary())
    pd.testing.assert_frame_equal(bf.compare_estimators(loaded), bf.compare_estimators(demo_fit))
    for part in ("priors", "seed", "warnings", "notes", "versions", "diagnostics", "settings"):
        assert getattr(loaded, part) == getattr(demo_fit, part)
    np.testing.assert_array_equal(loaded.rerun().draws("K"), demo_fit.draws("K"))
    loaded.save(tmp_path / "fit.nc")


def test_a_new_process_gives_the_same_advice_without_pymc(demo_fit, tmp_path):
    demo_fit.save(tmp_path / "a.nc")
    script = "import sys, bayesfish as bf; print(bf.advise(bf.load('a.nc')).tac, 'pymc' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == [str(bf.advise(demo_fit).tac), "False"]


def test_a_failed_write_leaves_the_earlier_file(demo_fit, tmp_path, monkeypatch):
    (tmp_path / "fit.nc").write_text("earlier")

    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(bf.InputError, match="No space left"):
        demo_fit.save(tmp_path / "fit.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_files_that_cannot_be_read_say_why(demo_fit, tmp_path, monkeypatch):
    path = tmp_path / "fit.nc"
    with pytest.raises(bf.InputError, match="no saved fit"):
        bf.load(path)
    with monkeypatch.context() as future:
        future.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        demo_fit.save(path)
    with pytest.raises(bf.InputError, match="Upgrade bayesfish"):
        bf.load(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(bf.InputError, match="damaged"):
        bf.load(path)


def test_a_fit_cannot_be_changed(demo_fit):
    with pytest.raises(ValueError, match="read-only"):
        demo_fit.draws("K")[0] = 0
    with pytest.raises(AttributeError):
        demo_fit.seed = 2
