"""Every example, notebook and code block that users are shown must run."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import sys
import types

import nbclient
import nbformat
import pytest
from click.testing import CliRunner

import bayesfish as bf
from bayesfish import classical
from bayesfish.cli.main import cli
from bayesfish.cli.model_file import read_model_file
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|bash|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_command(line):
    program, *arguments = shlex.split(line, comments=True) or [None]
    if program == "bayesfish":
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
    elif program == "make":
        # These install, and run this very suite, so only the targets are checked here. CI runs them.
        targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.M)
        assert {word for word in arguments if "=" not in word} <= set(targets)
    else:
        assert program is None, f"no test runs `{line}`"


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_command("bayesfish examples .")
    return tmp_path


@pytest.mark.manual
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, examples, monkeypatch):
    script = types.ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", script)
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), vars(script))
        elif language != "toml":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line)
        elif code.startswith("model ="):
            (examples / "page.toml").write_text(code, encoding="utf-8")
            file, _ = read_model_file(examples / "page.toml")
            file.adviser(file.advice)
            file.create()


def own_docstring(name):
    return inspect.cleandoc(getattr(bf, name).__doc__)


def needs_an_example(name):
    is_model = hasattr(getattr(bf, name), "kind") and hasattr(getattr(bf, name), "fit")
    return is_model or name.endswith("Rule") or name.startswith("read_")


@pytest.mark.parametrize(
    "name", [name for name in bf.__all__ if needs_an_example(name) or ">>>" in own_docstring(name)]
)
def test_the_example_of_a_docstring_gives_what_it_shows(name, demo_fit, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {"bf": bf, "demo_fit": demo_fit, name: getattr(bf, name)}
    example = doctest.DocTestParser().get_doctest(own_docstring(name), names, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\(([^)#:\s]+)(?:#[^)]*)?\)", re.sub(r"`[^`]*`", "", page.read_text(encoding="utf-8"))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_api_reference_lists_every_public_name():
    listed = re.findall(
        r"^\.\. auto\w+:: (\w+)", (ROOT / "docs" / "api.rst").read_text(encoding="utf-8"), re.M
    )
    assert sorted(listed) == bf.__all__


def test_the_classical_reference_lists_every_public_module():
    page = (ROOT / "docs" / "api-classical.rst").read_text(encoding="utf-8")
    modules = [each.name for each in pkgutil.iter_modules(classical.__path__, "bayesfish.classical.")]
    public = {name for name in modules if hasattr(importlib.import_module(name), "__all__")}
    assert public - set(re.findall(r"automodule:: (\S+)", page)) <= {"bayesfish.classical.estimate"}


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [
        each.name for each in (ROOT / "docs" / "pictures").iterdir() if f"/{each.name})" not in text
    ] == []


@pytest.mark.manual
@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "models").glob("*.toml")))
def test_an_example_runs_and_converges(name, examples):
    run_command(f"bayesfish run models/{name} --out out")
    assert (examples / "out" / "report.html").is_file()


def test_every_example_file_has_its_origin():
    readme = (ROOT / "data" / "README.md").read_text(encoding="utf-8")
    files = [path.name for path in (ROOT / "data").iterdir() if path.name not in ("README.md", "__pycache__")]
    assert [name for name in files if name not in readme] == []


@pytest.mark.manual
@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb")))
def test_a_notebook_is_stored_with_its_output_and_runs(name, examples):
    notebook = nbformat.read(ROOT / "notebooks" / name, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    for cell in notebook.cells:
        cell.source = re.sub(r"replicates=\d+", "replicates=2", cell.source)
    folder = shutil.copytree(ROOT / "notebooks", examples / "notebooks")
    nbclient.execute(notebook, cwd=str(folder), kernel_name="python3")
