import numpy as np
import pytest
import scipy

from bayesfish.classical import production_variants as variants
from bayesfish.errors import EstimationError, InputError
from tests.production_simulators import EFFORT, MSY, K, Q, R, continuous_stock, yearly_stock


def logistic(b, past):
    return R * (1 - b / K)


def test_chevaliers_correction_recovers_a_stock_that_obeys_it():
    index = Q * K * (0.5 + 0.2 * np.cos(np.arange(22) / 3))
    ends = (index[1:] + index[:-1]) / 2
    effort = (R * (1 - index[1:-1] / (Q * K)) - np.diff(np.log(ends))) / Q
    assert variants.chevalier_correction(effort * index[1:-1], index[1:-1])["msy"] == pytest.approx(MSY)


def test_walters_correction_follows_its_two_stages():
    catch, index = continuous_stock(logistic)
    effort, now, following = EFFORT[:-1], index[:-1], index[1:]
    a = -(Q**2) / np.polyfit(effort, following, 1)[0]
    slope, intercept = np.polyfit(effort, now + Q * (following - now) / (a * following), 1)
    assert variants.walter_correction(catch, index, q=Q)["msy"] == pytest.approx(
        -(intercept**2) / (4 * slope)
    )


def test_walters_correction_without_q_recovers_a_stock_that_obeys_it():
    index = [Q * K]
    for effort in EFFORT[:-1]:
        index.append(index[-1] / (1 - R * (1 - index[-1] / (Q * K)) + Q * effort))
    assert variants.walter_correction(EFFORT * index, index)["msy"] == pytest.approx(MSY)


@pytest.mark.parametrize("m", [2, 1])
def test_babayan_kizner_is_exact_when_biomass_is_the_mean_of_two_indices(m):
    catch, biomass = yearly_stock(lambda b: R * b * (1 - b / K if m == 2 else np.log(K / b)))
    index = [Q * K]
    for following in biomass[1:-1]:
        index.append(2 * Q * following - index[-1])
    estimate = variants.babayan_kizner(catch, index, m=m)
    assert [estimate["r"], estimate["K"], estimate["q"]] == pytest.approx([R, K, Q])


@pytest.mark.parametrize(("m", "msy"), [(2, MSY), (1, R * K / np.e)])
def test_lleonart_recovers_the_inertia(m, msy):
    index = [Q * K]
    for f in Q * EFFORT[1:]:
        index.append(0.6 * index[-1] + 0.4 * Q * K * (1 - f / R if m == 2 else np.exp(-f / R)))
    estimate = variants.lleonart_inertia(EFFORT * index, index, m=m)
    assert [estimate["inertia"], estimate["msy"]] == pytest.approx([0.6, msy])


@pytest.mark.parametrize(
    ("method", "options", "rate", "msy"),
    [
        (variants.mohn_lag, {}, lambda b, past: R * (1 - past(2) / K), MSY),
        (variants.walter_lag, {"lag": 3}, lambda b, past: R - (0.6 * b - 0.2 * past(3)) / K, MSY),
        (
            variants.walter_lag,
            {"generations": 2, "m": 1},
            lambda b, past: 0.6 * np.log(K / b) - 0.1 * np.log(K / past(2)) - 0.1 * np.log(K / past(4)),
            R * K / np.e,
        ),
        (variants.marchesseault_saila, {}, lambda b, past: 0.25 - R * b / K + 0.15 * past(2) / b, MSY),
        (
            variants.fogarty_murawski,
            {"m": 3},
            lambda b, past: 0.25 - R * (b / K) ** 2 + 0.15 * past(2) / b,
            2 * R * K / 27**0.5,
        ),
    ],
)
def test_lagged_models_recover_their_delay_equations(method, options, rate, msy):
    estimate = method(*continuous_stock(rate), **options)
    assert estimate["msy"] == pytest.approx(msy, rel=0.01)
    assert estimate["K"] == pytest.approx(K, rel=0.1)


def test_pulsed_recruitment_separates_the_pulses_from_growth():
    ratio = 0.3 + 0.2 * np.sin(np.arange(len(EFFORT)) * 2.0)
    catch, index = continuous_stock(lambda b, past: 0.15 - R * b / K, pulses=ratio)
    estimate = variants.walter_pulsed_recruitment(catch, index, ratio)
    assert estimate["msy"] == pytest.approx((0.15 + np.log1p(ratio).mean()) ** 2 * K / (4 * R), rel=0.01)
    assert [estimate["a"], estimate["b"]] == pytest.approx([R / K, 0.15], rel=0.06)


@pytest.mark.parametrize("ratio", [0.3, lambda b: 0.8 * np.exp(-b / 500)])
def test_pulsed_equilibrium_yield_is_where_the_yearly_cycle_settles(ratio):
    biomass = 500.0
    for _ in range(150):
        # The ratio is taken at the year's mean biomass, which is the catch over F.
        catch = 0.2 / 4e-4 * np.log1p(4e-4 * biomass * np.expm1(-0.05) / -0.05)
        biomass *= np.exp(-0.05 - 4e-4 * catch / 0.2) * (
            1 + (ratio(catch / 0.2) if callable(ratio) else ratio)
        )
    assert variants.pulsed_recruitment_yield(0.2, a=4e-4, b=0.15, recruit_ratio=ratio) == pytest.approx(catch)
    assert variants.pulsed_recruitment_yield(2, a=4e-4, b=0.15, recruit_ratio=ratio) == 0


@pytest.mark.parametrize("pulse", [0.15, 0.4])
def test_pulsed_catch_matches_numerical_integration(pulse):
    f = (0.15 + pulse) / 2
    year = scipy.integrate.solve_ivp(
        lambda t, y: [y[0] * (0.15 - 4e-4 * y[0] - f), f * y[0]], (0, 1), [700, 0], rtol=1e-10
    )
    assert variants.pulsed_recruitment_catch(700, a=4e-4, b=0.15, pulse=pulse) == pytest.approx(year.y[1, -1])


@pytest.mark.parametrize("beta", [0.7, 1, 2])
def test_shepherd_recovers_the_truth_and_the_peak(beta):
    threshold = K / (0.9 / 0.3 - 1) ** (1 / beta)

    def growth(b):
        return 0.9 * b / (1 + (b / threshold) ** beta) - 0.3 * b

    catch, biomass = yearly_stock(growth)
    estimate = variants.shepherd(catch, Q * biomass, natural_mortality=0.3, beta=beta)
    peak = scipy.optimize.minimize_scalar(lambda b: -growth(b), bounds=(1, K))
    found = [estimate[name] for name in ("K", "r", "bmsy", "msy")]
    assert found == pytest.approx([K, 0.6, peak.x, -peak.fun], rel=1e-5)


@pytest.mark.parametrize(("share", "known", "msy"), [(0.25, False, MSY), (0.6, True, R * K * 0.6 * 0.4)])
def test_laloe_recovers_a_stock_that_is_partly_out_of_reach(share, known, msy):
    catch, biomass = yearly_stock(hidden=share * K)
    estimate = variants.laloe(catch, Q * (biomass - share * K), unavailable=share if known else None)
    assert [estimate["K"], estimate["unavailable"], estimate["msy"]] == pytest.approx(
        [K, share, msy], rel=1e-4
    )
    assert estimate.values.get("effort_msy") == (None if known else pytest.approx(MSY / (Q * 250), rel=1e-4))


def test_cobb_douglas_recovers_its_exponents_with_a_second_fleet():
    biomass, catch = K, []
    for effort in EFFORT:
        catch.append(0.02 * effort**0.8 * biomass**0.7)
        biomass += R * biomass * (1 - biomass / K) - catch[-1] - 10
    estimate = variants.cobb_douglas(catch, catch / EFFORT, total_catch=np.add(catch, 10))
    assert [estimate[name] for name in ("r", "K", "alpha", "beta")] == pytest.approx(
        [R, K, 0.8, 0.7], rel=1e-5
    )


def test_lags_must_be_whole_and_leave_enough_years():
    catch, index = continuous_stock(logistic, steps=1)
    with pytest.raises(InputError, match="whole"):
        variants.mohn_lag(catch, index, lag=1.5)
    with pytest.raises(EstimationError, match="usable years"):
        variants.walter_lag(catch, index, lag=38)
