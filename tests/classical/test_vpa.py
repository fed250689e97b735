import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayesfish.classical.separable_vpa import separable_vpa
from bayesfish.classical.vpa import vpa
from bayesfish.errors import EstimationError, InputError
from tests.age_simulator import simulate_stock


def assert_recovers(result, stock, rtol=1e-8):
    for name in ("numbers", "f"):
        found = result.table[name].unstack()
        assert_allclose(found, getattr(stock, name).loc[found.index], rtol=rtol)


def test_vpa_matches_flassess_on_north_sea_cod(stocks):
    catch, m = (np.loadtxt(stocks / "age/north_sea_cod" / name, skiprows=5) for name in ("cn.dat", "nm.dat"))
    expected = pd.read_csv(stocks / "expected/north_sea_cod_vpa.csv")
    assert_allclose(vpa(catch, m[: len(catch)], 0.4).table, expected[["numbers", "f"]], rtol=1e-5)


def test_vpa_reproduces_the_printed_table_of_survivors_per_catch(worked_example):
    ratios = [1.4596, 4.0665, 0.51722, 0.77597, 2.4327, 1.6319, 0.94205, 0.20869]
    for row, ratio in zip(worked_example("vpa_function_rows").itertuples(), ratios, strict=True):
        next_catch = ratio * (1 - np.exp(-1 - row.m_per_year)) / (1 + row.m_per_year)
        result = vpa([[1, 1], [1, next_catch]], row.m_per_year, 1.0, plus_group=False)
        assert result.table.loc[(0, 0), "f"] == pytest.approx(row.f_per_year, rel=1e-4)


@pytest.mark.parametrize("plus_group", [True, False])
def test_vpa_recovers_exact_catches(plus_group):
    stock = simulate_stock(catch_sd=0, plus_group=plus_group)
    assert_recovers(vpa(stock.catch, stock.m, stock.f.iloc[-2], plus_group=plus_group), stock)


def test_vpa_takes_the_f_of_the_oldest_age():
    stock = simulate_stock(catch_sd=0, plus_group=False, ages=5)
    oldest = stock.f.iloc[:-1, -1]
    assert_recovers(vpa(stock.catch, stock.m, stock.f.iloc[-2], plus_group=False, oldest_f=oldest), stock)


def test_vpa_names_missing_years_and_runs_on_the_span_after_them():
    stock = simulate_stock(catch_sd=0)
    stock.catch.loc[[1999, 2000]] = np.nan
    result = vpa(stock.catch, stock.m, stock.f.iloc[-2])
    assert "missing in 1999, 2000" in result.notes[0]
    assert result.table.index[0] == (2001, 1)
    assert_recovers(result, stock)


def test_vpa_gives_zero_f_for_a_zero_catch_and_says_where_it_cannot():
    catch = simulate_stock().catch
    catch.loc[1995, 1] = catch.loc[2019, 2] = 0
    result = vpa(catch, 0.2, 0.3)
    assert result.table.loc[(1995, 1), "f"] == 0
    assert (result.table["numbers"] > 0).all()
    assert "age 2 in 2019" in result.notes[0]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda catch: catch.drop(2000), InputError, "2001 follows 1999"),
        (lambda catch: -catch, InputError, "zero or more"),
        (lambda catch: catch[[1]], InputError, "two ages"),
        (lambda catch: catch.mul(catch.index < 2019, axis=0), EstimationError, "Nothing was caught in 2019"),
        (lambda catch: catch.drop(2018).reindex(catch.index), EstimationError, "missing in 2018"),
    ],
)
def test_vpa_refuses_unusable_catches(change, error, message):
    with pytest.raises(error, match=message):
        vpa(change(simulate_stock().catch), 0.2, 0.3)


@pytest.mark.parametrize("options", [{}, {"plus_group": False}, {"closed": [2003]}, {"first_age": 0}])
def test_separable_vpa_recovers_exact_catches(options):
    stock = simulate_stock(catch_sd=0, **options)
    result = separable_vpa(
        stock.catch,
        stock.m,
        stock.f.iloc[-2, 2],
        reference_age=stock.catch.columns[2],
        terminal_selectivity=stock.selectivity[-1] / stock.selectivity[2],
        plus_group=options.get("plus_group", True),
    )
    assert_recovers(result, stock, rtol=1e-6)
    assert result["residual_sd"] < 1e-8


def test_separable_vpa_measures_the_noise_in_the_catch_ratios():
    result = separable_vpa(simulate_stock(catch_sd=0.15, years=60).catch, 0.2, 0.25, reference_age=5)
    assert result["residual_sd"] == pytest.approx(0.15 * np.sqrt(2), rel=0.15)


def test_separable_vpa_refuses_the_oldest_age_as_reference():
    with pytest.raises(InputError, match="reference age"):
        separable_vpa(simulate_stock().catch, 0.2, 0.25, reference_age=6)
