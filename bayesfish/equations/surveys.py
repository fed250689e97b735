"""Raising a sample to the whole stock."""

from bayesfish.equations.backend import Numeric

__all__ = ["raised_stock"]


def raised_stock(
    catch_density: Numeric,
    area: Numeric,
    efficiency: Numeric = 1.0,
    vertical_coverage: Numeric = 1.0,
    density_ratio: Numeric = 1.0,
) -> Numeric:
    """Stock that a survey's catch per unit of swept area implies (Melnikov 2011).

    Parameters
    ----------
    catch_density
        Catch per unit of area, or volume, swept.
    area
        Area, or volume, that the stock occupies, in the same unit.
    efficiency
        Share of the fish in the path of the gear that it keeps.
    vertical_coverage
        Share of the layer of fish that the gear passes through.
    density_ratio
        Density in the whole area over that in the path of the gear. It is above 1 when fish avoid the vessel,
        and below 1 when the hauls seek out schools.
    """
    return catch_density * area * density_ratio / (efficiency * vertical_coverage)
