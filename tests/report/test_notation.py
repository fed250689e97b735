"""Tables and axes are in the field's notation, and not in the keys of the CSV files."""

import re

import pandas as pd
import pytest

from bayesfish.report.blocks import Plot, Table
from bayesfish.report.cells import as_text, cells
from bayesfish.report.notation import label, notation_of
from tests.report.conftest import SAVED

# What the user wrote, or is told to write.
VERBATIM = {"settings", "columns", "verdict", "checks", "assumptions", "prior", "reason", "note", "series"}


@pytest.mark.parametrize(
    ("key", "kind", "name"),
    [
        ("b_over_bmsy", "surplus-production", "B/Bmsy"),
        ("b_over_bmsy_2030", "separable-vpa", "SSB/Bmsy 2030"),
        ("f_over_fmsy_upper", "surplus-production", "F/Fmsy 97.5%"),
        ("fmsy_upper", "catch-at-age", "Fmsy upper"),
        ("biomass_2030", "catch-at-age", "SSB 2030"),
        ("equilibrium_pella_tomlinson", "surplus-production", "Pella–Tomlinson, equilibrium"),
        ("m", "surplus-production", "Shape m"),
        ("m", "delay-difference", "M"),
        ("K", "delay-difference", "K"),
        ("k", "delay-difference", "k"),
        ("index_sd[my_survey, age 2]", "catch-at-age", "Index SD (my_survey, age 2)"),
    ],
)
def test_keys_are_named_as_their_model_means_them(key, kind, name):
    assert label(key, notation_of([kind])) == name


def test_models_that_differ_in_a_key_both_lend_their_name():
    assert label("m", notation_of(["surplus-production", "delay-difference"])) == "Shape m or M"


def test_a_catch_keeps_four_digits_and_a_users_name_its_spelling():
    frame = pd.DataFrame({"fit": ["low_m"], "year": [2027.0], "tac": [12345.6], "msy": [12345.6]})
    printed = as_text(Table("advice", frame, "")).split()
    assert printed == ["Fit", "Year", "TAC", "MSY", "low_m", "2027", "12,350", "12,300"]


@pytest.mark.parametrize("kind", sorted(path.stem for path in SAVED.glob("*.nc")))
def test_no_table_or_axis_shows_a_key(small_page, kind):
    page, texts = small_page(kind), []
    for table in page.blocks(Table):
        if table.name not in VERBATIM:
            columns = zip(*cells(table, page.notation), strict=True)
            texts += [cell.text for each in columns if each[0].text.lower() not in VERBATIM for cell in each]
    for plot in page.blocks(Plot):
        if plot.name in ("priors", "classical", "chains", "trajectories"):
            for axes in plot.draw().axes:
                texts += [axes.get_xlabel(), axes.get_ylabel(), *axes.get_legend_handles_labels()[1]]
    assert texts
    # The name of a series stands in brackets.
    assert not [text for text in texts if re.search(r"[a-z]_[a-z]", text.split("(")[0])]
