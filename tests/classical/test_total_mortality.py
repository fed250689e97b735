import numpy as np
import pandas as pd
import pytest

from bayesfish.classical import age_at_entry
from bayesfish.classical import total_mortality as total
from bayesfish.errors import EstimationError, InputError

COHORT = [3684, 1389, 549, 179, 185]
CURVES = [
    total.catch_curve_regression,
    total.weighted_catch_curve,
    total.chapman_robson,
    total.truncated_sample,
]


@pytest.fixture
def cpue(worked_example):
    table = worked_example("horse_mackerel_cpue_at_age").set_index("year")
    return table.filter(like="age_").set_axis(range(4, 10), axis=1)


@pytest.mark.parametrize(
    ("method", "name", "value", "error"),
    [
        (total.catch_curve_regression, "z", 0.659987, 0.136741),
        (total.weighted_catch_curve, "z", 0.643018, 0.141743),
        (total.chapman_robson, "survival", 0.494600, 0.023261),
        (total.chapman_robson, "z", 0.701826, 0.046728),
    ],
)
def test_brook_trout_matches_fsa(stocks, method, name, value, error):
    trout = pd.read_csv(stocks / "life-history" / "brook_trout_catch_at_age.csv")
    estimate = method(trout.age, trout.catch, first_age=2, last_age=6)
    assert (estimate[name], estimate.standard_errors[name]) == pytest.approx((value, error), abs=5e-7)


@pytest.mark.parametrize("method", CURVES)
def test_an_exact_decline_behind_a_rising_limb_is_recovered(method):
    ages = np.arange(25)
    catch = np.round(1e9 * np.exp(-0.6 * ages) * np.minimum(1, 0.01 * 10.0**ages))
    assert method(ages[::-1], catch[::-1])["z"] == pytest.approx(0.6, rel=1e-3)


def test_first_full_age_follows_the_peak_unless_too_few_ages_remain():
    assert total.first_full_age(range(6), [5, 90, 60, 30, 10, 0]) == 2
    assert total.first_full_age(range(6), [5, 90, 60, 30, 0, 0]) == 1


def test_cohort_ratios_of_horse_mackerel(cpue):
    kept, zeroed, dropped = (total.cohort_ratios(cpue, negatives=way) for way in ("keep", "zero", "drop"))
    assert list(kept.table.loc[1976]) == pytest.approx([0.97542, 0.80156, 0.85845, 1.5527, 2.4314], rel=1e-4)
    means = [zeroed[f"z_{age}"] for age in range(4, 9)]
    assert means == pytest.approx([0.88185, 0.89368, 0.83494, 1.1397, 1.2702], rel=1e-4)
    assert (dropped["z_7"], dropped["z_8"]) == pytest.approx((1.5195, 1.6936), rel=1e-4)
    assert (kept["z_7"], kept["z_8"]) == pytest.approx((1.1314, 1.2296), rel=1e-4)


def test_cohort_ratios_do_not_bridge_a_missing_year(cpue):
    assert list(total.cohort_ratios(cpue.drop(1978)).table.index) == [1976, 1979]


def test_truncated_sample_of_a_horse_mackerel_cohort():
    estimate = total.truncated_sample(range(4, 9), COHORT, first_age=4)
    assert dict(estimate.values) == pytest.approx({"z": 0.90885, "survival": 0.40299}, rel=1e-4)


def test_baranov_by_length_of_a_horse_mackerel_cohort():
    lengths = [28.7, 33.5, 36.3, 39.3, 41.7, 44.1]
    table = total.baranov_by_length(lengths[:4], COHORT[:4], years_per_length=0.38).table
    assert list(table["z"]) == pytest.approx([0.53477, 0.87241, 0.98308], rel=1e-4)
    line = total.years_per_length(range(5, 10), lengths[1:])
    assert dict(line.values) == pytest.approx({"intercept": -7.6186, "years_per_length": 0.37503}, rel=1e-4)
    assert total.years_per_length(range(4, 10), lengths)["years_per_length"] == pytest.approx(
        0.32894, rel=1e-4
    )


def test_mean_length_recovers_z_of_a_steady_population():
    ages = np.arange(0.0005, 40, 0.001)
    lengths = 80 * (1 - np.exp(-0.2 * ages))
    settings = {"linf": 80, "k": 0.2, "full_length": 80 * (1 - np.exp(-0.6))}
    estimate = total.beverton_holt_mean_length(lengths, catch=np.exp(-0.7 * ages), **settings)
    assert estimate["z"] == pytest.approx(0.7, rel=1e-5)
    with pytest.raises(EstimationError, match="not between"):
        total.beverton_holt_mean_length([85, 90], **settings)


def test_rates_convert_both_ways():
    rates = total.annual_rates(f=0.3, m=0.2)
    assert (rates["survival"], rates["loss"]) == pytest.approx((0.607, 0.393), abs=5e-4)
    assert rates["exploitation_rate"] + rates["natural_loss"] == pytest.approx(rates["loss"])
    escaping = (1 - rates["conditional_fishing"]) * (1 - rates["conditional_natural"])
    assert escaping == pytest.approx(rates["survival"])
    back = total.instantaneous_rates(loss=rates["loss"], exploitation_rate=rates["exploitation_rate"])
    assert dict(back.values) == pytest.approx({"z": 0.5, "f": 0.3, "m": 0.2})


@pytest.mark.parametrize("method", [total.chapman_robson, total.weighted_catch_curve])
def test_count_methods_refuse_rates_and_name_the_method_to_use(method):
    with pytest.raises(InputError, match="catch_curve_regression"):
        method(range(5), [8.2, 4.4, 2.1, 1.3, 0.4])


def test_zeros_are_named_by_the_regression_and_a_short_sample_by_chapman_robson():
    assert total.catch_curve_regression(range(6), [80, 40, 18, 9, 0, 2]).notes[0].endswith("low: 4.")
    assert "older than the last age" in total.chapman_robson(range(4), [80, 65, 50, 40], first_age=0).notes[0]


@pytest.mark.parametrize("method", CURVES)
def test_a_rising_curve_and_an_impossible_range_are_refused(method):
    with pytest.raises(EstimationError, match="do not fall"):
        method(range(5), [5, 9, 20, 30, 50], first_age=0)
    with pytest.raises(InputError, match="first_age"):
        method(range(5), [50, 30, 20, 9, 5], first_age=7)


def test_age_at_entry_of_hake(worked_example):
    f, catch = worked_example("hake_mean_f_at_age"), worked_example("hake_mean_cpue_at_age")
    from_f = age_at_entry.from_partial_f(f.age_years, f.f_per_year)
    from_catch = age_at_entry.from_catch_curve(catch.age_years, catch.n_per_10_h)
    assert (from_f["entry_age"], from_catch["entry_age"]) == pytest.approx((6.1711, 5.6224), rel=1e-4)
    with pytest.raises(EstimationError, match="already half selected"):
        age_at_entry.from_catch_curve(range(4, 9), COHORT)


def test_age_at_entry_from_l50():
    assert age_at_entry.from_l50(30, linf=60, k=0.2, t0=-1)["entry_age"] == pytest.approx(5 * np.log(2) - 1)
    with pytest.raises(InputError, match="same unit"):
        age_at_entry.from_l50(300, linf=60, k=0.2, t0=-1)
