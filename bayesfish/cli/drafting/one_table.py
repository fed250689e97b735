"""The account of a single table, as the model that suits it would read it."""

from collections.abc import Callable
from typing import Any

from bayesfish.cli.drafting.ages import account_of
from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.matching import NoModelError, is_yearly, match
from bayesfish.cli.drafting.sources import Opened
from bayesfish.inputs import records, samples
from bayesfish.inputs.account import Account
from bayesfish.inputs.index_roles import choose_indices
from bayesfish.inputs.leftovers import account_for
from bayesfish.inputs.pairs import read_pairs
from bayesfish.inputs.roles import NAMING_ROLES
from bayesfish.inputs.stock import read_stock
from bayesfish.inputs.table import Table
from bayesfish.inputs.yearly import Yearly


def _sizes(table: Table, draft: Draft) -> samples.Sample:
    size = "length" if "lengths" in draft.data else "weight"
    return samples.read_fish(samples.expand_frequencies(table), ("age", size))


_READERS: dict[str, Callable[[Table, Draft], Any]] = {
    "stock-recruit": lambda table, _: read_pairs(table, at_least=1),
    "mark-recapture": lambda table, _: records.read_recaptures(table),
    "survey-biomass": lambda table, draft: records.read_hauls(table, None, draft.options.get("year")),
    "surplus-production": lambda table, _: read_stock(table),
    "growth": _sizes,
    "length-weight": lambda table, _: samples.read_fish(table, ("length", "weight")),
    "catch-curve": lambda table, draft: samples.read_age_composition(
        table, samples.column_names(draft.options.get("by"))
    ),
    "depletion": lambda table, _: records.read_removals(table),
    "length-cohorts": lambda table, _: records.read_catch_at_length(table),
}


def read_alone(opened: Opened) -> tuple[Account | None, list[str]]:
    """Return the account and the reader's notes; no account if nothing is known to read such a table."""
    if account := account_of(opened):
        return account, []
    try:
        kind, draft, _ = match([opened], None)
    except NoModelError:
        if not is_yearly(opened):
            return None, []
        yearly = Yearly.of(opened.table)
        choose_indices(yearly, None, lambda _: False)
        yearly.date_series()
        return account_for(opened.table, yearly.uses), ["The table is read as one of indices."]
    if kind not in _READERS:
        return None, []
    data = _READERS[kind](opened.table, draft)
    return data.account, [f"The table is read as for a {kind} model.", *data.notes]


def by_headers(table: Table) -> Account:
    """The account of a table that no model reads: only its known headers give roles."""
    return account_for(table, {name: name for name in table.frame if name in NAMING_ROLES})
