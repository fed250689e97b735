"""The saved format: one netCDF file, with the draws as groups and all else as JSON."""

import json
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.errors import InputError
from bayesfish.inference.codec import decode, encode
from bayesfish.inference.files import replacing

FORMAT_VERSION = 2
FILE_NAME = "fit.nc"
RECORD_GROUP = "bayesfish_record"


def _without_modules(part: Any) -> Any:
    """Format 1 gave each of our classes as ``module:Class``. Their saved names are those of the classes."""
    if isinstance(part, list):
        return [_without_modules(item) for item in part]
    if not isinstance(part, dict):
        return part
    part = {key: _without_modules(item) for key, item in part.items()}
    if part.get("type") == "object" and part["class"].startswith("bayesfish."):
        part["class"] = part["class"].partition(":")[2]
    return part


# MIGRATIONS[n] turns the draws and the undecoded record of format n into those of format n + 1.
MIGRATIONS: dict[int, Callable[[xr.DataTree, Any], tuple[xr.DataTree, Any]]] = {
    1: lambda tree, record: (tree, _without_modules(record)),
}


def write(path: str | PathLike[str], idata: xr.DataTree, record: Mapping[str, Any]) -> None:
    """Write the draws and the record."""
    tree = idata.copy()
    # A variable, since netCDF attributes are too small for a large data set.
    text = json.dumps(encode(record), allow_nan=False).encode()
    tree[RECORD_GROUP] = xr.Dataset({"json": ("byte", np.frombuffer(text, dtype=np.uint8))})
    tree.attrs = {
        "format_version": FORMAT_VERSION,
        "model": record["model"].kind,
        "seed": record["seed"],
        "versions": json.dumps(dict(record["versions"])),
    }
    try:
        with replacing(Path(path)) as draft:
            # HDF5 can crash the process when a write fails, so it writes to memory and Python to the disk.
            draft.write_bytes(tree.to_netcdf(engine="h5netcdf"))
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def read(path: str | PathLike[str]) -> tuple[xr.DataTree, dict[str, Any]]:
    """Read the draws and the record, from this or any earlier format."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no saved fit here. Make one with `bayesfish run` or `Fit.save`.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        version = int(tree.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"it has format {version}, and this version reads up to {FORMAT_VERSION}. Upgrade bayesfish."
            )
        record = json.loads(tree[RECORD_GROUP]["json"].values.tobytes())
        del tree[RECORD_GROUP]
        for step in range(version, FORMAT_VERSION):
            tree, record = MIGRATIONS[step](tree, record)
        return tree, decode(record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: this is not a bayesfish fit, or it is damaged. Fit the model again."
        ) from error
