"""Who pays whom, and what each auction turned out to be worth."""

from dataclasses import dataclass
from datetime import date, datetime

from czca.market.amounts import Euros, Fine
from czca.market.firmness.entries import Entry
from czca.market.inputs.rows import BorderRow
from czca.market.periods import Period
from czca.market.rules.rulebook import Method
from czca.market.settlement.account import RealisedBenefit
from czca.market.settlement.lines import Line
from czca.messages.base import LargeMessage, Message


@dataclass(frozen=True, slots=True, kw_only=True)
class SettlementBooked(LargeMessage):
    """Lines that sum to zero. They add to all earlier ones, and are never withdrawn."""

    cooperation: str
    at: datetime | None
    """The market's time, if the region has one yet."""
    auction_id: str | None = None
    month: date | None = None
    """The first day of the month whose account these lines settle. They then have no auction."""
    lines: tuple[Line, ...]
    run: int | None = None
    """Of the auction."""
    reverses: str | None = None
    """The `message_id` of the booking that these lines undo."""
    actor: str | None = None
    """Who booked a manual line."""
    on_statements: bool = False
    """It was noted for its parties' statements as it was booked. Those of 0.1.0 are noted afterwards."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AccountClosed(Message):
    """The totals of a month's account, after its lines. A higher revision follows each adjustment."""

    cooperation: str
    at: datetime
    month: date
    """Its first day."""
    revision: int
    income: Euros
    transfer: Euros | None
    """To the day-ahead market. None while it is pending: an actual day-ahead price is missing."""


@dataclass(frozen=True, slots=True)
class ValueComparison(BorderRow):
    """A border direction's value for energy in one MTU, in EUR/MWh."""

    forecast: Fine
    actual: Fine | None
    """The day-ahead spread, never below zero. None while a price is missing."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AuctionRealised(LargeMessage):
    """One for each delivery day of an auction that has a result, once the day is over. It names no BSP.

    A late report or a corrected price gives a higher revision, which replaces that day's.
    """

    auction_id: str
    cooperation: str
    method: Method
    period: Period
    """The auction's."""
    day: date
    revision: int
    at: datetime
    entries: tuple[Entry, ...]
    """The day's CZC, all closed: used, released, returned and curtailed."""
    values: tuple[ValueComparison, ...]
    """The day's forecast values. The methods that couple actual orders have none."""
    benefit: RealisedBenefit | None
    """Of the whole period, so only its last day has it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class StatementIssued(LargeMessage):
    """One party's statement for a month, or a later note to it. It never changes.

    Its lines are the party's in these bookings whose delivery starts in the month, or that have no delivery.
    """

    number: int
    """Counts a region's statements and notes from 1, without gaps."""
    kind: str
    """`statement`; or `credit_note` or `debit_note`, by whether the party receives or pays the total."""
    party: str
    month: date
    """Its first day."""
    at: datetime
    total: Euros
    """Positive is received."""
    line_count: int
    bookings: tuple[str, ...]
    """The `message_id` of each `SettlementBooked`."""
    corrects: int | None = None
    """The number of the statement to which this is a note."""
