"""What the scheduler works from, and the passing of time, which reaches the processors as an event."""

from dataclasses import dataclass
from datetime import date, datetime

from czca.market.rules.cooperation import Cooperation
from czca.market.rules.cooperation_checks import declaration_violations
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
    effective_from: date | None = None
    """The first delivery day under these terms. Auctions of earlier days keep the terms that they had."""
    actor: str | None = None
    """Who sent it, if that was a person."""
    reason: str | None = None
    """It is published."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CooperationChanged(CooperationDeclared):
    """A declaration as the scheduler passes it on. One with an effective day counts only in this form."""


def takes_effect(declared: CooperationDeclared) -> bool:
    """For the readers of both topics. Only the scheduler knows whether a day's auction has opened."""
    if isinstance(declared, CooperationChanged):
        return True
    return not (declared.effective_from or declaration_violations(declared.cooperation, declared.region))


@dataclass(frozen=True, slots=True, kw_only=True)
class MarketTime(Message):
    """It is at least this late in the region. It never goes back, and after downtime it jumps."""

    now: datetime
    real: bool = False
    """The region runs on the broker's clock, so an event's append time is its market time too."""
