"""A simulated stock followed age by age, which the delay-difference equation must reproduce."""

import numpy as np
import scipy

AGES = np.arange(400)


class AgeStructuredStock:
    """Fish recruit at a weight of 1 and grow along Ford's line. Shares no code with the package."""

    def __init__(self, *, K=1000.0, steepness=0.7, m=0.25, rho=0.8, weight_ratio=0.4, lag=3, ricker=False):
        self.weights = weight_ratio + (1 - weight_ratio) * (1 - rho ** (AGES + 1)) / (1 - rho)
        self.K, self.steepness, self.m, self.lag, self.ricker = K, steepness, m, lag, ricker

    def per_recruit(self, f):
        return (np.exp(-self.m) * (1 - f)) ** AGES

    def recruits(self, spawners):
        unfished, x, h = self.K / (self.per_recruit(0) @ self.weights), spawners / self.K, self.steepness
        if self.ricker:
            return unfished * x * (5 * h) ** (1.25 * (1 - x))
        return unfished * 4 * h * x / (1 - h + (5 * h - 1) * x)

    def equilibrium(self, f):
        per_recruit = self.per_recruit(f) @ self.weights

        def excess(biomass):
            return self.recruits((1 - f) * biomass) * per_recruit / biomass - 1

        return scipy.optimize.brentq(excess, 1e-9, 2 * self.K, xtol=1e-12) if excess(1e-9) > 0 else 0.0

    def fish(self, rates, *, earlier_f=0.0):
        """Catches at the start of each year, and the biomass before each and a year after the last."""
        spawners = [(1 - earlier_f) * self.equilibrium(earlier_f)] * self.lag
        numbers = self.recruits(spawners[0]) * self.per_recruit(earlier_f)
        biomass = [numbers @ self.weights]
        for f in rates:
            spawners.append((1 - f) * biomass[-1])
            numbers = np.r_[self.recruits(spawners[-self.lag]), numbers[:-1] * (1 - f) * np.exp(-self.m)]
            biomass.append(numbers @ self.weights)
        return np.asarray(rates) * biomass[:-1], np.array(biomass)
