"""What the separable model tells its user: quantities, warnings and assumptions."""

from typing import Any

import numpy as np

from bayesfish.bayesian.ages.messages import catch_warnings
from bayesfish.bayesian.ages.observations import CATCH
from bayesfish.bayesian.ages.options import RECENT
from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import Quantity

_EXTRAPOLATED = 2.0
_OFTEN = 0.05


def quantities(model: Any) -> dict[str, Quantity]:
    """What is reported, in order."""
    unit, (first, last) = model.data.unit, model.fbar_ages
    reported = {
        "ssb": Quantity("Spawning stock biomass", unit),
        "fbar": Quantity(f"Mean F at ages {first}-{last}", "per year"),
        "recruits": Quantity(f"Recruits at age {model.data.catch.columns[0]}"),
        "b_over_bmsy": Quantity("SSB/Bmsy"),
        "f_over_fmsy": Quantity("F/Fmsy"),
        "fmsy": Quantity("F at MSY, or its proxy", "per year"),
        "bmsy": Quantity("SSB at Fmsy", unit),
        "msy": Quantity("Yield at Fmsy", unit),
        "blim": Quantity("Default limit SSB", unit),
        "f01": Quantity("F0.1", "per year"),
        "fmax": Quantity("F of the highest yield per recruit", "per year"),
        "f_spr": Quantity(f"F at {100 * model.spr:g}% of unfished spawners per recruit", "per year"),
        "selectivity": Quantity("Recent F at age over Fbar", in_summary=False),
    }
    return reported | (
        {"q": Quantity("Catchability", in_summary=False)} if model.observations.indices else {}
    )


def separable_warnings(model: Any, fit: Fit) -> list[str]:
    """What may make the results misleading, the gravest first."""
    lines, table = [], model.observations.table
    prior = "its prior (`terminal_f`), and with it the recent stock and the advice"
    last_index = table["year"][table["series"] != CATCH].max()
    if not model.observations.indices:
        lines.append(
            f"There is no survey, index or effort. The terminal F rests on {prior}. Add tuning data."
        )
    elif last_index < model.status_year - 3:
        lines.append(f"The tuning data end in {last_index}, so the terminal F rests largely on {prior}.")
    elif fit.priors["terminal_f"].is_estimated and fit.prior_weight("terminal_f") > PRIOR_DECIDES:
        lines.append(f"The data say little about the terminal F. It rests largely on {prior}.")

    basis = fit.idata["recruitment"].attrs
    if basis["fmsy_proxy"] and not model.fmsy_proxy:
        lines.append(
            f"The data cannot fix Fmsy: {basis['fmsy_doubt']}. {basis['fmsy_proxy']} stands in for it, "
            "and Bmsy and MSY are those at that F."
        )

    if basis["collapse_share"] > _OFTEN:
        lines.append(
            f"In {basis['collapse_share']:.0%} of the draws, the recruitment that the projections assume "
            f"cannot sustain the stock at {basis['fmsy_proxy'] or 'Fmsy'}. Their Bmsy and MSY are those at "
            "the usual recruitment, and fishing at that F for long would not reach them."
        )

    history, recruitment = model.history(fit), model.fitted_recruitment(fit)
    ssb = np.median(history.ssb, axis=0)
    if not recruitment.breakpoint_is_fixed and np.median(recruitment.breakpoint) > np.median(ssb):
        lines.append(
            "Recruitment rises with SSB over most of the range seen, and the data place no breakpoint. The "
            "default Blim, the lowest SSB, may then be far too low: give `blim` in the advice."
        )
    if (excess := np.median(fit.draws("bmsy")) / ssb.max()) > _EXTRAPOLATED:
        lines.append(
            f"Bmsy is {excess:.1f} times the highest SSB seen. It, MSY and SSB/Bmsy extrapolate recruitment, "
            "growth and M to a stock that was never observed."
        )

    return lines + catch_warnings(history, "`blocks` or a smaller `catch_sd`")


def assumptions(model: Any, recruitment: FittedRecruitment, surveyed: bool) -> dict[str, str]:
    """What a projection assumes, by topic."""
    if model.recruitment == (RECENT,):
        source = (
            f"the level of the last {model.recent_years} years, falling in proportion below the lowest SSB"
        )
    else:
        curves = ", ".join(f"{name} {weight:.0%}" for name, weight in recruitment.weights.items())
        source = f"median curves fitted to each draw ({curves})"
    errors = "AR(1)" if model.autocorrelation else "independent"
    return {
        "Recruitment": f"{source}, with {errors} lognormal errors",
        f"Recruits of {model.status_year + 1}": "estimated from the surveys"
        if surveyed
        else "as in later years",
        "Selectivity": f"each draw's mean over the last {model.average_years} years with a fishery",
        "Weights, maturity and M": f"means of the last {model.average_years} catch years",
    }
