"""What the draft of a biomass model needs beyond its data: the stock's history, and the lines to offer."""

from dataclasses import replace
from typing import Any

import click
import pandas as pd

from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.model_text import toml_key
from bayesfish.inputs.account import Account
from bayesfish.inputs.roles import GUESSED

BIOMASS_MODELS = ("surplus-production", "delay-difference")
# Median B/K of the first year. The light and the heavy one, and the spread, are those of SPiCT's guidelines.
_FISHED_BEFORE = {"lightly": 0.8, "moderately": 0.5, "heavily": 0.2}
_LOG_SD = 0.5
# First catches of this share of the largest are not those of a new fishery.
_UNDER_WAY = 0.3


def with_depletion(draft: Draft, *, needed: bool) -> Draft:
    """Give a biomass model the prior on depletion that it needs without an index, or take that away."""
    priors = {name: prior for name, prior in draft.priors.items() if name != "depletion"}
    placeholders = tuple(name for name in draft.placeholders if name != "depletion")
    if needed:
        priors = {"depletion": {"lower": 0.1, "upper": 0.9}} | priors
        placeholders = ("depletion", *placeholders)
    return replace(draft, priors=priors, placeholders=placeholders)


def for_biomass_model(draft: Draft, account: Account, catch: pd.Series, *, ask: bool) -> Draft:
    """Set the priors on depletion: by the roles that were settled, and by what the user knows."""
    roles = {column.role.removesuffix(GUESSED) for column in account.columns}
    draft = with_depletion(draft, needed=not roles & {"index", "cpue", "effort"})
    question = f"Was the stock already fished when the data begin, in {catch.index[0]}?"
    if (share := catch.iloc[:3].mean() / (catch.max() or 1)) >= _UNDER_WAY:
        question += f" It seems so: the first three catches average {share:.0%} of the largest."
    answer = _ask(question) if ask else ""
    if answer in _FISHED_BEFORE:
        prior = {"median": _FISHED_BEFORE[answer], "log_sd": _LOG_SD}
        draft = replace(draft, priors=draft.priors | {"initial_depletion": prior})
        note = f"The stock was {answer} fished before {catch.index[0]}, as you answered."
    elif answer:
        note = f"The stock was not fished before {catch.index[0]}, as you answered."
    else:
        note = (
            f"{question} Until you set `initial_depletion` under [priors], the model takes the stock as "
            "nearly unfished then."
        )
    return replace(draft, notes=(*draft.notes, note))


def biomass_hints(model: Any) -> dict[str, list[str]]:
    """Lines of the model file by table, with this stock's own names and years."""
    stock, options = model.stock, []
    if model.kind == "surplus-production":
        options.append(
            '# resilience = "medium"  # of the species, to set the prior on r: "very low", "low", "medium" '
            "or "
            '"high"'
        )
    timing = model.observations.groupby("series", sort=False)["given_timing"].max()
    if untimed := [f"{toml_key(name)} = 0.5" for name in timing.index[timing == 0]]:
        options.append(
            f"# index_timing = {{ {', '.join(untimed)} }}  # fraction of the year; default: its start"
        )
    years = model.observations.groupby("series", sort=False)["year"].agg(list)
    options += [
        f"# catchability_breaks = {{ {toml_key(name)} = [{own[len(own) // 2]}] }}  # first years of a new q"
        for name, own in years.items()
        if len(own) > 1
    ][:1]
    middle = stock.catch.index[len(stock.catch) // 2]
    options += [
        "# autocorrelation = true  # good and bad years come in runs; default: independent process errors",
        f"# productivity_change = {middle}  # first year of a lasting change; default: none",
    ]
    medians = ", ".join(f"{median} if {how}" for how, median in _FISHED_BEFORE.items())
    priors = [
        f"# initial_depletion = {{ median = 0.5, log_sd = {_LOG_SD} }}  # FISHED BEFORE "
        f"{stock.catch.index[0]}? "
        f"B/K then: {medians}; default 0.9"
    ]
    return {"options": options, "priors": priors}


def _ask(question: str) -> str:
    click.echo(question, err=True)
    answers = ["no", *_FISHED_BEFORE]
    while True:
        prompt = f"  {', '.join(answers)}; or Enter to decide later"
        answer = click.prompt(prompt, default="", show_default=False, err=True).strip().lower()
        meant = [each for each in answers if each.startswith(answer)]
        if not answer or meant:
            return answer and meant[0]
        click.echo(f"  '{answer}' is none of these. If it was fished, say how hard.", err=True)
