"""Models, data and results to plain JSON and back, without pickle.

Reading builds only frozen dataclasses of bayesfish (or loaded subclasses of them), and refers only to
functions of `bayesfish.equations`, so a saved file cannot run code.
"""

import dataclasses
import importlib
import math
import os
import sys
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inference.saved_names import named, saved_name


@dataclasses.dataclass(frozen=True)
class UnsavedFunction:
    """Stands for a user's function in a loaded fit. Only its name was saved."""

    name: str

    def __call__(self, *_arguments: Any, **_keywords: Any) -> NoReturn:
        raise InputError(
            f"This fit used your own function '{self.name}', and code is never saved. Its draws are whole; "
            "to evaluate the function, build the model with it again."
        )


def encode(value: Any) -> Any:
    """Turn a value into lists, scalars and objects tagged by ``type``."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple | range):
        return {"type": "tuple", "items": encode(list(value))}
    if isinstance(value, Mapping):
        return {"type": "dict", "items": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        return {"type": "array", "shape": list(value.shape), **_flat(value)}
    if isinstance(value, pd.Index):
        levels = [_flat(value.get_level_values(level)) for level in range(value.nlevels)]
        return {"type": "index", "names": encode(list(value.names)), "levels": levels}
    if isinstance(value, pd.Series):
        return {"type": "series", "name": encode(value.name), "index": encode(value.index), **_flat(value)}
    if isinstance(value, pd.DataFrame):
        data = [_flat(column) for _, column in value.items()]
        return {"type": "frame", "index": encode(value.index), "columns": encode(value.columns), "data": data}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {
            each.name: encode(getattr(value, each.name)) for each in dataclasses.fields(value) if each.init
        }
        return {"type": "object", "class": saved_name(type(value)), "fields": fields}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        return {"type": "function", "name": _address(value)}
    raise TypeError(f"A {type(value).__name__} cannot be saved with a fit.")


def decode(value: Any) -> Any:
    """Undo `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    match value["type"]:
        case "float":
            return float(value["value"])
        case "tuple":
            return tuple(decode(value["items"]))
        case "dict":
            return dict(decode(value["items"]))
        case "array":
            return _unflat(value).reshape(value["shape"])
        case "index":
            levels, names = [_unflat(level) for level in value["levels"]], decode(value["names"])
            return (
                pd.MultiIndex.from_arrays(levels, names=names)
                if levels[1:]
                else pd.Index(levels[0], name=names[0])
            )
        case "series":
            return pd.Series(_unflat(value), decode(value["index"]), name=decode(value["name"]))
        case "frame":
            frame = pd.DataFrame(dict(enumerate(map(_unflat, value["data"]))), index=decode(value["index"]))
            return frame.set_axis(decode(value["columns"]), axis=1)
        case "object":
            return _find_class(value["class"])(**{key: decode(item) for key, item in value["fields"].items()})
        case "function":
            found = _find(value["name"]) if value["name"].startswith("bayesfish.equations.") else None
            return (
                found
                if callable(found) and _address(found) == value["name"]
                else UnsavedFunction(value["name"])
            )
    raise ValueError(f"unknown type {value['type']}")


def _flat(values: Any) -> dict[str, Any]:
    array = np.asarray(values).ravel()
    if array.dtype.kind == "f":
        spelled = np.where(np.isfinite(array), array.astype(object), array.astype(str))
        return {"dtype": array.dtype.name, "values": spelled.tolist()}
    if array.dtype.kind in "iub":
        return {"dtype": array.dtype.name, "values": array.tolist()}
    return {"dtype": "object", "values": [None if item is pd.NA else encode(item) for item in array]}


def _unflat(value: Mapping[str, Any]) -> np.ndarray:
    if value["dtype"] == "object":
        return np.fromiter(decode(value["values"]), dtype=object)
    return np.array(value["values"], dtype=object).astype(value["dtype"])


def _address(code: Any) -> str:
    return f"{getattr(code, '__module__', '')}:{getattr(code, '__qualname__', type(code).__name__)}"


def _find(address: str) -> Any:
    module, name = address.split(":")
    try:
        holder = (
            importlib.import_module(module) if module.startswith("bayesfish.") else sys.modules.get(module)
        )
    except ImportError:
        return None
    return getattr(holder, name, None)


def _find_class(address: str) -> type:
    found = _find(address) if ":" in address else named(address)
    if isinstance(found, type) and dataclasses.is_dataclass(found):
        ours = any(parent.__module__.startswith("bayesfish.") for parent in found.__mro__)
        if ours and found.__dataclass_params__.frozen:  # type: ignore[attr-defined]
            return found
    raise InputError(
        f"it needs the class {address}, which is not loaded. Import its module, then load the fit."
    )
