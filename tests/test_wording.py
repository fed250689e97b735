import pytest

from bayesfish.wording import amount, percent, spell


def test_numbers_keep_their_significant_digits():
    values = [1234567, 999.96, 0.5, -0.01234, 0, 3e-7, float("nan")]
    assert list(map(spell, values)) == ["1,230,000", "1,000", "0.500", "-0.0123", "0", "3e-07", ""]
    assert [amount(value, "t") for value in (12345.6, 2.5, 0)] == ["12,350 t", "2.5 t", "0 t"]


@pytest.mark.parametrize(
    ("share", "full", "brief"),
    [
        (0, "0%", "0%"),
        (0.0001, "under 0.1%", "under 0.1%"),
        (0.051, "5.1%", "5.1%"),
        (0.123, "12.3%", "12%"),
        (0.996, "99.6%", "99.6%"),
        (-0.256, "-25.6%", "-26%"),
    ],
)
def test_a_probability_has_a_decimal_where_it_decides(share, full, brief):
    assert (percent(share), percent(share, brief=True)) == (full, brief)
