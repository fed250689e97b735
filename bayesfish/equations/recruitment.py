"""Stock-recruitment curves, their equilibria and their characteristic points.

In every curve here `a` multiplies the whole curve. Spawners and recruits may be in any units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.errors import InputError, check_choice, unknown_name

__all__ = [
    "BEVERTON_HOLT",
    "CURVES",
    "CUSHING",
    "DEANGELIS_CHRISTENSEN",
    "DERISO_SCHNUTE",
    "HOCKEY_STICK",
    "KRIKSUNOV_SNETKOV",
    "PAULIK",
    "RICKER",
    "ROTHSCHILD_FOGARTY",
    "SHEPHERD",
    "RecruitmentCurve",
    "find_curve",
]

# Wide enough for spawners in any unit, from millions of tonnes to eggs.
_LOG_SPAWNERS = np.log(10) * np.linspace(-10, 20, 241)


@dataclass(frozen=True)
class RecruitmentCurve:
    """Recruits as a function of spawners. Call it as ``curve(spawners, a=..., b=...)``.

    Every method takes the parameters by name and broadcasts over them, so arrays of draws give draws.

    Attributes
    ----------
    name
        Name of the curve, as it appears in results.
    parameters
        Names of its parameters.
    function
        ``function(spawners, **parameters)``, giving recruits. It must serve NumPy arrays and PyTensor
        tensors alike, as arithmetic and NumPy's ``exp`` and ``log`` do.
    closed_equilibrium
        ``closed_equilibrium(spawners_per_recruit, **parameters)``, giving equilibrium spawners. Without
        it the equilibrium is found numerically.
    spawner_powers
        Only for a curve that its first parameter multiplies: the power of the unit of spawners in each
        further parameter, such as -1 for Ricker's b. Default priors and starting values follow from it.

    Examples
    --------
    >>> curve = RecruitmentCurve("mine", ("top", "half"), lambda s, top, half: top / (1 + (half / s) ** 2))
    >>> float(curve.equilibrium(1.0, top=5.0, half=2.0).round(6))
    4.0
    """

    name: str
    parameters: tuple[str, ...]
    function: Callable[..., Numeric]
    closed_equilibrium: Callable[..., Numeric] | None = None
    spawner_powers: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        names = self.parameters
        if isinstance(names, str) or not names or len(set(names)) < len(names) or not callable(self.function):
            raise InputError(
                f"The curve '{self.name}' needs distinct parameter names and a function, as in "
                "RecruitmentCurve('mine', ('a', 'b'), lambda spawners, a, b: ...)."
            )
        if self.spawner_powers is not None and len(self.spawner_powers) != len(names) - 1:
            raise InputError(f"The curve '{self.name}' needs a spawner power for each of {list(names[1:])}.")
        object.__setattr__(self, "parameters", tuple(names))

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A built-in curve goes to a worker by its name, since its lambdas cannot be pickled.
        return (_named, (self.name,)) if CURVES.get(self.name) is self else super().__reduce_ex__(protocol)

    def __call__(self, spawners: Numeric, /, **parameters: Numeric) -> Numeric:
        """Return the recruits that `spawners` produce."""
        self._check(parameters)
        return self.function(spawners, **parameters)

    def equilibrium(self, spawners_per_recruit: Numeric, /, **parameters: Numeric) -> np.ndarray:
        """Return the largest spawning stock that replaces itself: zero if none, infinite if unbounded."""
        self._check(parameters)
        per_recruit = np.asarray(spawners_per_recruit, dtype=float)
        with np.errstate(all="ignore"):
            if self.closed_equilibrium is not None:
                return np.maximum(self.closed_equilibrium(per_recruit, **parameters), 0)
            return _last_crossing(lambda s: per_recruit * self.function(s, **parameters) > s)

    def peak(self, **parameters: Numeric) -> np.ndarray:
        """Return the spawners that give the most recruits: infinite for a curve that never turns down."""
        with np.errstate(all="ignore"):
            best = _maximise(lambda s: self(s, **parameters), _LOG_SPAWNERS)
            turns_down = self(best, **parameters) > (1 + 1e-9) * self(1e3 * best, **parameters)
        return np.where(turns_down, best, np.inf)

    def maximum_surplus(self, spawners_per_recruit: Numeric = 1.0, /, **parameters: Numeric) -> np.ndarray:
        """Return the spawners that leave the most recruits over after replacing themselves; zero if none do.

        With the default, recruits are counted in the unit of spawners, as the returns of a salmon are.
        """
        top = self.equilibrium(spawners_per_recruit, **parameters)
        bounded = np.isfinite(top) & (top > 0)
        scale = np.where(bounded, top, 1)
        with np.errstate(all="ignore"):
            share = _maximise(
                lambda x: spawners_per_recruit * self(x * scale, **parameters) - x * scale,
                np.linspace(-20, 0, 81),
            )
        return np.where(bounded, share * scale, top)

    def steepness(self, spawners_per_recruit: Numeric, /, **parameters: Numeric) -> np.ndarray:
        """Return recruitment at a fifth of the unfished stock, as a share of unfished recruitment.

        After Mace and Doonan (1988†). `spawners_per_recruit` is that without fishing. A stock that has no
        unfished equilibrium gets 0.2, the steepness of a straight line.
        """
        unfished = self.equilibrium(spawners_per_recruit, **parameters)
        bounded = np.isfinite(unfished) & (unfished > 0)
        unfished = np.where(bounded, unfished, 1)
        with np.errstate(all="ignore"):
            return np.where(bounded, self(0.2 * unfished, **parameters) / self(unfished, **parameters), 0.2)

    def points(self, spawners_per_recruit: Numeric = 1.0, /, **parameters: Numeric) -> dict[str, np.ndarray]:
        """Return the characteristic points, each infinite where the curve has no such point.

        They are `peak_spawners` and `peak_recruits`; `replacement`, the unfished equilibrium; and `smsy`,
        the spawners that give the maximum surplus. That surplus, `msy`, is in the unit of spawners, and
        `umsy` is its share of the return.
        """
        peak = self.peak(**parameters)
        smsy = self.maximum_surplus(spawners_per_recruit, **parameters)
        with np.errstate(all="ignore"):
            returning = np.where(smsy > 0, spawners_per_recruit * self(smsy, **parameters), 0)
            return {
                "peak_spawners": peak,
                "peak_recruits": np.where(np.isinf(peak), np.inf, self(peak, **parameters)),
                "replacement": self.equilibrium(spawners_per_recruit, **parameters),
                "smsy": smsy,
                "msy": np.where(np.isinf(smsy), np.inf, returning - smsy),
                "umsy": np.where((smsy > 0) & np.isfinite(smsy), 1 - smsy / returning, 0),
            }

    def _check(self, parameters: dict[str, Numeric]) -> None:
        for name in parameters.keys() - set(self.parameters):
            raise unknown_name(f"parameter of the {self.name} curve", name, self.parameters)
        if missing := [name for name in self.parameters if name not in parameters]:
            raise InputError(f"The {self.name} curve also needs a value for {', '.join(missing)}.")


def _last_crossing(grows: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Find the largest stock that still grows, by a scan and then bisection."""
    low: Numeric = -np.inf
    for point in _LOG_SPAWNERS:
        low = np.where(grows(np.exp(point)), point, low)
    unbounded = low == _LOG_SPAWNERS[-1]
    step = _LOG_SPAWNERS[1] - _LOG_SPAWNERS[0]
    for _ in range(40):
        step /= 2
        low = np.where(grows(np.exp(low + step)), low + step, low)
    return np.where(unbounded, np.inf, np.exp(low))


def _maximise(function: Callable[[np.ndarray], np.ndarray], log_grid: np.ndarray) -> np.ndarray:
    """Find the positive argument of the highest value, by a scan and then ever shorter steps to each side."""
    best: Numeric = log_grid[0]
    highest: Numeric = -np.inf

    def move_if_higher(point: Numeric) -> None:
        nonlocal best, highest
        value = function(np.exp(point))
        best, highest = np.where(value > highest, point, best), np.fmax(value, highest)

    for point in log_grid:
        move_if_higher(point)
    for step in (log_grid[1] - log_grid[0]) * 0.5 ** np.arange(1, 31):
        for point in (best - step, best + step):
            move_if_higher(point)
    return np.exp(best)


def _ricker(spawners: Numeric, a: Numeric, b: Numeric) -> Numeric:
    return a * spawners * namespace(spawners, b).exp(-b * spawners)


def _beverton_holt(spawners: Numeric, a: Numeric, b: Numeric) -> Numeric:
    return a * spawners / (1 + b * spawners)


def _shepherd(spawners: Numeric, a: Numeric, b: Numeric, c: Numeric) -> Numeric:
    return a * spawners / (1 + (b * spawners) ** c)


def _cushing(spawners: Numeric, a: Numeric, b: Numeric) -> Numeric:
    return a * spawners**b


def _deriso_schnute(spawners: Numeric, a: Numeric, b: Numeric, c: Numeric) -> Numeric:
    xp = namespace(spawners, b, c)
    return a * spawners * xp.exp(-xp.log1p(xp.maximum(b * c * spawners, -1)) / c)


def _hockey_stick(spawners: Numeric, a: Numeric, b: Numeric) -> Numeric:
    return a * namespace(spawners, b).minimum(spawners, b)


def _paulik(spawners: Numeric, a: Numeric, b: Numeric, c: Numeric) -> Numeric:
    return a * spawners * namespace(spawners, b, c).exp(-((b * spawners) ** c))


def _deangelis_christensen(spawners: Numeric, a: Numeric, b: Numeric, c: Numeric, d: Numeric) -> Numeric:
    mortality = d + b * spawners
    crowding = -c * spawners * namespace(mortality).expm1(-mortality) / mortality
    return _ricker(spawners, a, b) / (1 + crowding)


def _kriksunov_snetkov(spawners: Numeric, a: Numeric, b: Numeric, c: Numeric, d: Numeric) -> Numeric:
    xp = namespace(spawners, c, d)
    erfc = scipy.special.erfc if xp is np else xp.erfc
    mature = erfc((d - 1 / xp.maximum(c * spawners, 1e-12)) / np.sqrt(2)) / 2
    return _beverton_holt(spawners, a, b) * mature


def _named(name: str) -> RecruitmentCurve:
    return CURVES[name]


def _built_in(
    name: str, function: Callable[..., Numeric], powers: tuple[int, ...], equilibrium: Numeric = None
) -> RecruitmentCurve:
    return RecruitmentCurve(name, tuple("abcd")[: len(powers) + 1], function, equilibrium, powers)


RICKER = _built_in("ricker", _ricker, (-1,), lambda spr, a, b: np.log(a * spr) / b)
"""``R = a S exp(-b S)`` (Ricker 1954)."""

BEVERTON_HOLT = _built_in("beverton-holt", _beverton_holt, (-1,), lambda spr, a, b: (a * spr - 1) / b)
"""``R = a S / (1 + b S)`` (Beverton and Holt 1957)."""

SHEPHERD = _built_in(
    "shepherd", _shepherd, (-1, 0), lambda spr, a, b, c: np.maximum(a * spr - 1, 0) ** (1 / c) / b
)
"""``R = a S / (1 + (b S)^c)`` (Shepherd 1982): Beverton-Holt at c = 1, and domed above it."""

CUSHING = _built_in(
    "cushing", _cushing, (0,), lambda spr, a, b: np.where(b < 1, (a * spr) ** np.divide(1, 1 - b), np.inf)
)
"""``R = a S^b`` with b between 0 and 1 (Cushing 1971†)."""

DERISO_SCHNUTE = _built_in(
    "deriso-schnute", _deriso_schnute, (-1, 0), lambda spr, a, b, c: np.expm1(c * np.log(a * spr)) / (b * c)
)
"""``R = a S (1 + b c S)^(-1/c)`` (Deriso 1980, Schnute 1985), where c is minus Schnute's gamma.

It is Beverton-Holt at c = 1, tends to Ricker as c tends to 0, and is Schaefer's parabola at c = -1.
"""

HOCKEY_STICK = _built_in(
    "hockey-stick", _hockey_stick, (1,), lambda spr, a, b: np.where(a * spr > 1, a * b * spr, 0.0)
)
"""``R = a min(S, b)``, where b is the breakpoint (Barrowman and Myers 2000†)."""

PAULIK = _built_in(
    "paulik", _paulik, (-1, 0), lambda spr, a, b, c: np.maximum(np.log(a * spr), 0) ** (1 / c) / b
)
"""``R = a S exp(-(b S)^c)`` (Paulik 1973)."""

DEANGELIS_CHRISTENSEN = _built_in("deangelis-christensen", _deangelis_christensen, (-1, -1, 0))
"""``R = a S exp(-b S) / (1 + c S (1 - exp(-m)) / m)``, ``m = d + b S`` (DeAngelis and Christensen 1979).

The young die at the rate d, plus b per spawner, plus a rate that grows with their own numbers (c).
"""

KRIKSUNOV_SNETKOV = _built_in("kriksunov-snetkov", _kriksunov_snetkov, (-1, -1, 0))
"""``R = a S / (1 + b S) Phi(1 / (c S) - d)`` (Kriksunov and Snetkov 1986).

Beverton-Holt survivors, times the normal share of them that grow to the weight of maturity.
"""

ROTHSCHILD_FOGARTY = (
    _built_in("power-ricker", lambda s, a, b, c: _ricker(s**c, a, b**c), (-1, 0)),
    _built_in("power-beverton-holt", lambda s, a, b, c: _beverton_holt(s**c, a, b**c), (-1, 0)),
    _built_in("exponential-ricker", lambda s, a, b, c: _ricker(_ricker(s, 1, b), a, c), (-1, -1)),
    _built_in(
        "exponential-beverton-holt", lambda s, a, b, c: _beverton_holt(_ricker(s, 1, b), a, c), (-1, -1)
    ),
)
"""Ricker and Beverton-Holt on eggs that go as ``S^c`` or ``S exp(-b S)`` (Rothschild and Fogarty 1987)."""

CURVES = {
    curve.name: curve
    for curve in (
        RICKER,
        BEVERTON_HOLT,
        SHEPHERD,
        CUSHING,
        DERISO_SCHNUTE,
        HOCKEY_STICK,
        PAULIK,
        DEANGELIS_CHRISTENSEN,
        KRIKSUNOV_SNETKOV,
        *ROTHSCHILD_FOGARTY,
    )
}
"""The built-in curves by name."""

FORMULAS = {
    "ricker": "a * S * exp(-b * S)",
    "beverton-holt": "a * S / (1 + b * S)",
    "shepherd": "a * S / (1 + (b * S)^c)",
    "cushing": "a * S^b",
    "deriso-schnute": "a * S * (1 + b * c * S)^(-1 / c)",
    "hockey-stick": "a * min(S, b)",
    "paulik": "a * S * exp(-(b * S)^c)",
    "deangelis-christensen": "a * S * exp(-b * S) / (1 + c * S * (1 - exp(-d - b * S)) / (d + b * S))",
    "kriksunov-snetkov": "a * S / (1 + b * S) * Phi(1 / (c * S) - d)",
    "power-ricker": "a * S^c * exp(-(b * S)^c)",
    "power-beverton-holt": "a * S^c / (1 + (b * S)^c)",
    "exponential-ricker": "a * S * exp(-b * S) * exp(-c * S * exp(-b * S))",
    "exponential-beverton-holt": "a * S * exp(-b * S) / (1 + c * S * exp(-b * S))",
}
"""The built-in curves of spawners S, as they are printed."""


def find_curve(curve: str | RecruitmentCurve) -> RecruitmentCurve:
    """Return the built-in curve of that name, or the curve itself if one is given."""
    if isinstance(curve, RecruitmentCurve):
        return curve
    check_choice("recruitment curve", curve, CURVES)
    return CURVES[curve]
