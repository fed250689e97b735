"""Keeps the catalogue of methods in step with the code."""

import importlib
import inspect
import pkgutil
import re

from bayesfish import classical
from tests.conftest import ROOT

LINES = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8").split("\n## ", 1)[1].splitlines()
ROWS = [re.split(r"(?<!\\)\|", line)[1:-1] for line in LINES if re.match(r"\| (?!Method \|)", line)]
LISTED = {name for row in ROWS for name in re.findall(r"`(\w+\.[\w.]+)", row[1])}


def test_every_row_is_complete_and_names_its_book():
    assert len(ROWS) > 100
    assert [row[0] for row in ROWS if len(row) != 6 or not all(cell.strip() for cell in row)] == []
    assert [row[0] for row in ROWS if not re.search(r"B84|B88|M11|A69|FP|Not in the books", row[5])] == []


def test_every_listed_function_exists():
    assert [row[0] for row in ROWS if "`" not in row[1]] == []
    for name in LISTED:
        assert pkgutil.resolve_name(f"bayesfish.{name}") is not None


def test_every_classical_function_is_listed():
    modules = [
        importlib.import_module(f"bayesfish.classical.{each.name}")
        for each in pkgutil.iter_modules(classical.__path__)
    ]
    public = {
        f"{module.__name__.removeprefix('bayesfish.')}.{name}"
        for module in modules
        for name in getattr(module, "__all__", ())
        if inspect.isfunction(getattr(module, name))
    }
    assert public - LISTED == set()
