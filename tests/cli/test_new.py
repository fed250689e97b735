import json
import re
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from bayesfish.cli.main import cli
from bayesfish.cli.model_file import read_model_file
from tests.command_line import bayesfish
from tests.conftest import ROOT
from tests.drafts import drafted, refusal
from tests.inputs.lowestoft_stock import write_stock
from tests.workbooks import save_workbook

DATA = ROOT / "data"
AGE_STOCK = [
    DATA / "simulated_age_stock" / f"{name}.csv" for name in ("weight", "survey", "catch", "maturity")
]
YEARS = range(2001, 2009)


def yearly(header, row):
    return "\n".join([header, *(f"{year},{row(year - 2000)}" for year in YEARS)])


FILES = {
    "cod.csv": yearly("year,catch,cpue", lambda i: f"{10 + i},{20 - i}"),
    "landings.csv": yearly("year,catch", lambda i: 10 + i),
    "fleets.csv": yearly("year,LL1,LL2", lambda i: f"{20 - i},{30 - i}"),
    "fleets_se.csv": yearly("year,LL1,LL2", lambda i: "0.2,0.3"),
    "pairs.csv": yearly("year,SSB,Recruitment", lambda i: f"{10 + i},{20 + i % 3}"),
    "fish.csv": "sex,age,length\nF,1,10\nM,1,11\nF,2,17\nM,3,21\nF,4,25\nM,5,26",
    "weighed.csv": "length,weight\n10,9\n15,33\n20,81\n25,150\n30,275",
    "ages.csv": "age,catch\n1,20\n2,90\n3,50\n4,22\n5,9\n6,4",
    "days.csv": "year,day,catch,effort\n2001,1,90,10\n2001,2,70,10\n2001,3,52,10\n2001,4,41,10\n2001,5,30,10",
    "lengths.csv": "length,catch\n10,50\n15,90\n20,40\n25,10",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def new(*arguments):
    return bayesfish("new", *arguments)


def written(*arguments):
    result = new(*arguments, "--out", "models/new.toml")
    assert result.exit_code == 0, result.output
    return tomllib.loads(Path("models/new.toml").read_text(encoding="utf-8"))


def model():
    return read_model_file(Path("models/new.toml"))[0].create()


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        (["cod.csv"], "surplus-production"),
        (["landings.csv"], "surplus-production"),
        (["fleets_se.csv", "fleets.csv", "landings.csv"], "surplus-production"),
        (["cod.csv", "--model", "delay-difference"], "delay-difference"),
        (["pairs.csv"], "stock-recruit"),
        (["fish.csv"], "growth"),
        (["weighed.csv"], "length-weight"),
        (["ages.csv"], "catch-curve"),
        ([AGE_STOCK[2]], "catch-curve"),
        (AGE_STOCK, "catch-at-age"),
        (["days.csv"], "depletion"),
        (["lengths.csv"], "length-cohorts"),
        ([DATA / "simulated_tagging.csv"], "mark-recapture"),
        ([DATA / "simulated_survey_strata.csv", DATA / "simulated_survey_hauls.csv"], "survey-biomass"),
    ],
)
def test_the_file_suits_the_data_and_is_valid_with_every_hint_uncommented(arguments, kind):
    assert written(*arguments)["model"] == kind
    assert model().kind == kind
    path = Path("models/new.toml")
    text, hints = re.subn(r"(?m)^# (\w+ = )", r"\1", path.read_text(encoding="utf-8"))
    assert hints
    path.write_text(text, encoding="utf-8")
    file = read_model_file(path)[0]
    file.adviser(file.advice)
    assert file.create().kind == kind


def test_each_file_gets_its_part_and_a_relative_path():
    data = written("fleets_se.csv", "fleets.csv", "landings.csv")["data"]
    assert data == {"catch": "../landings.csv", "indices": "../fleets.csv", "index_se": "../fleets_se.csv"}


@pytest.mark.parametrize(("files", "guess"), [(["landings.csv"], "depletion"), (AGE_STOCK, "m")])
def test_what_the_data_lack_is_marked_in_the_name_that_heads_the_report(files, guess):
    assert written(*files)["name"].endswith(f"(placeholders: {guess})")
    assert re.search(rf"(?m)^{guess} = .*PLACEHOLDER", Path("models/new.toml").read_text())


def test_a_lowestoft_stock_by_its_folder_or_its_files(stocks):
    folder = stocks / "age" / "north_sea_cod"
    for arguments in ([folder], sorted(folder.iterdir())):
        assert written(*arguments, "--force")["name"] == "north_sea_cod"
        assert model().data.catch.shape == (52, 6)


def test_two_lowestoft_stocks_are_refused(tmp_path):
    assert "Give one Lowestoft folder" in new(write_stock(tmp_path / "a"), write_stock(tmp_path / "b")).stderr


def test_the_sheets_of_a_workbook_are_its_tables():
    rows = {name: [line.split(",") for line in text.split("\n")] for name, text in FILES.items()}
    save_workbook("book.xlsx", Fish=rows["fish.csv"], Indices=rows["fleets.csv"], Catch=rows["landings.csv"])
    assert written("book.xlsx")["data"]["indices"] == {"file": "../book.xlsx", "sheet": "Indices"}
    assert "'Fish': not used" in Path("models/new.toml").read_text()
    assert written("book.xlsx", "--sheet", "Fish", "--force")["model"] == "growth"
    save_workbook("two.xlsx", North=rows["cod.csv"], South=rows["cod.csv"])
    assert "could both be the catches" in new("two.xlsx").stderr


def test_reading_options_and_odd_names_are_carried_into_the_file():
    name = 'Треска "север" #1.csv'
    Path(name).write_text("year;Taken;cpue\n" + "\n".join(f"{year};1,234;{year}" for year in YEARS))
    assert written(name, "--decimal", ",", "--column", "catch=Taken")["name"] == name[:-4]
    assert set(model().stock.catch) == {1.234}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fleets.csv"], "No model suits fleets.csv, whose columns are: year, LL1, LL2"),
        (["cod.csv", "--model", "growth"], "growth does not suit"),
        (["cod.csv", "fish.csv"], "fish.csv has no place"),
        (["cod.csv", "landings.csv"], "could both be the catches"),
        (["gap.csv"], "catch is missing for 2003"),
        (["absent.csv"], "no such file"),
        (["cod.csv", "--out", "cod.csv", "--force"], "one of the data files"),
    ],
)
def test_nothing_is_written_for_data_that_would_not_run(arguments, message):
    Path("gap.csv").write_text(re.sub("2003.*\n", "", FILES["cod.csv"]))
    result = new(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(Path().glob("*.toml"))


def test_an_existing_file_is_replaced_only_on_request():
    Path("cod.toml").write_text("mine")
    assert new("cod.csv").exit_code == 2
    assert Path("cod.toml").read_text() == "mine"
    assert "bayesfish run cod.toml" in new("cod.csv", "--force").stdout
    assert "surplus-production" in Path("cod.toml").read_text()


def test_a_russian_spreadsheet_reaches_a_report_with_two_commands(worked_example):
    hake = worked_example("hake_catch_effort")
    rows = [
        [row.year, f"{row.catch_t / 1000:.1f}".replace(".", ","), f"{row.effort_h:,}".replace(",", "\u00a0")]
        for row in hake.itertuples()
    ]
    header = ["Год", "Улов, тыс. т", "Усилие, ч"]
    save_workbook("хек.xlsx", Лист1=[["Промысел хека"], [], header, *rows, ["Итого", "1 900,0"]])
    assert new("хек.xlsx").exit_code == 0
    result = bayesfish("run", "хек.toml", "--out", "out")
    assert result.exit_code == 0, result.output
    assert "тыс. т" in Path("out/report.html").read_text(encoding="utf-8")
    assert (
        json.loads(Path("out/summary.json").read_text(encoding="utf-8"))["advice"]["year"]
        == hake.year.max() + 2
    )


def test_an_unknown_column_is_left_out_until_its_line_is_uncommented():
    Path("odd.csv").write_text(yearly("year,catch,cpue,Foo", lambda i: f"{10 + i},{20 - i},{50 - i * i % 7}"))
    assert list(drafted("odd.csv").stock.indices) == ["cpue"]
    assert "'Foo'" in drafted("odd.csv").account().warnings[0]
    restored = drafted("odd.csv", edit=lambda text: text.replace("# Foo =", "Foo ="))
    assert list(restored.stock.indices) == ["cpue", "Foo"] and not restored.account().warnings


def test_on_a_terminal_an_unknown_column_is_a_question(monkeypatch):
    monkeypatch.setattr("bayesfish.cli.new._on_terminal", lambda: True)
    Path("odd.csv").write_text(yearly("year,catch,Foo", lambda i: f"{10 + i},{2 * i}"))
    result = CliRunner().invoke(
        cli, ["new", "odd.csv", "--out", "models/new.toml"], input="efort\neffort\n\n"
    )
    assert "what is 'Foo'?" in result.stderr and "'efort' is not a role" in result.stderr
    assert model().stock.indices.loc[2001, "cpue"] == 11 / 2 and "placeholder" not in model().name


@pytest.mark.parametrize(
    ("answers", "median"), [("yes\nheavily\n", 0.2), ("l\n", 0.8), ("no\n", 0.9), ("\n", 0.9)]
)
def test_on_a_terminal_earlier_fishing_is_a_question(monkeypatch, answers, median):
    monkeypatch.setattr("bayesfish.cli.new._on_terminal", lambda: True)
    arguments = ["new", str(DATA / "demo_stock.csv"), "--out", "models/new.toml"]
    assert (
        "already fished when the data begin, in 1981?"
        in CliRunner().invoke(cli, arguments, input=answers).stderr
    )
    assert model().resolved_priors["initial_depletion"].median == pytest.approx(median)


def test_otherwise_earlier_fishing_and_resilience_are_lines_of_the_file():
    written(DATA / "sei_whale_catch_effort.csv")
    text = Path("models/new.toml").read_text(encoding="utf-8")
    assert "in 1967? It seems so" in text and "FISHED BEFORE 1967?" in text and "# resilience = " in text


@pytest.mark.parametrize(
    ("files", "peels"),
    [([DATA / "demo_stock.csv"], 5), ([DATA / "sei_whale_catch_effort.csv"], 3), (AGE_STOCK, 5)],
)
def test_the_retrospective_is_on_with_as_many_peels_as_the_data_allow(files, peels):
    assert written(*files)["checks"] == {"retrospective": peels}


def test_roles_on_the_command_line_sum_fleets_of_unknown_names():
    Path("odd.csv").write_text(yearly("year,Spain,Japan,cpue", lambda i: f"{i * i},{2 * i},{20 - i}"))
    assert "to have them summed" in refusal("odd.csv")
    stock = drafted("odd.csv", "--role", "Spain=catch", "--role", "Japan=catch").stock
    assert (stock.catch[2003], list(stock.indices)) == (15, ["cpue"])


def test_a_table_of_discards_is_not_taken_for_an_index():
    Path("discards.csv").write_text(yearly("year,value", lambda i: i * i))
    assert "Make it a column of landings.csv" in refusal("landings.csv", "discards.csv")


@pytest.mark.usefixtures("no_figures")
def test_a_warning_about_a_column_opens_the_output_of_a_run():
    table = (DATA / "demo_stock.csv").read_text().splitlines()
    Path("odd.csv").write_text(
        "\n".join([f"{table[0]},Foo", *(f"{row},{i * i % 11 + 9}" for i, row in enumerate(table[1:]))])
    )
    Path("odd.toml").write_text(
        'model = "surplus-production"\n[data]\ncatch = "odd.csv"\n[sampler]\ndraws = 500'
    )
    assert "'Foo'" in bayesfish("run", "odd.toml", "--out", "out").stdout.splitlines()[0]
    assert "'Foo'" in json.loads(Path("out/summary.json").read_bytes())["warnings"][0]


@pytest.mark.parametrize("way", [Path.absolute, lambda path: ".." / Path(Path.cwd().name) / path])
def test_roles_are_written_however_the_path_is_spelt(way):
    Path("odd.csv").write_text(yearly("year,catch,Foo", lambda i: f"{10 + i},{2 * i}"))
    assert written(way(Path("odd.csv")), "--role", "Foo=effort")["roles"]["catch"]["Foo"] == "effort"
