import numpy as np
import pandas as pd
import pytest

from bayesfish.classical import cohort
from bayesfish.errors import EstimationError, InputError
from tests.age_simulator import simulate_stock

CATCH = pd.DataFrame(
    [[10, 20, 5], [12, 18, 6], [9, 25, 4], [11, 16, 7]], index=range(2000, 2004), columns=[1, 2, 3]
)


def test_vpa_function_matches_the_printed_table(worked_example):
    for m, f, *printed in worked_example("vpa_function_rows").to_numpy():
        assert list(cohort.vpa_function([f, 2], m).loc[m, f]) == pytest.approx(printed, abs=1e-4)


def test_derzhavin_sums_each_cohort():
    result = cohort.derzhavin(CATCH)
    assert result.table.numbers.unstack().to_numpy().tolist() == [
        [32, 26, 5],
        [44, 22, 6],
        [25, 32, 4],
        [11, 16, 7],
    ]
    assert result.values == {"numbers": 72, "year": 2001}
    assert result.table.complete.unstack().sum(axis=1).tolist() == [3, 3, 2, 1]


def test_pope_follows_its_recursion():
    table = cohort.pope(CATCH, 0.2, 0.5, plus_group=False).table
    numbers = table.numbers.unstack().to_numpy()
    assert numbers[:-1, :-1] == pytest.approx(
        numbers[1:, 1:] * np.exp(0.2) + CATCH.to_numpy()[:-1, :-1] * np.exp(0.1)
    )


def test_gray_follows_its_catch_equation():
    table = cohort.gray(CATCH, 0.2, 0.5, plus_group=False).table
    assert list(table.f * table.numbers * np.exp(-(table.f + 0.2) / 2.25)) == pytest.approx(
        list(CATCH.stack())
    )


@pytest.mark.parametrize("method", [cohort.pope, cohort.gray])
def test_approximations_come_close_to_a_simulated_stock(method):
    stock = simulate_stock(catch_sd=0)
    result = method(stock.catch, stock.m, stock.f.iloc[-2])
    assert result.table.numbers.unstack().to_numpy() == pytest.approx(stock.numbers.to_numpy()[:-1], rel=0.04)
    assert not result.notes
    assert "exact VPA" in method(stock.catch, stock.m, 2.0).notes[0]


@pytest.mark.parametrize("data", ["effort", "cpue"])
def test_tuning_recovers_a_stock_without_noise(data):
    stock = simulate_stock(catch_sd=0, survey_sd=0, years=20)
    if data == "effort":
        method, series, q = cohort.tune_to_effort, stock.effort, 1 / 500
    else:
        method, series, q = cohort.tune_to_cpue, 0.03 * (stock.catch / stock.f).loc[:, 3:5].sum(axis=1), 0.03
    result = method(stock.catch, stock.m, series.drop(1993)[::-1], fbar_ages=stock.fbar_ages)
    assert [result["fbar"], result["q"], result["correlation"]] == pytest.approx([stock.fbar[2009], q, 1])
    assert result.table.numbers.unstack().to_numpy() == pytest.approx(stock.numbers.to_numpy()[:-1])


def test_tuning_refuses_what_it_cannot_use():
    with pytest.raises(InputError, match="above zero in the last year, 2003"):
        cohort.tune_to_effort(CATCH, 0.2, [1, 2, 3, np.nan], fbar_ages=(1, 2))
    with pytest.raises(InputError, match="within 1-3"):
        cohort.tune_to_cpue(CATCH, 0.2, [1, 2, 3, 4], fbar_ages=(2, 5))
    with pytest.raises(EstimationError, match="needs 3 years"):
        cohort.tune_to_effort(CATCH, 0.2, [1, 2, 3, 4], fbar_ages=(1, 2))


def test_clayden_recovers_selectivity():
    selectivity = np.array([0, 0.15, 0.6, 1, 1])
    z = 0.7 * selectivity + 0.25
    catch = 1000 * np.exp(z - np.cumsum(z)) * 0.7 * selectivity / z * (1 - np.exp(-z))
    result = cohort.clayden_selectivity(range(2, 7), catch, full_age=5, f=0.7, m=0.25)
    assert list(result.table.selectivity) == pytest.approx(selectivity)
    assert result["recruits"] == pytest.approx(1000)
    assert cohort.clayden_selectivity([1, 2], [900, 10], full_age=2, f=0.7, m=0.25).notes
