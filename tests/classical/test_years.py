"""Series that are labelled by year must not be paired or stepped through wrongly."""

from functools import partial

import pandas as pd
import pytest

from bayesfish.classical import delay_difference, depletion, production, production_variants
from bayesfish.errors import InputError

CATCH = pd.Series([90.0, 120, 130, 125, 110, 100], range(2001, 2007))
INDEX = pd.Series([9.0, 8, 6.5, 5, 4, 3], CATCH.index)
DYNAMIC = [
    production.schnute,
    production.gulland_averaging,
    production.observation_error,
    production_variants.shepherd,
    production_variants.laloe,
    partial(delay_difference.deriso_schnute, m=0.2, rho=0.8, recruit_age=2),
    depletion.leslie,
]


@pytest.mark.parametrize("method", [*DYNAMIC, production.equilibrium_schaefer])
def test_series_of_different_years_are_refused(method):
    with pytest.raises(InputError, match="has 2002 where `catch` has 2001"):
        method(CATCH, INDEX.set_axis(INDEX.index + 1))


@pytest.mark.parametrize("method", DYNAMIC)
@pytest.mark.parametrize(
    ("rows", "words"), [([5, 4, 3, 2, 1, 0], "2005 follows 2006"), ([0, 1, 3, 4, 5], "2004 follows 2002")]
)
def test_dynamics_need_every_year_in_order(method, rows, words):
    with pytest.raises(InputError, match=words):
        method(CATCH.iloc[rows], INDEX.iloc[rows])


def test_an_equilibrium_fit_may_skip_years():
    catch, index = CATCH.drop(2003), INDEX.drop(2003)
    by_position = production.equilibrium_schaefer(list(catch), list(index))
    assert production.equilibrium_schaefer(catch, index).values == by_position.values


def test_row_numbers_are_not_taken_for_years():
    effort = CATCH / INDEX
    numbered = depletion.leslie(CATCH.set_axis(range(0, 12, 2)), effort.reset_index(drop=True))
    assert numbered.values == depletion.leslie(CATCH, effort).values
