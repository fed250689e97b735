"""Imports that need care."""

import importlib
from importlib.metadata import version
from types import ModuleType


def import_pymc() -> ModuleType:
    """Import PyMC, safely beside other processes that do the same."""
    if version("arviz").startswith("0."):
        # PyMC 5 imports this ArviZ, which renames a stamp file once a day. Of two at once, one finds it gone.
        try:
            importlib.import_module("arviz")
        except FileNotFoundError:
            importlib.import_module("arviz")
    return importlib.import_module("pymc")
