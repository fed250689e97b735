"""The tables of the advice, made from projections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesfish.advice.projection.options import QUANTITIES, Option, futures, project_options, summarise
from bayesfish.advice.projection.outlook import Outlook

_GRID_STEPS = 12


def catch_grid(outlook: Outlook, tac: float) -> np.ndarray:
    """Round catches from zero to past the TAC, the last catch and, if it is within reach, MSY."""
    within_reach = min(
        np.median(outlook.reference.msy), 1.5 * np.median(outlook.catch_at(outlook.reference.fmsy))
    )
    top = 1.25 * max(tac, outlook.population.last_catch, float(within_reach)) or 1.0
    power = 10.0 ** np.floor(np.log10(top / _GRID_STEPS))
    # The margins keep the grid the same in every decimal unit, even when a step divides the top exactly.
    step = next(size * power for size in (1, 2, 2.5, 5, 10) if size * power * _GRID_STEPS >= top * (1 - 1e-9))
    return np.array([float(f"{n * step:.6g}") for n in range(int(np.ceil(top / step - 1e-9)) + 1)])


def option_tables(
    outlook: Outlook, options: Sequence[Option], years: int, horizon: int
) -> dict[str, pd.DataFrame]:
    """Project the options, and lay the result out for managers."""
    projection = project_options(outlook, options, years)
    probabilities, parts = (
        [name for name in projection if name.startswith("p_")],
        catch_parts(outlook, options),
    )
    tables = {
        "catch_options": decision_table(outlook, projection, horizon, parts),
        **fleet_table("catch_options_by_fleet", parts),
        "probabilities": projection[["option", "year", "asked_catch", *probabilities]],
        "kobe_matrix": _kobe_matrix(projection),
        "projection": projection.drop(columns=probabilities),
    }
    if outlook.interim:
        rows = [summarise(step, outlook.reference, QUANTITIES) for step in outlook.interim]
        tables["interim"] = pd.DataFrame(
            {
                "year": [step.year for step in outlook.interim],
                "asked_catch": outlook.interim_catch or np.nan,
                **{name: [row[name][0] for row in rows] for name in rows[0]},
            }
        )
    return tables


def catch_parts(outlook: Outlook, options: Sequence[Option]) -> pd.DataFrame:
    """The `catch` and `f` of the advice year by `option`, `fleet` and `kind`; empty if nothing is kept apart.

    A part is its mean share of the median whole, so that the parts add up. Their own medians would not.
    """
    rows, labels = [], iter(option.label for option in options)
    for steps in futures(outlook, options):
        step = next(steps)
        if not (parts := outlook.split(step.f)):
            break
        for place, wholes in enumerate(zip(step.catch, step.f, strict=True)):
            label = next(labels)
            for part, values in parts.items():
                rows.append(
                    (
                        label,
                        *part,
                        *(
                            _share_of_median(own[place], whole)
                            for own, whole in zip(values, wholes, strict=True)
                        ),
                    )
                )
    return pd.DataFrame(rows, columns=["option", "fleet", "kind", "catch", "f"])


def _share_of_median(part: np.ndarray, whole: np.ndarray) -> float:
    fished = whole > 0
    return float(np.median(whole) * np.mean(part[fished] / whole[fished])) if fished.any() else 0.0


def fleet_table(name: str, parts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Under that name, if there are fleets: a row per option and fleet, with its catch, their parts and F."""
    of_fleets = (
        parts[parts.fleet != ""].drop_duplicates(["option", "fleet", "kind"]).set_index(["option", "fleet"])
    )
    if of_fleets.empty:
        return {}
    columns = {kind: rows.catch for kind, rows in of_fleets.groupby("kind", sort=False)}
    return {name: pd.DataFrame(columns | {"f": of_fleets.f[of_fleets.kind == "catch"]}).reset_index()}


def decision_table(
    outlook: Outlook, projection: pd.DataFrame, horizon: int, parts: pd.DataFrame
) -> pd.DataFrame:
    """A row per option: its catch in the advice year, beside the biomass a year later."""
    year, level = outlook.year, "btrigger" if outlook.reference.ices else "bmsy"
    kinds = dict(list(parts[parts.fleet == ""].set_index("option").groupby("kind", sort=False)))
    now, then = (projection[projection.year == when].set_index("option") for when in (year, year + 1))
    columns = {
        "asked_catch": now.asked_catch,
        f"realised_catch_{year}": now.catch,
        **{f"{kind}_{year}": rows.catch for kind, rows in kinds.items()},
        "catch_change": now.catch / outlook.last_tac - 1 if outlook.last_tac else np.nan,
        f"f_{year}": now.f,
        **{f"f_{kind}_{year}": rows.f for kind, rows in kinds.items()},
        f"f_over_fmsy_{year}": now.f_over_fmsy,
        f"p_overfishing_{year}": now.p_overfishing,
        **({f"biomass_{year}": now.biomass} if outlook.reference.ices else {}),
        f"biomass_{year + 1}": then.biomass,
        "biomass_change": then.biomass / now.biomass - 1,
        f"b_over_{level}_{year + 1}": then[f"b_over_{level}"],
        f"p_below_{level}_{year + 1}": then[f"p_below_{level}"],
        f"p_below_blim_{year + 1}": then.p_below_blim,
        "risk": _highest_risk(outlook, projection, horizon),
    }
    return pd.DataFrame(columns, index=now.index).reset_index()


def risk_curve(outlook: Outlook, tac: float, grid: np.ndarray, horizon: int) -> pd.DataFrame:
    """Risk and the chance of overfishing against a constant catch, more finely around the TAC."""
    between = (grid[1:] + grid[:-1]) / 2
    catches = np.unique(np.concatenate([grid, between, tac * np.array([0.5, 0.8, 1, 1.2])]))
    options = [Option(str(place), catch) for place, catch in enumerate(catches)]
    projection = project_options(outlook, options, horizon + 1, quantities=())
    return pd.DataFrame(
        {
            "catch": catches,
            "risk": _highest_risk(outlook, projection, horizon).to_numpy(),
            "p_overfishing": projection.p_overfishing[projection.year == outlook.year].to_numpy(),
        }
    )


def _highest_risk(outlook: Outlook, projection: pd.DataFrame, horizon: int) -> pd.Series:
    checked = projection[projection.year.between(outlook.year + 1, outlook.year + horizon)]
    return checked.groupby("option", sort=False).p_below_blim.max()


def _kobe_matrix(projection: pd.DataFrame) -> pd.DataFrame:
    """The three Kobe II tables, one under another: a row per constant catch and a column per year."""
    rows = projection.dropna(subset="asked_catch")
    years = [str(year) for year in rows.year.unique()]
    options = rows.iloc[:: len(years)]
    catches, distinct = np.unique(options.asked_catch, return_index=True)
    chances = {"F ≤ Fmsy": 1 - rows.p_overfishing, "B ≥ Bmsy": 1 - rows.p_below_bmsy, "green": rows.p_green}
    values = np.vstack([chance.to_numpy().reshape(-1, len(years))[distinct] for chance in chances.values()])
    return pd.DataFrame(
        {
            "probability": np.repeat(list(chances), len(catches)),
            "option": np.tile(options.option.to_numpy()[distinct], len(chances)),
            "catch": np.tile(catches, len(chances)),
            **dict(zip(years, values.T, strict=True)),
        }
    )
