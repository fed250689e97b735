import pandas as pd
import pytest

from bayesfish.classical.monitoring import control_chart, sequential_analysis
from bayesfish.errors import InputError
from bayesfish.report.monitoring import plot_control_chart, plot_sequential_analysis

INDEX = pd.Series([10, 11, 9, 10, 11, 9, 10, 6, 5, 5], range(2000, 2010), dtype=float)


def marked_years(figure, label):
    return [list(line.get_xdata()) for line in figure.axes[0].lines if line.get_label() == label]


def test_the_control_chart_marks_the_years_below_its_limit():
    figure = plot_control_chart(control_chart(INDEX, baseline=(2000, 2005)))
    assert marked_years(figure, "Below the limit") == [[2007, 2008, 2009]]
    assert marked_years(figure, "Above the limit") == []


def test_the_sequential_plot_states_its_decision():
    analysis = sequential_analysis(INDEX, low=8, high=10, sd=1)
    assert "found high in 2001" in plot_sequential_analysis(analysis).axes[0].get_title(loc="left")
    with pytest.raises(InputError, match="control chart"):
        plot_control_chart(analysis)
