import numpy as np
import pytest
import xarray as xr
from scipy import stats

from bayesfish.bayesian.stock_recruit.over_draws import fit_over_draws
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.equations.autocorrelation import held_out_errors, lag_correlation, year_gaps
from bayesfish.errors import InputError

YEARS = np.delete(np.arange(28), [5, 6, 17])
SHAPES = {
    "ricker": lambda s, b: s * np.exp(-b * s),
    "beverton-holt": lambda s, b: s / (1 + b * s),
    "hockey-stick": np.minimum,
}


def simulate(curve, b, *, sd=0.3, count=25):
    rng = np.random.default_rng(1)
    spawners = rng.permutation(np.geomspace(0.3, 8, count))
    return spawners, 4 * SHAPES[curve](spawners, b) * np.exp(rng.normal(0, sd, count))


def repeated(pairs, draws=2000):
    return [np.tile(series, (draws, 1)) for series in pairs]


def assert_follows(draws, grid, log_density):
    """Kolmogorov-Smirnov test against a density on a grid, whose other axes are summed out."""
    mass = np.exp(log_density - log_density.max()).reshape(len(grid), -1).sum(axis=1)
    cdf = (np.cumsum(mass) - mass / 2) / mass.sum()
    assert stats.kstest(draws, lambda x: np.interp(x, grid, cdf)).pvalue > 0.001


@pytest.mark.parametrize(
    ("curve", "b", "priors"),
    [
        ("ricker", 0.4, {}),
        ("beverton-holt", 3, {}),
        ("hockey-stick", 0.6, {}),
        ("ricker", 0.4, {"a": {"median": 3, "log_sd": 0.1}}),
    ],
)
def test_draws_follow_the_posterior_found_by_quadrature(curve, b, priors):
    s, r = simulate(curve, b)
    fit = fit_over_draws(*repeated((s, r)), curves=curve, priors=priors, seed=1)
    log_a, log_b = (np.log(fit.parameters[name]) for name in "ab")
    axes = [np.linspace(x.min() - x.std(), x.max() + x.std(), n) for x, n in [(log_a, 250), (log_b, 250)]]
    axes.append(np.linspace(-2.5, 0, 60))
    a, b, sd = np.meshgrid(*axes, indexing="ij", sparse=True)
    squares = sum((np.log(y / SHAPES[curve](x, np.exp(b))) - a) ** 2 for x, y in zip(s, r, strict=True))
    b_prior = (
        stats.norm(np.log(s).mean(), 1) if curve == "hockey-stick" else stats.norm(-np.log(s).mean(), 1.5)
    )
    density = (
        -squares / (2 * np.exp(2 * sd))
        - 25 * sd
        + b_prior.logpdf(b)
        + stats.norm(np.log(0.5), 0.6).logpdf(sd)
    )
    if priors:
        density += stats.norm(np.log(3), 0.1).logpdf(a)
    for axis, draws in enumerate([log_a, log_b, np.log(fit.sd)]):
        assert_follows(draws, axes[axis], np.moveaxis(density, axis, 0))
    assert fit.last_residual == pytest.approx(np.log(r[-1] / fit.median(s[-1])))


def test_autocorrelation_across_gaps_follows_the_multivariate_normal():
    s, _ = simulate("ricker", 0.4)
    apart = np.abs(YEARS[:, None] - YEARS)
    errors = stats.multivariate_normal(cov=0.16 * 0.6**apart).rvs(random_state=1)
    fit = fit_over_draws(
        *repeated((s, 4 * s * np.exp(-0.4 * s + errors))),
        curves="ricker",
        autocorrelation=True,
        years=YEARS,
        priors={"b": 0.4, "recruit_sd": 0.4, "rho": {"mean": 0, "sd": 0.5}},
        seed=1,
    )
    rhos, shifts = np.linspace(-0.6, 0.98, 150), np.linspace(-1.5, 1.5, 300)
    density = np.array(
        [stats.multivariate_normal(errors, 0.16 * rho**apart).logpdf(shifts[:, None] + 0 * s) for rho in rhos]
    )
    density += stats.norm(0, 0.5).logpdf(rhos)[:, None]
    assert_follows(fit.rho, rhos, density)
    assert_follows(np.log(fit.parameters["a"] / 4), shifts, density.T)


def test_held_out_errors_are_those_of_the_multivariate_normal():
    residuals = np.random.default_rng(1).normal(size=25)
    precision = np.linalg.inv((-0.7) ** np.abs(YEARS[:, None] - YEARS))
    errors, share = held_out_errors(residuals, lag_correlation(-0.7, year_gaps(YEARS)))
    assert errors == pytest.approx(precision @ residuals / np.diag(precision))
    assert share == pytest.approx(np.diag(precision) ** -0.5)


def test_each_draw_follows_its_own_series():
    s, r = repeated(simulate("ricker", 0.4, sd=0.05), 200)
    scale = np.geomspace(0.5, 2, 200)
    fit = fit_over_draws(s * scale[:, None], r, curves="ricker", seed=1)
    assert fit.parameters["b"] * scale == pytest.approx(np.full(200, 0.4), rel=0.06)


@pytest.mark.parametrize(("curve", "b"), [("ricker", 0.5), ("beverton-holt", 0.8), ("hockey-stick", 1.5)])
def test_stacking_favours_the_true_curve(curve, b):
    fit = fit_over_draws(*repeated(simulate(curve, b, sd=0.08, count=40), 100), seed=1)
    assert fit.weights[curve] > 0.7
    assert np.bincount(fit.choice, minlength=3) / 100 == pytest.approx(list(fit.weights.values()), abs=0.011)


@pytest.mark.parametrize(("b", "fixed"), [(1.5, True), (0.05, False), (50, False)])
def test_the_breakpoint_is_fixed_only_when_the_data_span_it(b, fixed):
    fit = fit_over_draws(*repeated(simulate("hockey-stick", b), 400), curves="ricker", seed=1)
    assert fit.breakpoint_is_fixed == fixed


def test_units_change_nothing_and_a_file_keeps_everything(tmp_path):
    s, r = repeated(simulate("beverton-holt", 1, count=10), 50)
    curves = ["cushing", "shepherd"]
    fit = fit_over_draws(s, r, curves=curves, seed=1)
    fit_over_draws(1e6 * s, 1e3 * r, curves=curves, seed=1).to_dataset().to_netcdf(
        tmp_path / "r.nc", engine="h5netcdf"
    )
    scaled = FittedRecruitment.from_dataset(xr.load_dataset(tmp_path / "r.nc", engine="h5netcdf"))
    assert scaled.weights == pytest.approx(fit.weights, abs=1e-4)
    assert scaled.median([[1e6], [3e6]]) == pytest.approx(1e3 * fit.median([[1], [3]]))
    assert scaled.steepness(2e3) == pytest.approx(fit.steepness(2))
    settled = fit.equilibrium(2)
    assert 2 * fit.median(settled) == pytest.approx(settled)
    assert fit.take(np.array([7, 3])).equilibrium(2) == pytest.approx(settled[[7, 3]])


def test_projected_residuals_keep_their_sd_and_correlation():
    pairs = repeated(simulate("ricker", 0.4, count=5), 4000)
    priors = {"b": 1, "recruit_sd": 0.5, "rho": 0.8}
    fit = fit_over_draws(*pairs, curves="hockey-stick", autocorrelation=True, priors=priors, seed=1)
    rng = np.random.default_rng(1)
    first = rng.normal(0, 0.5, 4000)
    second = fit.next_residual(first, rng)
    assert [second.std(), np.corrcoef(first, second)[0, 1]] == pytest.approx([0.5, 0.8], abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curves": "riker"}, "Did you mean 'ricker'"),
        ({"priors": {"b": 1}}, "suits one curve only"),
        ({"priors": {"rho": 0.5}}, "Unknown prior 'rho'"),
        ({"years": [1, 2]}, "one year for each pair"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_over_draws(*repeated(simulate("ricker", 0.4), 2), **options)
