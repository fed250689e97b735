import numpy as np
import pandas as pd
import pytest

from bayesfish.classical import effort
from bayesfish.classical.logbook import standardise_effort
from bayesfish.errors import EstimationError, InputError
from bayesfish.inputs.stock import read_stock

GROUNDS = pd.DataFrame({"A": [2, 5, np.nan], "B": [3, 6, 4], "C": [np.nan, np.nan, 10]})
ABUNDANCE = np.array([8.0, 7, 5, 4, 3, 3])


def test_catchability_matches_the_worked_example(worked_example):
    hake = worked_example("hake_catch_effort").dropna()
    series = hake.z_per_year, hake.effort_h
    assert effort.allen_catchability(*series, m=0.45)["q"] == pytest.approx(4.8599e-6, rel=1e-4)
    assert effort.paloheimo_catchability(*series, m=0.45)["q"] == pytest.approx(4.7968e-6, rel=1e-4)
    with pytest.raises(EstimationError, match="not positive"):
        effort.allen_catchability(*series, m=2)


def test_at_constant_effort_the_error_of_q_is_that_of_a_mean():
    z = pd.Series([0.5, 0.7, 0.6, 0.9])
    assert effort.allen_catchability(z, [10] * 4, m=0.2).standard_errors["q"] == pytest.approx(z.sem() / 10)


def test_gullands_standard_effort_matches_the_worked_example(worked_example):
    hake = worked_example("hake_catch_effort")
    hours = effort.gulland_standard_effort(hake.catch_t, hake.cpue_t_per_h)
    assert hours[[0, 4, 10]] == pytest.approx([71444, 285500, 70208], rel=1e-4)
    # Fleets twice as effective as the standard one take its catch in half its time.
    assert effort.gulland_standard_effort(100, 1, catchability_ratio=2) == 50


def test_fishing_power_is_carried_through_the_vessel_that_met_both():
    assert effort.beverton_holt_fishing_power(GROUNDS)["C"] == pytest.approx(9 / 7 * 2.5)
    assert effort.beverton_holt_fishing_power(GROUNDS, pooled=False)["C"] == pytest.approx(1.35 * 2.5)
    robson = effort.robson_fishing_power(GROUNDS)
    assert robson["C"] == pytest.approx(np.sqrt(1.5 * 1.2) * 2.5)
    assert robson.standard_errors["B"] == pytest.approx(robson["B"] * pd.Series(np.log([1.5, 1.2])).sem())
    assert effort.robson_fishing_power(GROUNDS, standard="C")["A"] == pytest.approx(1 / robson["C"])


@pytest.mark.parametrize("method", [effort.beverton_holt_fishing_power, effort.robson_fishing_power])
def test_vessels_that_never_meet_cannot_be_compared(method):
    with pytest.raises(EstimationError, match="'C'"):
        method(GROUNDS.drop(columns="B"))


def test_schaefers_standard_effort_follows_abundance_while_the_fleet_changes():
    days = pd.DataFrame({"small": [9, 7, 5, 3, 1, 0], "large": [0, 1, 3, 5, 7, 9]})
    estimate = effort.schaefer_standard_effort(days.mul(ABUNDANCE, axis=0) * [1, 3], days)
    assert estimate["large"] == pytest.approx(3)
    assert estimate.table["index"].to_numpy() == pytest.approx(ABUNDANCE)


def simulated_logbook(seed=None, rows=600):
    """A stronger vessel takes over as the stock falls. With a seed, catches are lumpy and often zero."""
    rng = np.random.default_rng(seed or 0)
    year, area, hours = np.arange(rows) % 6, rng.integers(1, 4, rows), rng.uniform(0.2, 1, rows)
    strong = rng.random(rows) < (year + 0.5) / 7
    mean = hours * ABUNDANCE[year] * np.where(strong, 3, 1) * area / 2
    # A Poisson sum of exponential lumps, whose variance goes as the mean to the power 1.5.
    catch = mean if seed is None else rng.gamma(rng.poisson(np.sqrt(mean)), np.sqrt(mean))
    vessel = np.where(strong, "new", "old")
    return pd.DataFrame(
        {"year": 2000 + year, "vessel": vessel, "area": area, "catch": catch, "effort": hours}
    )


def test_a_logbook_gives_the_true_trend_and_powers():
    logbook = simulated_logbook()
    estimate = standardise_effort(logbook.assign(depth=np.arange(len(logbook)) % 7))
    index = estimate.table["index"]
    assert (index / index.iloc[0]).to_numpy() == pytest.approx(ABUNDANCE / 8)
    assert [estimate["vessel[old]"], estimate["vessel[new]"]] == pytest.approx([1, 3])
    assert "Not used as factors: depth." in estimate.notes


def test_standard_errors_match_the_scatter_over_logbooks_with_zero_catches():
    scores = []
    for seed in range(1, 41):
        table = standardise_effort(simulated_logbook(seed)).table
        error = np.log(table["index"] / ABUNDANCE)
        scores.append((error - error.mean()) / table["se"])
    assert (simulated_logbook(1).catch == 0).mean() > 0.1
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.15)


def test_the_index_is_read_as_a_stock():
    table = standardise_effort(simulated_logbook(1)).table
    stock = read_stock(table[["catch"]], indices=table[["index"]], index_se=table[["se"]])
    assert stock.indices["index"].dropna().to_numpy() == pytest.approx(table["index"].to_numpy())
    assert stock.index_se["index"][2000] == pytest.approx(table["se"][2000])


def test_nested_factors_and_empty_levels_leave_the_trend_alone():
    logbook = simulated_logbook()
    logbook["gear"] = logbook.vessel + " trawl"
    logbook.loc[logbook.year == 2002, "catch"] = 0
    logbook.loc[0, "effort"] = np.nan
    estimate = standardise_effort(logbook)
    index = estimate.table["index"]
    assert (index / index.iloc[0]).to_numpy() == pytest.approx(np.delete(ABUNDANCE, 2) / 8)
    assert "vessel[new]" not in estimate.values
    assert "Left out for having no catch at all: year 2002." in estimate.notes


def test_a_fleet_replaced_overnight_is_refused():
    logbook = simulated_logbook()
    with pytest.raises(EstimationError, match="told apart"):
        standardise_effort(logbook.assign(vessel=np.where(logbook.year < 2003, "old", "new")))


def test_levels_that_meet_only_in_empty_hauls_are_refused():
    logbook = simulated_logbook()
    logbook.loc[(logbook.year < 2003) & (logbook.vessel == "new"), "catch"] = 0
    with pytest.raises(EstimationError, match="without a catch"):
        standardise_effort(logbook[(logbook.year < 2003) | (logbook.vessel == "new")])


def test_a_catch_without_effort_names_its_row():
    logbook = simulated_logbook()
    logbook.loc[4, "effort"] = 0
    with pytest.raises(InputError, match="row 5.*no effort"):
        standardise_effort(logbook)
