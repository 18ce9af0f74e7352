"""The scheduler's state."""

from dataclasses import dataclass
from datetime import date, datetime

from czca.market.rules.cooperation import Cooperation
from czca.processor_contract import Table
from czca.processors import retention
from czca.processors.actions import ANSWERED


@dataclass(frozen=True, slots=True)
class ClockKind:
    """That of the region's first tick."""

    simulated: bool
    has_warned: bool = False
    """Of a tick of the other kind, since the time last moved."""


@dataclass(frozen=True, slots=True)
class DatedTerms:
    """A change that holds from a delivery day on."""

    effective_from: date
    cooperation: Cooperation
    reason: str | None = None
    changed_notices: tuple[str, ...] = ()
    announced: bool = False


@dataclass(frozen=True, slots=True)
class PostponedGate:
    first_day: date
    opens: datetime
    closes: datetime


@dataclass(frozen=True, slots=True)
class CooperationPlan:
    """A cooperation with its coming changes, and how far its auctions have got."""

    cooperation: Cooperation
    announced: bool = False
    """What is public of this version has gone out."""
    since: datetime | None = None
    """The first tick after the cooperation began. A gate that had closed by then is not the service's."""
    next_day: date | None = None
    """Every earlier delivery day has had its auction."""
    changes: tuple[DatedTerms, ...] = ()
    """Those under which no auction has opened yet, in the order of their days."""
    postponed: tuple[PostponedGate, ...] = ()
    cancelled: tuple[date, ...] = ()
    """The first days of the auctions that are not to open."""
    opened_by_hand: tuple[date, ...] = ()
    """The first days of the planned auctions whose ids an operator has used."""
    awaited: str | None = None
    """The id of its last CooperationChanged, until that has been read back from its topic."""


@dataclass(frozen=True, slots=True)
class ScheduledAuction:
    """An auction that was opened, and when those of its events are due that have not been sent."""

    delivery_end: datetime
    first_step: datetime | None = None
    closes: datetime | None = None
    coupling_deadline: datetime | None = None
    postponements: int = 0


CLOCK_KIND = Table("clock_kind", ClockKind)
"""One row, under the region's name."""
PLANS = Table("plans", CooperationPlan)
"""By the cooperation's name."""
AUCTIONS = Table("auctions", ScheduledAuction)
TABLES = (CLOCK_KIND, PLANS, AUCTIONS, ANSWERED, *retention.TABLES)
