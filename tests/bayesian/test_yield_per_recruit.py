import numpy as np
import pytest

from bayesfish.bayesian.life_history.natural_mortality import NaturalMortality
from bayesfish.bayesian.life_history.yield_per_recruit import YieldPerRecruit
from bayesfish.classical import per_recruit
from bayesfish.errors import InputError
from bayesfish.inference.priors import LogNormal
from bayesfish.inference.sampler import Sampler

FEW = Sampler(draws=50, chains=2, retries=0)
HAKE = {"m": 0.45, "winf": 2508, "k": 0.147, "t0": -0.26}


def test_fixed_inputs_give_the_hake_example_and_no_maximum():
    fit = YieldPerRecruit(entry_age=6, recruit_age=3, max_age=15, priors=HAKE).fit(sampler=FEW)
    medians = fit.summary()["median"]
    assert (medians["f01"], medians["yield_at_f01"]) == pytest.approx((0.62713, 105.03), rel=1e-4)
    assert medians["fmax"] == np.inf
    assert "no maximum up to F = 10 in 100%" in " ".join(fit.warnings)


def test_each_draw_matches_the_closed_form_at_its_own_inputs():
    priors = {"m": LogNormal(median=0.25, log_sd=0.5), "k": LogNormal(median=0.2, log_sd=0.2), "t0": -0.3}
    model = YieldPerRecruit(
        entry_age=3, maturity_age=4, spr=0.3, priors=priors | {"linf": 80, "a": 0.02, "b": 2.8}
    )
    fit = model.fit(sampler=FEW)
    assert 0 < np.isinf(fit.draws("fmax")).mean() < 1
    for draw in np.argsort(fit.draws("m"))[[0, 50, -1]]:
        stock = {"m": fit.draws("m")[draw], "k": fit.draws("k")[draw], "t0": -0.3, "b": 2.8, "entry_age": 3}
        expected = {"fmax": np.inf, **per_recruit.kutty(winf=0.02 * 80**2.8, **stock).values}
        expected |= per_recruit.spawning_potential(maturity_age=4, spr=0.3, **stock).values
        assert {name: fit.draws(name)[draw] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_isopleths_match_the_closed_form():
    fit = YieldPerRecruit(entry_age=6, recruit_age=3, priors=HAKE).fit(sampler=FEW)
    row = fit.idata["predictions"]["yield"].isel(entry_age=10)
    expected = per_recruit.beverton_holt(**HAKE, recruit_age=3, entry_age=float(row["entry_age"]), f=row["f"])
    assert row.values == pytest.approx(expected.table["yield"].to_numpy())


def test_without_a_weight_the_yield_is_a_share_of_winf():
    priors = {name: value for name, value in HAKE.items() if name != "winf"}
    row = (
        YieldPerRecruit(entry_age=6, recruit_age=3, max_age=15, priors=priors)
        .fit(sampler=FEW)
        .summary()
        .loc["yield_at_f01"]
    )
    assert (row["median"], row["unit"]) == (pytest.approx(105.03 / 2508, rel=1e-4), "share of Winf")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"k": 0.2, "t0": 0}}, "needs m"),
        ({"priors": HAKE | {"linf": 60}}, "`linf` follows"),
        ({"priors": {"m": 0.2, "k": 0.2, "t0": 0, "a": 0.01}}, "needs linf"),
        ({"max_age": 5}, "below `max_age`"),
        ({"spr": 40}, "0.4 for 40%"),
        ({"entry_width": -1}, "entry_width"),
        ({"growth": "no such folder"}, "no such folder"),
    ],
)
def test_unusable_inputs_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        YieldPerRecruit(**{"entry_age": 6, "priors": HAKE} | options)


def test_the_draws_of_m_follow_the_pooled_prior_beside_each_estimator():
    model = NaturalMortality(max_age=18, linf=62.56, k=0.114, temperature=16)
    fit = model.fit()
    logs = np.log(fit.draws("m"))
    assert (np.exp(logs.mean()), logs.std()) == pytest.approx(
        (model.prior.median, model.prior.sigma), rel=0.04
    )
    assert fit.classical["pauly"]["m"] == pytest.approx(0.27112, rel=1e-4)
    assert "Check the traits" in NaturalMortality(max_age=100, linf=20, k=1).fit().warnings[0]
