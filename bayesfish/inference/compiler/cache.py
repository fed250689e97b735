"""Keeps compiled models between runs.

An entry is keyed on the model's structure, on the source of every module that can shape a model, and on the
libraries and the processor. A model with code from outside the package is never kept. Each entry carries a
checksum and is written atomically, and any fault means a fresh compile.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
import sys
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

import bayesfish
from bayesfish.inference.compiler.density import Density, Function, Layout
from bayesfish.inference.compiler.native import machine
from bayesfish.inference.files import replacing
from bayesfish.inference.graph import Graph

# The import rules keep these layers out of every model.
_LATER_LAYERS = {"advice", "checks", "evaluation", "report", "cli", "examples"}
_loaded: dict[str, Function] = {}


def cache_folder() -> Path:
    """Where compiled models are kept: ``BAYESFISH_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("BAYESFISH_CACHE") or platformdirs.user_cache_dir("bayesfish"))


def density_of(graph: Graph, point: Mapping[str, Any]) -> Density:
    """The graph's density, for free variables shaped as in `point`. It is compiled only if none is kept."""
    key = _key(graph)
    function = _loaded.get(key) or _load(key) if key else None
    if function is None:
        function = _compile(graph, point, key)
    if key:
        _loaded[key] = function
    return Density(function, graph.data, point)


def _compile(graph: Graph, point: Mapping[str, Any], key: str | None) -> Function:
    import pytensor

    from bayesfish.inference.compiler.expression import Expression, UnsupportedError

    # Recording where each variable was made would take much of the time.
    with pytensor.config.change_flags(traceback__limit=0):
        expression = Expression.of(graph.build())
    try:
        code = expression.object_code(graph.data, point)
    except UnsupportedError as reason:
        warnings.warn(f"This model will sample slowly, since the fast compiler met {reason}.", stacklevel=2)
        return expression.by_pytensor()
    if key and _source():
        _write(key, json.dumps(vars(expression.layout)).encode() + b"\n" + code)
    return Function(expression.layout, *machine.load(code))


def _load(key: str) -> Function | None:
    content = _read(key)
    if content is None:
        return None
    layout, code = content.split(b"\n", 1)
    return Function(Layout(**json.loads(layout)), *machine.load(code))


def _read(key: str) -> bytes | None:
    try:
        stored = (cache_folder() / key).read_bytes()
    except OSError:
        return None
    return stored[32:] if stored[:32] == _checksum(key, stored[32:]) else None


def _write(key: str, content: bytes) -> None:
    with contextlib.suppress(OSError):
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(cache_folder() / key) as draft:
            draft.write_bytes(_checksum(key, content) + content)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _key(graph: Graph) -> str | None:
    layout = {name: (array.dtype.str, array.ndim) for name, array in graph.data.items()}
    try:
        structure = _describe([graph.define, graph.options, graph.supports, layout])
    except TypeError:
        return None
    return hashlib.sha256(repr([structure, _source(), _toolchain()]).encode()).hexdigest()[:40]


def _describe(value: Any) -> Any:
    """Describe a value completely, or raise TypeError if the package's source does not determine it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {key: _describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [
            _describe(type(value)),
            [_describe(getattr(value, f.name)) for f in dataclasses.fields(value)],
        ]
    module, name = getattr(value, "__module__", None) or "", getattr(value, "__name__", "")
    if module.startswith("bayesfish.") and getattr(sys.modules[module], name, None) is value:
        return f"{module}.{name}"
    raise TypeError(value)


@functools.cache
def _source() -> str | None:
    """A digest of the package's source; None if that changed since the import, and may not be what runs."""
    package = Path(bayesfish.__file__).parent
    paths = sorted(p for p in package.rglob("*.py") if p.relative_to(package).parts[0] not in _LATER_LAYERS)
    digest = hashlib.sha256(repr([path.read_bytes() for path in paths]).encode()).hexdigest()
    return None if any(path.stat().st_ctime > bayesfish.IMPORTED_AT for path in paths) else digest


@functools.cache
def _toolchain() -> list[Any]:
    libraries = [version(name) for name in ("pymc", "pytensor", "llvmlite", "numpy")]
    return [libraries, machine.processor(), os.environ.get("PYTENSOR_FLAGS")]
