"""The readable PyMC models: that they are what the sampler samples, and that PyMC's workflow runs on them."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode
from scipy import stats

import bayesfish as bf
from bayesfish.inference.compiler import cache
from tests.bayesian.small_models import MODELS, separable, small_model

# One for each function, and for each distribution of our own.
FAMILIES = [
    "schaefer", "timing, break, AR(1), productivity", "catch only",
    "delay-difference", "separable", "growth, groups", "length-weight",
    "catch at age", "catch curve", "catch curve, rates", "shepherd, AR(1)", "leslie", "removal",
    "tagging", "tagging, losses", "survey",
]  # fmt: skip


@pytest.fixture(autouse=True)
def no_compiler(monkeypatch):
    """Nothing here needs speed, so the coordinates stay where they start and PyTensor only interprets."""
    monkeypatch.setattr("bayesfish.bayesian.separable_vpa.model.whiten", lambda graph: graph)
    monkeypatch.setattr("bayesfish.inference.laplace.centred", lambda graph, _: graph)
    monkeypatch.setattr("bayesfish.bayesian.biomass.reference._MOST_ROUNDS", 0)
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def interpreted(model, outputs):
    """A function from the values of a model's free variables, by name."""
    outputs = model.replace_rvs_by_values(outputs)
    function = pytensor.function(model.value_vars, outputs, Mode("py", "merge"), on_unused_input="ignore")
    return lambda point: function(*(np.asarray(point[each.name]) for each in model.value_vars))


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_s_density_is_the_readable_one_times_the_jacobian(name):
    model, rng = MODELS[name](), np.random.default_rng(0)
    sampled, readable = model.graph().build(), remove_value_transforms(model.build())
    terms = [each.sum() for each in sampled.logp(sum=False)]
    kept = [each.name for each in sampled.free_RVs + sampled.deterministics]
    wanted = {each.name: each.name.partition("[")[0] for each in readable.free_RVs}
    kept = [each for each in kept if each in wanted.values()]
    density, variables = interpreted(sampled, terms), interpreted(sampled, [sampled[each] for each in kept])
    textbook = interpreted(readable, [each.sum() for each in readable.logp(sum=False)])
    shapes = {each.name: np.shape(model.start(rng)[each.name]) for each in sampled.free_RVs}

    def split(vector):
        parts = np.split(vector, np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()]))
        return {key: part.reshape(shapes[key]) for key, part in zip(shapes, parts, strict=False)}

    def natural(vector):
        values = dict(zip(kept, variables(split(vector)), strict=True))
        for element, whole in wanted.items():
            if element != whole:
                values[element] = values[whole][
                    model.parameters()[whole].labels.index(element[len(whole) + 1 : -1])
                ]
        return {element: values[element] for element in wanted}

    def flat(vector):
        return np.concatenate([np.ravel(each) for each in natural(vector).values()])

    gaps = []
    for _ in range(3):
        # As the sampler does, pass over a start whose stock cannot give its catches.
        starts = (model.start(rng) for _ in range(20))
        start = next(each for each in starts if np.isfinite(sum(density(each))))
        point = np.concatenate([np.ravel(start[key]) for key in shapes]) * (0.1 if "position" in start else 1)
        point += rng.normal(0, 0.05, len(point))
        slopes = np.array([flat(point + h) - flat(point - h) for h in 1e-5 * np.eye(len(point))]) / 2e-5
        # A fixed parameter's coordinate moves nothing, and is a standard normal.
        moves = np.abs(slopes).max(axis=1) > 0
        origin = model.graph().data.get("origin", [])
        spare = point + np.pad(origin, (0, len(point) - len(origin)))
        expected = sum(textbook(natural(point))) + np.linalg.slogdet(slopes[moves])[1]
        gaps.append(sum(density(split(point))) - expected - stats.norm.logpdf(spare[~moves]).sum())
    assert np.ptp(gaps) < 1e-5


@pytest.mark.filterwarnings("ignore:The effect of Potentials")
@pytest.mark.parametrize("name", FAMILIES)
def test_pymc_draws_copies_changes_and_simulates_the_model(name):
    model = MODELS[name]()
    built = model.build()
    observed = [each.name for each in built.observed_RVs]
    assert observed or name == "catch only"
    assert all(each in built.named_vars_to_dims for each in observed)
    assert np.isfinite(built.compile_logp()(built.initial_point()))

    graph = pm.model_to_graphviz(built).source
    first = next(key for key, each in model.resolved_priors.items() if each.is_estimated and "[" not in key)
    assert all(each in graph for each in [first, *observed])

    value = 1.01 * model.resolved_priors[first].median
    changed = pm.do(built.copy(), {first: value})
    assert {each.name for each in built.free_RVs} - {each.name for each in changed.free_RVs} == {first}
    drawn = pm.sample_prior_predictive(4, changed if changed.free_RVs else built, random_seed=1)
    assert all(np.isfinite(each).all() for each in drawn.prior.data_vars.values())
    if observed:
        again = pm.sample_posterior_predictive(
            drawn.prior.to_dataset() if hasattr(drawn.prior, "children") else drawn.prior,
            changed,
            random_seed=2,
            progressbar=False,
        )
        for each in observed:
            new, seen = again.posterior_predictive[each], drawn.observed_data[each]
            assert new.shape == (1, 4, *seen.shape)
            assert np.isfinite(new).all() and np.ptp(new.values, axis=1).any()


def test_a_stock_drawn_without_process_error_follows_schaefer_and_stays_collapsed():
    built, catch = small_model("schaefer").build(), small_model("schaefer").stock.catch
    for capacity, survives in ((2e5, True), (2 * catch.max(), False)):
        values = {"K": capacity, "r": 0.3, "initial_depletion": 0.9, "process_sd": 1e-12}
        biomass = [0.9 * capacity]
        for caught in catch:
            biomass.append(max(biomass[-1] * (1.3 - 0.3 * biomass[-1] / capacity) - caught, 0))
        assert (biomass[-1] > 0) == survives
        drawn = pm.draw(pm.do(built, values)["biomass"], random_seed=1)
        assert drawn == pytest.approx(biomass, abs=1e-3 * capacity * (not survives), rel=1e-6)


def test_a_flat_prior_is_drawn_from_its_stand_in_and_stays_flat():
    model = small_model("schaefer")
    q, stand_in = model.build()["q"], model.stand_ins()["q[cpue]"]
    logs = np.log(pm.draw(q, 400, random_seed=1)[:, 0])
    assert stats.kstest(logs, stats.norm(np.log(stand_in.median), stand_in.log_sd).cdf).pvalue > 1e-3
    assert pm.logp(q, np.array([1e-9, 1e3])).eval() == pytest.approx(-np.log([1e-9, 1e3]))


def test_one_compile_serves_separable_models_with_any_surveys_blocks_and_zeros():
    models = [separable(), separable([], drift=False), separable("totals", blocks=[1993], zero=True)]
    (key,) = {cache._key(each.graph()) for each in models}
    assert key not in (None, cache._key(replace(models[0], errors="normal").graph()))


def test_a_family_on_steepness_is_refused_rather_than_reshaped():
    with pytest.raises(bf.InputError, match="its family would be lost"):
        model = small_model("delay-difference")
        replace(model, priors={**model.priors, "steepness": bf.Uniform(lower=0.3, upper=0.9)})
