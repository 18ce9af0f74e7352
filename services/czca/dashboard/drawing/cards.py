"""What a view is made of. All text is plain: only the templates write HTML, and they escape it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from http import HTTPStatus

from czca.dashboard.drawing.charts import Bars, Heat, Plot
from czca.dashboard.drawing.network import Network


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


Part = str | Link | Badge | Countdown
Cell = Part | tuple[Part, ...]
"""The parts of a tuple each take a line."""


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    style: str = "plain"
    """Or `lead`, `note`, `empty`, `locked`, `calm`, `warning` or `bad`."""


@dataclass(frozen=True, slots=True)
class Stat:
    label: str
    value: Cell
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Stats:
    stats: Sequence[Stat]


@dataclass(frozen=True, slots=True)
class Links:
    links: Sequence[Link]
    text: str = ""


@dataclass(frozen=True, slots=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    numbers: Sequence[int] = ()
    """The columns that are aligned to the right."""
    total: Sequence[Cell] = ()


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    label: str
    value: str = ""
    options: Mapping[str, str] | None = None
    kind: str = "search"
    """The type of its input, if it has no options."""
    is_required: bool = False


@dataclass(frozen=True, slots=True)
class Form:
    """It is posted to the page's own address."""

    button: str
    fields: Sequence[Field] = ()
    hidden: Mapping[str, str] = field(default_factory=dict)


Block = Text | Stats | Links | Table | Form | Plot | Bars | Heat | Network


@dataclass(frozen=True, slots=True)
class Card:
    title: str
    blocks: Sequence[Block]
    wide: bool = True


@dataclass(frozen=True, slots=True)
class Page:
    cards: Sequence[Card]
    choices: Sequence[Field] = ()
    """Query parameters."""
    status: HTTPStatus = HTTPStatus.OK

    @property
    def has_form(self) -> bool:
        """It then stands still, so that what is confirmed is what was read."""
        return any(isinstance(block, Form) for card in self.cards for block in card.blocks)


def empty(title: str, text: str, *, wide: bool = True) -> Card:
    return Card(title, [Text(text, "empty")], wide)


def locked(what: str) -> Text:
    return Text(f"{what} a sign-in that may read everything.", "locked")
