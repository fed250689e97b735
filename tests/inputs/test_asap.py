import random
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesfish as bf
from tests.inputs.asap_stock import BLOCKS, asap_text

NAN = np.nan
# The nets' shares of 2002 are raised to their 60 t: ten fish of 2 kg and ten of 4 kg.
CATCH = [[20, 25, 35], [40, 30, 30], [60, 10, 10]]


@pytest.fixture
def read(save):
    return lambda changes=None, **options: bf.read_asap(save(asap_text(changes), "cod.dat"), **options)


def test_fleets_and_discards_are_added_up_and_kept(read):
    data = read()
    assert_allclose(data.catch, CATCH)
    assert (list(data.catch.index), list(data.catch.columns)) == ([2001, 2002, 2003], [1, 2, 3])
    assert_allclose(data.catch_weight, [[0.75, 2, 4]] * 3)
    parts = {(part.fleet, part.kind): part for part in data.parts}
    assert set(parts) == {("Trawl", "landings"), ("Trawl", "discards"), ("Nets", "catch")}
    assert list(parts["Trawl", "discards"].numbers[1]) == [10, 20, 30]
    assert list(parts["Trawl", "discards"].weight.loc[2001]) == [0.5, 1, 2]


def test_the_biology_is_that_of_the_spawners(read):
    data = read(first_age=0)
    rows = [table.loc[2002].to_dict() for table in (data.stock_weight, data.m, data.maturity)]
    assert rows == [{0: 0.8, 1: 1.6, 2: 3.2}, {0: 0.4, 1: 0.3, 2: 0.2}, {0: 0, 1: 0.5, 2: 1}]
    assert set(data.f_before_spawning.stack()) == set(data.m_before_spawning.stack()) == {0.25}


def test_fecundity_in_place_of_maturity_keeps_the_spawning_stock(read):
    data = read({"Fecundity Option": "1", "Maturity": "0 0.5 70\n" * 3})
    assert_allclose(data.maturity * data.stock_weight, [[0, 0.5, 70]] * 3)
    assert any("fecundity" in warning for warning in data.account.warnings)


def test_indices_keep_their_ages_their_month_and_their_switch(read):
    data = read()
    spring, acoustic = data.surveys
    assert (spring.name, spring.timing, spring.plus_group) == ("Spring", 0.25, False)
    assert_array_equal(spring.values, [[6, 3], [NAN, NAN], [5, 15]])
    assert (acoustic.kind, acoustic.timing) == ("biomass", 0.5)
    assert_array_equal(acoustic.values, [100, NAN, 120])
    (warning,) = data.account.warnings
    assert "'Acoustic' has no ages" in warning
    assert {column.header: column.role for column in data.account.columns}["index Old"] == "unused"
    settled = read(survey_kinds={"Acoustic": "ssb", "Spring": "unused"})
    assert ([survey.kind for survey in settled.surveys], settled.account.warnings) == (["ssb"], ())


def test_shares_of_biomass_become_numbers(read):
    # 9 t, two thirds of them of fish of 1 kg and one third of fish of 2 kg.
    assert list(read({"Index units": "1 1 2\n1 2 2"}).surveys[0].values.loc[2001]) == [6, 1.5]


def test_numbers_without_ages_are_left_out_with_a_warning(read):
    data = read({"Index units": "2 2 2\n2 2 2"})
    assert [survey.name for survey in data.surveys] == ["Spring"]
    assert "'Acoustic' counts fish of several ages" in data.account.warnings[0]


def test_a_catch_without_ages_makes_its_year_missing(read):
    data = read({"Net catch": "0 5 5 30\n0 0 0 60\n0 0 0 0.1"})
    assert_allclose(data.catch, [CATCH[0], [NAN] * 3, CATCH[2]])
    assert any("2002 has a total weight and no ages" in warning for warning in data.account.warnings)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\t\r\n"),
        lambda text: text.replace(".", ",").replace(" ", ";"),
        lambda text: text.replace(" ", ","),
        lambda text: re.sub(r"(?m)^#.*\n", "", text),
        lambda text: text.replace("-999", "#N/A"),
    ],
)
def test_a_file_as_people_save_it(save, change):
    assert_allclose(bf.read_asap(save(change(asap_text()))).catch, CATCH)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Maturity": "0 0.5 1\n" * 2}, "line .*expected the .*missing or surplus number"),
        ({"Trawl catch": BLOCKS["Trawl catch"] + " 5"}, "missing or surplus number"),
        ({"Trawl catch": BLOCKS["Trawl catch"].replace("170", "17O")}, "'17O' is not a number"),
        ({"Old": "", "Test Value": ""}, "ends within the index 'Old'"),
        ({"Index month": "40 -1 10"}, "of the index 'Spring' are out of range"),
        ({"ASAP VERSION 3.0": "99999\n2001\n3\n2\n1\n3"}, "number of years, from 1 to 1000"),
    ],
)
def test_a_faulty_file_is_refused(read, changes, message):
    with pytest.raises(bf.InputError, match=message):
        read(changes)


def test_a_real_file_agrees_with_its_working_groups_conversion(stocks):
    folder = stocks / "official-age" / "haddock-gulf-of-maine" / "input"
    asap, converted = bf.read_asap(folder / "asap" / "GOMHADDOCK_ASAP.dat"), bf.read_lowestoft(folder)
    for field in ("catch", "stock_weight", "m", "maturity", "f_before_spawning"):
        assert_allclose(getattr(asap, field), getattr(converted, field), rtol=0.01)
    for ours, theirs in zip(asap.surveys, converted.surveys, strict=True):
        assert_allclose(ours.values, theirs.values, rtol=0.01)


def test_a_damaged_file_is_read_or_refused_without_a_traceback(save):
    rng, words = random.Random(1), re.split(r"(\s+)", asap_text())
    numbers = [place for place, word in enumerate(words) if word[-1:].isdigit()]
    outcomes = set()
    for _ in range(100):
        damaged = list(words)
        damaged[rng.choice(numbers)] = rng.choice(["", "0", "-1", "NA", "2.5", "1e300", "7 7", "x", "9999"])
        try:
            outcomes.add(type(bf.read_asap(save("".join(damaged)))))
        except bf.InputError as error:
            outcomes.add(type(error))
    assert {bf.AgeData, bf.InputError} <= outcomes
