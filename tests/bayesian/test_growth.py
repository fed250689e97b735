import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesfish.bayesian.growth import Growth
from bayesfish.bayesian.growth.curve import Curve, curve_through
from bayesfish.bayesian.length_weight import LengthWeight
from bayesfish.bayesian.life_history.from_fits import growth_priors, predict_growth, weights_at_age
from bayesfish.classical.estimate import Failure
from bayesfish.errors import InputError
from bayesfish.inference.fit import load
from bayesfish.inference.priors import LogNormal, Normal, Uniform
from tests.life_history_simulators import AGES, aged_fish, assert_recovers, weighed

TRUTH = {"linf": 60, "k": 0.25, "t0": -0.5}
FISH = aged_fish(6000, seed=1, sd=2)


@pytest.fixture(scope="module")
def fit():
    return Growth(FISH, unit="cm").fit()


@pytest.fixture(scope="module")
def weight_fit():
    return LengthWeight(
        weighed(FISH.assign(length=10 * FISH["length"]), seed=2, a=1e-5), length_unit="mm"
    ).fit()


def assert_agrees(fit, method, names):
    classical = fit.classical[method]
    for name in names:
        draws, error = fit.draws(name), classical.standard_errors[name]
        assert np.median(draws) == pytest.approx(classical[name], abs=0.15 * error)
        assert draws.std() == pytest.approx(error, rel=0.1)


def test_a_large_sample_recovers_the_truth_and_agrees_with_least_squares(fit):
    assert_recovers(fit, **TRUTH, sd=2)
    assert_agrees(fit, "least_squares", TRUTH)
    assert not fit.warnings


def test_predictions_hold_the_mean_and_95_percent_of_new_fish(fit):
    table, new = predict_growth(fit, AGES), aged_fish(24_000, seed=3, sd=2)
    assert table["median"].to_numpy() == pytest.approx(60 * (1 - np.exp(-0.25 * (AGES + 0.5))), abs=0.25)
    limits = table.loc[new["age"]]
    inside = new["length"].between(limits["fish_lower"].to_numpy(), limits["fish_upper"].to_numpy())
    assert inside.mean() == pytest.approx(0.95, abs=0.01)


def test_means_with_sample_sizes_recover_the_scatter_of_single_fish():
    fish = aged_fish(
        20_000, seed=4, ages=np.round(np.random.default_rng(4).gamma(3, 2, 20_000), 1) + 0.5, sd=2
    )
    means = fish.groupby("age")["length"].agg(length="mean", n="size").reset_index()
    assert_recovers(Growth(means).fit(), **TRUTH, sd=2)


@pytest.mark.parametrize("ages", [[1, 2, 3], [8, 9, 10]])
def test_thirty_fish_over_three_ages_warn_and_match_importance_sampling_from_the_priors(ages):
    fish = aged_fish(30, seed=5, ages=ages, sd=4)
    priors = {"linf": LogNormal(median=60, log_sd=0.4), "t0": Normal(mean=0, sd=2), "sd": 4}
    fit = Growth(fish, priors=priors).fit()
    assert fit.converged
    assert "prior sets Linf" in fit.warnings[0]
    rng, size = np.random.default_rng(0), (1_000_000, 1)
    linf, k, t0 = (
        rng.lognormal(np.log(60), 0.4, size),
        rng.lognormal(np.log(0.3), 1, size),
        rng.normal(0, 2, size),
    )
    misfit = (
        linf * (1 - np.exp(-k * np.maximum(ages - t0, 0))) - fish.groupby("age")["length"].mean().to_numpy()
    )
    weights = np.exp(-10 * (misfit**2).sum(axis=1) / (2 * 4**2)) * (t0[:, 0] < ages[0])
    for name, values in {"linf": linf, "k": k, "t0": t0}.items():
        shares = [
            np.average(values[:, 0] < q, weights=weights)
            for q in np.quantile(fit.draws(name), [0.1, 0.5, 0.9])
        ]
        assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.04)


def test_a_failed_classical_fit_does_not_stop_the_model():
    fit = Growth(pd.DataFrame({"age": [1, 2, 3] * 10, "length": [10, 20, 31, 12, 21, 33] * 5})).fit()
    assert isinstance(fit.classical["least_squares"], Failure)
    assert fit.converged
    assert "prior sets Linf" in fit.warnings[0]


@pytest.mark.parametrize("name", TRUTH)
def test_a_fixed_parameter_stays_fixed_and_the_others_are_recovered(name):
    fit = Growth(FISH, priors={name: TRUTH[name]}).fit()
    assert (fit.draws(name) == TRUTH[name]).all()
    assert_recovers(fit, **{other: value for other, value in TRUTH.items() if other != name})


def test_the_unit_only_scales_the_result(fit):
    scaled = Growth(FISH.assign(length=FISH["length"] * 1000)).fit()
    assert np.median(scaled.draws("linf")) == pytest.approx(1000 * np.median(fit.draws("linf")), rel=3e-4)


def test_groups_get_their_own_curves_and_a_thin_one_borrows_from_the_rest():
    areas = [
        aged_fish(600, seed=6 + i, linf=linf, cv=0.08, area=f"area {i}")
        for i, linf in enumerate([54, 58, 62, 66])
    ]
    thin = aged_fish(6, seed=10, ages=[1, 2], cv=0.08, area="thin")
    fit = Growth(pd.concat([*areas, thin]), by="area", errors="cv").fit()
    truth = {
        "group_linf[area 0]": 54,
        "group_linf[area 3]": 66,
        "group_k[area 1]": 0.25,
        "group_linf[thin]": 60,
    }
    assert_recovers(fit, **truth, cv=0.08)
    assert np.log(fit.draws("group_linf", group="thin")).std() < 0.15
    assert predict_growth(fit, 12, group="area 0")["median"].item() == pytest.approx(51.6, abs=1.5)
    simulation = fit.model.simulate(np.random.default_rng(0), like=fit)
    old = simulation.model.fish.query("group == 'area 3' and age == 12")["size"]
    linf, k, t0 = (simulation.truth[f"group_{name}[area 3]"] for name in TRUTH)
    assert old.mean() == pytest.approx(linf * (1 - np.exp(-k * (12 - t0))), rel=0.04)


def test_weight_with_the_generalised_curve_and_lognormal_errors():
    fish = weighed(aged_fish(3000, seed=0), seed=11, b=2.5, log_sd=0.2).drop(columns="length")
    fit = Growth(fish, curve="generalised").fit()
    assert_recovers(fit, winf=0.01 * 60**2.5, k=0.25, t0=-0.5, power=2.5, log_sd=0.2)
    assert np.median(weights_at_age(fit, 12)) == pytest.approx(
        fish.query("age == 12")["weight"].mean(), rel=0.04
    )


def test_gompertz_with_student_t_errors():
    ages = np.resize(AGES, 600)
    lengths = 60 * np.exp(-np.exp(-0.4 * (ages - 1))) + np.random.default_rng(12).standard_t(3, 600)
    fit = Growth(
        pd.DataFrame({"age": ages, "length": lengths.round(1)}), curve="gompertz", errors="student-t"
    ).fit()
    assert_recovers(fit, linf=60, k=0.4, t0=1, sd=1, nu=3)
    linf, k, t0, sd, nu = (fit.draws(name)[0] for name in ("linf", "k", "t0", "sd", "nu"))
    expected = stats.t.logpdf(lengths.round(1), nu, linf * np.exp(-np.exp(-k * (ages - t0))), sd)
    assert fit.idata["log_likelihood"]["length"].values[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("form", ["generalised", "gompertz"])
def test_the_sampling_axes_invert_and_have_the_stated_jacobian(form):
    data = {"young_age": 1, "old_age": 9}
    data |= {key.format(name): 0 for name in ("asymptote", "k", "t0") for key in ("{}_is_known", "known_{}")}

    def usual(axes):
        curve = curve_through(form, *axes, 1.7, data)[0]
        return np.array([np.log(curve.asymptote), np.log(curve.k), curve.t0])

    axes = np.array(Curve(form, 60, 0.25, -0.5, 1.7).axes(1, 9))
    assert usual(axes) == pytest.approx([np.log(60), np.log(0.25), -0.5])
    slopes = [(usual(axes + h) - usual(axes - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert curve_through(form, *axes, 1.7, data)[1] == pytest.approx(np.linalg.slogdet(slopes)[1])


def test_a_typing_error_and_a_wrong_error_model_are_pointed_out():
    fish = aged_fish(600, seed=13, cv=0.08)
    fish.loc[36, "length"] = 70
    outlier, scatter = Growth(fish).fit().warnings[0], Growth(fish.drop(36)).fit().warnings[0]
    assert "37" in outlier
    assert 'errors = "cv"' in scatter


def test_frequencies_and_serial_numbers_are_not_taken_for_the_sample_sizes_of_means():
    fish = FISH.head(600).round()
    for data in (fish.value_counts().reset_index(name="n"), fish.assign(number=range(1, 601))):
        rows = Growth(data).fish.sort_values(["age", "size"])
        assert (rows["n"] == 1).all()
        assert rows[["age", "size"]].to_numpy().tolist() == sorted(fish.to_numpy().tolist())


def test_an_exact_curve_is_fitted():
    summary = Growth(aged_fish(240, seed=0)).fit().summary()
    assert dict(summary["median"][:3]) == pytest.approx(TRUTH, rel=1e-3)


def test_unaged_fish_are_left_out_and_named_and_cohorts_come_from_years():
    fish = aged_fish(24, seed=0, sd=1, year=2020).astype({"age": float})
    fish.loc[[2, 3], "age"] = np.nan, -9
    model = Growth(fish, by="cohort")
    assert len(model.fish) == 22
    assert "line 3-4" in model.notes()[0]
    assert model.groups == [str(year) for year in range(2008, 2020)]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"length": 0}, {}, "cannot be zero"),
        ({"length": -3.5}, {}, "negative"),
        ({"age": 4}, {}, "two ages"),
        ({"age": 2020}, {}, "ages in years"),
        ({}, {"curve": "gomperz"}, "gompertz"),
        ({}, {"by": "sex"}, "no 'sex' column"),
        ({"sex": "F"}, {"by": "sex"}, "one group"),
        ({}, {"priors": {"t0": 1}}, "youngest age"),
    ],
)
def test_unusable_data_and_options_are_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        Growth(FISH.head(24).assign(**change), **options)


def test_length_weight_recovers_the_truth_and_agrees_with_least_squares(weight_fit):
    assert_recovers(weight_fit, a=1e-5, b=3.1, log_sd=0.1)
    assert_agrees(weight_fit, "log_regression", ["a", "b"])
    simulation = weight_fit.model.simulate(np.random.default_rng(0))
    assert_recovers(simulation.model.fit(), **simulation.truth)


def test_saved_fits_give_priors_and_weights_across_units(fit, weight_fit, tmp_path):
    fit.save(tmp_path / "growth.nc")
    assert predict_growth(load(tmp_path / "growth.nc"), 3).equals(predict_growth(fit, 3))
    assert growth_priors(tmp_path / "growth.nc")["k"].median == pytest.approx(0.25, rel=0.02)
    weights = weights_at_age(tmp_path / "growth.nc", [2, 8], length_weight=weight_fit)
    expected = 1e-5 * (600 * (1 - np.exp(-0.25 * np.array([2.5, 8.5])))) ** 3.1 * np.exp(0.005)
    assert np.median(weights, axis=0) == pytest.approx(expected, rel=0.015)
    with pytest.raises(InputError, match="Give a growth fit"):
        growth_priors(weight_fit)


def test_spot_is_close_to_least_squares(stocks):
    summary = Growth(stocks / "life-history" / "spot_length_at_age.csv").fit().summary()
    assert list(summary["median"][:3]) == pytest.approx([16.798, 0.22493, -2.5574], rel=0.05)


def test_a_posterior_that_presses_on_a_bound_of_t0_is_sampled_without_divergences():
    fit = Growth(FISH[:300], priors={"t0": Uniform(lower=-0.3, upper=0)}).fit()
    t0 = fit.draws("t0")
    assert fit.converged
    assert not fit.idata["sample_stats"]["diverging"].any()
    assert -0.3 < t0.min() < np.median(t0) < -0.25
