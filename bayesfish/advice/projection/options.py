"""Stochastic projections of catch options, summarised over the posterior draws."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import amounts, check_reachable, year_count
from bayesfish.advice.projection.outlook import Outlook, Year
from bayesfish.advice.projection.sources import outlook_of
from bayesfish.dynamics.long_run import Ramp
from bayesfish.dynamics.population import ReferencePoints
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.threads import map_in_threads
from bayesfish.wording import amount

__all__ = ["project"]

QUANTITIES = ("catch", "biomass", "f", "b_over_bmsy", "f_over_fmsy")
QUANTILES = {"": 0.5, "_lower": 0.025, "_upper": 0.975}
# Options are projected a few at a time: memory stays flat, and the arrays stay in the processor's cache.
_CELLS_AT_ONCE = 40_000


@dataclass(frozen=True, eq=False)
class Option:
    """A way to fish from the advice year on: a constant `catch`, or else an `f`, perhaps on a `ramp`."""

    label: str
    catch: float | None = None
    f: np.ndarray | float = 0.0
    ramp: Ramp | None = None


def project(
    fit: Any,
    *,
    catch: float | Sequence[float] = (),
    f: float | Sequence[float] = (),
    f_over_fmsy: float | Sequence[float] = (),
    years: int = 10,
    quantities: Sequence[str] = ("catch", "biomass", "f"),
    **settings: Any,
) -> pd.DataFrame:
    """Project the stock under constant catches and constant fishing mortalities.

    Each posterior draw keeps its parameters and meets the same process errors under every option.

    Parameters
    ----------
    fit
        A converged fit of an assessment model, a `Population`, or a list of either.
    catch
        Constant catches, in the unit of the data.
    f
        Constant fishing mortalities, per year.
    f_over_fmsy
        Constant multiples of each draw's own Fmsy.
    years
        Number of years to project, the advice year being the first.
    quantities
        What to give intervals of: `catch` (as realised), `biomass`, `f`, `b_over_bmsy`, `f_over_fmsy`.
        Where the model has an MSY Btrigger, `b_over_bmsy` brings `b_over_btrigger` with it.
    **settings
        `year`, `interim_catch`, `blim`, `implementation_sd`, `weights`, `seed` and the other
        assumptions, as for `advise`.

    Returns
    -------
    pandas.DataFrame
        A row per `option` and `year`. `asked_catch` is empty for an F option. Each quantity has its
        median, and the `_lower` and `_upper` end of its 95% interval. The probabilities are `p_below_blim`,
        `p_below_bmsy`, `p_overfishing` (F > Fmsy), `p_green` (neither of the last two) and `p_short` (the
        stock cannot give the catch); and `p_below_btrigger` where the model has an MSY Btrigger.
        A row's biomass precedes its catch: the effect of a catch shows in the next row.
    """
    quantities = [quantities] if isinstance(quantities, str) else quantities
    for name in quantities:
        check_choice("quantity", name, QUANTITIES)
    outlook = outlook_of(fit, **settings)
    options = [
        *options_by_catch(outlook, amounts("catch", catch)),
        *options_by_f(outlook, amounts("f", f)),
        *(
            Option(f"F = {scale:g} Fmsy", f=scale * outlook.reference.fmsy)
            for scale in dict.fromkeys(amounts("f_over_fmsy", f_over_fmsy))
        ),
    ]
    if not options:
        raise InputError("There is nothing to project. Give `catch`, `f` or `f_over_fmsy`.")
    return project_options(outlook, options, year_count("years", years), quantities=quantities)


def options_by_catch(outlook: Outlook, catches: Iterable[float]) -> list[Option]:
    """An option for each distinct catch, under a label of its own."""
    distinct = list(dict.fromkeys(catches))
    labels = [amount(catch) for catch in distinct]
    if len(set(labels)) < len(labels):
        labels = [repr(catch) for catch in distinct]
    unit = outlook.population.unit
    return [
        Option(f"Catch {text} {unit}".strip(), catch) for text, catch in zip(labels, distinct, strict=True)
    ]


def options_by_f(outlook: Outlook, values: Iterable[float]) -> list[Option]:
    """An option for each distinct F, refusing one that no fleet can reach."""
    distinct = list(dict.fromkeys(values))
    check_reachable("An F option", max(distinct, default=0), outlook.population.max_f)
    return [Option(f"F = {f:.12g}", f=f) for f in distinct]


def futures(outlook: Outlook, options: Sequence[Option]) -> Iterator[Iterator[Year]]:
    """Split options into groups that are projected together, and start each projection."""
    draws = outlook.population.draws
    for (by_f, ramp), alike in groupby(options, key=lambda option: (option.catch is None, option.ramp)):
        while group := list(islice(alike, max(1, _CELLS_AT_ONCE // draws))):
            if by_f:
                yield outlook.at_f([np.broadcast_to(option.f, draws) for option in group], ramp=ramp)
            else:
                yield outlook.at_catch(np.array([[option.catch] for option in group]))


def project_options(
    outlook: Outlook, options: Sequence[Option], years: int, *, quantities: Sequence[str] = QUANTITIES
) -> pd.DataFrame:
    """The table that `project` returns, with intervals for the quantities named."""

    def follow(steps: Iterator[Year]) -> dict[str, np.ndarray]:
        rows = [summarise(step, outlook.reference, quantities) for step in islice(steps, years)]
        return {name: np.column_stack([row[name] for row in rows]).ravel() for name in rows[0]}

    groups = map_in_threads(follow, futures(outlook, options))
    return pd.DataFrame(
        {
            "option": np.repeat([option.label for option in options], years),
            "year": np.tile(outlook.year + np.arange(years), len(options)),
            "asked_catch": np.repeat(np.array([option.catch for option in options], dtype=float), years),
            **{name: np.concatenate([group[name] for group in groups]) for name in groups[0]},
        }
    )


def summarise(step: Year, reference: ReferencePoints, quantities: Sequence[str]) -> dict[str, np.ndarray]:
    """Reduce a projected year over its draws, to a value per option."""
    # Sorting is most of the cost, and single precision halves it. A catch must equal what was asked.
    values = {
        "catch": lambda: step.catch,
        "biomass": lambda: step.biomass.astype(np.float32),
        "f": lambda: step.f.astype(np.float32),
        "b_over_bmsy": lambda: (step.biomass / reference.bmsy).astype(np.float32),
        "f_over_fmsy": lambda: (step.f / reference.fmsy).astype(np.float32),
        "b_over_btrigger": lambda: (step.biomass / reference.ices["btrigger"]).astype(np.float32),
    }
    if reference.ices and "b_over_bmsy" in quantities:
        quantities = [*quantities, "b_over_btrigger"]
    row = {
        name + suffix: value
        for name in quantities
        for suffix, value in zip(QUANTILES, quantiles(values[name](), QUANTILES.values()), strict=True)
    }
    low_stock, overfishing = step.biomass < reference.bmsy, step.f > reference.fmsy
    events = {
        "p_below_blim": step.biomass < reference.blim,
        "p_below_bmsy": low_stock,
        "p_overfishing": overfishing,
        "p_green": ~(low_stock | overfishing),
        "p_short": step.short,
    }
    if reference.ices:
        events["p_below_btrigger"] = step.biomass < reference.ices["btrigger"]
    for name, happened in events.items():
        row[name] = np.array([np.count_nonzero(option) for option in happened]) / happened.shape[1]
    return row


def quantiles(values: np.ndarray, levels: Iterable[float]) -> list[np.ndarray]:
    """As ``np.quantile`` over each option's draws. Sorting them is faster than its partial sort."""
    ordered, found = np.sort(values, axis=1), []
    for level in levels:
        place, part = divmod(level * (ordered.shape[1] - 1), 1)
        low, high = ordered[:, int(place)], ordered[:, int(place) + (part > 0)]
        found.append((low + part * (high - low)).astype(float))
    return found
