"""A parameter: its bounds, its prior, and the unbounded coordinate on which it is sampled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.errors import InputError, check_choice
from bayesfish.inference import distributions
from bayesfish.inference.libraries import import_pymc
from bayesfish.inference.priors import (
    FAMILIES,
    Z95,
    Family,
    Fixed,
    InverseGamma,
    LogNormal,
    Normal,
    Prior,
    PriorLike,
    Range,
    StudentT,
    Uniform,
    as_prior,
    is_spelled_prior,
)

Support = Literal["positive", "real", "proportion", "correlation"]
BOUNDS: dict[Support, tuple[float, float]] = {
    "positive": (0, np.inf),
    "real": (-np.inf, np.inf),
    "proportion": (0, 1),
    "correlation": (-1, 1),
}
# The widest 95% range of a coordinate, 20 powers of ten. The median of a vaguer prior is no place to start.
_WIDEST = 46


class Gaussian(NamedTuple):
    """A normal density on some scale: of the value, its logarithm, or its coordinate."""

    scale: Literal["value", "log", "coordinate"]
    centre: float
    sd: float


@dataclass(frozen=True)
class Parameter:
    """A parameter that has a prior.

    Attributes
    ----------
    prior
        None is flat on the coordinate: on the logarithm, for a positive parameter.
    meaning
        A short phrase for tables and axes.
    unit
        Its unit, or empty.
    support
        The values it may take.
    dim, labels
        For a vector, the name of its dimension and a label per element. Users give a prior to all elements
        by ``name``, or to one by ``name[label]``.
    """

    prior: Prior | None
    meaning: str
    unit: str = ""
    support: Support = "positive"
    dim: str = ""
    labels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        low, high = BOUNDS[self.support]
        prior = self.prior
        if low < 0 and isinstance(prior, LogNormal | Family) and not isinstance(prior, StudentT | Uniform):
            raise InputError(
                "It may be negative, so give {mean, sd}, {lower, upper}, a uniform or a student-t."
            )
        if isinstance(prior, Fixed):
            # A bound itself is a fair fixed value for a proportion: full efficiency, no loss.
            inside = low <= prior.value <= high if self.support == "proportion" else low < prior.value < high
        elif isinstance(prior, LogNormal):
            inside = prior.median <= high
        elif isinstance(prior, Normal):
            inside = low <= prior.mean <= high
        elif isinstance(prior, Family):
            points = [end for end in (prior.lower, prior.upper) if end is not None]
            # A prior that is cut off on purpose may have its centre anywhere.
            centre = [] if points else [_uncut_median(prior)]
            inside = all(low <= point <= high for point in points + centre)
        else:
            inside = prior is None or (low < prior.lower and prior.upper < high)
        if not inside:
            wanted = "above 0" if self.support == "positive" else f"between {low} and {high}"
            raise InputError(f"It must lie {wanted}.")
        if isinstance(prior, Family):
            self._check_spread(prior)

    def _check_spread(self, prior: Family) -> None:
        if not np.diff(self._shares_below_bounds(prior))[0] > 1e-6:
            raise InputError("It has next to no probability between `lower` and `upper`.")
        points = self.coordinate(self.quantile([1e-4, 0.025, 0.975, 1 - 1e-4]))
        if not np.isfinite(points).all() or (self.support != "real" and points[2] - points[1] > _WIDEST):
            raise InputError(
                "It is so vague that much of it lies at absurd values. Cut it off where the data cannot "
                "reach, with `lower` or `upper` (such as upper = 10 for the sd of a logarithm)."
            )

    @property
    def is_estimated(self) -> bool:
        """Whether it has a proper prior that leaves it free."""
        return self.prior is not None and not isinstance(self.prior, Fixed)

    @property
    def median(self) -> float:
        """The prior median."""
        return float(self.quantile(0.5))

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that both the support and the prior allow."""
        ends = [BOUNDS[self.support]]
        if isinstance(prior := self.prior, Family):
            ends.append(_in_scipy(prior).support())
            ends.append(
                (
                    -np.inf if prior.lower is None else prior.lower,
                    np.inf if prior.upper is None else prior.upper,
                )
            )
        return float(max(low for low, _ in ends)), float(min(high for _, high in ends))

    def coordinate(self, value: ArrayLike) -> np.ndarray:
        """Map values to the unbounded scale on which they are sampled."""
        low, high = BOUNDS[self.support]
        value = np.asarray(value, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if np.isfinite(high):
                return np.log((value - low) / (high - value))
            return np.log(value) if self.support == "positive" else value

    def value(self, coordinate: ArrayLike) -> np.ndarray:
        """Map coordinates back to values."""
        low, high = BOUNDS[self.support]
        coordinate = np.asarray(coordinate, dtype=float)
        if np.isfinite(high):
            return low + (high - low) * scipy.special.expit(coordinate)
        return np.exp(coordinate) if self.support == "positive" else coordinate

    def gaussian(self) -> Gaussian:
        """Express the prior as a normal density. A fixed parameter gets a standard normal, to no effect.

        For a `Family` it only matches the middle 68%: fit for starts and coordinates, never for a density.
        """
        prior = self.prior
        if isinstance(prior, Family):
            low, centre, high = self.coordinate(self.quantile(scipy.special.ndtr([-1, 0, 1])))
            return Gaussian("coordinate", centre, (high - low) / 2)
        if prior is None:
            return Gaussian("coordinate", 0, np.inf)
        if isinstance(prior, Fixed):
            return Gaussian("coordinate", 0, 1)
        if isinstance(prior, Normal):
            return Gaussian("value", prior.mean, prior.sd)
        if isinstance(prior, LogNormal):
            return Gaussian(
                "coordinate" if self.support == "positive" else "log", np.log(prior.median), prior.sigma
            )
        lower, upper = self.coordinate([prior.lower, prior.upper])
        return Gaussian("coordinate", (lower + upper) / 2, (upper - lower) / (2 * Z95))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Quantiles of the prior; NaN for a flat one."""
        if not self.is_estimated:
            return np.full(np.shape(probability), getattr(self.prior, "value", np.nan))
        if isinstance(prior := self.prior, Family):
            low, high = self._shares_below_bounds(prior)
            with np.errstate(divide="ignore", over="ignore"):
                point = _in_scipy(prior).ppf(low + (high - low) * np.asarray(probability))
            return np.clip(point ** (1 / prior.power), *self.bounds)
        scale, centre, sd = self.gaussian()
        low, high = scipy.special.ndtr((self._rescale(np.array(BOUNDS[self.support], float)) - centre) / sd)
        point = centre + sd * scipy.special.ndtri(low + (high - low) * np.asarray(probability))
        return self.value(point) if scale == "coordinate" else np.exp(point) if scale == "log" else point

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...] | None = None) -> np.ndarray:
        """Draw from the prior."""
        return self.quantile(rng.uniform(1e-15, 1 - 1e-15, size))

    def log_density(self, value: ArrayLike) -> np.ndarray:
        """Log prior density of the coordinate, up to a constant, at the given values."""
        value = np.asarray(value, dtype=float)
        if not self.is_estimated:
            return np.zeros_like(value)
        low, high = BOUNDS[self.support]
        slope = 1 if self.support == "real" else (value - low) * (high - value) if high < np.inf else value
        if isinstance(prior := self.prior, Family):
            density = _in_scipy(prior).logpdf(value**prior.power) + np.log(slope * value ** (prior.power - 1))
            return np.where(np.clip(value, *self.bounds) == value, density, -np.inf)
        scale, centre, sd = self.gaussian()
        density = -0.5 * ((self._rescale(value) - centre) / sd) ** 2
        return (
            density if scale == "coordinate" else density + np.log(slope / value if scale == "log" else slope)
        )

    def distribution(
        self,
        name: str,
        elements: Sequence["Parameter"] = (),
        *,
        stand_ins: Sequence[Prior | None] = (),
        within: distributions.Bounds = (-np.inf, np.inf),
    ) -> Any:
        """Add the prior to the open ``pm.Model`` as a named distribution, and return that variable.

        A fixed value becomes a ``pm.Data``. A vector gets its `dim` and `labels` as coordinates.

        Parameters
        ----------
        name
            The name of the variable.
        elements
            For a vector, its elements with the user's priors. Where those differ, each becomes a variable
            ``name[label]`` of its own, and `name` a ``pm.Deterministic`` that joins them.
        stand_ins
            By element, a lognormal or normal to draw from where its own is flat. The density stays flat.
        within
            Bounds that the model itself sets, at which the prior of a single parameter is cut off.
        """
        pm = import_pymc()
        model, dims = pm.modelcontext(None), self.dim or None
        if dims and dims not in model.coords:
            model.add_coord(dims, self.labels)
        first, *others = elements or [self]
        if any(each.prior != first.prior for each in others):
            parts = zip_longest(element_names(name, self), elements, stand_ins)
            joined = pm.math.stack(
                [each.distribution(own, stand_ins=[proper]) for own, each, proper in parts]
            )
            return pm.Deterministic(name, joined, dims=dims)
        if isinstance(first.prior, Fixed):
            values = np.full(len(self.labels) if dims else (), first.prior.value)
            return pm.Data(name, values, dims=dims)
        if first.prior is None:
            normals = [replace(first, prior=each).gaussian() for each in stand_ins if each]
            centre, sd = np.array([each[1:] for each in normals]).reshape(-1, 2).T
            stand_in = None if not normals else (centre, sd) if dims else (centre[0], sd[0])
            return distributions.flat(name, stand_in=stand_in, dims=dims, log=self.support != "real")
        low, high = first.bounds
        return replace(first._recipe(), bounds=(max(low, within[0]), min(high, within[1]))).add(name, dims)

    def _recipe(self) -> distributions.Recipe:
        prior, bounds = self.prior, self.bounds
        if isinstance(prior, Family):
            whole = _in_scipy(prior).support()
            if isinstance(prior, InverseGamma) and (prior.power != 1 or bounds != whole):
                return distributions.Recipe("Gamma", prior.arguments, whole, bounds, -prior.power)
            return distributions.Recipe(prior.pymc_name, prior.arguments, whole, bounds)
        _, centre, sd = self.gaussian()
        if isinstance(prior, Normal) or self.support == "real":
            kind, whole = "Normal", BOUNDS["real"]
        elif isinstance(prior, Range) and self.support != "positive":
            kind, whole = "LogitNormal", bounds
        else:
            kind, whole = "LogNormal", BOUNDS["positive"]
        return distributions.Recipe(kind, {"mu": centre, "sigma": sd}, whole, bounds)

    def _shares_below_bounds(self, prior: Family) -> np.ndarray:
        return _in_scipy(prior).cdf(np.array(self.bounds) ** prior.power)

    def _rescale(self, value: np.ndarray) -> np.ndarray:
        scale = self.gaussian().scale
        with np.errstate(divide="ignore"):
            return (
                self.coordinate(value)
                if scale == "coordinate"
                else np.log(value)
                if scale == "log"
                else value
            )


def element_names(name: str, parameter: Parameter) -> list[str]:
    """Names of a parameter's elements: its own for a scalar, ``name[label]`` for a vector."""
    return [f"{name}[{label}]" for label in parameter.labels] if parameter.dim else [name]


def normalise_priors(priors: Mapping[str, PriorLike]) -> dict[str, Prior]:
    """Turn the user's priors into prior objects, and ``{name: {label: prior}}`` into ``name[label]``."""
    if not isinstance(priors, Mapping):
        raise InputError("`priors` must map names to priors, as in {'r': LogNormal(median=0.3, log_sd=0.4)}.")
    flat: dict[str, Any] = {}
    for name, given in priors.items():
        if isinstance(given, Mapping) and given and not is_spelled_prior(given):
            flat |= {f"{name}[{label}]": prior for label, prior in given.items()}
        else:
            flat[name] = given
    return {name: _naming(name, as_prior, given) for name, given in flat.items()}


def resolve_priors(parameters: Mapping[str, Parameter], priors: Mapping[str, Prior]) -> dict[str, Parameter]:
    """Lay the user's priors over the defaults, giving one scalar parameter per element."""
    elements = {element: name for name, each in parameters.items() for element in element_names(name, each)}
    for name in priors:
        whole, _, label = str(name).rstrip("]").partition("[")
        if name not in elements and label in ("shape", "rate", "scale", "alpha", "beta", "df", "location"):
            raise InputError(f"The prior for {whole} needs its `family`, one of {', '.join(FAMILIES)}.")
        check_choice("prior", name, dict.fromkeys([*parameters, *elements]))
    resolved = {}
    for element, name in elements.items():
        prior = priors.get(element, priors.get(name, parameters[name].prior))
        resolved[element] = _naming(element, replace, parameters[name], prior=prior, dim="", labels=())
    return resolved


@lru_cache
def _in_scipy(prior: Family) -> Any:
    """SciPy takes far longer to set a distribution up than to evaluate it."""
    return prior.in_scipy()


def _uncut_median(prior: Family) -> float:
    with np.errstate(divide="ignore", over="ignore"):
        return _in_scipy(prior).median() ** (1 / prior.power)


def _naming(name: str, function: Any, *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        raise InputError(f"The prior for {name} cannot be used. {error}") from None
