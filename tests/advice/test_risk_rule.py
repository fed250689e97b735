import math
import random

import numpy as np
import pytest
from pytest import approx

from bayesfish.advice.advise import advise
from bayesfish.advice.projection.options import project
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.rules.probability import RiskRule
from tests.advice.populations import age_stock, known, parameters, stock


def plain_loop(draws, tac, *, interim=60, horizon=10, repeats=1, implementation_sd=0):
    """Yearly P(B < Blim), P(ever), and P(F > Fmsy) in the advice year, with Python's own random numbers."""
    rng, paths, overfished = random.Random(1), [], 0
    for K, r, start, sd in zip(
        *(draws[k].tolist() for k in ("K", "r", "biomass", "process_sd")), strict=True
    ):
        for _ in range(repeats):
            biomass, path = start, []
            for year in range(horizon + 1):
                catch = tac * math.exp(rng.gauss(0, implementation_sd)) if year else interim
                overfished += year == 1 and catch / biomass > r / 2
                biomass = max(biomass + r * biomass * (1 - biomass / K) - catch, 1e-9)
                biomass *= math.exp(rng.gauss(0, sd))
                path.append(biomass < 0.3 * K / 2)
            paths.append(path[1:])
    yearly = [sum(year) / len(paths) for year in zip(*paths, strict=True)]
    return yearly, sum(map(any, paths)) / len(paths), overfished / len(paths)


@pytest.mark.parametrize(("max_risk", "implementation_sd"), [(0.05, 0), (0.2, 0), (0.1, 0.4)])
def test_a_plain_loop_finds_the_advised_risk(max_risk, implementation_sd):
    settings = {"depletion": 0.4, "draws": 4000}
    advice = advise(stock(**settings), RiskRule(max_risk=max_risk), implementation_sd=implementation_sd)
    yearly, ever, _ = plain_loop(
        parameters(**settings), advice.tac, repeats=3, implementation_sd=implementation_sd
    )
    three_errors = 3 * math.sqrt(max_risk * (1 - max_risk) * (1 / 4000 + 1 / 12000))
    assert max_risk - 0.001 <= advice.risk <= max_risk
    assert max(yearly) == approx(advice.risk, abs=three_errors)
    assert np.mean(yearly) == approx(advice.risk_mean, abs=three_errors)
    assert ever == approx(advice.risk_ever, abs=three_errors)
    assert advice.risk_mean <= advice.risk <= advice.risk_ever


@pytest.mark.parametrize("horizon", [1, 3, 10])
def test_without_process_error_the_loop_agrees_exactly_and_the_tac_is_the_largest(horizon):
    settings = {"depletion": 0.22, "process_sd": 0.0, "draws": 500}
    advice = advise(stock(**settings), RiskRule(horizon=horizon))
    yearly, ever, overfishing = plain_loop(parameters(**settings), advice.tac, horizon=horizon)
    assert advice.tac > 0
    assert (max(yearly), ever, overfishing) == (advice.risk, advice.risk_ever, advice.p_overfishing)
    yearly, _, overfishing = plain_loop(parameters(**settings), 1.001 * advice.tac, horizon=horizon)
    assert max(yearly) > 0.05 or overfishing > 0.5


def test_fmsy_caps_the_tac_of_a_healthy_stock():
    advice = advise(known(0.6))
    assert advice.year == 2022
    assert advice.tac == approx(0.2 * (600 + 0.4 * 600 * 0.4 - 60), rel=1e-5)
    assert "exceed Fmsy in 2022" in advice.sentence


@pytest.mark.parametrize("draws", [1000, 1001])
@pytest.mark.parametrize("implementation_sd", [0, 0.3])
def test_overfishing_is_at_most_as_likely_as_not(draws, implementation_sd):
    advice = advise(stock(draws=draws), RiskRule(horizon=1), implementation_sd=implementation_sd)
    assert 0.499 < advice.p_overfishing <= 0.5


def test_a_zero_tac_says_why_and_when_the_stock_recovers():
    # Unfished, the stock holds 50, 69, 95, 129 and 174 t from 2021 on, and Blim is 150 t.
    advice = advise(known(0.05), interim_catch=0)
    assert (advice.tac, advice.risk, advice.recovery_year) == (0, 1, 2025)
    assert "Not even a closure keeps the risk" in advice.sentence
    assert "by 2025" in advice.sentence


def test_a_stock_that_cannot_recover_is_said_not_to():
    advice = advise(stock(process_sd=0.6, draws=400))
    assert (advice.tac, advice.recovery_year) == (0, None)
    assert "not expected to recover" in advice.sentence


def test_the_advice_year_itself_is_not_held_to_blim():
    assert advise(known(0.14), year=2021).tac > 0


def test_an_age_structured_stock_gets_the_largest_safe_catch():
    population = age_stock(abundance=0.7)
    advice = advise(population, blim=1400)
    table = project(population, catch=[advice.tac, 1.001 * advice.tac], years=11, blim=1400)
    risks = table[table.year > 2022].groupby("asked_catch").p_below_blim.max()
    assert risks.iloc[0] == advice.risk <= 0.05 < risks.iloc[1]


@pytest.mark.parametrize(("memory", "horizon"), [(0, 10), (0.9, 10), (0.9, 1)])
def test_the_monte_carlo_error_is_the_spread_between_runs(memory, horizon):
    rule = RiskRule(max_risk=0.1, horizon=horizon)
    runs = [rule(Outlook(stock(draws=1500, seed=n, memory=memory), seed=n)) for n in range(40)]
    # The sd of 40 runs is itself uncertain by 11%.
    assert np.mean([run.mc_error for run in runs]) == approx(np.std([run.tac for run in runs]), rel=0.33)
