"""A simulated age-structured stock, stepped year by year. It shares no code with bayesfish."""

from types import SimpleNamespace

import numpy as np
import pandas as pd


def simulate_stock(
    seed=1, *, years=30, ages=7, first_age=1, plus_group=True, catch_sd=0.15, survey_sd=0.2, closed=(), m=0.2
):
    """Return the truth and the observations of a Beverton-Holt stock that is overfished and then recovers.

    Tables of the stock run one year past the catch. `closed` lists the years without fishing.
    """
    rng = np.random.default_rng(seed)
    year, age = 1990 + np.arange(years + 1), first_age + np.arange(ages)
    step = np.arange(ages)
    weights = 4 * (1 - np.exp(-0.3 * (step + 1.5))) ** 3
    maturity = np.where(step == 0, 0, 1 / (1 + np.exp(-2 * (step - 2))))
    selectivity = 1 / (1 + np.exp(-2 * (np.minimum(step, 4) - 1.3)))
    selectivity /= selectivity[2:5].mean()
    fbar = np.interp(np.arange(years + 1) / years, [0, 0.55, 1], [0.2, 0.8, 0.25])
    fbar *= np.exp(rng.normal(0, 0.08, years + 1)) * ~np.isin(year, closed)
    f = np.outer(fbar, selectivity)
    z = f + m

    numbers, ssb = np.zeros((years + 1, ages)), np.zeros(years + 1)
    numbers[0] = 10_000 * np.exp(-np.cumsum(z[0]) + z[0] + rng.normal(0, 0.3, ages))
    for y in range(years + 1):
        if y:
            left = numbers[y - 1] * np.exp(-z[y - 1])
            numbers[y, 1:] = left[:-1]
            numbers[y, -1] += left[-1] * plus_group
        ssb[y] = np.sum(numbers[y] * weights * maturity)
        if y:
            spawners = ssb[max(y - first_age, 0)]
            numbers[y, 0] = 2 * spawners / (1 + spawners / 6000) * np.exp(rng.normal(0, 0.4))

    def table(values):
        return pd.DataFrame(values, index=pd.Index(year[: len(values)], name="year"), columns=age)

    def noisy(values, sd):
        return values * np.exp(rng.normal(0, sd, values.shape))

    catch = (numbers * f / z * (1 - np.exp(-z)))[:-1]
    seen = numbers * np.exp(-0.25 * z)
    return SimpleNamespace(
        numbers=table(numbers),
        f=table(f),
        ssb=pd.Series(ssb, year),
        fbar=pd.Series(fbar, year),
        fbar_ages=(first_age + 2, first_age + 4),
        selectivity=selectivity,
        m=m,
        weights=weights,
        maturity=maturity,
        catch=table(noisy(catch, catch_sd)),
        seen=table(seen),
        survey=table(noisy(0.01 * seen * np.minimum(0.4 + 0.3 * step, 1), survey_sd)),
        ssb_index=pd.Series(noisy(0.002 * ssb, survey_sd), year),
        effort=pd.Series(noisy(500 * fbar, survey_sd), year).iloc[:-1],
    )
