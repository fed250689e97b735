"""A parameter: its bounds, its prior, and the unbounded coordinate on which it is sampled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.errors import InputError, check_choice
from bayesfish.inference.priors import PRIOR_KEYS, Z95, Fixed, LogNormal, Normal, Prior, PriorLike, as_prior

Support = Literal["positive", "real", "proportion", "correlation"]
BOUNDS: dict[Support, tuple[float, float]] = {
    "positive": (0, np.inf),
    "real": (-np.inf, np.inf),
    "proportion": (0, 1),
    "correlation": (-1, 1),
}


class Gaussian(NamedTuple):
    """Every prior is a normal density on some scale: of the value, its logarithm, or its coordinate."""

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
        if isinstance(prior, Fixed):
            # A bound itself is a fair fixed value for a proportion: full efficiency, no loss.
            inside = low <= prior.value <= high if self.support == "proportion" else low < prior.value < high
        elif isinstance(prior, LogNormal):
            if low < 0:
                raise InputError("It may be negative, so give {mean, sd} or {lower, upper}.")
            inside = prior.median <= high
        elif isinstance(prior, Normal):
            inside = low <= prior.mean <= high
        else:
            inside = prior is None or (low < prior.lower and prior.upper < high)
        if not inside:
            wanted = "above 0" if self.support == "positive" else f"between {low} and {high}"
            raise InputError(f"It must lie {wanted}.")

    @property
    def is_estimated(self) -> bool:
        """Whether it has a proper prior that leaves it free."""
        return self.prior is not None and not isinstance(self.prior, Fixed)

    @property
    def median(self) -> float:
        """The prior median."""
        return float(self.quantile(0.5))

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
        """Express the prior as a normal density. A fixed parameter gets an idle standard normal."""
        prior = self.prior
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
        scale, centre, sd = self.gaussian()
        density = -0.5 * ((self._rescale(value) - centre) / sd) ** 2
        if scale == "coordinate" or self.support == "real":
            return density
        low, high = BOUNDS[self.support]
        slope = (value - low) * (high - value) if np.isfinite(high) else value
        return density + np.log(slope / value if scale == "log" else slope)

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
        if isinstance(given, Mapping) and given and not any(key in PRIOR_KEYS for key in given):
            flat |= {f"{name}[{label}]": prior for label, prior in given.items()}
        else:
            flat[name] = given
    return {name: _naming(name, as_prior, given) for name, given in flat.items()}


def resolve_priors(parameters: Mapping[str, Parameter], priors: Mapping[str, Prior]) -> dict[str, Parameter]:
    """Lay the user's priors over the defaults, giving one scalar parameter per element."""
    elements = {element: name for name, each in parameters.items() for element in element_names(name, each)}
    for name in priors:
        check_choice("prior", name, dict.fromkeys([*parameters, *elements]))
    resolved = {}
    for element, name in elements.items():
        prior = priors.get(element, priors.get(name, parameters[name].prior))
        resolved[element] = _naming(element, replace, parameters[name], prior=prior, dim="", labels=())
    return resolved


def _naming(name: str, function: Any, *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        raise InputError(f"The prior for {name} cannot be used. {error}") from None
