"""The ledger's entries, and the pages on which they are stored."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from functools import lru_cache

from czca.market.amounts import Fine
from czca.market.periods import HOUR, QUARTER
from czca.market.products import Border, Direction, Product


class Firmness(StrEnum):
    """Set aside in step 1; backed by procured bids; or past its MTU with nothing held."""

    PROVISIONAL = "provisional"
    FIRM = "firm"
    CLOSED = "closed"


class Timeframe(StrEnum):
    """Where returned CZC goes, from the earliest to the last."""

    DAY_AHEAD = "day_ahead"
    INTRADAY = "intraday"
    BALANCING = "balancing"


class Platform(StrEnum):
    """The balancing energy platforms, in the order in which released CZC passes them (EBGL 38(9))."""

    RR = "RR"
    MFRR = "mFRR"
    AFRR = "aFRR"
    IMBALANCE_NETTING = "imbalance_netting"


@dataclass(frozen=True, slots=True)
class Uptake:
    """Released CZC that a TSO has taken up."""

    platform: Platform
    tso: str
    volume_mw: int


@dataclass(frozen=True, slots=True)
class Entry:
    """One auction's CZC for one product in one MTU. The zones give the direction of the CZC."""

    auction_id: str
    from_zone: str
    to_zone: str
    product: Product
    direction: Direction
    start: datetime
    end: datetime
    tso: str
    """The receiver's TSO, for which the CZC is held (Core 11(2)). For a shared zone, `TSOs of ZONE`."""
    state: Firmness
    allocated_mw: int
    held_mw: int
    used_mw: int = 0
    released_mw: int = 0
    returned_mw: int = 0
    curtailed_mw: int = 0
    returned_to_day_ahead_mw: int = 0
    """The part of `returned_mw` that came in time for the day-ahead market."""
    lapsed_mw: int = 0
    """The part of `released_mw` that was released for want of a report."""
    reported: bool = False
    """The platform has said what it used."""
    cancelled: bool = False
    """Its auction was cancelled or withdrawn, and it holds nothing."""
    offered_to: Platform | None = None
    offered_mw: int = 0
    """The part of `released_mw` that is on offer now."""
    uptakes: tuple[Uptake, ...] = ()
    curtailed_before_day_ahead_mw: int = 0
    """The part of `curtailed_mw` that was cut before the day-ahead gate, and so owes that market nothing."""
    released_by_holder_mw: int = 0
    """The part of `released_mw` that a report of release gave up. No report of use can claim it."""
    returned_by_holder_mw: int = 0
    """The part of `returned_mw` that a report of return gave up. No rerun takes it again."""
    run: int = 1
    """The auction's run that this stands for. A later one restates the entry, with 0 MW if it needs none."""

    def __post_init__(self) -> None:
        parts = (self.held_mw, self.used_mw, self.released_mw, self.returned_mw, self.curtailed_mw)
        if min(parts) < 0 or sum(parts) != self.allocated_mw:
            raise ValueError(f"the volumes of a ledger entry do not add up: {self}")

    @property
    def border(self) -> Border:
        return Border(self.from_zone, self.to_zone)

    @property
    def key(self) -> tuple[str, str, Product, Direction, datetime, str]:
        return self.from_zone, self.to_zone, self.product, self.direction, self.start, self.auction_id

    @property
    def taken_up_mw(self) -> int:
        return sum(uptake.volume_mw for uptake in self.uptakes)

    @property
    def reserved_mw(self) -> int:
        """What belongs to balancing, and so is not for day-ahead or intraday trade."""
        return self.held_mw + self.used_mw + self.released_mw

    @property
    def committed_mw(self) -> int:
        """What some TSO counts on, and so needs capacity."""
        return self.held_mw + self.used_mw + self.taken_up_mw

    @property
    def kept_from_day_ahead_mw(self) -> int:
        return self.allocated_mw - self.returned_to_day_ahead_mw - self.curtailed_before_day_ahead_mw

    def covers(self, instant: datetime) -> bool:
        return self.start <= instant < self.end


@dataclass(frozen=True, slots=True)
class LedgerPage:
    """One hour of a border direction. Every MTU lies within one hour, so all auctions meet on one page."""

    from_zone: str
    to_zone: str
    start: datetime
    capacity_mw: tuple[Fine | None, ...] = (None, None, None, None)
    """The latest capacity of each quarter hour, where it is known."""
    entries: tuple[Entry, ...] = ()
    """In the order in which they were booked."""

    @property
    def quarters(self) -> list[datetime]:
        return [self.start + n * QUARTER for n in range(4)]


Ledger = Mapping[str, LedgerPage]
"""A region's pages by `page_key`."""


def hour_of(instant: datetime) -> datetime:
    return instant.astimezone(UTC).replace(minute=0, second=0, microsecond=0)


def page_key(border: Border, instant: datetime) -> str:
    return _page_key(border, instant.astimezone(UTC))


@lru_cache(16_384)  # booking a day asks for each quarter hour many times
def _page_key(border: Border, instant: datetime) -> str:
    zones = (zone.replace("%", "%25").replace("/", "%2F") for zone in border)
    return "/".join((f"{hour_of(instant):%Y-%m-%dT%H}Z", *zones))


def steps(start: datetime, end: datetime, step: timedelta) -> Iterator[datetime]:
    instant = start.astimezone(UTC)
    while instant < end:
        yield instant
        instant += step


def pages_in(ledger: Ledger, borders: Iterable[Border], start: datetime, end: datetime) -> list[LedgerPage]:
    keys = (page_key(b, hour) for b in sorted(set(borders)) for hour in steps(hour_of(start), end, HOUR))
    return [ledger[key] for key in keys if key in ledger]


def entries_in(ledger: Ledger, borders: Iterable[Border], start: datetime, end: datetime) -> list[Entry]:
    """The entries that touch an interval, in a fixed order."""
    pages = pages_in(ledger, borders, start, end)
    found = (entry for page in pages for entry in page.entries if entry.start < end and start < entry.end)
    return sorted(found, key=lambda entry: entry.key)
