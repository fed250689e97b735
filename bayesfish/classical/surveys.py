"""Stock size from trawl, acoustic, passage and visual surveys, after Melnikov (2011).

A stock is in the unit of the catch. Standard errors cover the sampling of hauls only, and take the gear's
factors as exact; `bayesfish.equations.surveys.raised_stock` defines those factors.
"""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.surveys import raised_stock
from bayesfish.errors import EstimationError, InputError, unknown_name

__all__ = [
    "acoustic_efficiency",
    "calibrated_stock",
    "escape_efficiency",
    "layer_coverage",
    "passage",
    "selective_efficiency",
    "stock_from_swept_share",
    "swept_area",
    "trawl_acoustic",
    "visual_count",
]

_SQUARE_METRES_PER_SQUARE_MILE = 1852**2
_SECONDS_PER_DAY = 86_400


def swept_area(
    catch: ArrayLike,
    swept: ArrayLike,
    area: float | Mapping[Hashable, float] | pd.Series,
    *,
    strata: ArrayLike | None = None,
    efficiency: float = 1.0,
    vertical_coverage: float = 1.0,
    density_ratio: float = 1.0,
) -> Estimate:
    """Raise the mean catch per area, or volume, swept to the whole area, stratum by stratum.

    Hauls are assumed to be placed at random within each stratum. Empty hauls count.

    Parameters
    ----------
    catch
        Catch of each haul.
    swept
        Area or volume swept by each haul, or one value for all.
    area
        Area or volume of the survey, in the unit of `swept`. With `strata`, that of each stratum by its name.
    strata
        Name of the stratum of each haul.
    efficiency, vertical_coverage, density_ratio
        The factors of the gear.

    Returns
    -------
    Estimate
        ``biomass``, and a table by stratum. A stratum with one haul leaves it without a standard error.
    """
    density = _rates("catch", catch, "swept", swept)
    factors = _factors(efficiency, vertical_coverage, density_ratio)
    if (strata is None) == isinstance(area, Mapping | pd.Series):
        raise InputError("Give `area` as one number, or give `strata` and the area of each stratum by name.")
    areas = pd.Series(area if strata is not None else {"all": area})
    sizes = positive("area", areas)
    names = np.full(len(density), "all") if strata is None else np.asarray(strata, dtype=object)
    same_length(catch=density, strata=names)
    if areas.index.has_duplicates:
        raise InputError(f"Stratum '{areas.index[areas.index.duplicated()][0]}' has two areas. Keep one.")
    for name in dict.fromkeys(names):
        if name not in areas.index:
            raise unknown_name("stratum", name, areas.index)
    hauls = pd.Series(density).groupby(names).agg(["size", "mean", "sem"]).reindex(areas.index)
    if hauls["size"].isna().any():
        raise EstimationError(f"stratum '{hauls['size'].isna().idxmax()}' has no haul")
    table = pd.DataFrame(
        {
            "hauls": hauls["size"],
            "area": sizes,
            "catch_density": hauls["mean"],
            "biomass": raised_stock(hauls["mean"], sizes, *factors),
            "standard_error": raised_stock(hauls["sem"], sizes, *factors),
        }
    ).rename_axis("stratum")
    error = float(np.linalg.norm(table["standard_error"]))
    return _total("Swept area", "biomass", table["biomass"].sum(), error, table)


def stock_from_swept_share(
    catch: float,
    swept_share: float,
    *,
    efficiency: float = 1.0,
    vertical_coverage: float = 1.0,
    density_ratio: float = 1.0,
) -> Estimate:
    """Starting ``biomass`` of a stock that the fishing itself thins out.

    `catch` is the total, and `swept_share` the total area swept over that of the stock; it may exceed 1. For
    a small share the result is that of `swept_area`.
    """
    factors = _factors(efficiency, vertical_coverage, density_ratio)
    f = positive("swept_share", swept_share) / raised_stock(1, 1, *factors)
    return _total("Swept share", "biomass", non_negative("catch", catch) / -np.expm1(-f))


def trawl_acoustic(
    catch: ArrayLike,
    volume: ArrayLike,
    *,
    opening: float,
    efficiency: float,
    vertical_coverage: float = 1.0,
    density_ratio: float = 1.0,
) -> Estimate:
    """Mean ``density`` per square nautical mile, from trawl hauls on a layer of fish seen by echo sounder.

    Parameters
    ----------
    catch, volume
        Catch and cubic metres filtered, by haul or per hour.
    opening
        Vertical opening of the trawl, in metres.
    efficiency
        Of the trawl; see `acoustic_efficiency`.
    vertical_coverage
        Acoustic density in the fished layer over that in the whole layer; or see `layer_coverage`.
    density_ratio
        The product of the corrections for avoidance of the trawl and of the echo sounder.
    """
    column = _SQUARE_METRES_PER_SQUARE_MILE * positive("opening", opening)
    factors = _factors(efficiency, vertical_coverage, density_ratio)
    densities = raised_stock(_rates("catch", catch, "volume", volume), column, *factors)
    return _mean("Trawl-acoustic", "density", densities)


def passage(
    catch: ArrayLike,
    swept: ArrayLike,
    *,
    width: float,
    speed: float,
    efficiency: float,
    days: float | None = None,
) -> Estimate:
    """Size of a ``run`` that passes a fishing site in a river or along a coast.

    Parameters
    ----------
    catch, swept
        Catch of each day, and the square metres fished that day (hauls times the area of one).
    width, speed
        Width of the run in metres, and speed of the fish in metres per second.
    efficiency
        Of the gear.
    days
        Length of the run, if only a random sample of its days was fished.
    """
    rates = _rates("catch", catch, "swept", swept)
    duration = len(rates) if days is None else positive("days", days)
    if duration < len(rates):
        raise InputError(f"`days` is {days}, but {len(rates)} days were fished. Give the length of the run.")
    passed = _SECONDS_PER_DAY * duration * positive("width", width) * positive("speed", speed)
    return _mean("Passage", "run", raised_stock(rates, passed, *_factors(efficiency)))


def visual_count(
    counts: ArrayLike, watched: ArrayLike, *, duration: float, detection: float = 1.0
) -> Estimate:
    """Size of a ``run`` from counts made at random or regular times during it.

    `watched` is the length of each watch and `duration` that of the run, in one unit. `detection` is the
    share of passing fish that are seen. The standard error is zero when the whole run is watched.
    """
    rates = _rates("counts", counts, "watched", watched)
    lengths = np.broadcast_to(positive("watched", watched), rates.shape)
    unwatched = 1 - lengths.sum() / positive("duration", duration)
    if unwatched < -1e-9:
        raise InputError(f"The watches last {lengths.sum():g}, more than `duration`. Use one unit for both.")
    runs = raised_stock(rates, duration, _share("detection", detection))
    run = np.average(runs, weights=lengths)
    error = pd.Series((runs - run) * lengths / lengths.mean()).sem() * np.sqrt(max(unwatched, 0))
    return _total("Visual count", "run", run, error)


def calibrated_stock(catch: float, past_catch: ArrayLike, past_stock: ArrayLike) -> Estimate:
    """Raise a catch, or catch rate, by the ratio of stock to catch in years when the stock was known.

    Returns ``biomass`` and that ratio, ``raising_factor``. Given swept-area estimates for the catches, the
    ratio is their `density_ratio`. Fishing conditions must not have changed.
    """
    past_catch, past_stock = positive("past_catch", past_catch), positive("past_stock", past_stock)
    same_length(past_catch=past_catch, past_stock=past_stock)
    factor = float(past_stock.sum() / past_catch.sum())
    biomass = factor * float(non_negative("catch", catch))
    return Estimate("Calibrated catch", {"biomass": biomass, "raising_factor": factor})


def escape_efficiency(escapes: ArrayLike) -> float:
    """Gear efficiency from the escape rate at each stage: ahead, back out, by the wings and the codend."""
    return float(np.prod(1 - proportion("escapes", escapes)))


def selective_efficiency(numbers: ArrayLike, selectivity: ArrayLike, *, efficiency: float = 1.0) -> float:
    """Mean efficiency of a selective gear, from the fish in the sea and the share retained, by length class.

    `efficiency` is that of the same gear with a mesh that retains every fish.
    """
    numbers, selectivity = non_negative("numbers", numbers), proportion("selectivity", selectivity)
    same_length(numbers=numbers, selectivity=selectivity)
    if not numbers.any():
        raise InputError("`numbers` holds no fish.")
    return _share("efficiency", efficiency) * float(np.average(selectivity, weights=numbers))


def acoustic_efficiency(catch: ArrayLike, volume: ArrayLike, *, opening: float, density: float) -> float:
    """Trawl efficiency, from the acoustic `density` per square nautical mile in the layer that it fished.

    The other arguments are those of `trawl_acoustic`.
    """
    caught = trawl_acoustic(catch, volume, opening=opening, efficiency=1)["density"]
    efficiency = caught / float(positive("density", density))
    if efficiency > 1:
        raise EstimationError(
            f"the trawl caught {efficiency:.3g} times what the echo sounder saw in its path"
        )
    return efficiency


def layer_coverage(opening: float, layer_height: float, *, overlap: float = 1.0) -> float:
    """Share of an even layer of fish that a trawl passes through, with `overlap` of its opening in it."""
    fished = positive("opening", opening) * _share("overlap", overlap)
    return min(float(fished / positive("layer_height", layer_height)), 1.0)


def _share(name: str, value: float) -> float:
    return float(proportion(name, positive(name, value)))


def _factors(efficiency: float, vertical_coverage: float = 1, density_ratio: float = 1) -> tuple[float, ...]:
    ratio = float(positive("density_ratio", density_ratio))
    return _share("efficiency", efficiency), _share("vertical_coverage", vertical_coverage), ratio


def _rates(name: str, values: ArrayLike, size_name: str, sizes: ArrayLike) -> np.ndarray:
    values, sizes = np.atleast_1d(non_negative(name, values)), positive(size_name, sizes)
    same_length(**{name: values, size_name: sizes if sizes.ndim else values})
    return values / sizes


def _mean(method: str, name: str, values: np.ndarray) -> Estimate:
    return _total(method, name, values.mean(), pd.Series(values).sem())


def _total(
    method: str, name: str, value: float, error: float = np.nan, table: pd.DataFrame | None = None
) -> Estimate:
    if value == 0:
        raise EstimationError("no fish were caught or seen, which gives only an upper bound on the stock")
    return Estimate(method, {name: float(value)}, {name: float(error)} if np.isfinite(error) else {}, table)
