import numpy as np
import pandas as pd
import pytest

from bayesfish.classical.monitoring import control_chart, sequential_analysis
from bayesfish.errors import EstimationError, InputError

INDEX = pd.Series([10, 11, 9, 10, 11, 9, 10, 6, 5, 5], range(2000, 2010), dtype=float)


def test_the_baseline_sets_the_limits_and_a_fall_is_signalled():
    chart = control_chart(INDEX, baseline=(2000, 2005))
    assert [chart["centre"], chart["lower"]] == pytest.approx([10, 10 - 3 * np.sqrt(0.8 / 2)])
    assert list(chart.table.index[chart.table.signal == -1]) == [2007, 2008, 2009]


def test_a_shift_does_not_hide_itself_without_a_baseline():
    assert control_chart(INDEX).table.signal[2009] == -1


def test_a_stationary_index_passes_the_limits_as_often_as_the_width_says():
    index = np.random.default_rng(0).normal(10, 1, (20, 1000))
    signals = [control_chart(series, width=1.96).table.signal.abs().mean() for series in index]
    assert np.mean(signals) == pytest.approx(0.05, abs=0.007)


def test_a_running_mean_does_not_reach_across_a_missing_year():
    assert list(control_chart(INDEX.drop(2003)).table.index[:3]) == [2001, 2002, 2005]


def test_sequential_limits_are_those_of_the_likelihood_ratio():
    result = sequential_analysis(INDEX, low=8, high=10, sd=2.5, false_low=0.1, false_high=0.02)
    log_ratio = (((INDEX - 8) ** 2 - (INDEX - 10) ** 2) / (2 * 2.5**2)).cumsum()
    assert ((result.table.value - result.table.upper) * 2 / 2.5**2).to_numpy() == pytest.approx(
        log_ratio.to_numpy() - np.log(0.9 / 0.02)
    )
    assert ((result.table.value - result.table.lower) * 2 / 2.5**2).to_numpy() == pytest.approx(
        log_ratio.to_numpy() - np.log(0.1 / 0.98)
    )
    assert result["decision"] == 0


def test_the_first_signal_decides():
    result = sequential_analysis(INDEX, low=8, high=10, sd=1)
    assert (result["decision"], result.notes) == (1, ("The index is found high in 2001.",))


def test_unusable_settings_are_refused():
    with pytest.raises(InputError, match="above"):
        sequential_analysis(INDEX, low=10, high=8, sd=1)
    with pytest.raises(EstimationError, match="four"):
        control_chart(INDEX, baseline=(1990, 2001))
