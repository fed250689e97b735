"""The state-space model's density, against its equations written out as loops."""

import numpy as np
import pytensor
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode
from scipy import stats

from bayesfish.bayesian.base.correlated import draw_correlated
from bayesfish.equations.autocorrelation import given_the_one_before
from bayesfish.inference.compiler.cache import density_of
from tests.bayesian.small_models import MODELS


def values_of(built, outputs):
    built = remove_value_transforms(built)
    outputs = built.replace_rvs_by_values(outputs(built))
    function = pytensor.function(built.value_vars, outputs, Mode("py", "merge"), on_unused_input="ignore")
    return lambda point: function(*(np.asarray(point[each.name], float) for each in built.value_vars))


def contrast(size):
    """Two groups that lie so many contrasts apart, with a geometric mean of 1."""
    return np.exp(np.array([1, -1]) * size / np.sqrt(2))


def test_every_option_gives_the_density_of_sam_s_equations():
    model, rng = MODELS["catch at age, every option"](), np.random.default_rng(0)
    data, ages = model.data, range(4)
    v = {
        "f_sd": [0.2, 0.3], "f_correlation": [0.7], "survival_sd": 0.15, "recruit_sd": 0.5, "recruit_b": 0.8,
        "catch_sd": [0.2, 0.3, 0.1], "catch_multiplier": [1.4], "index_sd": [0.3, 0.25],
        "catchability": [0.01, 0.002], "power": [1.2], "error_correlation": [0.4, 0.6],
        "variance_power": [1.5, 1.9], "f_sd_shape": [0.5, 0.0], "error_sd_shape": [0.3, -0.4],
        "error_distance_shape": [0.6], "q_shape": [0.0, 0.0], "first_log_f": [-2.5, -1.6, -1.8, -3.0, -1.5],
        "f_step": rng.normal(0, 0.2, (6, 5)), "log_median_recruits": 9.0, "log_older": [8.0, 8.2, 8.7],
        "recruit_deviation": rng.normal(0, 0.3, 7), "survival_error": rng.normal(0, 0.1, (6, 3)),
    }  # fmt: skip
    names = ["f_step", "recruitment", "log_value"]
    found = values_of(model.build(), lambda m: [m.logp([m[name]]) for name in names])(v)

    sd, lags = 0.2 * contrast(0.5)[[0, 1, 1]], np.abs(np.subtract.outer(range(3), range(3)))
    steps = stats.multivariate_normal(cov=np.outer(sd, sd) * 0.7**lags).logpdf(v["f_step"][:, :3]).sum()
    assert found[0] == pytest.approx(steps + stats.norm(0, 0.3).logpdf(v["f_step"][:, 3:]).sum())

    walks = np.exp(np.cumsum([v["first_log_f"], *v["f_step"]], axis=0))
    f = {"nets": walks[:, [0, 1, 2, 2]], "lines": walks[:, [3, 3, 4, 4]]}
    f["catch"] = f["nets"] + f["lines"]
    z, n = f["catch"] + 0.2, np.zeros((7, 4))
    n[:, 0], n[0, 1:] = np.exp(9 + v["recruit_deviation"]), np.exp(v["log_older"][::-1])
    for y in range(6):
        left = n[y] * np.exp(-z[y])
        n[y + 1, 1:] = np.array([left[0], left[1], left[2] + left[3]]) * np.exp(v["survival_error"][y])
    weights = data.stock_weight.to_numpy()
    ssb = (n * weights * data.maturity.to_numpy()).sum(axis=1)
    parents = ssb[[0, 0, 1, 2, 3, 4, 5]] / stats.gmean(ssb)
    ricker = np.log(parents) - 0.8 * (parents - 1)
    assert found[1] == pytest.approx(stats.norm(ricker, 0.5).logpdf(v["recruit_deviation"]).sum())

    def normal(observed, mean, sd, places=None):
        seen = np.isfinite(observed)
        correlation = np.eye(4) if places is None else np.exp(-np.abs(np.subtract.outer(places, places)))
        covariance = (np.outer(sd, sd) * correlation)[np.ix_(seen, seen)]
        return stats.multivariate_normal(np.log(mean)[seen], covariance).logpdf(np.log(observed[seen]))

    caught = {name: n * own / z * (1 - np.exp(-z)) for name, own in f.items()}
    nets, lines = (part.numbers.to_numpy() for part in data.parts)
    total = normal(data.catch.to_numpy()[0], caught["catch"][0], np.full(4, 0.1))
    for y in range(1, 6):
        total += normal(
            nets[y], caught["nets"][y], 0.2 * contrast(0.3)[[0, 0, 1, 1]], np.log(0.4) * np.array(ages)
        )
        total += normal(lines[y], caught["lines"][y] / (1.4 if y in (2, 3) else 1), np.full(4, 0.3))
    trawl, cpue = (survey.values.to_numpy() for survey in data.surveys)
    usual = np.exp(np.nanmean(np.log(trawl)))
    pools = np.exp([np.log(trawl[:, 0]).mean(), np.nanmean(np.log(trawl[:, 1:]))])[[0, 1, 1, 1]]
    places = np.cumsum([0, *np.log(0.6) * contrast(0.6)[[0, 1, 1]]])
    for y in range(7):
        mean = usual * (0.01 * n[y] * np.exp(-0.25 * z[y]) / usual) ** np.array([1, 1.2, 1.2, 1.2])
        # The median precision is 1 at the first age, and 3 at the others.
        variance = (0.3 * contrast(-0.4)[[0, 1, 1, 1]]) ** 2
        variance = np.log1p(variance * (mean / pools) ** (np.array([1.5, 1.9, 1.9, 1.9]) - 2))
        total += normal(trawl[y], mean, np.sqrt(variance * [1, 3, 3, 3] / [1, 2, 4, 3]), places)
    exploitable = (f["catch"] * n * np.exp(-z / 2) * weights).sum(axis=1) / f["catch"].sum(axis=1)
    total += stats.norm(np.log(0.002 * exploitable[:6]), 0.25).logpdf(np.log(cpue)).sum()
    assert found[2] == pytest.approx(total)


def test_year_effects_scale_the_recruits_and_their_own_index():
    model, rng = MODELS["catch at age"](), np.random.default_rng(0)
    built, drawn = model.build(), {name: each[0] for name, each in model.draw_priors(rng, 1).items()}
    start = remove_value_transforms(built).initial_point() | drawn | {"catchability": [0.01, 0.002]}
    start |= {
        "recruit_noise_sd": 0.5,
        "drift_sd": [0.2, 0.3],
        "drift_rho": 0.7,
    }
    function = values_of(built, lambda m: [m["numbers"], m["log_expected_index"], m.logp([m["year_effect"]])])

    def with_effect(row):
        return function(start | {"year_effect": 0.1 * np.outer(np.arange(3) == row, np.arange(7) == 3)})

    (numbers, index, _), table = with_effect(None), model.observations.table.query("series != 'catch'")
    assert np.log(with_effect(0)[0] / numbers)[3] == pytest.approx([0.1, 0, 0, 0])
    assert with_effect(1)[1] - index == pytest.approx(0.1 * table.eval("series == 'trawl' and year == 1993"))
    effects, lags = rng.normal(0, 0.1, (3, 7)), np.abs(np.subtract.outer(range(7), range(7)))
    spreads = zip(effects, [0.5, 0.2, 0.3], [0, 0.7, 0.7], strict=True)
    expected = sum(stats.multivariate_normal(cov=sd**2 * rho**lags).logpdf(x) for x, sd, rho in spreads)
    assert function(start | {"year_effect": effects})[2] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["catch at age", "catch at age, separable"])
def test_the_laplace_coordinates_change_the_density_by_their_jacobian_alone(name):
    model, rng = MODELS[name](), np.random.default_rng(0)
    built, graph = model.build(), model.graph()
    textbook, density = values_of(built, lambda m: [m.logp()]), density_of(graph, model.start(rng))
    wanted = {each.name: each.name.partition("[")[0] for each in built.free_RVs}

    def natural(vectors):
        drawn, labels = density.expand(vectors), {k: each.labels for k, each in model.parameters().items()}
        return {
            own: drawn[whole]
            if own == whole
            else drawn[whole][:, labels[whole].index(own[len(whole) + 1 : -1])]
            for own, whole in wanted.items()
        }

    # A fixed parameter's coordinate moves nothing, and is a standard normal.
    origin, axes, gaps = graph.data["origin"], graph.data["axes"], []
    own_axes = np.eye(density.size)
    own_axes[: len(axes), : len(axes)] = np.linalg.inv(axes).T
    for point in rng.standard_normal((3, density.size)):
        up, down = (
            np.column_stack([x.reshape(len(x), -1) for x in natural(point + h * own_axes).values()])
            for h in (1e-5, -1e-5)
        )
        slopes = (up - down) / 2e-5
        moves = np.abs(slopes).max(axis=1) > 1e-6
        spare = (origin + axes @ point[: len(axes)])[~moves[: len(axes)]]
        expected = textbook({k: x[0] for k, x in natural(point[None]).items()})[0]
        expected += np.linalg.slogdet(slopes[moves])[1] + stats.norm.logpdf(spare).sum()
        gaps.append(density(point)[0] - expected)
    assert np.ptp(gaps) < 1e-4


def test_drawn_chains_have_the_stated_sds_and_correlations():
    sd, rho = np.array([1.0, 2.0, 0.5, 1.0]), np.array([0, 0.8, 0.5, 0])
    drawn = draw_correlated(0.0, *given_the_one_before(sd, rho), np.random.default_rng(0), (40_000,))
    assert drawn.std(axis=0) == pytest.approx(sd, rel=0.02)
    assert np.corrcoef(drawn.T)[0] == pytest.approx([1, 0.8, 0.4, 0], abs=0.02)
