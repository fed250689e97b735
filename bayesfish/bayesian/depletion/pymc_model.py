"""The likelihood of the depletion model, for draws and for tensors alike.

In each period the fishery takes the share ``1 - exp(-F)``, and then fish die and recruit. Under "leslie" the
catches are exact and F scatters around q times effort. Under "delury" F is exact and the catches scatter.
Under "removal" F is exact, and the catches are binomial counts.
"""

from collections.abc import Mapping
from typing import Any

import scipy

from bayesfish.bayesian.base.coordinates import around_mean, parameter_above
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.depletion import stock_after_removals
from bayesfish.inference.graph import Builder, normal_log_density

Values = Mapping[str, Any]


def turnover(values: Values, data: Values) -> tuple[Numeric, Numeric]:
    """The factor on the fish that escape a period's fishery, and the recruits added to them."""
    m = values.get("m", 0.0)
    survival = namespace(m).exp(-m)
    recruits = values.get("recruits", 0.0) + data["equilibrium"] * values["n0"] * (1 - survival)
    return (survival / (1 - values.get("recruit_share", 0.0))) ** data["steps"], recruits


def stock_path(method: str, values: Values, data: Values) -> Numeric:
    """The stock at the start of each period, and after the last."""
    growth, recruits = turnover(values, data)
    if method != "delury":
        return stock_after_removals(values["n0"], data["catch"], growth, recruits)
    f = values["q"] * data["effort"]
    return stock_after_removals(values["n0"], 0 * data["catch"], growth * namespace(f).exp(-f), recruits)


def errors(method: str, values: Values, data: Values) -> tuple[Numeric, Numeric]:
    """The log error of each observed period, and the log of its derivative by the log catch."""
    stock = stock_path(method, values, data)[..., data["observed"]]
    catch, f = data["catch"][data["observed"]], values["q"] * data["effort"][data["observed"]]
    xp = namespace(stock)
    if method == "delury":
        return xp.log(catch / baranov_catch(stock, f, 0)), xp.zeros_like(stock)
    realised = -xp.log1p(-catch / stock)
    return xp.log(realised / f), xp.log(catch / ((stock - catch) * realised))


def exposure(values: Values, data: Values) -> tuple[Numeric, Numeric, Numeric]:
    """The stock, the catch and F in each observed period, with the catches taken as exact."""
    observed = data["observed"]
    stock = stock_path("leslie", values, data)[..., observed]
    return stock, data["catch"][observed], values["q"] * data["effort"][observed]


def log_likelihoods(method: str, values: Values, data: Values) -> Numeric:
    """The log likelihood of each observed catch."""
    if method != "removal":
        error, log_slope = errors(method, values, data)
        return normal_log_density(error, values["index_sd"]) + log_slope
    stock, catch, f = exposure(values, data)
    xp = namespace(stock)
    # The binomial, for a stock that need not be a whole number.
    log_gamma = getattr(xp, "gammaln", scipy.special.gammaln)
    ways = log_gamma(stock + 1) - log_gamma(stock - catch + 1) - log_gamma(catch + 1)
    return ways + catch * xp.log(-xp.expm1(-f)) - (stock - catch) * f


def implied_q(values: Values, data: Values) -> Numeric:
    """Nearly the likeliest q for a stock size: the catch over the effort times the mean stock."""
    stock, catch, effort = exposure({**values, "q": 1.0}, data)
    return catch.sum() / ((stock - catch / 2) * effort).sum(axis=-1)


def least_stock(values: Values, data: Values) -> Numeric:
    """The smallest n0 that can yield every catch."""
    unit = data["catch"].sum()
    without, with_unit = (
        stock_path("leslie", {**values, "n0": n0}, data)[..., :-1] for n0 in (0 * unit, unit)
    )
    return unit * ((data["catch"] - without) / (with_unit - without)).max(axis=-1)


def define(g: Builder) -> None:
    """Add the parameters and the likelihood."""
    import pymc as pm

    method, data = g.options["method"], g.data
    values = {name: g.parameter(name) for name in g.supports if name not in ("n0", "q")}
    # The level of the catch rate fixes q n0, so one of the two is sampled around what the other implies.
    if method != "delury":
        values["n0"], name = parameter_above(g, "n0", least_stock(values, data)), "q"
    else:
        values["q"], name = g.parameter("q"), "n0"
    if method == "removal":
        implied = implied_q(values, data).log()
        precision = data["weight"] * data["catch"][data["observed"]].mean()
    else:
        implied = errors(method, {**values, name: data["trial"]}, data)[0].mean() + data["trial"].log()
        precision = data["weight"] / values["index_sd"] ** 2
    prior = data["prior_centre"], data["prior_precision"]
    values[name] = g.parameter(name, around_mean(name, (implied, precision), prior))
    pm.Potential("catches", log_likelihoods(method, values, data))
