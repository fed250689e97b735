"""The ICES procedure and the forecast, on simulated histories, against plain loops and derivations."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bayesfish as bf
from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.catch_at_age import outlook
from bayesfish.bayesian.catch_at_age.outlook import Forecast, ReferenceOptions
from bayesfish.bayesian.catch_at_age.outlook.forecast import changes_by_averaging
from bayesfish.bayesian.catch_at_age.outlook.points import find_points
from bayesfish.bayesian.catch_at_age.outlook.recruitment import fit_curves, limit
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.inputs.catch_at_age import AgeData, CatchPart

YEARS, AGES = pd.Index(range(1981, 2021), name="year"), pd.Index(range(1, 7), name="age")
WEIGHT, MATURITY = np.array([0.2, 0.6, 1.1, 1.6, 2.0, 2.5]), np.array([0, 0.3, 0.8, 1, 1, 1])
SELECTIVITY, M = np.array([0.2, 0.6, 1, 1, 1, 1]), 0.25
DISCARDED = np.array([1, 0.6, 0.1, 0, 0, 0])
LEVEL, BREAK = 1000.0, 900.0


def table(values, years=YEARS):
    return pd.DataFrame(np.broadcast_to(values, (len(years), len(AGES))).astype(float), years, AGES)


DATA = AgeData(table(100), table(WEIGHT), table(WEIGHT), table(M), table(MATURITY), table(0), table(0))
DISCARDS = (
    CatchPart("", "landings", table(100 * (1 - DISCARDED))),
    CatchPart("", "discards", table(100 * DISCARDED)),
)


def history(ssb=None, recruits=None, *, f=0.5, draws=4, data=DATA, **more):
    """Identical draws with this SSB and these recruits, which by default lie on the hockey stick."""
    ssb = np.linspace(600, 3000, len(YEARS)) if ssb is None else ssb
    recruits = LEVEL * np.minimum(1, ssb / BREAK) if recruits is None else recruits
    shape = np.exp(-0.6 * np.arange(len(AGES)))
    numbers = np.outer([*ssb, ssb[-1]], shape / (shape @ (WEIGHT * MATURITY)))
    numbers[1:, 0] = recruits
    numbers, ones = np.tile(numbers, (draws, 1, 1)), np.ones((draws, len(AGES)))
    f_at_age = np.broadcast_to(np.reshape(f, (-1, 1)) * SELECTIVITY, numbers.shape)
    fbar_weights = np.array([0, 0, 0.5, 0.5, 0, 0])
    return StockHistory(data, numbers, f_at_age, ones[:, 0], ones, ones, fbar_weights, True, 3, **more)


def points(past, *, sd=0.0, rho=0.0, **options):
    one = np.ones(len(past.ssb))
    stick = {"a": LEVEL / BREAK * one, "b": BREAK * one}
    curves = FittedRecruitment(
        {"hockey-stick": 1.0}, 0 * one, stick, sd * one, rho * one, 0 * one, BREAK * one, 1.0
    )
    return find_points(past, curves, ReferenceOptions.of(options, past.data), seed=0).attrs


def per_recruit(f, landed=1.0):
    """Spawners and yield of one recruit, followed for 200 years."""
    alive, spawners, catch = 1.0, 0.0, 0.0
    for age in np.minimum(range(200), 5):
        z = f * SELECTIVITY[age] + M
        spawners += alive * WEIGHT[age] * MATURITY[age]
        catch += alive * (z - M) / z * (1 - np.exp(-z)) * (WEIGHT * landed)[age]
        alive *= np.exp(-z)
    return spawners, catch


def plain_loop(targets, trigger=None, *, error=True):
    """SSB and catch by target F, with recruit sd 0.5 and rho 0.4, and survival sd 0.15."""
    rng, count = np.random.default_rng(7), 1500
    fish = np.full((len(targets), count, 6), 300.0)
    residual, advice, kept = np.zeros(count), np.zeros(count), []
    for year in range(110):
        ssb = fish @ (WEIGHT * MATURITY)
        advice = 0.423 * advice + rng.normal(0, 0.212 * error, count)
        f = targets[:, None] * np.exp(advice) * (np.minimum(ssb / trigger, 1) if trigger else 1)
        z = f[..., None] * SELECTIVITY + M
        left = fish * np.exp(-z)
        if year >= 70:
            kept.append([ssb, ((fish - left) * (z - M) / z) @ WEIGHT])
        residual = 0.4 * residual + rng.normal(0, 0.5 * np.sqrt(1 - 0.4**2), count)
        fish[..., 1:] = left[..., :-1]
        fish[..., 5] += left[..., 5]
        fish[..., 1:] *= rng.lognormal(0, 0.15, (count, 5))
        fish[..., 0] = LEVEL * np.minimum(ssb / BREAK, 1) * np.exp(residual)
    return np.transpose(kept, (1, 2, 0, 3)).reshape(2, len(targets), -1)


@pytest.mark.parametrize(
    ("parts", "landed"), [((), 1.0), (DISCARDS, 1 - DISCARDED)], ids=["catch", "landings"]
)
def test_without_noise_fmsy_is_the_peak_of_the_yield_per_recruit(parts, landed):
    found = points(history(data=replace(DATA, parts=parts)), f_cv=0, blim=100.0)
    grid = np.arange(0.1, 0.7, 0.002)
    spawners, catch = LEVEL * np.array([per_recruit(f, landed) for f in grid]).T
    assert spawners[catch.argmax()] > BREAK
    assert found["fmsy"] == pytest.approx(grid[catch.argmax()], rel=0.03)
    assert found["msy"] == pytest.approx(catch.max(), rel=0.002)
    assert found["bmsy"] == pytest.approx(LEVEL * per_recruit(found["fmsy"])[0], rel=0.005)
    assert found["unfished"] == pytest.approx(LEVEL * per_recruit(0)[0], rel=0.001)
    assert found["fmsy_lower"] == pytest.approx(grid[catch > 0.95 * catch.max()][0], rel=0.02)


def test_the_stochastic_points_are_those_of_a_plain_loop():
    past = history(draws=800, survival_sd=np.full(800, 0.15))
    found, grid = points(past, sd=0.5, rho=0.4, blim=BREAK), np.linspace(0.26, 0.68, 8)
    assert found["btrigger"] == found["bpa"] == pytest.approx(BREAK * np.exp(1.645 * 0.2))

    ssb, catch = np.median(plain_loop(grid), axis=2)
    assert found["msy"] == pytest.approx(catch.max(), rel=0.015)
    assert np.interp(found["peak_f"], grid, catch) > 0.995 * catch.max()
    assert found["bmsy"] == pytest.approx(np.interp(found["fmsy"], grid, ssb), rel=0.02)
    risk = np.mean(plain_loop(np.array([found["fpa"]]), found["btrigger"])[0] < BREAK)
    assert risk == pytest.approx(0.05, abs=0.008)
    assert np.mean(plain_loop(np.array([found["flim"]]), error=False)[0] < BREAK) == pytest.approx(
        0.5, abs=0.04
    )


def test_fp05_caps_our_fmsy_but_not_an_agreed_one():
    past, noise = history(draws=100), {"sd": 0.5, "blim": 1700.0}
    own, agreed = points(past, **noise), points(past, **noise, fmsy=0.45)
    assert own["fmsy_lower"] < own["fmsy"] == own["fmsy_upper"] == own["fp05"] < own["peak_f"]
    assert agreed["fp05"] < agreed["fmsy"] == 0.45
    assert np.isnan(agreed["fmsy_upper"])
    assert points(past, **noise, fmsy=0.45, fpa=0.4)["fmsy"] == 0.4


def test_the_trigger_rises_only_after_five_years_at_or_below_fmsy():
    def trigger(years, last_ssb):
        f = np.where(np.arange(len(YEARS) + 1) < len(YEARS) - years, 0.5, 0.2)
        return points(history(np.linspace(600, last_ssb, 40), f=f), blim=600.0, fmsy=0.25)["btrigger"]

    buffer = np.exp(1.645 * 0.2)
    assert trigger(4, 6000) == pytest.approx(600 * buffer)
    assert trigger(5, 6000) == pytest.approx(LEVEL * per_recruit(0.25)[0], rel=0.001)
    assert trigger(5, 1500) == pytest.approx(1500 / buffer)


def test_an_agreed_fmsy_that_ends_the_stock_leaves_a_bmsy_to_compare_with():
    assert points(history(), fmsy=2.0, blim=500.0)["bmsy"] == 500


def test_fp05_is_found_far_past_the_collapse_under_a_high_trigger():
    past = history(draws=400, survival_sd=np.full(400, 0.15))
    found = points(past, sd=0.5, rho=0.4, blim=BREAK, btrigger=5000.0)
    assert found["fpa"] > 2 * found["flim"]
    risk = np.mean(plain_loop(np.array([found["fpa"]]), 5000)[0] < BREAK)
    assert risk == pytest.approx(0.05, abs=0.012)


def test_blim_can_be_a_share():
    assert points(history(), blim_over_unfished=0.2)["blim"] == pytest.approx(
        200 * per_recruit(0)[0], rel=0.001
    )
    found = points(history(), blim_over_bmsy=0.3, fmsy=0.3)
    assert found["blim"] == pytest.approx(300 * per_recruit(0.3)[0], rel=0.005)


WIDE = np.geomspace(300, 3000, 40)[np.random.default_rng(0).permutation(40)]
SPASMS = np.where(np.isin(WIDE.argsort().argsort(), [2, 9, 15, 22, 30, 36]), 30.0, 1.0)


@pytest.mark.parametrize(
    ("stock_type", "ssb", "recruits", "blim"),
    [
        (1, WIDE, SPASMS, np.sort(WIDE)[2]),
        (2, WIDE, np.minimum(WIDE, 900), 900),
        (3, WIDE, WIDE, 3000),
        (4, WIDE, WIDE**-0.5, 300 / 1.4),
        (5, WIDE, 1.0, 300),
        (6, 1000 + WIDE / 10, 1.0, 1030 / 1.4),
    ],
)
def test_blim_follows_the_type_of_the_stock(stock_type, ssb, recruits, blim):
    rng = np.random.default_rng(1)
    past = history(ssb, recruits * rng.lognormal(0, 0.15, 40), draws=200)
    found = limit(past, fit_curves(past, ReferenceOptions(), ["hockey-stick"], rng), ReferenceOptions(), 1.4)
    assert found.stock_type == stock_type
    assert np.isnan(found.plain_breakpoint) == (stock_type not in (2, 3))
    assert found.blim == pytest.approx(blim, rel=0.15 if stock_type in (2, 3) else 1e-9)


def test_a_hockey_stick_does_not_break_below_the_lowest_ssb():
    rng = np.random.default_rng(1)
    past = history(WIDE, 1000 * rng.lognormal(0, 0.3, 40), draws=200)
    curves = fit_curves(past, ReferenceOptions(), ["hockey-stick"], rng)
    assert (curves.median(150.0) <= 0.5001 * curves.median(3000.0)).all()
    assert np.median(curves.median(3000.0)) == pytest.approx(1000, rel=0.1)


def stock(past, **forecast):
    """The population of a history, without a sampled fit."""
    options, forecast = ReferenceOptions.of({"blim": 300.0}, past.data), Forecast.of(forecast, past.data)
    groups = outlook.derive(past, options, forecast, np.random.default_rng(0))
    groups["recruitment"] = groups["recruitment"].rename(sample="draw").expand_dims(chain=[0])
    groups["recruitment"]["weight"] = groups["recruitment"]["weight"].squeeze("chain", drop=True)
    groups["recruitment"]["breakpoint_support"] = 1.0
    fit = SimpleNamespace(
        model=SimpleNamespace(reference_points=options, forecast=forecast),
        idata=xr.DataTree.from_dict(groups),
        draws=lambda name: groups["posterior"][name].values,
    )
    return outlook.population(past, fit)


def states(population, years, f=0.3, rng=None):
    state, f = population.start(), np.full((1, population.draws), f)
    for _ in range(years):
        yield state
        state = population.advance(state, f, rng)


def test_survival_errors_have_median_one_and_are_independent_over_ages():
    population = stock(history(draws=1000, survival_sd=np.full(1000, 0.2)))
    exact, noisy = (
        [*states(population, 2, rng=rng)][1].numbers[0, 1:] for rng in (None, np.random.default_rng(0))
    )
    errors = np.log(noisy / exact)
    assert_allclose(errors.mean(axis=1), 0, atol=0.02)
    assert_allclose(np.cov(errors), 0.04 * np.eye(5), atol=0.006)


def test_recruits_are_the_geometric_mean_of_the_chosen_years():
    past = history(recruits=100.0 * np.arange(1, 41))  # 1982 has 100
    for settings, level in [
        ({}, np.exp(np.log(np.arange(3000, 4000, 100)).mean())),
        ({"recruitment_years": [1982, 1984]}, (100 * 200 * 300) ** (1 / 3)),
        ({"recruits": 77}, 77),
    ]:
        assert_allclose([*states(stock(past, **settings), 2)][1].numbers[0, 0], level)


def test_the_first_recruits_are_kept_only_if_a_survey_saw_them():
    past = history(recruits=np.append(np.full(39, 500.0), 9000))
    for year, first in ((2021, 9000), (2020, 500)):
        survey = bf.Survey("s", table(1, pd.Index([year])))
        assert_allclose(
            stock(replace(past, data=replace(DATA, surveys=(survey,)))).start().numbers[0, 0], first
        )


def test_future_weights_are_the_given_ones_or_else_the_datas_or_else_the_mean():
    weights = table(WEIGHT, range(1981, 2022)).mul([*[1.0] * 38, 1.2, 1.4, 2], axis=0)
    past = history(data=replace(DATA, stock_weight=weights))
    population = stock(
        past, average_years=2, stock_weight={"2023": list(3 * WEIGHT)}, catch_weight=list(WEIGHT / 2)
    )
    f = np.full((1, 4), 0.3)
    for state, factor in zip(states(population, 4), [2, 1.3, 3, 3], strict=True):
        numbers, z = state.numbers[0, :, 0], 0.3 * SELECTIVITY + M
        assert_allclose(population.biomass(state, f), factor * numbers @ (WEIGHT * MATURITY))
        assert_allclose(population.catch(state, f), numbers * (z - M) / z * (1 - np.exp(-z)) @ WEIGHT / 2)


def test_the_change_that_averaging_alone_brings_is_measured_where_no_values_are_given():
    past = history(data=replace(DATA, stock_weight=table(WEIGHT).mul([*[1.0] * 39, 0.7], axis=0)))
    assert changes_by_averaging(past, Forecast()) == pytest.approx(
        {"SSB": 0.9 / 0.7 - 1, "the catch at a given F": 0}
    )
    assert "SSB" not in changes_by_averaging(past, Forecast.of({"stock_weight": list(WEIGHT)}, DATA))


def test_the_interim_year_has_the_status_quo_f_unless_its_catch_is_given():
    past = history(f=[*[0.5] * 38, 0.4, 0.2, 9.0])

    def interim(population, **settings):
        return bf.Outlook(population, **settings).interim[0]

    assert_allclose(interim(stock(past)).f, 0.2)
    assert_allclose(interim(three := stock(past, status_quo_years=3), interim_f_scale=0.5).f, 1.1 / 6)
    assert_allclose(interim(three, interim_catch=123).catch, 123)


def test_the_catch_is_split_by_fleet_and_into_landings_and_discards():
    trawl = np.array([1, 0.9, 0.7, 0.5, 0.3, 0.3])
    numbers = {
        ("Trawl", "landings"): (trawl * (1 - DISCARDED), WEIGHT),
        ("Trawl", "discards"): (trawl * DISCARDED, WEIGHT / 2),
        ("Nets", "landings"): (1 - trawl, 1.2 * WEIGHT),
    }
    parts = tuple(CatchPart(*key, table(100 * n), table(w)) for key, (n, w) in numbers.items())
    whole = table(sum(n * w for n, w in numbers.values()))
    past = history(recruits=np.full(40, 800.0), data=replace(DATA, parts=parts, catch_weight=whole))
    past = replace(past, f_by_fleet={"Trawl": past.f * trawl, "Nets": past.f * (1 - trawl)})
    population = stock(past)
    advice = bf.advise(population, bf.IcesMsyRule(fmsy=0.3), year=2021)

    z = 0.3 * SELECTIVITY + M
    caught = past.numbers[0, -1] * (z - M) / z * (1 - np.exp(-z))
    expected = {key: caught @ (n * w) for key, (n, w) in numbers.items()}
    assert advice.tac == pytest.approx(sum(expected.values()))
    assert advice.values["discards"] == pytest.approx(expected["Trawl", "discards"])
    row = advice.tables()["ices_scenarios"].set_index("option").loc["F = Fmsy"]
    assert row["landings_2021"] == pytest.approx(advice.tac - expected["Trawl", "discards"])
    assert row["f_discards_2021"] == pytest.approx(0.3 * (0.7 * 0.1 + 0) / 2)
    fleets = advice.tables()["ices_scenarios_by_fleet"].set_index(["option", "fleet"]).loc["MSY approach"]
    for (fleet, kind), weight in expected.items():
        assert fleets.loc[fleet, kind] == pytest.approx(weight)
    assert_allclose(fleets["f"], [0.3 * 0.6, 0.3 * 0.4])
    assert "discarded" in advice.sentence
    assert "name no unit" in advice.sentence


def test_the_last_catch_counts_what_was_not_reported():
    assert stock(history(catch_multiplier=np.full((4, 40), 1.5))).last_catch == pytest.approx(
        150 * WEIGHT.sum()
    )


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (ReferenceOptions, {"Fmsy": 0.3}, "Did you mean 'fmsy'"),
        (ReferenceOptions, {"fmsy": 30}, "above 0 up to 3"),
        (ReferenceOptions, {"fmsy": True}, "takes a number"),
        (ReferenceOptions, {"blim": 0.3}, "not as a share"),
        (ReferenceOptions, {"blim": 500, "bpa": 400}, "is above `bpa`"),
        (ReferenceOptions, {"blim": 500, "blim_over_unfished": 0.2}, "only one"),
        (ReferenceOptions, {"stock_type": 7}, "from 1 to 6"),
        (ReferenceOptions, {"curves": "riker"}, "Did you mean 'ricker'"),
        (ReferenceOptions, {"recruitment_years": [1981, 1983]}, "fewer than 3 pairs"),
        (Forecast, {"recruitment_years": [2015, 2025]}, "to 2020"),
        (Forecast, {"recruitment_years": [2010, 2012, 2014]}, "the first and the last"),
        (Forecast, {"recruitment": "curve", "recruits": 5}, "takes no"),
        (Forecast, {"interim_catch": 5}, r"Move it to \[advice\]"),
        (Forecast, {"stock_weight": [1, 2]}, "needs 6 values"),
        (Forecast, {"stock_weight": list(1000 * WEIGHT)}, "the data's unit"),
        (Forecast, {"maturity": {"2020": list(MATURITY)}}, "from 2021"),
        (Forecast, {"maturity": list(2 * MATURITY)}, "up to 1"),
    ],
)
def test_a_bad_setting_is_refused_by_name(kind, settings, words):
    with pytest.raises(bf.InputError, match=words):
        kind.of(settings, DATA)


def test_settings_follow_a_peel():
    shorter = DATA.peel(4)
    for kind in (ReferenceOptions, Forecast):
        for span, left in (([2000, 2019], (2000, 2016)), ([2015, 2020], ())):
            cut = kind.of({"recruitment_years": span}, DATA).within(shorter)
            assert kind.of(cut, shorter).recruitment_years == left
    assert not Forecast.of({"maturity": list(MATURITY)}, DATA).within(shorter).maturity
