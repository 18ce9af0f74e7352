"""The scheduler's state."""

from dataclasses import dataclass
from datetime import date, datetime

from czca.market.rules.cooperation import Cooperation
from czca.processor_contract import Table
from czca.processors import retention


@dataclass(frozen=True, slots=True)
class ClockKind:
    """That of the region's first tick."""

    simulated: bool
    has_warned: bool = False
    """Of a tick of the other kind, since the time last moved."""


@dataclass(frozen=True, slots=True)
class CooperationPlan:
    """A cooperation as it was last declared, and how far its auctions have got."""

    cooperation: Cooperation
    announced: bool = False
    """What is public of this version has gone out."""
    since: datetime | None = None
    """The first tick after the cooperation began. A gate that had closed by then is not the service's."""
    next_day: date | None = None
    """Every earlier delivery day has had its auction."""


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
TABLES = (CLOCK_KIND, PLANS, AUCTIONS, *retention.TABLES)
