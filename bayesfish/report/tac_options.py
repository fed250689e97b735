"""The TACs that the advice sheet and the slider offer, each projected as a constant catch.

An option that holds F would follow the true stock, which no TAC can. Beside the recommended TAC it could show
a larger catch at a lower risk. So here it gives only its first catch, which is then held like any other.
"""

import math
from dataclasses import dataclass

import pandas as pd

from bayesfish.advice.advise import ADVICE
from bayesfish.advice.projection.options import Option, project_options
from bayesfish.advice.result import Advice
from bayesfish.wording import amount

RECOMMENDED = "Recommended"
# A step of the slider that is smaller than this share of a named catch would seem to do nothing.
_TOO_NEAR = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class TacOptions:
    """Constant catches, and what follows from each.

    Attributes
    ----------
    named
        The catches that a manager asks about, the recommended one first.
    futures
        For those and many more, in rising order: a row per year, as `project` gives it.
    f, biomass
        The columns in which the fishery and the stock are shown.
    """

    advice: Advice
    named: dict[str, float]
    futures: dict[float, pd.DataFrame]
    f: str
    biomass: str

    def risk(self, catch: float) -> float:
        """The highest yearly probability of a biomass below Blim, over the years that the rule counts."""
        return float(self.futures[catch].p_below_blim[1 : self.advice.horizon + 1].max())


def tac_options(advice: Advice, tac: float) -> TacOptions:
    """The options around a recommended `tac`, which may be below the rule's."""
    tables, outlook = advice.tables(), advice.outlook
    known = tables["projection"].join(tables["probabilities"].filter(regex="^p_"))
    first_catch = known[known.year == advice.year].set_index("option").catch
    last_catch = outlook.population.last_catch
    named = {
        RECOMMENDED: tac,
        **({"Rule, uncapped": advice.tac} if advice.tac != tac else {}),
        "No catch": 0.0,
        "Catch at Fmsy": first_catch["F = Fmsy"],
        f"Catch at F of {outlook.population.first_year - 1}": first_catch["F = last F"],
        **({"Last TAC": outlook.last_tac} if outlook.last_tac != last_catch else {}),
        "Last catch": last_catch,
    }
    between = [
        catch
        for catch in tables["risk_curve"].catch
        if not any(math.isclose(catch, each, rel_tol=_TOO_NEAR) for each in named.values())
    ]
    # Catches that are written alike become one: the first that is named.
    by_text = {amount(catch): float(catch) for catch in [*between, *reversed(named.values())]}
    catches = sorted(by_text.values())
    # The ICES points are the same in every draw, so F and SSB can be shown in their own units.
    f, biomass = ("f", "biomass") if outlook.reference.ices else ("f_over_fmsy", "b_over_bmsy")
    if missing := [Option(repr(catch), catch) for catch in catches if catch not in set(known.asked_catch)]:
        years = int((known.option == ADVICE).sum())
        known = pd.concat([known, project_options(outlook, missing, years, quantities=[f, biomass])])
    by_catch = dict(list(known.drop_duplicates(["asked_catch", "year"]).groupby("asked_catch")))
    return TacOptions(
        advice=advice,
        named={name: by_text[amount(catch)] for name, catch in named.items()},
        futures={catch: by_catch[catch].reset_index(drop=True) for catch in catches},
        f=f,
        biomass=biomass,
    )
