from functools import partial
from itertools import pairwise

import numpy as np
import pytest
import scipy
from pytest import approx

from bayesfish.classical.length_cohorts import jones, jones_parker_larkin
from bayesfish.equations.length_cohorts import length_cohort
from bayesfish.errors import EstimationError, InputError


@pytest.fixture
def mackerel(worked_example):
    return worked_example("horse_mackerel_catch_at_length")


@pytest.mark.parametrize(
    ("method", "entering", "f", "standing"),
    [
        (partial(jones, linf=62.5, k=0.109), [14806, 2323.6, 2.2879], [0.059902, 0.43998, 0.71914], 30649),
        (
            partial(jones_parker_larkin, a=8.57, power=1.25),
            [29070, 2538.1, 1.9545],
            [0.031086, 0.33438, 0.90684],
            66307,
        ),
    ],
)
def test_worked_examples(mackerel, method, entering, f, standing):
    table = method(mackerel.length_lower_cm, mackerel.catch_millions, m=0.4, terminal_exploitation=0.71).table
    assert table.entering.iloc[[0, 6, 12]].to_list() == approx(entering, rel=1e-4)
    assert table.f.iloc[[3, 6, 10]].to_list() == approx(f, rel=1e-4)
    assert table.standing.iloc[:13].sum() == approx(standing, rel=1e-4)
    assert (table.f / table.z).iloc[-1] == approx(0.71)


@pytest.mark.parametrize(
    ("column", "entering", "f"),
    [
        ("printed_x_bertalanffy", [14712, 2316.0, 2.2786], [0.060339, 0.44303, 0.72376]),
        ("printed_v_parker_larkin", [27953, 2505.2, 1.9432], [0.032274, 0.34295, 0.92393]),
    ],
)
def test_worked_examples_with_the_printed_factors(mackerel, column, entering, f):
    durations = 2 * np.log(mackerel[column].to_numpy()[:-1]) / 0.4
    numbers, fishing, _ = length_cohort(mackerel.catch_millions.to_numpy(), durations, 0.4, 0.2 / 0.28)
    assert numbers[[0, 6, 12]] == approx(entering, rel=1e-4)
    assert fishing[[3, 6, 10]] == approx(f, rel=1e-4)


def test_narrow_classes_recover_an_integrated_cohort():
    lengths = np.arange(10, 40.1, 0.25)
    ages = np.append(-np.log(1 - lengths / 60) / 0.2, np.inf)
    catch = [
        scipy.integrate.quad(lambda age: 0.3 * 1000 * np.exp(-0.5 * (age - ages[0])), *span)[0]
        for span in pairwise(ages)
    ]
    estimate = jones(lengths, catch, linf=60, k=0.2, m=0.2, terminal_exploitation=0.6)
    assert dict(estimate.values) == approx({"recruits": 1000, "n": 2000, "fbar": 0.3}, rel=0.005)


def test_a_slow_class_is_flagged():
    assert "from 20" in jones([10, 20, 55], [9, 5, 1], linf=60, k=0.2, m=0.2).notes[0]


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"linf": 30}, EstimationError, "pool the largest classes"),
        ({"k": 1e-5}, EstimationError, "check the units"),
        ({"lengths": [10, 30, 20]}, InputError, "rising order"),
        ({"catch": [5, 3, 0]}, InputError, "no catch"),
        ({"terminal_exploitation": 1}, InputError, "below 1"),
    ],
)
def test_refusals(changes, error, message):
    with pytest.raises(error, match=message):
        jones(**{"lengths": [10, 20, 30], "catch": [5, 3, 1], "linf": 60, "k": 0.2, "m": 0.2} | changes)
