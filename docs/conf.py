"""The settings of the site that `make docs` builds. Its source folder is the root of the repository."""

import importlib
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import bayesfish
from bayesfish.cli.main import COMMANDS

project = "bayesfish"
release = bayesfish.__version__

root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/*.rst", "notebooks/*.ipynb", "data/README.md"]
exclude_patterns = [".*", "build", "results", "tests"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click", "sphinx_copybutton"]

# Anchors are those that GitHub gives, so a link works in the repository and on the site.
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
nb_execution_mode = "off"
# They would turn the two hyphens of an option into a dash.
smartquotes = False

default_role = "py:obj"
add_module_names = False
# A grid of values as a default is shown by its name.
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "furo"
html_title = f"bayesfish {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
# A browser does not let a page that was opened from a file read other pages.
html_show_search_summary = False
html_show_copyright = False

HIDDEN_COLON = "\N{RATIO}"

# Where the converter leaves out the spacing of TeX: around functions and a tilde, and at a leading minus.
SPACING = {
    r"<mi>(exp|ln)</mi>(?=<mo|<mrow><mo)": r'<mo lspace="0.17em" rspace="0">\1</mo>',
    r"<mi>(exp|ln)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',
    r"<m[io]>(?:~|&#x0007E;)</m[io]>": "<mo>&#x0223C;</mo>",
    r"(&#x00028;</mo>)<mo>(?=&#x02212;)": r'\1<mo form="prefix">',
}


def write_equation(translator: Any, node: nodes.Element) -> None:
    """Write MathML, which browsers typeset with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    # The converter passes a command that it does not know through as text.
    if unknown := re.search(r"\\\w+", mathml):
        raise ValueError(f"{node.source}: the equation {node.astext()} has an unknown {unknown[0]}")
    for pattern, spaced in SPACING.items():
        mathml = re.sub(pattern, spaced, mathml)
    translator.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def link_pages(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Turn a docstring's mention of a page into a link, which the build then checks."""
    lines[:] = [re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`/docs/\1`", line) for line in lines]


def hide_colons(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Napoleon would take the words before a colon for a property's type."""
    if what in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(": ", f"{HIDDEN_COLON} ")


def mend_fields(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Restore the colons, and keep attributes that share a text from passing for a type and a name."""
    for at, line in enumerate(lines):
        lines[at] = re.sub(r"(?<=^:ivar )[^:]+", lambda names: names[0].replace(", ", "/"), line)
        lines[at] = lines[at].replace(HIDDEN_COLON, ":")


def write_front_door(app: Sphinx, error: Exception | None) -> None:
    """Let the top folder of the site open its first page."""
    page = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> None:
    # Each command is a function called `command`, and sphinx-click would show that name.
    for name in COMMANDS:
        importlib.import_module(f"bayesfish.cli.{name}").command.name = name
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    # Napoleon has the priority 500.
    for priority, step in ((400, hide_colons), (600, mend_fields), (700, link_pages)):
        app.connect("autodoc-process-docstring", step, priority)
    app.connect("build-finished", write_front_door)
