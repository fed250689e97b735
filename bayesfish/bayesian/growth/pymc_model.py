"""Growth in PyMC."""

from bayesfish.bayesian.growth.curve import (
    GROUP_AXES,
    GROUP_SPREADS,
    SPREADS,
    Curve,
    centre_and_sd,
    curve_through,
)
from bayesfish.inference.definition import Data, Priors


def growth(prior: Priors, data: Data, *, form: str, size: str, asymptote: str, errors: str) -> None:
    """Size scatters around a curve of age. A row is the mean of `n` fish.

    von Bertalanffy and Richards:  size = asymptote (1 - exp(-k (age - t0)))^power
    Gompertz:                      size = asymptote exp(-exp(-k (age - t0)))
    """
    import pymc as pm

    t0 = prior("t0", below=None if form == "gompertz" else data["young_age"])
    curve = Curve(form, prior(asymptote), prior("k"), t0, prior("power") if "power" in prior else 1.0)
    if "k_sd" in prior:
        curve = _curve_of_each_group(prior, data, curve, asymptote)
    expected = pm.Deterministic("expected_size", curve.size(data["age"]), dims="fish")

    mu, sd = centre_and_sd(errors, expected, prior(SPREADS[errors]))
    sigma, observed = sd / pm.math.sqrt(data["n"]), data["observed_size"]
    if errors == "student-t":
        pm.StudentT(size, nu=prior("nu"), mu=mu, sigma=sigma, observed=observed, dims="fish")
    elif errors == "lognormal":
        pm.LogNormal(size, mu=mu, sigma=sigma, observed=observed, dims="fish")
    else:
        pm.Normal(size, mu=mu, sigma=sigma, observed=observed, dims="fish")


def _curve_of_each_group(prior: Priors, data: Data, typical: Curve, asymptote: str) -> Curve:
    """Groups vary about the typical curve in the size of old fish, the rise in size, and k."""
    import pymc as pm

    axes = zip(GROUP_AXES, typical.axes(data["young_age"], data["old_age"]), GROUP_SPREADS, strict=True)
    level, rise, log_k = (pm.Normal(name, mu=mean, sigma=prior(sd), dims="group") for name, mean, sd in axes)
    curves, _ = curve_through(typical.form, level, rise, log_k, typical.power, data)
    own = {asymptote: curves.asymptote, "k": curves.k, "t0": curves.t0}
    top, k, t0 = (
        pm.Deterministic(f"group_{name}", v, dims="group")[data["group_of"]] for name, v in own.items()
    )
    return Curve(typical.form, top, k, t0, typical.power)
