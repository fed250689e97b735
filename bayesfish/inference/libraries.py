"""Imports that need care."""

import importlib
import logging
import sys
import warnings
from importlib.metadata import version
from types import ModuleType

# PyTensor asks for a C++ compiler when it is imported. Our models are compiled without one.
logging.getLogger("pytensor.configdefaults").addFilter(lambda record: "g++ not" not in record.getMessage())


def import_arviz() -> ModuleType:
    """Import ArviZ without its daily notice of version 1, and safely beside other processes that do so."""
    if "arviz" not in sys.modules:
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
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
