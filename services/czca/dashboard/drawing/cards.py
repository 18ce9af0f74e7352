"""What a view is made of. All text is plain: only the templates write HTML, and they escape it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

Figure = dict[str, Any]
"""In Plotly's JSON, as `charts` builds it."""


class Tone(StrEnum):
    """Each has a mark as well as a colour."""

    PLAIN = "plain"
    GOOD = "good"
    BUSY = "busy"
    WARNING = "warning"
    BAD = "bad"


@dataclass(frozen=True, slots=True)
class Link:
    text: str
    href: str


@dataclass(frozen=True, slots=True)
class Badge:
    text: str
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True, slots=True)
class Countdown:
    until: datetime
    """By the broker's clock."""


Cell = str | Link | Badge | Countdown


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    style: str = "plain"
    """Or `lead`, `note`, `empty` or `locked`."""


@dataclass(frozen=True, slots=True)
class Stat:
    label: str
    value: Cell
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Stats:
    stats: Sequence[Stat]


@dataclass(frozen=True, slots=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numbers: Sequence[int] = ()
    """The columns that are aligned to the right."""


@dataclass(frozen=True, slots=True)
class Chart:
    figure: Figure
    description: str
    """For a reader who cannot see it."""
    links: Mapping[str, Any] | None = None
    """A click leads to its row of `rows`, at the MTU that is its column after `first_mtu`."""


Block = Text | Stats | Table | Chart


@dataclass(frozen=True, slots=True)
class Card:
    title: str
    blocks: Sequence[Block]
    wide: bool = True


@dataclass(frozen=True, slots=True)
class Choice:
    """A query parameter. Without options, it is free text."""

    name: str
    label: str
    value: str
    options: Mapping[str, str] | None = None


@dataclass(frozen=True, slots=True)
class Page:
    cards: Sequence[Card]
    choices: Sequence[Choice] = ()


def empty(title: str, text: str, *, wide: bool = True) -> Card:
    return Card(title, [Text(text, "empty")], wide)


def locked(what: str) -> Text:
    return Text(f"{what} the operator's token.", "locked")
