"""What is planned, and where each gate stands. Only accepted events lead to these."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

from czca.market.inputs.rows import Demand
from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.base import Message


class GateState(StrEnum):
    """A postponed gate is still open, and closes later than it was to."""

    OPEN = "open"
    POSTPONED = "postponed"
    CLOSED = "closed"
    CANCELLED = "cancelled"


@dataclass(frozen=True, slots=True, kw_only=True)
class GateChanged(Message):
    """An auction's gate has opened, moved, closed or been cancelled."""

    auction_id: str
    rules: RuleBook
    period: Period
    state: GateState
    times: AuctionTimes | None = None
    """An auction that was opened without a timetable has none. What closed early has its real time."""
    reason: str | None = None
    """The operator's, for a postponement or a cancellation; or that the gate closed early. It is public."""
    round_of: str | None = None
    """The auction of which this is a further round."""
    demand: tuple[Demand, ...] = ()
    """What a further round is to buy, without the TSOs' prices."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CooperationPlanned(Message):
    """The scheduler has taken a cooperation's rule book, or a new version of it."""

    rules: RuleBook
    first_gate_opens: datetime
    timeframe: str
    """The timetable, in words."""
    duration: str
    """How long the cooperation is to last, in words."""
    expected_costs_and_benefits: str | None = None
    at: datetime | None = None
    """The market's time. The MarketTime that says so comes after this message."""
    effective_from: date | None = None
    """The first delivery day of a change. It replaces those that were announced for that day or later."""
    reason: str | None = None
    changed_notices: tuple[str, ...] = ()
    """Of `cooperation` and `forecast_technique`, those that the change alters. They have notice periods."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AuctionRescheduled(Message):
    """An auction that has not opened yet has new times."""

    auction_id: str
    rules: RuleBook
    period: Period
    times: AuctionTimes
    earlier_times: AuctionTimes
    reason: str
    postponed: bool = True
    """False if a postponement has lapsed, and the timetable holds again."""
