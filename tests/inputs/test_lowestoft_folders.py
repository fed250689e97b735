"""Which files of a folder are read, and as what."""

import random
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish.errors import InputError
from bayesfish.inputs.lowestoft import read_lowestoft
from tests.conftest import ROOT
from tests.inputs.lowestoft_stock import FILES, FLEETS, table, write_stock

CASES = ROOT / "tests" / "data" / "reading-cases"
NAN = np.nan
CATCH = [[100, 200.5, 30], [110, NAN, 0], [120, 220, 40]]
CUSTOMARY = ("canum", "weca", "west", "natmor", "matprop", "fprop", "mprop", "fleet")
VPA = {f"{name}.txt": text for name, text in zip(CUSTOMARY, FILES.values(), strict=True)}
OTHER_CATCH = table(2, 1, "1 1 1\n" * 3)
SSB_FILE = "Larvae\n1 2 2\n'YEAR' 'VPA' 'NINEL'\n1990 1 38.3\n1992 1 71.2\n"


def renamed(pattern, files=FILES):
    return {pattern.format(name.removesuffix(".dat")): text for name, text in files.items()}


def roles(data):
    return {column.header: column.role for column in data.account.columns}


def warned(data):
    """The warnings, without that on the egg survey, which every copy of the stock has."""
    return " ".join(data.account.warnings).replace("Survey 'Eggs'", "")


@pytest.mark.parametrize(
    ("case", "numbers", "weight"),
    [
        ("catch-without-catch-weight", 200, 0.6),
        ("catch-weight-without-catch", 200, 0.6),
        ("empty-catch-tables", 100, 1.0),
    ],
)
def test_numbers_and_weights_are_chosen_as_pairs(case, numbers, weight):
    data = read_lowestoft(CASES / "lowestoft-code-pairs" / case)
    assert_allclose(data.catch, numbers)
    assert_allclose(data.catch_weight, weight)
    assert data.account.warnings == ()


def test_a_total_under_the_code_of_discards_is_left_out():
    folder = CASES / "lowestoft-total-miscoded" / "s"
    data = read_lowestoft(folder)
    assert_array_equal(data.catch, np.loadtxt(folder / "canum.txt", skiprows=5))
    assert "land.txt is left out: its quantity code, 22" in warned(data)


def test_landed_weights_for_a_catch_with_discards_are_a_warning(tmp_path):
    folder = shutil.copytree(CASES / "lowestoft-code-pairs" / "catch-without-catch-weight", tmp_path / "s")
    (folder / "q23.txt").unlink()
    assert "No mean weight is given for some of the discards" in warned(read_lowestoft(folder))
    for name in ("q2.txt", "q22.txt"):
        (folder / name).unlink()
    assert "q3.txt holds the weights of the landings" in warned(read_lowestoft(folder))


@pytest.mark.parametrize("pattern", ["COD_{}.dat", "cod-{}.txt", "{}_2021.dat", "ns.cod.{}.dat"])
def test_sam_names_with_a_prefix_or_a_suffix(tmp_path, pattern):
    sides = {"lw.dat": table(3, 3, "9"), "dw.dat": table(3, 3, "8"), "lf.dat": table(2, 3, "1")}
    data = read_lowestoft(
        write_stock(tmp_path, renamed(pattern, FILES | sides) | {"model.cfg": "$minAge\n1\n"})
    )
    assert_array_equal(data.catch, CATCH)
    assert list(data.catch_weight.loc[1990]) == [0.5, 1, 2]
    assert (len(data.surveys), data.parts, roles(data)["model.cfg"]) == (2, (), "unused")


def test_the_catch_file_chooses_among_the_stocks_of_a_folder(tmp_path):
    other = {name: text for name, text in FILES.items() if name != "survey.dat"} | {"cn.dat": OTHER_CATCH}
    write_stock(tmp_path, renamed("COD_{}.dat") | renamed("HAD_{}.dat", other))
    with pytest.raises(InputError, match="several stocks: COD_cn.dat, HAD_cn.dat. Name one"):
        read_lowestoft(tmp_path)
    haddock = read_lowestoft(tmp_path / "HAD_cn.dat")
    assert (haddock.catch.sum().sum(), haddock.surveys, haddock.account.warnings) == (9, (), ())


def test_the_landed_share_splits_the_catch(tmp_path):
    sides = {"lf.dat": table(2, 2, "0.25 1 1"), "lw.dat": table(3, 3, "2"), "dw.dat": table(3, 3, "0.1")}
    data = read_lowestoft(write_stock(tmp_path, FILES | sides))
    landings, discards = data.parts
    assert (list(landings.numbers.loc[1990]), list(discards.numbers.loc[1990])) == (
        [25, 200.5, 30],
        [75, 0, 0],
    )
    assert (landings.weight.loc[1990, 1], discards.weight.loc[1990, 1]) == (2, 0.1)
    assert list(data.catch_weight.loc[1990]) == [0.5, 1, 2]


def test_a_flawed_side_file_stops_nothing(tmp_path):
    data = read_lowestoft(write_stock(tmp_path, FILES | {"lf.dat": table(2, 1, "x"), "dw.dat": "?"}))
    assert_array_equal(data.catch, CATCH)


def test_fleets_beside_their_total_or_alone(tmp_path):
    fleets = {
        "cn_A.dat": table(2, 1, "20 120 10", years="1992 1992"),
        "cn_B.dat": table(2, 1, "100 100 30", years="1992 1992"),
        "cw_A.dat": table(3, 3, "7"),
        "cw_B.dat": table(3, 3, "1"),
    }
    data = read_lowestoft(write_stock(tmp_path / "both", FILES | fleets))
    assert_array_equal(data.catch, CATCH)
    assert [(part.fleet, part.numbers.loc[1992, 2]) for part in data.parts] == [("A", 120), ("B", 100)]
    alone = read_lowestoft(write_stock(tmp_path / "alone", FILES | fleets | {"cn.dat": None, "cw.dat": None}))
    assert (list(alone.catch.loc[1992]), alone.catch_weight.loc[1992, 1]) == ([120, 220, 40], 2)
    assert "cn_A.dat, cn_B.dat are added up" in warned(alone)


@pytest.mark.parametrize("names", [["cn_old.dat"], ["cn_old.dat", "cn_v2.dat"]])
def test_versions_of_the_catch_are_no_fleets(tmp_path, names):
    data = read_lowestoft(write_stock(tmp_path, FILES | dict.fromkeys(names, FILES["cn.dat"])))
    assert_array_equal(data.catch, CATCH)
    assert data.parts == ()
    assert "cn_old.dat is left out" in warned(data)


def test_flawed_parts_beside_the_whole_catch_stop_nothing(tmp_path):
    whole = {"canum.txt": table(25, 1, "1 1 1\n" * 3), "weca.txt": table(26, 3, "2")}
    parts = {"a.txt": table(2, 1, "1 x"), "b.txt": table(3, 3, "1"), "c.txt": table(3, 3, "4")}
    data = read_lowestoft(write_stock(tmp_path, VPA | whole | parts))
    assert (data.catch.sum().sum(), set(data.catch_weight.stack())) == (9, {2})


@pytest.mark.parametrize(
    ("side", "text"),
    [
        ("weca_raw.txt", table(3, 3, "9")),
        ("old.txt", OTHER_CATCH),
        ("fleet_all.txt", FLEETS.replace("4936", "1")),
    ],
)
def test_a_rival_for_a_quantity_is_left_out_with_a_warning(tmp_path, side, text):
    data = read_lowestoft(write_stock(tmp_path, VPA | {side: text}))
    assert (data.catch.loc[1990, 1], data.catch_weight.loc[1990, 1]) == (100, 0.5)
    assert data.surveys[1].values[1991] == 4936
    assert f"{side} is left out" in warned(data)


def test_discards_that_the_index_does_not_list_are_a_warning(tmp_path):
    files = VPA | {"index.txt": "Cod\n1\n" + "\n".join(VPA), "dinum.txt": table(22, 1, "5 0 0\n" * 3)}
    assert "dinum.txt seems to hold `discards`" in warned(read_lowestoft(write_stock(tmp_path, files)))


def test_a_stock_in_a_subfolder(tmp_path):
    write_stock(tmp_path / "data")
    assert_array_equal(read_lowestoft(tmp_path).catch, CATCH)
    write_stock(tmp_path / "old")
    with pytest.raises(InputError, match="several stocks: .*data, .*old. Name the folder"):
        read_lowestoft(tmp_path)
    write_stock(tmp_path, FILES | {"cn.dat": OTHER_CATCH})
    assert read_lowestoft(tmp_path).catch.sum().sum() == 9


def test_biology_and_surveys_in_a_subfolder(tmp_path):
    below = {name: FILES[name] for name in ("nm.dat", "pf.dat", "survey.dat")}
    write_stock(tmp_path / "more", below)
    data = read_lowestoft(write_stock(tmp_path, FILES | dict.fromkeys(below)))
    assert (data.m.loc[1990, 1], data.f_before_spawning.loc[1992, 1], len(data.surveys)) == (0.2, 0.3, 2)


def test_an_ssb_file_is_warned_of_and_can_be_added(tmp_path):
    write_stock(tmp_path, FILES | {"ssb.txt": SSB_FILE})
    assert "ssb.txt holds an SSB index" in warned(read_lowestoft(tmp_path))
    larvae = read_lowestoft(tmp_path, fleet_file=tmp_path / "ssb.txt").surveys[2]
    assert (larvae.name, larvae.kind, larvae.values.dropna().to_dict()) == (
        "NINEL",
        "ssb",
        {1990: 38.3, 1992: 71.2},
    )


def test_a_guessed_kind_of_survey_is_a_warning(tmp_path):
    write_stock(tmp_path)
    assert "'Eggs' has no ages" in read_lowestoft(tmp_path).account.warnings[0]
    assert read_lowestoft(tmp_path, survey_kinds={"Eggs": "ssb"}).account.warnings == ()


def test_the_total_weight_shows_a_wrong_unit(tmp_path):
    # Numbers times weights are 310.5, 55 and 360.
    write_stock(tmp_path, VPA | {"caton.txt": table(1, 5, "310\n55\n360")})
    assert "caton.txt" not in warned(read_lowestoft(tmp_path))
    write_stock(tmp_path, {"caton.txt": table(1, 5, "0.3105\n0.055\n0.36")})
    assert "are 1,000 times the totals" in warned(read_lowestoft(tmp_path))


def test_gaps_in_the_biology_are_filled_on_request(tmp_path):
    write_stock(tmp_path, FILES | {"mo.dat": table(6, 1, "-1 0.2 1\n0.1 -1 1\n0.3 0.6 1")})
    with pytest.raises(InputError, match="year 1990, age 1: .*fill_gaps = true"):
        read_lowestoft(tmp_path)
    data = read_lowestoft(tmp_path, fill_gaps=True)
    assert_allclose(data.maturity, [[0.2, 0.2, 1], [0.1, 0.4, 1], [0.3, 0.6, 1]])
    assert "mo.dat: values are missing in 2 cells" in warned(data)


def test_a_spreadsheet_error_is_a_cell_and_no_comment(tmp_path):
    write_stock(tmp_path, FILES | {"cn.dat": FILES["cn.dat"].replace("-1", "#N/A").replace("40", "40 #NEW")})
    assert_array_equal(read_lowestoft(tmp_path).catch, CATCH)
    write_stock(tmp_path, {"cn.dat": FILES["cn.dat"].replace("-1", "#DIV/0!")})
    with pytest.raises(InputError, match="line 7: '#DIV/0!' is not a number"):
        read_lowestoft(tmp_path)


@pytest.mark.parametrize("seed", range(30))
def test_renamed_and_added_files_change_nothing(tmp_path, seed):
    rng = random.Random(seed)
    case = rng.choice(["catch-without-catch-weight", "catch-weight-without-catch"])
    texts = [path.read_text() for path in sorted((CASES / "lowestoft-code-pairs" / case).iterdir())]
    span = {"years": "2000 2009", "ages": "1 4"}
    unrelated = [
        table(rng.choice([2, 22, 25, 21]), 5, "500\n" * 10, **span),
        table(rng.choice([3, 4, 25, 26]), 1, "NA NA NA NA\n" * 10, **span),
        table(rng.choice([9, 12, 13]), 3, "7", **span),
        "year n\n1990 5",
    ]
    texts += rng.sample(unrelated, rng.randint(1, 4))
    names = [f"{number}.{rng.choice(['dat', 'TXT'])}" for number in rng.sample(range(100, 999), len(texts))]
    data = read_lowestoft(write_stock(tmp_path, dict(zip(names, texts, strict=True))))
    assert_allclose(
        [data.catch, data.catch_weight, data.stock_weight], np.ones((3, 10, 4)) * [[[200]], [[0.6]], [[0.5]]]
    )
    assert sorted(roles(data)) == sorted(names)


def test_real_landings_and_discards_add_up(stocks):
    folder = stocks / "official-age" / "plaice-north-sea" / "input"
    landed, discarded = (np.loadtxt(folder / name, skiprows=5) for name in ("lanum.txt", "dinum.txt"))
    data = read_lowestoft(folder)
    assert_allclose(data.catch, landed + discarded)
    assert_allclose(data.parts[1].numbers, discarded)
