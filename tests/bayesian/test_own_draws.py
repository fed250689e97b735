"""Draws that a user samples with PyMC, and what goes to ArviZ."""

from dataclasses import replace
from types import SimpleNamespace

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.equations.recruitment import CURVES, FORMULAS
from bayesfish.report.contents import page_of
from tests.bayesian.small_models import small_model
from tests.conftest import ROOT
from tests.saved_fits import FOLDER

SAMPLED = [
    "fox, mixed q", "separable, blocks", "growth", "length-weight", "catch curve, groups",
    "shepherd, AR(1)", "leslie", "removal", "tagging", "survey",
]  # fmt: skip


@pytensor.config.change_flags(mode="FAST_COMPILE", cxx="")
def few_draws(built):
    """Real but far too short chains, which is all that the bookkeeping needs."""
    with built:
        step = pm.NUTS(max_treedepth=1, early_max_treedepth=1, step_scale=0.01, adapt_step_size=False)
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        return pm.sample(10, tune=0, chains=2, cores=1, step=step, random_seed=1, **quiet)


@pytest.fixture(scope="module")
def ricker():
    return small_model("ricker"), few_draws(small_model("ricker").build())


@pytest.mark.parametrize("name", SAMPLED)
def test_pymc_s_draws_become_a_fit_that_is_judged_saved_and_replicated(name, tmp_path):
    model = small_model(name)
    idata = few_draws(model.build())
    fit = model.with_draws(idata)
    first = next(key for key, each in model.resolved_priors.items() if each.is_estimated)
    np.testing.assert_array_equal(fit.draws(first), idata.posterior[first].values.ravel())
    assert fit.own_terms == ()
    assert not fit.converged and "did not converge" in fit.warnings[0]
    fit.save(tmp_path / "fit.nc")
    groups = bf.load(tmp_path).to_arviz()
    for key, seen in groups.observed_data.data_vars.items():
        assert groups.posterior_predictive[key].shape == (2, 10, *seen.shape)
    assert np.isfinite(groups.prior[first]).all()


def test_a_drifting_catchability_reaches_the_residuals_and_is_never_dropped_unsaid():
    model = small_model("schaefer")
    step = model.observations["step"].to_numpy()
    with model.build() as built:
        trend = pm.Normal("trend", 0.1, 0.01)
    expected = built["log_expected_index"]
    fit = model.with_draws(few_draws(pm.do(built, {expected: expected + trend * step})))
    assert fit.own_terms == ("trend",)
    assert "trend" in fit.summary().index
    assert "projections and advice do not know of it" in fit.warnings[1]
    plain = np.log(fit.draws("q")[:, model.observations["index"]] * fit.draws("biomass")[:, step])
    np.testing.assert_allclose(model.predictions(fit).location, plain + fit.draws("trend")[:, None] * step)
    assert "you changed (trend)" in page_of(fit).alarm
    converged = replace(fit, diagnostics=replace(fit.diagnostics, rhat_max=1, ess_min=999, divergences=0))
    assert "you changed (trend)" in bf.advise(converged, bf.ConstantFRule()).warnings[0]
    rng = np.random.default_rng(0)
    for work in (fit.rerun, lambda: bf.retrospective(converged, 1), lambda: model.simulate(rng, fit)):
        with pytest.raises(bf.InputError, match=r"without your changes \(trend\)"):
            work()


def test_a_changed_density_is_noticed_and_a_mere_deterministic_is_no_change():
    model = small_model("ricker")
    with model.build() as built:
        pm.Deterministic("log_a", built["a"].log())
    fit = model.with_draws(few_draws(built))
    assert fit.own_terms == () and "log_a" in fit.summary().index
    with model.build() as built:
        pm.Potential("doubt", -5 * built["recruit_sd"])
    assert model.with_draws(few_draws(built)).own_terms == ("a prior, a potential or the likelihood",)


def test_draws_without_a_recorded_density_are_warned_of_and_a_stack_takes_none(ricker):
    model, idata = ricker
    assert "recorded no log density" in str(
        model.with_draws(SimpleNamespace(posterior=idata.posterior)).warnings
    )
    assert "recorded no log density" not in str(model.with_draws(idata).warnings)
    with pytest.raises(bf.InputError, match="A stack of curves"):
        replace(model, curve=["ricker", "beverton-holt"]).with_draws(idata)


def test_draws_that_do_not_belong_are_refused_with_the_cause(ricker):
    model, idata = ricker
    frame = model.data.frame.reset_index()
    cases = {
        "their `recruits` is not": bf.StockRecruit(frame.assign(recruits=2 * frame["recruits"])),
        "their `spawners` is not": bf.StockRecruit(frame.assign(spawners=2 * frame["spawners"])),
        "labels of `year`": bf.StockRecruit(frame.assign(year=frame["year"] + 1)),
        "lack `rho`": replace(model, autocorrelation=True),
        "their `b` is not": replace(model, priors={"b": 0.001}),
    }
    for message, other in cases.items():
        with pytest.raises(bf.InputError, match=message):
            other.with_draws(idata)
    for message, given in {"no group `posterior`": {"a": [1]}, "2 chains": idata.isel(chain=[0])}.items():
        with pytest.raises(bf.InputError, match=message):
            model.with_draws(given)


def test_a_survey_of_format_1_goes_to_arviz_and_says_what_it_lacks():
    with pytest.warns(UserWarning, match="rerun"):
        assert "biomass" in bf.load(FOLDER / "format-1" / "survey-biomass.nc").to_arviz().posterior


@pytest.mark.parametrize("path", sorted(FOLDER.glob("format-2/*.nc")), ids=lambda path: path.stem)
def test_arviz_summarises_every_kind_of_fit(path):
    fit = bf.load(path)
    groups, names = fit.to_arviz(), list(fit.model.parameters())[:1] or list(fit.quantities)[:1]
    assert len(az.summary(groups, var_names=names))
    assert set(groups.prior.data_vars) >= {*fit.model.parameters(), *names}
    assert all(np.isfinite(each).all() for each in groups.prior.data_vars.values())


def test_replicated_indices_cover_the_data_and_the_prior_states_its_stand_ins(demo_fit):
    groups = demo_fit.to_arviz()
    shares = (groups.posterior_predictive["observed"] < groups.observed_data["observed"]).mean(
        ["chain", "draw"]
    )
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert np.log(groups.prior["r"]).std() == pytest.approx(0.5, rel=0.05)
    assert sum(key.startswith("stand_in_for_q[") for key in groups.prior.attrs) == 2


@pytest.mark.parametrize("name", CURVES)
def test_a_printed_formula_is_its_curve(name):
    curve, spawners = CURVES[name], np.array([0.3, 1.0, 2.5])
    values = dict(zip(curve.parameters, [2.0, 0.6, 0.8, 0.4], strict=False))
    symbols = {"exp": np.exp, "min": np.minimum, "Phi": stats.norm.cdf, "S": spawners}
    assert eval(FORMULAS[name].replace("^", "**"), symbols | values) == pytest.approx(
        curve(spawners, **values)
    )


def test_a_recruitment_fit_prints_its_equation_and_predicts():
    fit = bf.StockRecruit(pd.read_csv(ROOT / "data" / "salmon.csv")).fit()
    a, b, sd = (fit.draws(name) for name in ("a", "b", "recruit_sd"))
    assert f"R = a * S * exp(-b * S) = {np.median(a):.4g} * S * exp(-{np.median(b):.4g} * S)" in repr(fit)
    spawners = float(fit.model.data.complete["spawners"].median())
    row, curve = fit.predict([spawners]).iloc[0], a * spawners * np.exp(-b * spawners)
    assert row[["lower", "median", "upper"]].tolist() == pytest.approx(
        np.quantile(curve, [0.025, 0.5, 0.975])
    )
    below = [stats.norm.cdf(np.log(row[end] / curve) / sd).mean() for end in ("brood_lower", "brood_upper")]
    assert below == pytest.approx([0.025, 0.975], abs=0.005)
    with pytest.raises(bf.InputError, match="spawners"):
        fit.predict([-1])
