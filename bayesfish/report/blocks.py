"""What a report is made of. All text is plain, and is escaped when the page is written."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Text:
    """A paragraph; or, if `verbatim`, lines to show as they are."""

    text: str
    verbatim: bool = False


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when it is needed. `name` is what `bayesfish.plot` takes."""

    name: str
    draw: Callable[[], Any]
    caption: str


@dataclass(frozen=True, eq=False)
class Table:
    """A table, which is also written unrounded to ``tables/<name>.csv``. A named index becomes columns.

    Attributes
    ----------
    shares
        Columns to show as percentages.
    shade
        Gives a cell's class from its column and value: "pass", "caution", "fail", "band-5" to "band-9",
        "label" (never wrapped), or "".
    headers
        What to show for a column or a key, where `notation.label` does not suit. The CSV keeps the name.
    folded
        Whether it is long enough to stay closed until the reader opens it.
    hidden
        Columns that only the CSV has.
    keyed
        Columns of keys to name for the reader, beside the usual ``quantity``, ``method`` and their like.
    is_shown
        False for a table that is only written as CSV.
    """

    name: str
    frame: pd.DataFrame
    caption: str
    shares: Collection[Any] = ()
    shade: Callable[[Any, Any], str] | None = None
    headers: Mapping[Any, str] = field(default_factory=dict)
    folded: bool = False
    hidden: Collection[Any] = ()
    keyed: Collection[Any] = ()
    is_shown: bool = True

    @property
    def flat(self) -> pd.DataFrame:
        """The frame with any named index as columns."""
        return self.frame.reset_index(drop=not any(self.frame.index.names))


@dataclass(frozen=True)
class Section:
    """A heading over blocks: `Text`, `Plot`, `Table` or `Slider`. A `stamp` is written across each figure."""

    title: str
    blocks: Sequence[Any]
    stamp: str = ""


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """What makes the opening of a page an advice sheet, beside its alarm, lead and warnings.

    Attributes
    ----------
    headline, grade
        The recommendation in a few words, and the grade of the fit or the name of the rule.
    type_size
        In points: what lets the text fit one printed page.
    short_warnings
        What stands in for the warnings where small type is not enough.
    """

    headline: str
    grade: str
    plot: Plot
    tables: Sequence[Table] = ()
    type_size: float = 8.5
    short_warnings: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Page:
    """A whole report: what the reader must see first, then the sections.

    Attributes
    ----------
    lead
        The first thing said, as a heading and a paragraph each: the advice, the status.
    alarm
        Set when the results must not be used. It stands above everything.
    tones
        The look of a part of the `lead`, by its heading: "warnings" or "rejected".
    notation
        The names of keys that are particular to the model.
    """

    title: str
    subtitle: str = ""
    alarm: str = ""
    lead: Sequence[tuple[str, str]] = ()
    tones: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    sheet: Sheet | None = None
    sections: Sequence[Section] = ()
    notation: Mapping[str, str] = field(default_factory=dict)

    def blocks(self, kind: type) -> list[Any]:
        """Every block of one kind, in order."""
        first = [self.sheet.plot, *self.sheet.tables] if self.sheet else []
        rest = [block for section in self.sections for block in section.blocks]
        return [block for block in (*first, *rest) if isinstance(block, kind)]
