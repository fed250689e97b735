import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayesfish.advice.projection.ensemble import ensemble
from bayesfish.advice.projection.long_run import long_run
from bayesfish.advice.projection.options import project
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.errors import InputError
from tests.advice.populations import age_stock, known, stock


def test_constant_catch_and_constant_f_follow_the_production_curve():
    table = project(known(0.5), catch=50, f=0.1, f_over_fmsy=1, years=2, year=2021).set_index(
        ["option", "year"]
    )
    assert table.biomass.tolist() == approx([500, 550, 500, 550, 500, 500])
    assert table.catch.tolist() == approx([50, 50, 50, 55, 100, 100])
    assert table.asked_catch["F = 0.1"].isna().all()


@pytest.mark.parametrize(
    ("settings", "biomass"),
    [
        ({}, 540),
        ({"interim_catch": 0}, 600),
        ({"interim_f_scale": 0.5}, 570),
        ({"year": 2023, "interim_catch": [100, 20]}, 580),
    ],
)
def test_the_interim_years_are_fished_as_stated(settings, biomass):
    assert project(known(0.5), catch=0, **settings).biomass[0] == approx(biomass)


@pytest.mark.parametrize(
    ("settings", "blim"),
    [({}, 150), ({"blim": 222}, 222), ({"blim_over_bmsy": 0.5}, 250), ({"blim_over_unfished": 0.2}, 200)],
)
def test_blim_can_be_set_three_ways(settings, blim):
    assert Outlook(known(0.5), **settings).reference.blim == approx(blim)


def test_an_option_meets_the_same_future_whatever_stands_beside_it():
    alone = project(stock(), catch=70, years=4, implementation_sd=0.2)
    among = project(stock(), catch=np.arange(40, 90), f=0.1, years=9, implementation_sd=0.2)
    among = among[(among.asked_catch == 70) & (among.year < 2026)].reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, among, check_exact=True)


def test_intervals_are_the_quantiles_of_the_draws():
    row = project(stock(), catch=0, year=2021).iloc[0]
    expected = np.quantile(stock().last_biomass, [0.025, 0.5, 0.975])
    assert row[["biomass_lower", "biomass", "biomass_upper"]].tolist() == approx(expected)


def test_implementation_error_is_lognormal_about_the_tac_and_leaves_zero_exact():
    table = project(known(0.8, draws=20_000), catch=[0, 50], years=1, implementation_sd=0.2)
    catches = table[["catch_lower", "catch", "catch_upper"]].to_numpy()
    assert catches[0].tolist() == [0, 0, 0]
    assert catches[1] == approx(50 * np.exp(0.2 * np.array([-1.96, 0, 1.96])), rel=0.015)


def test_memory_does_not_grow_with_options_times_years_times_draws():
    population = stock()
    tracemalloc.start()
    project(population, catch=np.arange(100), years=20, quantities=["biomass"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 20 * population.draws * 8 / 4


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "nothing to project"),
        ({"catch": 1, "years": 0}, "at least 1"),
        ({"catch": 1, "years": 10**6}, "Too many years"),
        ({"catch": 1, "quantities": ["biomas"]}, "Did you mean 'biomass'"),
    ],
)
def test_bad_projections_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        project(known(0.5), **settings)


@pytest.mark.parametrize(("weights", "risk"), [(None, 0.5), ([3, 1], 0.25), ([0.1, 0.9], 0.9), ([1, 0], 0)])
def test_an_ensemble_has_draws_in_proportion_to_the_weights(weights, risk):
    members = [known(0.8, draws=300), known(0.05, draws=900)]
    assert project(members, catch=0, weights=weights).p_below_blim[0] == approx(risk, abs=1e-3)


def test_each_member_of_an_ensemble_keeps_its_own_dynamics():
    members = [stock(draws=60, process_sd=0, last_catch=400), age_stock(draws=60)]
    pooled = ensemble(members)
    f = 0.5 * pooled.reference.fmsy
    together = pooled.biomass(pooled.advance(pooled.start(), f[None], None), f[None])[0]
    for place, member in enumerate(members):
        own_f = 0.5 * member.reference.fmsy[None]
        assert together[place::2] == approx(
            member.biomass(member.advance(member.start(), own_f, None), own_f)[0]
        )
    assert pooled.biomass_name == "biomass or SSB"


@pytest.mark.parametrize(
    ("other", "weights", "words"),
    [
        ({"first_year": 2020}, None, "must end in one year"),
        ({"unit": "kg"}, None, "share a unit"),
        ({"scale": 1000}, None, "one stock in one unit"),
        ({}, [0, 0], "are zero"),
        ({}, [1, -1], "at least 0"),
    ],
)
def test_fits_that_do_not_belong_together_are_refused(other, weights, words):
    with pytest.raises(InputError, match=words):
        project([known(0.5), known(0.5, **other)], catch=0, weights=weights)


def test_long_run_points_of_a_known_stock_are_those_of_the_parabola():
    # At equilibrium B = K (1 - F/r), so yield is within 95% of MSY for F = Fmsy (1 ± √0.05).
    found = long_run(known(0.5), years=200)
    assert (found.fmsy, found.msy) == approx((0.2, 100), rel=0.005)
    assert (found.fmsy_lower, found.fmsy_upper) == approx(
        0.2 * (1 + np.sqrt(0.05) * np.array([-1, 1])), rel=0.005
    )


def test_fp05_and_flim_follow_from_the_doubt_about_productivity():
    # Without process error a draw settles below Blim = 0.15 K when F > 0.85 r.
    population = stock(process_sd=0, draws=1000)
    found = long_run(population, years=150)
    expected = 0.85 * np.quantile(2 * population.reference.fmsy, [0.05, 0.5])
    assert (found.fp05, found.flim) == approx(expected, rel=0.02)


def test_noise_lowers_the_long_run_yield_and_a_ramp_raises_fp05():
    population = stock(spread=0, process_sd=0.15, draws=500)
    plain, ramped = long_run(population), long_run(population, btrigger=400)
    assert plain.msy < 100
    assert plain.fp05 < ramped.fp05
    assert plain.fmsy == ramped.fmsy
    at_fp05 = project(population, f=plain.fp05, years=60, seed=5)
    assert at_fp05.p_below_blim[-15:].mean() == approx(0.05, abs=0.025)


def test_a_point_that_the_curves_do_not_reach_is_none():
    assert long_run(known(0.5), blim=2000).fp05 == 0
