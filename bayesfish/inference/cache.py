"""Keeps compiled models between runs.

Machine code is stored under a digest of the model's symbolic graph and of the toolchain. Finding that
digest means importing PyMC and building the model, so a second entry points to it from a digest of the
package's source and the model's structure. Code from outside the package never takes that short cut.
Every entry carries a checksum and is written atomically, and any fault means a fresh compile.
"""

import contextlib
import dataclasses
import functools
import hashlib
import os
import platform
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

from bayesfish.inference.compiler import Expression
from bayesfish.inference.files import replacing
from bayesfish.inference.graph import Graph
from bayesfish.inference.machine_code import MachineCode

_PACKAGE = Path(__file__).parent.parent
_loaded: dict[str, MachineCode] = {}


def cache_folder() -> Path:
    """Where compiled models are kept: ``BAYESFISH_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("BAYESFISH_CACHE") or platformdirs.user_cache_dir("bayesfish"))


def compiled(graph: Graph) -> MachineCode:
    """Return the machine code of a graph, compiling it only if no valid copy is kept."""
    short_cut = _source_key(graph)
    if short_cut in _loaded:
        return _loaded[short_cut]
    known = _read(short_cut) if short_cut else None
    code = _load(known.decode()) if known else None
    if code is None:
        expression = Expression.of(graph.build())
        fingerprint = expression.fingerprint()
        if fingerprint is None:
            code = expression.compile()
        else:
            key = _digest(fingerprint, _toolchain()) + ".code"
            code = _load(key) or _store(key, expression.compile())
            if short_cut:
                _write(short_cut, key.encode())
    if short_cut:
        _loaded[short_cut] = code
    return code


def _load(key: str) -> MachineCode | None:
    if key not in _loaded and (content := _read(key)):
        _loaded[key] = MachineCode.from_bytes(content)
    return _loaded.get(key)


def _store(key: str, code: MachineCode) -> MachineCode:
    if content := code.to_bytes():
        _write(key, content)
    _loaded[key] = code
    return code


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


def _source_key(graph: Graph) -> str | None:
    layout = {name: (array.dtype.str, array.ndim) for name, array in graph.data.items()}
    try:
        structure = _describe([graph.define, graph.options, graph.supports, layout])
    except TypeError:
        return None
    return _digest(structure, _package_source(), _toolchain()) + ".link"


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
def _package_source() -> str:
    return _digest([path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))])


@functools.cache
def _toolchain() -> str:
    import llvmlite.binding as llvm

    libraries = [version(name) for name in ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")]
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    flags = sorted(
        (key, value) for key, value in os.environ.items() if key.startswith(("NUMBA_", "PYTENSOR"))
    )
    own = [(_PACKAGE / "inference" / name).read_bytes() for name in ("compiler.py", "machine_code.py")]
    return _digest(platform.python_version(), libraries, processor, flags, own)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:40]
