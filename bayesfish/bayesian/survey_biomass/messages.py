"""What the swept-area survey warns of."""

import numpy as np

from bayesfish.classical.estimate import Estimate
from bayesfish.inference.fit import Fit

_FEW_CATCHES = 5


def survey_warnings(fit: Fit) -> list[str]:
    """What may make the biomass misleading, the gravest first."""
    table, hauls, found = fit.model.by_stratum, fit.model.records.frame, []
    if "efficiency" not in fit.model.priors:
        found.append(
            "The gear is taken to catch every fish in its path, so the biomass is too low and its "
            "interval too narrow. Give `efficiency` a prior."
        )
    raised = hauls["catch"] / hauls["swept"] * hauls["stratum"].map(table["share"] / table["hauls"])
    if table["catches"].sum() < _FEW_CATCHES:
        found.append(f"Fewer than {_FEW_CATCHES} hauls caught fish, so the priors shape the interval.")
    elif (share := raised.max() / raised.sum()) > 0.5:
        found.append(
            f"One haul makes {share:.0%} of the estimate. Check it, and try the other `distribution`."
        )
    empty = (table["catches"] == 0).to_numpy()
    if (share := np.median(fit.draws("stratum_biomass")[:, empty].sum(axis=1) / fit.draws("biomass"))) > 0.1:
        found.append(
            f"Strata where nothing was caught hold {share:.0%} of the biomass, by analogy with the "
            "others. If the stock does not live there, remove them."
        )
    mean = fit.model.classical()["swept_area"]
    if isinstance(mean, Estimate) and (ratio := np.median(fit.draws("biomass")) / mean["biomass"]) > 1.2:
        found.append(
            f"The median is {ratio - 1:.0%} above the stratified mean, as strata with few catches borrow "
            "from richer ones. Merge such strata, or rely on the lower end of the interval."
        )
    return found
