"""A party's monthly statement†, and the month on which a settlement line stands."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

from czca.market.amounts import Euros, Fine
from czca.market.periods import local_day
from czca.market.products import Direction, Product
from czca.market.settlement.lines import Line


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementLine:
    """One amount that the party receives or pays. What a line does not have is None or empty."""

    auction_id: str | None
    run: int | None
    start: datetime | None
    """Of the delivery."""
    end: datetime | None
    place: str
    """A zone, or a border as `A to B`."""
    product: Product | None
    direction: Direction | None
    volume_mw: Fine | None
    price: Fine | None
    """EUR per MW and hour."""
    counterparty: str
    """Empty where several parties share the other side."""
    amount: Euros
    """Positive is received."""
    item: str
    """The settlement's item, or else `transfer`, `unavailability`, `penalty`, `tso_share` or `manual`."""
    reason: str
    """What it is for, and whether it reverses or adjusts an earlier line."""
    booking_id: str
    """The `message_id` of its `SettlementBooked`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Statement:
    """A party's statement for a month, a note to it, or a draft of the lines that are not yet issued."""

    region: str
    party: str
    month: date
    """Its first day."""
    kind: str
    """`statement`, `credit_note`, `debit_note` or `draft`."""
    number: int | None
    """A draft has none."""
    issued_at: datetime | None
    corrects: int | None
    """The number of the statement that a note, or a later draft, adds to."""
    total: Euros
    """Positive is received."""
    lines: tuple[StatementLine, ...]


def month_of(line: Line) -> date | None:
    """The first day of the month in which its delivery starts."""
    return _month_at(line.start.timestamp()) if line.start else None


@lru_cache(4096)
def _month_at(timestamp: float) -> date:
    """A booking has tens of thousands of lines, and few different times."""
    return local_day(datetime.fromtimestamp(timestamp, UTC)).replace(day=1)
