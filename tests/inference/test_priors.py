from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.graph import Graph
from bayesfish.inference.libraries import import_pymc
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors
from bayesfish.inference.priors import as_prior, describe, keywords

LEVELS = [0.025, 0.5, 0.975]


def test_cv_and_log_sd_are_separate_keywords():
    by_cv = Parameter(bf.LogNormal(median=2, cv=1), "")
    assert by_cv.quantile(LEVELS) == pytest.approx(stats.lognorm(np.sqrt(np.log(2)), scale=2).ppf(LEVELS))
    by_log_sd = Parameter(bf.LogNormal(median=2, log_sd=1), "")
    assert by_log_sd.quantile(LEVELS) == pytest.approx(stats.lognorm(1, scale=2).ppf(LEVELS))


@pytest.mark.parametrize(("support", "median"), [("positive", 0.4), ("real", 0.5), ("proportion", 0.5)])
def test_a_range_holds_95_percent(support, median):
    parameter = Parameter(bf.Range(lower=0.2, upper=0.8), "", support=support)
    assert parameter.quantile(LEVELS) == pytest.approx([0.2, median, 0.8])


def test_a_normal_prior_is_cut_off_at_zero():
    expected = stats.truncnorm(-0.5, np.inf, loc=0.1, scale=0.2).ppf(LEVELS)
    assert Parameter(bf.Normal(mean=0.1, sd=0.2), "").quantile(LEVELS) == pytest.approx(expected)


CASES = {
    "a": Parameter(bf.LogNormal(median=3, cv=0.5), ""),
    "b": Parameter(bf.Normal(mean=0.1, sd=0.2), ""),
    "c": Parameter(bf.Normal(mean=-1, sd=2), "", support="real"),
    "d": Parameter(bf.LogNormal(median=0.8, log_sd=0.5), "", support="proportion"),
    "e": Parameter(bf.Normal(mean=0.8, sd=0.5), "", support="proportion"),
    "f": Parameter(bf.Range(lower=-0.2, upper=0.9), "", support="correlation"),
    "g": Parameter(bf.Normal(mean=0.3, sd=0.4), "", support="correlation"),
    "h": Parameter(bf.Range(lower=0.2, upper=0.9), "", support="proportion"),
}


def define(g):
    for name in g.supports:
        g.parameter(name)


def test_the_sampled_density_is_that_of_the_quantiles_which_the_user_is_shown():
    graph = Graph(define, {}).with_priors(CASES, CASES)
    density = density_of(graph, {f"{name}_free": 0.0 for name in CASES})
    levels = np.linspace(0.05, 0.95, 7)
    for position, parameter in enumerate(CASES.values()):
        below, at, above = (parameter.coordinate(parameter.quantile(levels + h)) for h in (-1e-6, 0, 1e-6))
        expected = -np.log(above - below)
        compiled = [density(np.eye(len(CASES))[position] * coordinate)[0] for coordinate in at]
        for found in (compiled, parameter.log_density(parameter.value(at))):
            assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-6)


def cut(distribution, lower=-np.inf, upper=np.inf):
    """The quantile function of a SciPy distribution that is cut off."""
    below, above = distribution.cdf([lower, upper])
    return lambda level: distribution.ppf(below + (above - below) * np.asarray(level))


def sd_from(precision):
    return lambda level: precision(1 - np.asarray(level)) ** -0.5


# A prior, its support, and its quantile function.
OTHERS = {
    "gamma": (bf.Gamma(shape=3, rate=10), "positive", stats.gamma(3, scale=0.1).ppf),
    "gamma_cv": (bf.Gamma(mean=0.6, cv=0.5), "proportion", cut(stats.gamma(4, scale=0.15), upper=1)),
    "beta": (bf.Beta(alpha=2, beta=0.8), "proportion", stats.beta(2, 0.8).ppf),
    "beta_cv": (bf.Beta(mean=0.75, cv=1 / 9), "positive", stats.beta(19.5, 6.5).ppf),
    "uniform": (bf.Uniform(lower=2, upper=50), "positive", stats.uniform(2, 48).ppf),
    "uniform_0": (bf.Uniform(lower=0, upper=3), "positive", stats.uniform(0, 3).ppf),
    "uniform_real": (bf.Uniform(lower=-2e4, upper=1e4), "real", stats.uniform(-2e4, 3e4).ppf),
    "uniform_rho": (bf.Uniform(lower=0, upper=1), "correlation", stats.uniform().ppf),
    "half": (bf.HalfNormal(sd=0.3), "positive", cut(stats.norm(0, 0.3), lower=0)),
    "t": (bf.StudentT(df=4, location=-1, scale=2, upper=0), "real", cut(stats.t(4, -1, 2), upper=0)),
    "cauchy": (bf.StudentT(df=1, location=0, scale=2), "positive", stats.halfcauchy(scale=2).ppf),
    "inverse": (bf.InverseGamma(shape=3, scale=2), "positive", stats.invgamma(3, scale=2).ppf),
    "variance": (
        bf.InverseGamma(shape=4, scale=0.01, on="variance"),
        "positive",
        sd_from(stats.gamma(4, scale=100).ppf),
    ),
    "inverse_cut": (bf.InverseGamma(shape=3, scale=1), "proportion", cut(stats.invgamma(3), upper=1)),
    "vague": (
        bf.InverseGamma(shape=0.001, scale=0.001, on="variance", upper=10),
        "positive",
        sd_from(cut(stats.gamma(0.001, scale=1000), lower=0.01)),
    ),
}
FAMILY_CASES = {name: Parameter(prior, "", support=support) for name, (prior, support, _) in OTHERS.items()}
QUANTILES = {name: each.quantile for name, each in CASES.items()} | {k: v[2] for k, v in OTHERS.items()}


def log_pdf(quantile, levels):
    return -np.log((quantile(levels + 1e-6) - quantile(levels - 1e-6)) / 2e-6)


@pytest.mark.parametrize("name", OTHERS)
def test_another_family_has_scipys_quantiles_and_density(name):
    parameter, levels = FAMILY_CASES[name], np.linspace(0.05, 0.95, 7)
    assert parameter.quantile(levels) == pytest.approx(QUANTILES[name](levels))
    expected = log_pdf(lambda level: parameter.coordinate(QUANTILES[name](level)), levels)
    assert np.diff(parameter.log_density(QUANTILES[name](levels))) == pytest.approx(
        np.diff(expected), abs=1e-5
    )
    assert as_prior(keywords(parameter.prior)) == parameter.prior


def test_the_sampler_has_each_other_family_over_all_numbers_without_a_wall():
    # One vector mixes all the positive ones with a lognormal.
    positive = [name for name, each in FAMILY_CASES.items() if each.support == "positive"] + ["a"]
    scalars = {name: each for name, each in FAMILY_CASES.items() if name not in positive}
    parameters = scalars | {"v": Parameter(None, "", dim="label", labels=tuple(positive))}
    resolved = scalars | {f"v[{name}]": (FAMILY_CASES | CASES)[name] for name in positive}
    graph = Graph(define, {}).with_priors(parameters, resolved)
    density = density_of(
        graph, {f"{name}_free": 0.0 for name in scalars} | {"v_free": np.zeros(len(positive))}
    )
    medians = np.array([each.coordinate(each.median) for each in resolved.values()])
    for position, (name, parameter) in enumerate(zip([*scalars, *positive], resolved.values(), strict=True)):
        points = np.tile(medians, (4001, 1))
        points[:, position] += (
            parameter.gaussian().sd * np.sinh(np.linspace(-3, 3, 4001)) * (5 if name == "t" else 1)
        )
        found = np.array([density(point)[0] for point in points])
        draws = density.expand(points)
        values = np.column_stack([draws[each] for each in parameters])[:, position]
        assert np.isfinite(found[1000:3001]).all(), name
        mass = np.exp(found - found.max()) * np.gradient(points[:, position])
        shares = (np.cumsum(mass) - mass / 2) / mass.sum()
        assert np.interp(QUANTILES[name](LEVELS), values, shares) == pytest.approx(LEVELS, abs=2e-4), name
    assert graph.value_of("v", points[0, len(scalars) :]) == pytest.approx(draws["v"][0])


def test_a_model_with_dozens_of_terms_compiles():
    parameters = {f"x{n}": Parameter(bf.Uniform(lower=1, upper=3), "") for n in range(12)}
    graph = Graph(define, {}).with_priors(parameters, parameters)
    assert density_of(graph, {f"{name}_free": 0.5 for name in parameters}).is_finite(np.zeros(12))


def test_a_bound_holds_for_a_coordinate_that_the_model_supplies():
    def supplied(g):
        g.parameter("x", import_pymc().Flat("own"))

    parameters = {"x": Parameter(bf.Gamma(shape=2, rate=1, lower=1, upper=3), "")}
    density = density_of(Graph(supplied, {}).with_priors(parameters, parameters), {"own": 0.5})
    assert [density.is_finite(np.log([x])) for x in (0.9, 1.1, 2.9, 3.1)] == [False, True, True, False]


def test_the_pymc_distribution_has_the_priors_density_and_draws():
    pm, levels, parameters = import_pymc(), np.linspace(0.05, 0.95, 7), CASES | FAMILY_CASES
    with pm.Model() as model:
        variables = [parameter.distribution(name) for name, parameter in parameters.items()]
    assert [each.name for each in model.free_RVs] == list(parameters)
    assert np.isfinite(model.compile_logp(sum=False, mode="FAST_COMPILE")(model.initial_point())).all()
    for name, variable in zip(parameters, variables, strict=True):
        found = pm.logp(variable, QUANTILES[name](levels)).eval(mode="FAST_COMPILE")
        assert found == pytest.approx(log_pdf(QUANTILES[name], levels), abs=1e-5), name
        draws = pm.draw(variable, 300, random_seed=1, mode="FAST_COMPILE")
        assert stats.ks_2samp(draws, QUANTILES[name](np.linspace(0, 1, 5001)[1:-1])).pvalue > 1e-4, name


def test_a_pymc_vector_joins_flat_fixed_and_proper_elements():
    pm, vector = import_pymc(), Parameter(None, "", dim="index", labels=("x", "y", "z"))
    elements = list(
        resolve_priors({"q": vector}, {"q[y]": bf.Fixed(2), "q[z]": bf.HalfNormal(sd=1)}).values()
    )
    with pm.Model() as model:
        q = vector.distribution("q", elements, stand_ins=[proper := bf.LogNormal(median=5.5, log_sd=0.01)])
        flat = vector.distribution("flat", stand_ins=[proper] * 3)
        root = replace(vector, prior=OTHERS["variance"][0]).distribution("root")
        vector.distribution("undrawable")
    assert [each.name for each in model.free_RVs] == ["q[x]", "q[z]", "flat", "root", "undrawable"]
    assert model.named_vars_to_dims["q"] == model.named_vars_to_dims["flat"] == ("index",)
    (x, y, _), flats, roots = pm.draw([q, flat, root], random_seed=1, mode="FAST_COMPILE")
    assert 5 < x < 6 and y == 2 and len(set(flats)) == len(set(roots)) == 3
    values = np.array([0.1, 1, 100])
    assert pm.logp(flat, values).eval(mode="FAST_COMPILE") == pytest.approx(-np.log(values))


def test_a_prior_on_a_variance_says_so():
    assert (
        describe(OTHERS["vague"][0]) == "inverse-gamma on the variance (shape 0.001, scale 0.001, upper 10)"
    )


def test_an_element_overrides_its_vector_which_overrides_the_default():
    parameters = {
        "sd": Parameter(bf.Fixed(1), "", dim="index", labels=("x", "y")),
        "r": Parameter(bf.Fixed(2), ""),
    }
    resolved = resolve_priors(parameters, normalise_priors({"sd[y]": 5, "sd": 3}))
    assert {name: each.median for name, each in resolved.items()} == {"sd[x]": 3, "sd[y]": 5, "r": 2}
    assert normalise_priors({"sd": {"y": 5}}) == {"sd[y]": bf.Fixed(5)}


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"rr": 1}, "Did you mean 'r'"),
        ({"r": {"median": 1, "logsd": 1}}, "Did you mean 'log_sd'"),
        ({"r": {"median": 1, "sd": 1}}, "is not a prior"),
        ({"r": {"median": 1, "log_sd": 1, "cv": 1}}, "is not a prior"),
        ({"r": {"median": -1, "cv": 1}}, "`median` must be above zero"),
        ({"r": {"median": 1, "cv": float("nan")}}, "finite"),
        ({"r": {"lower": 2, "upper": 1}}, "must be below"),
        ({"r": {"lower": 0, "upper": 1}}, "above 0"),
        ({"r": 0}, "above 0"),
        ({"r": True}, "finite number"),
        ({"r": "high"}, "is not a prior"),
        ({"r": {"family": "gama", "shape": 2, "rate": 1}}, "Did you mean 'gamma'"),
        ({"r": {"shape": 2, "rate": 1}}, "r needs its `family`"),
        ({"r": {"family": "gamma", "shape": 2, "scale": 1}}, "gamma keyword 'scale'"),
        ({"r": {"family": "gamma", "shape": 2, "mean": 1}}, "either `shape` and `rate`, or `mean` and `cv`"),
        ({"r": {"family": "gamma", "shape": 2, "rate": 1, "lower": 90}}, "next to no probability"),
        ({"r": {"family": "gamma", "shape": 0.001, "rate": 0.001}}, "Cut it off"),
        ({"r": {"family": "inverse-gamma", "shape": 0.001, "scale": 0.001}}, "Cut it off"),
        ({"r": {"family": "inverse-gamma", "shape": 4, "scale": 1, "on": "sd"}}, "variance"),
        ({"r": {"family": "beta", "mean": 0.9, "cv": 0.5}}, "`cv` below"),
        ({"r": {"family": "beta", "mean": 90, "cv": 0.1}}, "`mean` below 1"),
        ({"r": {"family": "uniform", "lower": 1}}, "needs `upper`"),
        ({"r": {"family": "uniform", "lower": -1, "upper": 1}}, "above 0"),
        ({"r": {"family": "student-t", "df": 3, "location": -1, "scale": 1}}, "above 0"),
    ],
)
def test_an_unusable_prior_is_refused(priors, message):
    with pytest.raises(bf.InputError, match=message):
        resolve_priors({"r": Parameter(None, "")}, normalise_priors(priors))
