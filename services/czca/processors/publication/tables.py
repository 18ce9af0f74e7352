"""What the publication processor remembers, and for how long."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from czca.market.publication.deadlines import Duty
from czca.market.publication.forecast_errors import BalancingValue, ForecastErrors
from czca.market.publication.procured_bids import WithheldBids
from czca.processor_contract import Table
from czca.processors.actions import ANSWERED
from czca.processors.retention import CLOCK

KEEP = timedelta(days=14)
"""After an auction's delivery, and after a deadline that was missed."""
KEEP_UNDECIDED = timedelta(days=365)
"""On top of that, for an auction that has neither a result nor a cancellation."""
KEEP_DAY = timedelta(days=70)
"""After an auction's period: for as long as settlement may correct one of its days."""


@dataclass(frozen=True, slots=True)
class OpenDuty:
    """A message that has not yet been seen on its topic."""

    duty: Duty
    deadline: datetime
    cooperation: str
    auction_id: str | None
    warned: bool = False
    missed: bool = False


@dataclass(frozen=True, slots=True)
class AuctionRecord:
    cooperation: str
    keep_until: datetime
    closes: datetime | None
    allocation_deadline: datetime
    """For telling of the step that takes the CZC: the first of two, or the only one."""
    results_deadline: datetime
    published: tuple[Duty, ...] = ()
    is_round: bool = False
    run: int | None = None
    """Whose results are published, and still hold."""
    bsps: tuple[str, ...] = ()
    """Those that have had a notice of that run."""
    withheld: tuple[WithheldBids, ...] = ()
    """That run's part of the year's sums."""


@dataclass(frozen=True, slots=True)
class AlertRecord:
    at: datetime
    """Of its last change."""
    auction_id: str | None
    resolves_itself: bool
    state: str = "open"
    actor: str | None = None
    kind: str = ""
    run: int | None = None


@dataclass(frozen=True, slots=True)
class BalancingForecast:
    """From step 1 until the actual bids are known."""

    values: tuple[BalancingValue, ...]


@dataclass(frozen=True, slots=True)
class Announcement:
    """What was last said on a subject, so that only a change is published."""

    digest: str
    revision: int


@dataclass(frozen=True, slots=True)
class PublishedDay:
    """What a correction of one delivery day of an auction replaces."""

    keep_until: datetime
    revision: int
    """Settlement's."""
    use: Announcement | None
    benefit: Announcement | None
    year: int
    """In whose sums the errors are."""
    errors: tuple[ForecastErrors, ...]


@dataclass(frozen=True, slots=True)
class YearSums:
    """One cooperation's, until they are reported."""

    cooperation: str
    year: int
    errors: tuple[ForecastErrors, ...] = ()
    withheld: tuple[WithheldBids, ...] = ()


DUTIES = Table("duties", OpenDuty)
AUCTIONS = Table("auctions", AuctionRecord)
BALANCING_FORECASTS = Table("balancing_forecasts", BalancingForecast)
DAYS = Table("days", PublishedDay)
ANNOUNCEMENTS = Table("announcements", Announcement)
YEARS = Table("years", YearSums)
ALERTS = Table("alerts", AlertRecord)
"""By message id."""

TABLES = (CLOCK, ALERTS, ANSWERED, DUTIES, AUCTIONS, BALANCING_FORECASTS, DAYS, ANNOUNCEMENTS, YEARS)
