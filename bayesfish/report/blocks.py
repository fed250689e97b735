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
        What to show in place of a column's name. The CSV keeps the name.
    folded
        Whether it is long enough to stay closed until the reader opens it.
    hidden
        Columns that only the CSV has.
    """

    name: str
    frame: pd.DataFrame
    caption: str
    shares: Collection[Any] = ()
    shade: Callable[[Any, Any], str] | None = None
    headers: Mapping[Any, str] = field(default_factory=dict)
    folded: bool = False
    hidden: Collection[Any] = ()

    @property
    def flat(self) -> pd.DataFrame:
        """The frame with any named index as columns."""
        return self.frame.reset_index(drop=not any(self.frame.index.names))


@dataclass(frozen=True)
class Section:
    """A heading and what follows it. A `stamp` is written across each of its figures."""

    title: str
    blocks: Sequence[Text | Plot | Table]
    stamp: str = ""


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
    """

    title: str
    subtitle: str = ""
    alarm: str = ""
    lead: Sequence[tuple[str, str]] = ()
    tones: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()

    def blocks(self, kind: type) -> list[Any]:
        """Every block of one kind, in order."""
        return [block for section in self.sections for block in section.blocks if isinstance(block, kind)]
