"""Reference points and the forecast of the state-space model, as an ICES working group makes them."""

from bayesfish.bayesian.catch_at_age.outlook.forecast import population
from bayesfish.bayesian.catch_at_age.outlook.messages import notes, quantities, warnings
from bayesfish.bayesian.catch_at_age.outlook.options import Forecast, ReferenceOptions
from bayesfish.bayesian.catch_at_age.outlook.results import derive, with_agreed_points

__all__ = [
    "Forecast",
    "ReferenceOptions",
    "derive",
    "notes",
    "population",
    "quantities",
    "warnings",
    "with_agreed_points",
]
