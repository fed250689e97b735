"""Imports that need care."""

import importlib
from importlib.metadata import version
from types import ModuleType


def import_arviz() -> ModuleType:
    """Import ArviZ, safely beside other processes that do the same."""
    try:
        return importlib.import_module("arviz")
    except FileNotFoundError:
        # ArviZ 0.x renames a stamp file once a day. Of two processes at once, one finds it gone.
        return importlib.import_module("arviz")


def import_pymc() -> ModuleType:
    """Import PyMC, and first the ArviZ that PyMC 5 would import unguarded."""
    if version("arviz").startswith("0."):
        import_arviz()
    return importlib.import_module("pymc")
