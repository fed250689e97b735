"""Stock size from the fall in catch per unit of effort as the catch mounts up.

Every method takes `catch` and `effort` for consecutive periods of equal length, and assumes that catchability
is constant. It returns ``n0``, the stock at the start of the first period in the unit of the catch, and
``q``, the share of the stock taken by a unit of effort. Its table has the stock at the start of each period.
Rates are per period. A period with an effort of zero gives no catch rate, but its catch is still removed.

A method raises `EstimationError` when the catch rate does not fall (q is not two standard errors above zero),
or when the stock that it finds could not have yielded the catches.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion, same_length, same_years
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, least_squares, regress
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.depletion import mean_stock, stock_after_removals, sum_before
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "allen_least_squares",
    "allen_recruitment",
    "borodin_least_squares",
    "borodin_ratio",
    "catch_equation_depletion",
    "chapman_equilibrium",
    "chapman_trend",
    "delury",
    "leslie",
]

NO_DEPLETION = "the data show no depletion and set no upper bound on the stock"

_Path = Callable[[float], np.ndarray]
"""Gives the stock at the start of each period, and after the last, from n0."""


def leslie(
    catch: ArrayLike, effort: ArrayLike, *, mid_period: bool = True, m: float = 0.0, recruits: float = 0.0
) -> Estimate:
    """Regress the catch rate on cumulative catch (Leslie and Davis 1939†).

    The cumulative catch runs to the middle of each period. Without `mid_period` it stops at the period
    before, as in the original, which suits a catch taken in one instant. The stock is closed, unless natural
    mortality `m` or a known number of `recruits` follows each period's catch.
    """
    catch, effort = _series(catch, effort)
    survival, gain = np.exp(-non_negative("m", m)), non_negative("recruits", recruits)
    path = partial(stock_after_removals, catch=catch, growth=survival, recruits=gain)
    return _linear_fit("Leslie", catch, path, _rate_regression(catch, effort, path, mid_period=mid_period))


def delury(catch: ArrayLike, effort: ArrayLike, *, mid_period: bool = True) -> Estimate:
    """Regress the log catch rate on cumulative effort, for a closed stock (DeLury 1947).

    The cumulative effort runs to the middle of each period, which is Braaten's (1969) correction. Without
    `mid_period` it stops at the period before, as in the original, which underestimates the stock.
    """
    catch, effort = _series(catch, effort)
    _require_effort_of_every_catch(catch, effort)
    used = catch > 0
    spent = sum_before(effort) + (effort / 2 if mid_period else 0)
    line = regress(np.log(catch[used] / effort[used]), -spent[used])
    intercept, q = line.coefficients
    _require_depletion(line, effort)
    errors = {"n0": line.standard_error_of(lambda c: np.exp(c[0]) / c[1]), "q": line.standard_errors[1]}
    empty = np.count_nonzero(effort[~used])
    notes = (f"Periods with effort but no catch have no log catch rate: {empty} left out.",) if empty else ()
    return _result("DeLury", catch, stock_after_removals(np.exp(intercept) / q, catch), q, errors, notes)


def chapman_equilibrium(catch: ArrayLike, effort: ArrayLike, *, m: float) -> Estimate:
    """Leslie's regression for a stock that was in balance before fishing began (Chapman 1974).

    Constant recruitment replaces what natural mortality `m` takes from the unfished stock.
    """
    catch, effort = _series(catch, effort)
    survival = np.exp(-non_negative("m", m))

    def path(n0: float) -> np.ndarray:
        return stock_after_removals(n0, catch, survival, n0 * (1 - survival))

    return _linear_fit("Chapman, equilibrium recruitment", catch, path, _rate_regression(catch, effort, path))


def chapman_trend(catch: ArrayLike, effort: ArrayLike, *, net_recruitment: float) -> Estimate:
    """Compare the time trends of the catch rate and of the cumulative catch (Chapman 1970).

    The stock gains `net_recruitment` (recruits less natural deaths) times n0 in each period. Catches should
    be about level, so that both trends are straight.
    """
    catch, effort = _series(catch, effort)
    gain = float(finite("net_recruitment", net_recruitment))
    time, fished = np.arange(len(catch)), effort > 0
    line = regress(catch[fished] / effort[fished], time[fished])
    removed, pace = regress(sum_before(catch) + catch / 2, time).coefficients
    # The line's level is q (n0 - removed) and its trend q (gain n0 - pace). This solves them for q n0 and q.
    line = _transformed(line, np.array([[pace, -removed], [gain, -1]]) / (pace - gain * removed))
    _require_depletion(line, effort)
    return _linear_fit(
        "Chapman, trends", catch, lambda n0: stock_after_removals(n0, catch, recruits=gain * n0), line
    )


def borodin_ratio(catch: ArrayLike, effort: ArrayLike, *, net_recruitment: ArrayLike = 0.0) -> Estimate:
    """Solve for the stock from the ratio of the first catch rate to the last (Borodin 1982).

    The stock follows ``N' = (1 + net_recruitment) N - catch``, with one rate or one per period. The method
    has no standard error, and rests wholly on those two periods.
    """
    catch, effort = _series(catch, effort)
    ends = np.zeros_like(effort)
    first_and_last = np.flatnonzero(effort)[[0, -1]]
    ends[first_and_last] = effort[first_and_last]
    path = _net_path(catch, net_recruitment)
    # Two periods can fall by chance, so the whole series has to show the depletion too.
    _rate_regression(catch, effort, path)
    return _linear_fit("Borodin, ratio", catch, path, _rate_regression(catch, ends, path))


def borodin_least_squares(
    catch: ArrayLike, effort: ArrayLike, *, net_recruitment: ArrayLike = 0.0, m: float | None = None
) -> Estimate:
    """Fit the catches by least squares, with ``N' = (1 + net_recruitment) N - catch`` (Borodin 1982).

    The expected catch is q times effort times the mean stock. If natural mortality `m` is given, it is that
    of the catch equation instead. `net_recruitment` is one rate, or one per period.
    """
    catch, effort = _series(catch, effort)
    path, method = _net_path(catch, net_recruitment), "Borodin, least squares"
    line = _rate_regression(catch, effort, path, on_catch=True)
    if m is None:
        return _linear_fit(method, catch, path, line)
    deaths = float(positive("m", m))
    return _refine(
        method,
        line,
        catch,
        effort,
        lambda n0, q: path(n0),
        lambda stock, f: baranov_catch(stock[:-1], f, deaths),
    )


def allen_least_squares(
    catch: ArrayLike, effort: ArrayLike, recruit_share: ArrayLike, *, m: float, estimate_m: bool = False
) -> Estimate:
    """Fit the catches by least squares, with a known share of new recruits in each period (Allen 1966).

    Parameters
    ----------
    catch, effort
        By period.
    recruit_share
        Share of the stock that is newly recruited, in every period but the first; or one value for all.
        `allen_recruitment` finds it from the catch at age.
    m
        Natural mortality.
    estimate_m
        Estimate M too, starting from `m`: Borodin's (1978) general method. The data seldom fix it.
    """
    catch, effort = _series(catch, effort)
    share = _per_period("recruit_share", proportion("recruit_share", recruit_share), len(catch) - 1)
    if (share == 1).any():
        raise InputError("`recruit_share` must be below 1: some of the stock has to be survivors.")
    m = float(non_negative("m", m))

    def path(n0: float, q: float = 0, m: float = m) -> np.ndarray:
        return stock_after_removals(n0, catch, np.exp(-m) / (1 - np.append(share, 0)))

    line = _rate_regression(catch, effort, path, on_catch=True)
    if not estimate_m:
        return _linear_fit("Allen", catch, path, line)
    return _refine(
        "Borodin, general", line, catch, effort, path, lambda stock, f: f * mean_stock(stock, catch), m=m
    )


def catch_equation_depletion(
    catch: ArrayLike, effort: ArrayLike, *, m: float = 0.0, recruitment: float = 0.0
) -> Estimate:
    """Fit the catch equation by least squares, with effort driving the stock (Braaten 1969; Borodin 1982).

    In each period the stock falls by ``exp(-q effort - m)`` and gains `recruitment` times its size at the
    start. Since effort and not catch is taken as exact, this suits a fishery whose effort is the better
    known.
    """
    catch, effort = _series(catch, effort)
    _require_effort_of_every_catch(catch, effort)
    # The catch equation is 0/0 in a period with neither fishing nor natural deaths.
    m = max(float(non_negative("m", m)), 1e-300)
    gain = float(non_negative("recruitment", recruitment))

    def path(n0: float, q: float) -> np.ndarray:
        return stock_after_removals(n0, np.zeros_like(catch), np.exp(-q * effort - m) + gain)

    line = _rate_regression(catch, effort, _net_path(catch, np.expm1(-m) + gain))
    return _refine(
        "Catch equation", line, catch, effort, path, lambda stock, f: baranov_catch(stock[:-1], f, m)
    )


def allen_recruitment(catch_at_age: pd.DataFrame, *, full_age: int) -> Estimate:
    """Share of new recruits in each year's stock, from two successive age compositions (Allen 1966).

    Parameters
    ----------
    catch_at_age
        Numbers or proportions, with consecutive years as rows and consecutive ages as columns. The oldest age
        is a plus group.
    full_age
        The first age that is fully recruited. Recruited fish of every age are assumed to survive alike.

    Returns
    -------
    Estimate
        The mean ``recruit_share``, and a table of it for every year but the first.
    """
    catches = non_negative("catch_at_age", catch_at_age)
    ages, years = finite("ages", catch_at_age.columns), finite("years", catch_at_age.index)
    if len(years) < 2 or (np.diff(years) != 1).any() or (np.diff(ages) != 1).any():
        raise InputError("`catch_at_age` needs two or more consecutive years as rows, and consecutive ages.")
    if full_age not in ages[:-1]:
        raise InputError(
            f"`full_age` must be an age from {ages[0]:g} to {ages[-1] - 1:g}, but is {full_age}."
        )
    full = int(full_age - ages[0])
    if not catches[:, full:].any(axis=1).all():
        raise EstimationError(f"a year has no fish of age {full_age} or older to measure survival by")
    shares = catches / catches.sum(axis=1, keepdims=True)
    survival = shares[1:, full + 1 :].sum(axis=1) / shares[:-1, full:].sum(axis=1)
    newcomers = np.maximum(shares[1:, 1 : full + 1] - survival[:, None] * shares[:-1, :full], 0)
    recruits = shares[1:, 0] + newcomers.sum(axis=1)
    table = pd.DataFrame({"recruit_share": recruits}, index=catch_at_age.index[1:].rename("year"))
    return Estimate("Allen, recruitment", {"recruit_share": float(recruits.mean())}, table=table)


def _series(catch: ArrayLike, effort: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    same_years(catch=catch, effort=effort)
    catch, effort = non_negative("catch", catch), non_negative("effort", effort)
    same_length(catch=catch, effort=effort)
    if np.count_nonzero(catch * effort) < 2:
        raise EstimationError("a fall in the catch rate needs two periods with both catch and effort")
    return catch, effort


def _per_period(name: str, values: np.ndarray, size: int) -> np.ndarray:
    if values.shape not in {(), (size,)}:
        raise InputError(f"`{name}` must be one value or {size} values, but has shape {values.shape}.")
    return np.broadcast_to(values, size)


def _net_path(catch: np.ndarray, net_recruitment: ArrayLike) -> _Path:
    growth = 1 + _per_period("net_recruitment", finite("net_recruitment", net_recruitment), len(catch))
    if (growth <= 0).any():
        raise InputError("`net_recruitment` must be above -1: a stock cannot lose more than itself.")
    return lambda n0: stock_after_removals(n0, catch / growth, growth)


def _rate_regression(
    catch: np.ndarray, effort: np.ndarray, path: _Path, mid_period: bool = True, on_catch: bool = False
) -> Regression:
    """Estimate q n0 and q: the stock is linear in n0, so the catch rate is linear in those two."""
    total, fished = catch.sum(), effort > 0
    shortfall = mean_stock(path(0), catch) if mid_period else path(0)[:-1]
    per_n0 = (path(total) - path(0))[:-1] / total
    weights = effort[fished] ** 2 if on_catch else None
    rate = catch[fished] / effort[fished]
    line = regress(rate, per_n0[fished], shortfall[fished], weights=weights, intercept=False)
    _require_depletion(line, effort)
    return line


def _linear_fit(method: str, catch: np.ndarray, path: _Path, line: Regression) -> Estimate:
    level, q = line.coefficients
    errors = {"n0": line.standard_error_of(lambda c: c[0] / c[1]), "q": line.standard_errors[1]}
    return _result(method, catch, path(level / q), q, errors)


def _refine(
    method: str,
    line: Regression,
    catch: np.ndarray,
    effort: np.ndarray,
    path: Callable[..., np.ndarray],
    expected_catch: Callable[[np.ndarray, np.ndarray], np.ndarray],
    **further: float,
) -> Estimate:
    """Fit the catches over n0, q and any `further` argument of `path`, from a linear estimate."""
    level, q = line.coefficients
    units = np.array([level / q, q, *np.ones(len(further))])

    def residuals(scaled: np.ndarray) -> np.ndarray:
        n0, q, *rest = scaled * units
        return (catch - expected_catch(path(n0, q, *rest), q * effort))[effort > 0] / catch.mean()

    fit = _transformed(least_squares(residuals, [1, 1, *further.values()]), np.diag(units))
    _require_depletion(fit, effort)
    n0, q, *rest = fit.coefficients
    if any(value < 0 for value in rest):
        raise EstimationError(f"the best fit has a negative {', '.join(further)}: the data do not fix it")
    errors = dict(zip(["n0", "q", *further], fit.standard_errors, strict=True))
    more = dict(zip(further, rest, strict=True))
    return _result(method, catch, path(n0, q, *rest), q, errors, **more)


def _transformed(fit: Regression, matrix: np.ndarray) -> Regression:
    return replace(fit, coefficients=matrix @ fit.coefficients, covariance=matrix @ fit.covariance @ matrix.T)


def _require_effort_of_every_catch(catch: np.ndarray, effort: np.ndarray) -> None:
    if catch[effort == 0].any():
        raise EstimationError("the cumulative effort is unknown, because a period has catch but no effort")


def _require_depletion(line: Regression, effort: np.ndarray) -> None:
    """Refuse a fit whose second coefficient, q, is not clearly above zero."""
    q, error = line.coefficients[1], line.standard_errors[1]
    # A level catch rate gives a q of rounding error, of either sign.
    if q * effort.sum() < 1e-10:
        finding = f"the catch rate does not fall as the catch mounts up (q would be {q:.4g})"
    elif q < 2 * error:
        finding = f"the catch rate does not fall beyond its noise (q is {q:.4g}, standard error {error:.2g})"
    else:
        return
    raise EstimationError(f"{finding}, so {NO_DEPLETION}")


def _result(
    method: str,
    catch: np.ndarray,
    stock: np.ndarray,
    q: float,
    errors: dict[str, float] | None = None,
    notes: tuple[str, ...] = (),
    **further: float,
) -> Estimate:
    if (stock[:-1] < catch * (1 - 1e-9)).any():
        raise EstimationError(
            "the fitted stock is too small to have yielded the catches: catchability fell, or fish came in"
        )
    errors = {name: float(error) for name, error in (errors or {}).items() if np.isfinite(error)}
    table = pd.DataFrame({"stock": stock[:-1]}, index=pd.RangeIndex(1, len(catch) + 1, name="period"))
    values = {name: float(value) for name, value in {"n0": stock[0], "q": q, **further}.items()}
    return Estimate(method, values, errors, table, notes)
