import numpy as np
import pytest
from scipy import optimize

from bayesfish.equations import production

BIOMASS = np.array([1.0, 30.0, 100.0, 130.0])


def test_schaefer_and_fox_are_the_textbook_curves():
    assert production.surplus_production(BIOMASS, 0.4, 100, 2) == pytest.approx(
        0.4 * BIOMASS * (1 - BIOMASS / 100)
    )
    for m in (1, 1 - 1e-8, 1 + 1e-8):
        assert production.surplus_production(BIOMASS, 0.4, 100, m) == pytest.approx(
            0.4 * BIOMASS * np.log(100 / BIOMASS)
        )


@pytest.mark.parametrize("m", [0.4, 1.0, 1.188, 2.0, 5.0])
def test_reference_points_lie_at_the_peak_of_the_curve(m):
    peak = optimize.minimize_scalar(
        lambda b: -production.surplus_production(b, 0.4, 100, m), bounds=(0.1, 100)
    )
    expected = {"msy": -peak.fun, "bmsy": peak.x, "fmsy": -peak.fun / peak.x}
    assert production.reference_points(0.4, 100, m) == pytest.approx(expected, rel=1e-5)
    assert production.shape_from_bmsy_over_k(peak.x / 100) == pytest.approx(m, rel=1e-4)


def test_f01_has_a_tenth_of_the_initial_slope():
    assert production.f01(0.4, 2.0) == pytest.approx(0.9 * 0.2)
    # Fox's yield is K F exp(-F/r).
    share = production.f01(0.4, 1.0) / 0.4
    assert (1 - share) * np.exp(-share) == pytest.approx(0.1)
