"""What the scheduler works from, and the passing of time, which reaches the processors as an event."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.rules.cooperation import Cooperation
from czca.messages.base import Message


@dataclass(frozen=True, slots=True, kw_only=True)
class ClockTick(Message):
    """Has the scheduler do all that is due. A region keeps the kind of clock of its first tick."""

    seed: int
    """Random. The lottery seeds of the gates that this tick closes follow from it."""
    simulated_time: datetime | None = None
    """Without it, the clock is the real one, and the time is when the broker appended this."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CooperationDeclared(Message):
    """Starts a cooperation's auctions, or replaces its terms for those that have not opened yet."""

    cooperation: Cooperation


@dataclass(frozen=True, slots=True, kw_only=True)
class MarketTime(Message):
    """It is at least this late in the region. It never goes back, and after downtime it jumps."""

    now: datetime
