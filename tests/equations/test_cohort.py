import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesfish.equations.cohort import diagonals, numbers_at_age
from tests.age_simulator import simulate_stock


@pytest.mark.parametrize(("years", "plus_group"), [(30, True), (30, False), (3, True), (900, True)])
def test_closed_form_matches_the_yearly_recursion(years, plus_group):
    stock = simulate_stock(years=years, plus_group=plus_group)
    numbers, z = stock.numbers.to_numpy(), stock.f.to_numpy() + stock.m
    entrants = np.log(np.concatenate([numbers[0, :0:-1], numbers[:, 0]]))
    found = numbers_at_age(entrants, z.ravel(), diagonals(*z.shape), plus_group)
    assert_allclose(found, numbers.ravel(), rtol=1e-9)
