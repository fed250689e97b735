"""Priors as PyMC distributions. `Parameter.distribution` chooses among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Recipe:
    """One of PyMC's distributions over `whole`, of a parameter raised to `power` and held within `bounds`."""

    kind: str
    arguments: Mapping[str, float]
    whole: Bounds
    bounds: Bounds
    power: int = 1

    def add(self, name: str, dims: str | None) -> Any:
        """Add the variable to the open model, as PyMC's own class where that serves."""
        import pymc as pm

        if title := self._own_title():
            return _custom(name, self.bounds, dims, dist=self.unnamed, logp=self._logp, class_name=title)
        if not self._cuts:
            return getattr(pm, self.kind)(name, **self._arguments, dims=dims)
        if self.kind == "Normal":
            return pm.TruncatedNormal(name, **self._arguments, **self._cuts, dims=dims)
        return pm.Truncated(name, getattr(pm, self.kind).dist(**self._arguments), **self._cuts, dims=dims)

    def unnamed(self, size: Any) -> Any:
        """Draws of the parameter, outside any model."""
        drawn = self._base(size)
        return 2 * drawn - 1 if self._is_stretched else drawn ** (1 / self.power)

    def _own_title(self) -> str:
        if self._is_stretched:
            return "ScaledLogitNormal"
        if self.power != 1:
            return "SqrtInverseGamma" if self.power == -2 else "TruncatedInverseGamma"
        # `pm.Truncated` would start the sampler on the bound.
        return "TruncatedStudentT" if self.kind == "StudentT" and self.arguments["mu"] in self.bounds else ""

    def _base(self, size: Any = None) -> Any:
        import pymc as pm

        family = getattr(pm, self.kind)
        if self._cuts:
            return pm.Truncated.dist(family.dist(**self._arguments), **self._cuts, size=size)
        return family.dist(**self._arguments, size=size)

    def _logp(self, value: Any) -> Any:
        import pymc as pm

        if self._is_stretched:
            return pm.logp(self._base(), (value + 1) / 2) - np.log(2)
        if self.power == 1:
            return pm.logp(self._base(), value)
        log_slope = np.log(abs(self.power)) + (self.power - 1) * value.log()
        return pm.math.where(value > 0, pm.logp(self._base(), value**self.power) + log_slope, -np.inf)

    @property
    def _arguments(self) -> dict[str, np.ndarray]:
        # PyTensor keeps a bare number in single precision if it can, and then takes its logarithm in that.
        return {key: np.array(value, dtype=float) for key, value in self.arguments.items()}

    @property
    def _cuts(self) -> dict[str, np.ndarray]:
        with np.errstate(divide="ignore"):
            raised = np.sort(np.array(self.bounds, dtype=float) ** self.power)
        ends = zip(("lower", "upper"), raised, self.whole, strict=True)
        cuts = {key: end for key, end, own in ends if end != own}
        # PyMC 5 cannot draw from a t that is open at one end: its distribution function is NaN at infinity.
        far = {"lower": np.array(-1e100), "upper": np.array(1e100)}
        return far | cuts if cuts and self.kind == "StudentT" else cuts

    @property
    def _is_stretched(self) -> bool:
        """Whether it is the logit-normal of a correlation."""
        return self.kind == "LogitNormal" and self.bounds[0] < 0


def flat(name: str, *, stand_in: tuple[Any, Any] | None, dims: str | None = None, log: bool = False) -> Any:
    """Add a variable whose prior is flat, or with `log` flat on its logarithm.

    Such a prior cannot be drawn from, so draws come from the normal `stand_in`, a mean and an sd on the same
    scale. The density stays flat.
    """
    import pymc as pm

    def logp(value: Any, *_: Any) -> Any:
        return pm.math.where(value > 0, -value.log(), -np.inf) if log else value.zeros_like()

    def draw(mean: Any, sd: Any, size: Any) -> Any:
        return (pm.LogNormal if log else pm.Normal).dist(mean, sd, size=size)

    def start(rv: Any, _size: Any, mean: Any = 0.0, _sd: Any = None) -> Any:
        return rv.zeros_like() + (pm.math.exp(mean) if log else mean)

    return pm.CustomDist(
        name,
        *(stand_in or ()),
        dist=draw if stand_in else None,
        logp=logp,
        support_point=start,
        default_transform=pm.distributions.transforms.log if log else None,
        class_name="LogFlat" if log else "Flat",
        dims=dims,
    )


def _custom(name: str, bounds: Bounds, dims: str | None, **definition: Any) -> Any:
    import pymc as pm

    low, high = (end if np.isfinite(end) else None for end in bounds)
    transforms = pm.distributions.transforms
    if (low, high) == (0, None):
        transform = transforms.log
    else:
        transform = None if low is high is None else transforms.Interval(low, high)
    start = np.clip(0.0, bounds[0] + 1, bounds[1] - 1) if None in (low, high) else np.mean(bounds)
    return pm.CustomDist(
        name,
        **definition,
        support_point=lambda rv, *_: rv.zeros_like() + start,
        default_transform=transform,
        dims=dims,
    )
