"""The roles that a model file gets: those that the evidence shows, and the user's answers on the rest."""

from collections.abc import Callable
from dataclasses import replace

import click

from bayesfish.cli.drafting.draft import Draft
from bayesfish.inputs.account import UNUSED, Account, Column
from bayesfish.inputs.leftovers import listed, values_of
from bayesfish.inputs.roles import GUESSED, LABEL, ROLES, belonging
from bayesfish.inputs.vocabulary import Meaning, meaning, names_an_index, names_removals
from bayesfish.inputs.yearly import CATCH_ROLES

Asker = Callable[[Column, str], str]
"""Given a column in doubt and its first values, returns its role, or nothing to leave the doubt."""


def settle(account: Account, draft: Draft, ask: Asker | None) -> Account:
    """Decide what the file says of each column. One left in doubt is unused, and keeps its warning."""
    columns = []
    for column in account.columns:
        column = _without_needless_guess(column, account, draft)
        if ask and (column.role.endswith(GUESSED) or (column.warning and column.offer)):
            answer = ask(column, _first_values(column, draft))
            column = Column(column.table, column.header, answer, "as you answered") if answer else column
        columns.append(column)
    return Account(tuple(columns))


def written_role(column: Column) -> tuple[str, bool] | None:
    """Return the role to write, and whether its line is commented out. An age or a year has no line."""
    if column.role == UNUSED and column.warning:
        return column.offer or UNUSED, column.offer != LABEL
    return (column.role, False) if _is_role(column.role) else None


def ask_on_terminal(column: Column, values: str) -> str:
    """Put the question, until the answer is a role."""
    likely = column.offer or column.role.removesuffix(GUESSED)
    choices = dict.fromkeys([likely, *("effort", "catch") * (likely == "index"), UNUSED])
    click.echo(f"{column.table}: what is '{column.header}'? It holds {values}.", err=True)
    while True:
        answer = click.prompt(
            f"  {', '.join(choices)}; or Enter to decide later", default="", show_default=False, err=True
        ).strip()
        if not answer or _is_role(answer):
            return answer
        click.echo(f"  '{answer}' is not a role.", err=True)


def _is_role(text: str) -> bool:
    return text.removesuffix(GUESSED) in ROLES or belonging(text) is not None


def _without_needless_guess(column: Column, account: Account, draft: Draft) -> Column:
    """An unknown column is used only where its table has nothing better to offer."""
    others = {each.role for each in account.columns if each.table == column.table}
    better = {"index" + GUESSED: {*CATCH_ROLES, "index", "effort"}, "catch" + GUESSED: set(CATCH_ROLES)}
    if others & better.get(column.role, set()) and not names_removals(column.header):
        warning = f"{column.table}: '{column.header}' is unknown and left out. Its line brings it back."
        offer = column.role.removesuffix(GUESSED)
        return Column(column.table, column.header, UNUSED, "its header is not known", warning, offer)
    indices = draft.data.get("indices")
    if column.role == "index" and indices and indices.table.source == column.table:
        is_vague = meaning(column.header) in (Meaning.VALUE, Meaning.GEAR) and "index_se" not in draft.data
        if is_vague and not (names_an_index(indices.title) or "series" in others or indices.table.roles):
            return replace(column, role="index" + GUESSED, reason="a guess: nothing says that it is an index")
    return column


def _first_values(column: Column, draft: Draft) -> str:
    for table in (each.table for each in draft.tables if each.table.source == column.table):
        for name in table.frame:
            if table.header(name) == column.header:
                return listed(values_of(table, name), most=4)
    return "no values"
