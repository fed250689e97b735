import pandas as pd
import pytest

from bayesfish.errors import InputError
from bayesfish.inputs.records import read_removals

CATCH = [400, 330, 260, 200, 170, 120]


def season(header, labels):
    return pd.DataFrame({header: labels, "catch": CATCH, "effort": 10})


@pytest.mark.parametrize(
    ("table", "is_warned_of"),
    [
        (season("Date", [f"2020-06-0{day}" for day in range(1, 7)])[::-1], False),
        (season("Set", range(1, 7))[::-1], False),
        (season("Week", range(1, 7)).iloc[[3, 4, 5, 0, 1, 2]], False),
        (season("Week", [50, 51, 52, 1, 2, 3]), False),
        (season("Day", [29, 30, 31, 1, 2, 3]), False),
        (season("Month", [10, 11, 12, 1, 2, 3]).sort_values("Month"), True),
        (
            season("Month", [10, 11, 12, 1, 2, 3]).assign(year=[2020] * 3 + [2021] * 3).sort_values("Month"),
            False,
        ),
    ],
)
def test_the_periods_are_put_in_the_order_of_time(table, is_warned_of):
    records = read_removals(table)
    assert records.frame["catch"].tolist() == CATCH
    assert bool(records.account.warnings) == is_warned_of


def test_separate_seasons_are_not_joined():
    with pytest.raises(InputError, match='--select "year=2021"'):
        read_removals(season("Month", [6, 7, 8] * 2).assign(year=[2020] * 3 + [2021] * 3))
