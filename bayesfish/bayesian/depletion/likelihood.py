"""The stock and the likelihood of the depletion model, for draws and for tensors alike."""

from collections.abc import Mapping
from typing import Any

from bayesfish.bayesian.base.counts import log_binomial
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.depletion import stock_after_removals
from bayesfish.inference.graph import normal_log_density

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
        return stock_after_removals(values["n0"], data["removed"], growth, recruits)
    f = values["q"] * data["effort"]
    return stock_after_removals(values["n0"], 0 * data["removed"], growth * namespace(f).exp(-f), recruits)


def exposure(method: str, values: Values, data: Values) -> tuple[Numeric, Numeric, Numeric]:
    """The catch, the stock and the expected F in each observed period."""
    observed = data["observed"]
    stock = stock_path(method, values, data)[..., observed]
    return data["removed"][observed], stock, values["q"] * data["effort"][observed]


def errors(method: str, catch: Numeric, stock: Numeric, f: Numeric) -> tuple[Numeric, Numeric]:
    """The log error of each catch, and the log of its derivative by the log catch."""
    xp = namespace(stock)
    if method == "delury":
        return xp.log(catch / baranov_catch(stock, f, 0)), xp.zeros_like(stock)
    realised = -xp.log1p(-catch / stock)
    return xp.log(realised / f), xp.log(catch / ((stock - catch) * realised))


def log_likelihoods(method: str, catch: Numeric, stock: Numeric, f: Numeric, sd: Numeric = None) -> Numeric:
    """The log likelihood of each catch: of its logarithm, unless it is a count."""
    if method == "removal":
        return log_binomial(catch, stock, -namespace(f).expm1(-f))
    error, log_slope = errors(method, catch, stock, f)
    return normal_log_density(error, sd) + log_slope


def implied_q(values: Values, data: Values) -> Numeric:
    """Nearly the likeliest q for a stock size: the catch over the effort times the mean stock."""
    catch, stock, effort = exposure("removal", {**values, "q": 1.0}, data)
    return catch.sum() / ((stock - catch / 2) * effort).sum(axis=-1)


def least_stock(values: Values, data: Values) -> Numeric:
    """The smallest n0 that can yield every catch."""
    unit = data["removed"].sum()
    without, with_unit = (
        stock_path("leslie", {**values, "n0": n0}, data)[..., :-1] for n0 in (0 * unit, unit)
    )
    return unit * ((data["removed"] - without) / (with_unit - without)).max(axis=-1)
