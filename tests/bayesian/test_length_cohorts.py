import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayesfish.bayesian.growth import Growth
from bayesfish.bayesian.life_history.length_cohorts import LengthCohorts
from bayesfish.classical.length_cohorts import jones
from bayesfish.errors import InputError
from bayesfish.inference.fit import load

VALUES = {"linf": 62.5, "k": 0.109, "m": 0.4, "terminal_exploitation": 0.71}


@pytest.fixture
def table(worked_example):
    source = worked_example("horse_mackerel_catch_at_length")
    return pd.DataFrame({"length (cm)": source.length_lower_cm, "catch": source.catch_millions})


def test_fixed_values_give_the_worked_example(table):
    fit = LengthCohorts(table.assign(weight=2.0), priors=VALUES).fit()
    assert fit.converged and not fit.warnings
    assert fit.draws("recruits") == approx(14806, rel=1e-4)
    assert fit.draws("f", length=27.5) == approx(0.43998, rel=1e-4)
    assert fit.draws("biomass") == approx(2 * fit.draws("n"))


def test_the_interval_is_that_of_the_prior_carried_through(table):
    fit = LengthCohorts(table, priors=VALUES | {"m": {"lower": 0.3, "upper": 0.5}}).fit()
    ends = [jones(*table.to_numpy().T, **VALUES | {"m": m})["n"] for m in (0.3, 0.5)]
    assert fit.summary().loc["n", ["lower", "upper"]].to_list() == approx(ends, rel=0.03)


def test_a_saved_growth_fit_lends_its_joint_draws_in_the_right_unit(table, tmp_path):
    ages = np.arange(1, 13).repeat(10)
    lengths = 625 * (1 - np.exp(-0.109 * (ages + 2))) + np.random.default_rng(0).normal(0, 10, len(ages))
    growth = Growth(pd.DataFrame({"age": ages, "length (mm)": lengths})).fit()
    growth.save(tmp_path / "growth.nc")
    fit = LengthCohorts(table, growth=tmp_path / "growth.nc", priors={"m": 0.4}).fit()
    assert np.median(fit.draws("linf")) == approx(np.median(growth.draws("linf")) / 10, rel=0.01)
    assert np.corrcoef(fit.draws("linf"), fit.draws("k"))[0, 1] < -0.9
    fit.save(tmp_path / "cohorts.nc")
    assert (load(tmp_path / "cohorts.nc").rerun().draws("n") == fit.draws("n")).all()


def test_draws_of_linf_below_the_last_class_are_left_out_until_it_is_pooled(table):
    priors = VALUES | {"linf": {"median": 52, "cv": 0.07}}
    fit = LengthCohorts(table, priors=priors).fit()
    assert fit.draws("linf").min() > 48.5 and "In 16% of the draws" in fit.warnings[0]
    pooled = LengthCohorts(table, plus_length=39, priors=priors)
    assert pooled.classes.catch.iloc[-1] == approx(41 + 8.9 + 1.2 + 0.2)
    assert not pooled.fit().warnings


def test_jones_on_narrow_classes_recovers_an_exact_simulation(table):
    lengths = np.arange(9.5, 48.6, 0.25)
    narrow = pd.DataFrame({"length": lengths, "catch": np.interp(lengths, *table.to_numpy().T)})
    simulation = LengthCohorts(narrow, priors=VALUES).simulate(np.random.default_rng(0))
    estimate = simulation.model.classical()["jones"]
    assert dict(estimate.values) == approx(
        {name: simulation.truth[name] for name in estimate.values}, rel=0.005
    )


def test_a_missing_class_is_flagged(table):
    assert "Is a row missing?" in LengthCohorts(table.drop(index=2), priors=VALUES).fit().warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"priors": {"m": 0.4}}, "or a `growth` fit"),
        ({"priors": {"linf": 60, "k": 0.1}}, "need `m`"),
        ({"priors": VALUES | {"linf": 45}}, "set `plus_length`"),
        ({"priors": VALUES | {"terminal_exploitation": 1}}, "between 0 and 1"),
        ({"priors": VALUES, "plus_length": 60}, "at most 48.5"),
    ],
)
def test_bad_input_is_refused(table, settings, message):
    with pytest.raises(InputError, match=message):
        LengthCohorts(table, **settings)
