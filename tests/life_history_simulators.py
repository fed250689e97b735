"""Simulated fish and catches, written apart from the models that they test."""

import numpy as np
import pandas as pd

AGES = np.arange(1, 13)


def aged_fish(count, *, seed, ages=AGES, linf=60, k=0.25, t0=-0.5, sd=0.0, cv=0.0, **labels):
    rng = np.random.default_rng(seed)
    age = np.resize(ages, count)
    mean = linf - linf * np.exp(-k * (age - t0))
    return pd.DataFrame({"age": age, "length": rng.normal(mean, sd + cv * mean), **labels})


def weighed(fish, *, seed, a=0.01, b=3.1, log_sd=0.1):
    return fish.assign(weight=np.random.default_rng(seed).lognormal(np.log(a * fish["length"] ** b), log_sd))


def catch_at_age(z, recruits, *, seed, selectivity=1.0, recruit_cv=0.0):
    rng = np.random.default_rng(seed)
    strength = rng.lognormal(0, recruit_cv, len(AGES))
    return pd.DataFrame(
        {"age": AGES, "catch": rng.poisson(recruits * strength * selectivity * np.exp(-z * AGES))}
    )


def assert_recovers(fit, **truth):
    """Each true value lies within 3.5 posterior sds of the posterior mean."""
    assert fit.converged
    for name, value in truth.items():
        draws = fit.estimate_draws(name)
        assert abs(draws.mean() - value) < 3.5 * draws.std(), name
