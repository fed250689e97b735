"""What the advice says about a TAC, whatever the rule."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from bayesfish.advice.projection.outlook import Outlook
from bayesfish.wording import amount, percent, period

_RECOVERY_YEARS = 100
_LARGE_MC_ERROR = 0.1


def headline(outlook: Outlook, tac: float) -> str:
    """The TAC and its year."""
    if tac == 0:
        return f"The advised TAC for {outlook.year} is zero."
    population = outlook.population
    sentence = f"The advised TAC for {outlook.year} is {amount(tac, population.unit)}."
    if population.unnamed_unit and not population.unit:
        return f"{sentence} The data name no unit: it is that of {population.unnamed_unit}."
    return sentence


def split_sentence(outlook: Outlook, kinds: Mapping[str, float]) -> str:
    """How much of the TAC is landed and how much discarded, where the data tell."""
    if not any(kinds.values()):
        return ""
    landings, discards = (amount(kinds[kind], outlook.population.unit) for kind in ("landings", "discards"))
    return f"At recent discard rates, {landings} of this catch are landed and {discards} discarded."


def risk_sentence(outlook: Outlook, tac: float, yearly: np.ndarray) -> str:
    """The highest of the yearly risks, and its year."""
    population, first = outlook.population, outlook.year + 1
    fishing = "With no catch" if tac == 0 else "At this catch"
    start, risk = f"{fishing}, the risk of {population.biomass_name} below Blim", percent(yearly.max())
    if len(yearly) == 1:
        return f"{start} {population.biomass_timing} {first} is {risk}."
    if not yearly.any():
        return f"{start} is 0% throughout {period(first, outlook.year + len(yearly))}."
    return f"{start} peaks at {risk}, in {first + int(yearly.argmax())}."


def recovery_year(outlook: Outlook, worst_year: int, accepted: float) -> int | None:
    """The first year after the worst in which an unfished stock runs no more than the accepted risk."""
    for step in islice(outlook.at_catch(0.0), _RECOVERY_YEARS + 1):
        if step.year > worst_year and np.mean(step.biomass < outlook.reference.blim) <= accepted:
            return step.year
    return None


def recovery_sentence(year: int | None, accepted: float) -> str:
    """When the unfished stock is clear of Blim; a `year` of None means never."""
    goal = f"to a risk of {percent(accepted)} or less"
    if year is None:
        return f"Even unfished, the stock is not expected to recover {goal} within {_RECOVERY_YEARS} years."
    return f"Unfished, the stock is expected to recover {goal} by {year}."


def cautions(outlook: Outlook, tac: float, mc_error: float, risk: float, accepted: float) -> list[str]:
    """Warnings of a high risk and of a TAC that depends on the seed."""
    found, unit = [], outlook.population.unit
    if tac > 0 and risk > accepted:
        found.append(
            f"At this TAC the risk of {outlook.population.biomass_name} below Blim is {percent(risk)}, "
            f"above the {percent(accepted)} that counts as precautionary."
        )
    if mc_error > _LARGE_MC_ERROR * (tac or 0.1 * np.median(outlook.reference.msy)):
        found.append(
            f"The TAC has a Monte Carlo error of {amount(mc_error, unit)}, so another seed may give clearly "
            "different advice. Fit with more draws."
        )
    return found
