"""Drafts of age-structured assessments, from tables and from the files of other programs."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish import Sampler
from bayesfish.bayesian.ages.messages import data_warnings
from tests.command_line import bayesfish
from tests.conftest import ROOT
from tests.drafts import drafted, refusal, roles
from tests.inputs.asap_stock import asap_text
from tests.inputs.lowestoft_stock import table, write_stock

CASES = ROOT / "tests" / "data" / "reading-cases"
CATCH = pd.read_csv(CASES / "datras-index" / "catch.csv", index_col=0).rename(columns=int)
DATRAS = pd.read_csv(CASES / "datras-index" / "survey.csv")
SPAN = {"years": "2001 2020", "ages": "1 7"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CASES / "datras-index" / "biology.csv", ".")
    shutil.copy(CASES / "datras-index" / "catch.csv", ".")


def case(name, survey="survey.csv"):
    return [CASES / name / file for file in ("catch.csv", "biology.csv", survey)]


def rows(frame):
    return frame.to_csv(sep=" ", header=False, index=False)


def fleet_file(values):
    header = "Tuning\n101\nBTS\n2001 2020\n1 1 0.5 0.75\n1 4\n"
    return header + rows(values.assign(effort=1)[["effort", *values]])


def test_a_datras_index_runs_with_its_timing_and_plus_group():
    model = drafted(*case("datras-index"))
    (survey,) = model.data.surveys
    assert (survey.timing, survey.plus_group, model.account().warnings) == (0.625, True, ())
    assert (roles(model)["Quarter"], roles(model)["Survey"]) == ("quarter", "unused")


def test_the_reference_points_of_a_draft_stack_three_recruitment_curves():
    curves = drafted(*case("datras-index")).reference_points.curves
    assert set(curves) == {"ricker", "beverton-holt", "hockey-stick"}


def test_a_survey_is_divided_by_its_effort_and_new_says_so():
    files = case("survey-effort-column-dropped")
    divided = pd.read_csv(files[2].with_name("survey_divided.csv"), index_col=0)
    assert_allclose(drafted(*files).data.surveys[0].values, divided, atol=0.0006)
    printed = bayesfish("new", *files).stderr
    for text in ("divided by 'effort'", "has no `timing`", "is read as numbers at ages 1-4+"):
        assert text in printed


@pytest.mark.usefixtures("no_figures")
def test_one_row_of_an_index_gives_the_stock_of_its_long_form():
    files = case("index-row-read-as-age", "index.csv")
    long = drafted(*case("index-row-read-as-age", "index_long.csv")).data.surveys[0]
    confirmed = drafted(*files, edit=lambda text: text.replace('"ssb?"', '"ssb"'))
    assert (confirmed.data.surveys[0].kind, confirmed.account().warnings) == ("ssb", ())
    separable = drafted(
        *files,
        "--model",
        "separable-vpa",
        edit=lambda text: text.replace("retrospective = 5", "retrospective = 0"),
    )
    assert_array_equal(separable.data.surveys[0].values, long.values)
    result = bayesfish("run", "drafted.toml", "--out", "out")
    assert "Survey 'index' is read as SSB" in result.output
    assert "Set `kind`" in json.loads(Path("out/summary.json").read_text("utf-8"))["warnings"][0]


def test_a_copied_survey_is_named_until_it_is_left_out():
    files = ["catch.csv", "biology.csv", "survey_a.csv", "survey_b.csv"]
    for name in files[2:]:
        CATCH.to_csv(name)
    assert "counts twice" in bayesfish("new", *files).stderr
    assert ["counts twice" in each for each in data_warnings(drafted(*files).data)] == [True]
    leave_out = 'leave_out = [{ series = "survey b" }]\n# first_year'
    model = drafted(*files, edit=lambda text: text.replace("# first_year", leave_out))
    assert "twice" not in " ".join([*model.account().warnings, *data_warnings(model.data)])


def test_an_flquant_needs_no_option():
    path = CASES / "flquant-data-column" / "catch.csv"
    expected = pd.read_csv(path).pivot(index="year", columns="age", values="data")
    assert_array_equal(drafted(path, "biology.csv").data.catch, expected)
    assert drafted(path).kind == "catch-curve"


def test_a_miscoded_total_does_not_stop_a_draft():
    folder = CASES / "lowestoft-total-miscoded" / "s"
    assert_array_equal(drafted(folder).data.catch, np.loadtxt(folder / "canum.txt", skiprows=5))


def test_each_survey_of_a_datras_file_gets_an_entry():
    doubled = DATRAS.assign(Quarter=1, Age_1=2 * DATRAS["Age_1"] + 1, Age_2=1.0, Age_3=2.0)
    pd.concat([DATRAS, doubled, DATRAS[:9].assign(Survey="SNS", Age_1=7.0, Age_2=1.0, Age_3=3.0)]).to_csv(
        "i.csv", index=False
    )
    model = drafted("catch.csv", "biology.csv", "i.csv")
    found = [(each.name, each.timing, each.values.loc[2001, 1]) for each in model.data.surveys]
    assert found == [
        ("XX-BTS Quarter 3", 0.625, 9.791),
        ("XX-BTS Quarter 1", 0.125, 20.582),
        ("SNS Quarter 3", 0.625, 7),
    ]
    assert model.account().warnings == ()


def test_each_series_of_a_table_gets_an_entry():
    series = pd.DataFrame({"Egg survey SSB": CATCH[5], "Biomass (t)": CATCH[6]})
    series.to_csv("indices.csv")
    model = drafted("catch.csv", "biology.csv", "indices.csv")
    assert [(each.kind, each.values[2001]) for each in model.data.surveys] == [
        ("ssb", 59.2),
        ("biomass", 38.1),
    ]
    assert all("`timing`" in warning for warning in model.account().warnings)


def test_fleets_in_tables_of_their_own():
    (CATCH * 0.25).to_csv("catch_trawl.csv")
    (CATCH * 0.75).reset_index().melt("year", var_name="age").assign(source="x").to_csv(
        "catch_gillnet.csv", index=False
    )
    data = drafted("catch_trawl.csv", "catch_gillnet.csv", "biology.csv").data
    assert_allclose(data.catch, CATCH)
    assert ([part.fleet for part in data.parts], data.account.warnings) == (["trawl", "gillnet"], ())
    CATCH.to_csv("catch_old.csv")
    assert "If they are fleets, name them" in refusal("catch.csv", "catch_old.csv", "biology.csv")


def test_a_guess_stays_a_warning_until_it_is_confirmed():
    pd.concat([CATCH / 2] * 2, keys=["4a", "7d"], names=["area"]).to_csv("catch.csv")
    model = drafted("catch.csv", "biology.csv")
    assert_allclose(model.data.catch, CATCH)
    assert "'area' is used as stratum on a guess" in model.account().warnings[0]
    confirmed = drafted("catch.csv", "biology.csv", edit=lambda text: text.replace('"stratum?"', '"stratum"'))
    assert confirmed.account().warnings == ()


@pytest.fixture
def taf():
    folder = Path("taf")
    folder.mkdir()
    tables = {
        "latage": CATCH * 0.75,
        "datage": CATCH * 0.25,
        "survey_uk": DATRAS.set_index("Year").filter(like="Age"),
    }
    tables |= {
        name: CATCH * 0 + weight for name, weight in {"wlandings": 2, "wdiscards": 1, "wstock": 3}.items()
    }
    for name, values in tables.items():
        values.rename_axis("Year").to_csv(folder / f"{name}.csv")
    return folder


def test_taf_tables_as_a_folder_or_as_files(taf):
    for arguments in ([taf], sorted(taf.iterdir())):
        model = drafted(*arguments)
        assert_allclose(model.data.catch, CATCH)
        assert_allclose(
            [model.data.catch_weight, model.data.stock_weight], np.ones((2, 20, 7)) * [[[1.75]], [[3]]]
        )
        assert ([part.kind for part in model.data.parts], len(model.data.surveys)) == (
            ["landings", "discards"],
            1,
        )
        assert model.name.endswith("(placeholders: m, maturity)")


def test_lowestoft_files_supply_what_the_tables_lack(taf):
    write_stock(taf / "more", {"nm.dat": table(2, 3, "0.35", **SPAN), "mo.dat": table(6, 3, "0.5", **SPAN)})
    (taf / "tuning.txt").write_text(fleet_file(DATRAS.filter(like="Age")))
    for arguments in ([taf], sorted(path for path in taf.rglob("*") if path.is_file())):
        model = drafted(*arguments)
        assert (set(model.data.m.stack()), set(model.data.maturity.stack())) == ({0.35}, {0.5})
        assert [(survey.name, survey.timing) for survey in model.data.surveys] == [("BTS", 0.625)]
        assert "placeholders" not in model.name


def test_a_lowestoft_folder_with_gaps_and_a_further_index():
    maturity = pd.DataFrame(0.5, CATCH.index, CATCH.columns)
    maturity.iloc[:3] = -1
    files = {"cn.dat": table(2, 1, rows(CATCH), **SPAN), "mo.dat": table(6, 1, rows(maturity), **SPAN)}
    files |= dict.fromkeys(["sw.dat", "nm.dat"], table(2, 3, "0.2", **SPAN))
    files |= {
        "survey.dat": fleet_file(DATRAS.filter(like="Age")),
        "ssb.txt": "T\n1 2 2\nYEAR VPA Eggs\n2001 1 5\n2002 1 6",
    }
    model = drafted(write_stock(Path("cod"), files), "cod/ssb.txt")
    assert ([survey.name for survey in model.data.surveys], set(model.data.maturity.stack())) == (
        ["BTS", "Eggs"],
        {0.5},
    )
    assert "mo.dat: values are missing in 21 cells of 2001-2003" in model.account().warnings[0]


def test_an_asap_file_is_inspected_and_drafted():
    Path("asap").mkdir()
    Path("asap/cod.dat").write_text(asap_text())
    printed = bayesfish("inspect", "asap/cod.dat")
    assert {"catch,2002,1,40", "discards of 'Trawl',2003,1,30"} <= set(printed.stdout.splitlines())
    assert "the file switches it off" in printed.stderr
    # Three years are too few for the model, which shows that the file reaches it.
    for path in ("asap", "asap/cod.dat"):
        assert "years" in refusal(path)
    assert "Give one alone" in refusal("asap/cod.dat", "catch.csv")


def test_a_real_asap_file_brings_its_ages_of_fbar(stocks):
    model = drafted(stocks / "official-age" / "pollock-us" / "input" / "asap" / "POLLOCK_ASAP.dat")
    assert (tuple(model.fbar_ages), model.data.catch.shape, len(model.data.parts)) == ((5, 7), (47, 9), 4)


@pytest.mark.parametrize(
    ("path", "line"),
    [
        ("datras-index/survey.csv", ["PlusGr", "plus_group"]),
        ("survey-effort-column-dropped/survey.csv", ["effort", "effort"]),
        ("datras-index/biology.csv", ["maturity", "maturity"]),
        ("flquant-data-column/catch.csv", ["data", "catch"]),
    ],
)
def test_inspect_gives_the_account_of_one_table(path, line):
    assert line in [each.split()[:2] for each in bayesfish("inspect", CASES / path).stderr.splitlines()]


def test_a_catch_that_is_padded_with_zeros_gets_its_plus_group():
    CATCH.reindex(columns=range(1, 10), fill_value=0).to_csv("catch.csv")
    pd.DataFrame({"age": range(1, 10), "weight": 1.5, "maturity": 1, "m": 0.2}).to_csv(
        "biology.csv", index=False
    )
    files = "catch.csv", "biology.csv", CASES / "datras-index" / "survey.csv"
    assert_allclose(drafted(*files).data.catch, CATCH)
    padded = drafted(*files, edit=lambda text: text.replace("\nplus_group = 7", ""))
    assert "zero after age 7" in str(
        padded.fit(sampler=Sampler(draws=20, tune=20, chains=2, retries=0)).warnings
    )
