import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.inference.cache import density_of
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors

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
    ],
)
def test_an_unusable_prior_is_refused(priors, message):
    with pytest.raises(bf.InputError, match=message):
        resolve_priors({"r": Parameter(None, "")}, normalise_priors(priors))
