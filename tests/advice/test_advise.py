import json
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayesfish.advice.advise import advise
from bayesfish.advice.rules.base import Decision
from bayesfish.advice.rules.by_name import RULES
from bayesfish.advice.rules.probability import RiskRule
from bayesfish.errors import ConvergenceError, InputError
from tests.advice.populations import age_stock, known, stock


def as_fit(population, *, converged=True, seed=7):
    model = SimpleNamespace(population=lambda fit: population)
    return SimpleNamespace(model=model, converged=converged, seed=seed)


@pytest.fixture(scope="module")
def advice():
    return advise(stock(), catch_options=[30, 5000], f_options=[0.1])


def test_a_fit_that_did_not_converge_gives_no_advice():
    with pytest.raises(ConvergenceError):
        advise(as_fit(stock(), converged=False))
    with pytest.raises(ConvergenceError):
        advise([as_fit(stock()), as_fit(stock(), converged=False)])


def test_the_seed_comes_from_the_fit_and_fixes_every_number():
    first, again, other = (advise(as_fit(stock(draws=400)), seed=seed) for seed in (None, 7, 8))
    assert first.summary() == again.summary()
    pd.testing.assert_frame_equal(first.tables()["projection"], again.tables()["projection"])
    assert other.tac != first.tac


@pytest.mark.parametrize("name", RULES)
def test_every_rule_scales_with_the_unit_of_catch(name):
    tonnes, kg = (advise(stock(draws=300, depletion=0.35, scale=s), RULES[name]()) for s in (1, 1000))
    assert tonnes.tac > 0
    assert (kg.tac, kg.tac_mc_error) == approx((1000 * tonnes.tac, 1000 * tonnes.tac_mc_error), rel=1e-9)
    assert kg.risk == tonnes.risk
    assert kg.tables()["risk_curve"].risk.tolist() == tonnes.tables()["risk_curve"].risk.tolist()


@pytest.mark.parametrize("name", RULES)
def test_every_rule_serves_an_age_structured_stock(name):
    population = age_stock(draws=60)
    advice = advise(population, RULES[name]())
    assert advice.rule == name
    assert 0.3 < advice.tac / np.median(population.reference.msy) < 1.5
    assert advice.tables()["catch_options"].risk[0] == advice.risk


def test_the_summary_is_json_and_starts_with_the_fixed_keys(advice):
    assert list(json.loads(json.dumps(advice.summary(), allow_nan=False)))[:4] == [
        "rule",
        "year",
        "tac",
        "risk",
    ]
    assert advise(stock(draws=1)).summary()["tac_mc_error"] is None


def test_zero_is_exact_and_a_catch_larger_than_the_stock_shows_both_figures(advice):
    options = advice.tables()["catch_options"].set_index("option")
    assert options.loc["No catch", ["asked_catch", "realised_catch_2022", "f_2022"]].tolist() == [0, 0, 0]
    assert options.asked_catch["Catch 5,000 t"] == 5000
    assert 400 < options.realised_catch_2022["Catch 5,000 t"] < 800
    assert options.risk["Catch 5,000 t"] == 1
    assert options.risk["Advice"] == advice.risk


def test_a_catch_stands_beside_the_next_years_biomass():
    options = advise(known(0.5), year=2021).tables()["catch_options"].set_index("option")
    assert options.loc["Last catch", ["realised_catch_2021", "biomass_2022"]].tolist() == approx([60, 540])
    assert options.biomass_change["Last catch"] == approx(0.08, rel=1e-5)


def test_the_kobe_matrix_has_a_row_per_catch_and_a_column_per_year():
    matrix = advise(known(0.45), year=2021, catch_options=[80, 95]).tables()["kobe_matrix"]
    matrix = matrix.set_index(["probability", "catch"])
    # Under 80 t the stock holds 450, 469, 489 and 509 t; under 95 t it holds 450, 454, 458 and 462 t.
    years = ["2021", "2022", "2023", "2024"]
    assert matrix.loc[("B ≥ Bmsy", 80), years].tolist() == [0, 0, 0, 1]
    assert matrix.loc[("green", 80), years].tolist() == [0, 0, 0, 1]
    assert matrix.loc[("F ≤ Fmsy", 80), years].tolist() == [1, 1, 1, 1]
    assert matrix.loc[("F ≤ Fmsy", 95), years].tolist() == [0, 0, 0, 0]


def test_risk_never_falls_with_catch_and_the_curve_passes_through_the_advice(advice):
    curve = advice.tables()["risk_curve"]
    assert curve.risk.is_monotonic_increasing
    assert curve.risk[curve.catch == advice.tac].item() == advice.risk


def test_html_is_escaped():
    page = advise(known(0.5, unit="<b>t"))._repr_html_()
    assert "<b>" not in page
    assert "&lt;b&gt;t" in page


@pytest.mark.parametrize(
    ("rule_tac", "max_change", "tac"),
    [(10, 0.2, 80), (80, 0.2, 80), (95, 0.2, 95), (120, 0.2, 120), (500, 0.2, 120), (0, (0.3, 0.1), 70)],
)
def test_the_change_of_tac_is_limited(rule_tac, max_change, tac):
    advice = advise(known(0.5), lambda outlook: rule_tac, max_change=max_change, last_tac=100)
    assert (advice.tac, advice.rule_tac) == approx((tac, rule_tac))


def test_the_risk_is_that_of_the_limited_tac():
    advice = advise(stock(), max_change=0.1, last_tac=110, catch_options=[99])
    options = advice.tables()["catch_options"].set_index("option")
    assert advice.tac == approx(99)
    assert advice.risk == options.risk["Catch 99 t"] > 0.05
    assert "above the 5%" in advice.warnings[0]
    assert "limited to a cut of 10%" in advice.sentence


def test_a_limit_on_change_does_not_keep_a_fishery_closed():
    advice = advise(known(0.5, last_catch=0), max_change=0.2)
    assert advice.tac > 0
    assert "`max_change` is not applied" in advice.warnings[0]


def test_a_function_is_a_rule_and_gets_a_monte_carlo_error():
    def tenth(outlook):
        return 0.1 * outlook.biomass().mean()

    advice = advise(stock(draws=4000), tenth, year=2021)
    biomass = stock(draws=4000).last_biomass
    assert (advice.rule, advice.tac) == ("tenth", approx(0.1 * biomass.mean()))
    assert advice.tac_mc_error == approx(0.1 * biomass.std() / np.sqrt(4000), rel=0.5)


def test_a_class_is_a_rule():
    @dataclass
    class Fixed:
        catch: float
        horizon: int = 20

        def __call__(self, outlook):
            return Decision(self.catch, "It was agreed.")

    advice = advise(known(0.5), Fixed(130))
    assert (advice.rule, advice.tac, advice.horizon, advice.risk) == ("Fixed", 130, 20, 1)
    assert "It was agreed." in advice.sentence


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"interim_catch": 2000}, "cannot give the interim catch of 2,000 t in 2021"),
        ({"interim_catch": 20, "year": 2021}, "`interim_catch` is not used"),
        ({"year": 2035}, "rests on 14 years"),
        ({"blim": 0.3}, "use `blim_over_bmsy`"),
    ],
)
def test_doubtful_settings_are_pointed_out(settings, words):
    assert any(words in warning for warning in advise(known(0.5), **settings).warnings)
    assert not advise(known(0.5)).warnings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"year": 2020}, "Use 2021 or later"),
        ({"year": 20220}, "Too many years"),
        ({"year": 2022.5}, "whole number"),
        ({"interim_catch": -1}, "`interim_catch` must be at least 0"),
        ({"interim_catch": float("nan")}, "finite number"),
        ({"interim_catch": "60"}, "finite number"),
        ({"interim_catch": [1, 2]}, "2 values for the 1 year"),
        ({"interim_catch": 1, "interim_f_scale": 1}, "only one of"),
        ({"blim": 0}, "`blim` must be above 0"),
        ({"blim": 100, "blim_over_bmsy": 0.3}, "only one of"),
        ({"blim_over_unfished": 20}, "Write 20% as 0.2"),
        ({"implementation_sd": 10}, "at most 2"),
        ({"catch_options": [10, -5]}, "`catch_options` must be at least 0"),
        ({"catch_options": range(5000)}, "Too many values"),
        ({"f_options": [20]}, "highest that this model allows"),
        ({"max_change": 20}, "Write 20% as 0.2"),
        ({"max_change": [0.1, 0.2, 0.3]}, "one share, or two"),
        ({"seed": -1}, "`seed` must be at least 0"),
        ({"weights": [1, 2]}, "2 `weights` for 1 fits"),
        ({"rule": "risk"}, "must be a rule"),
        ({"rule": RiskRule}, "must be a rule"),
        ({"rule": lambda outlook: outlook.biomass()}, "must return one catch"),
        ({"rule": lambda outlook: -1}, "must return one catch"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        advise(known(0.5), **settings)


def test_what_is_not_an_assessment_is_refused():
    with pytest.raises(InputError, match="needs a fit"):
        advise("albacore.csv")
    with pytest.raises(InputError, match="no stock to project"):
        advise(SimpleNamespace(converged=True, model=object()))
