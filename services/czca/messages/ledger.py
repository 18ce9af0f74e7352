"""Reports on CZC and capacity, and what the firmness ledger makes of them. None names a BSP or a bid."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from czca.market.firmness.changes import Curtailment, CzcOffer, CzcReturn
from czca.market.firmness.entries import Entry, page_key
from czca.market.firmness.events import CzcEvent
from czca.market.firmness.position import BorderPosition, ElementPosition
from czca.market.inputs.rows import Capacity
from czca.market.products import Border
from czca.messages.base import LargeMessage, Message


@dataclass(frozen=True, slots=True, kw_only=True)
class CzcReport(Message):
    """Accepted or refused whole. The same id, TSO and content again is a repeat, and gets the same answer."""

    event: CzcEvent
    """Unless the region requires signatures, the service trusts the sender to name the TSO."""
    auction_id: str | None = None
    """Without one, the volume is spread pro rata over all auctions that match."""
    actor: str | None = None
    """Who sent it, if that was a person."""


class LedgerCause(StrEnum):
    FIRST_STEP = "first_step"
    RESULT = "result"
    CANCELLATION = "cancellation"
    USE = "use"
    RELEASE = "release"
    RETURN = "return"
    CURTAIL = "curtail"
    UPTAKE = "uptake"
    CAPACITY = "capacity"
    DEADLINE = "deadline"
    EXPIRY = "expiry"
    """The auction has left the service's ledger, and its entries will never change again."""


@dataclass(frozen=True, slots=True, kw_only=True)
class LedgerChanged(LargeMessage):
    """Each entry replaces the earlier one with its `key`. In order, these give the ledger and its history."""

    cause: LedgerCause
    at: datetime | None
    """The market's time, if the region has one yet."""
    auction_id: str | None = None
    """Where one auction is the cause. Each entry names its own."""
    entries: tuple[Entry, ...] = ()
    returns: tuple[CzcReturn, ...] = ()
    """What this change gave back, and to which timeframe."""
    curtailment: Curtailment | None = None
    reversed: tuple[Entry, ...] = ()
    """After a rerun or a withdrawal: the auction's entries as they stood, which no longer count."""


def latest_entries(changes: Iterable[LedgerChanged]) -> list[Entry]:
    """The ledger that one region's changes leave, in a fixed order."""
    latest = {entry.key: entry for change in changes for entry in change.entries}
    return [latest[key] for key in sorted(latest)]


@dataclass(frozen=True, slots=True, kw_only=True)
class CzcOffered(LargeMessage):
    """Released CZC that all TSOs on a platform may take up."""

    at: datetime | None
    offers: tuple[CzcOffer, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityNotice(LargeMessage):
    """Each position replaces the earlier one of its border direction and quarter hour."""

    at: datetime | None
    auction_id: str | None = None
    """Where one auction is the cause. Every result has a notice, even one that changes no position."""
    positions: tuple[BorderPosition, ...]
    elements: tuple[ElementPosition, ...] = ()
    """On a flow-based grid, those that have changed. Each replaces that of its auction, element and MTU."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CzcPosition(Message):
    """One hour of a border direction as it stands now. It replaces the earlier record with its key."""

    region: str
    """The capacity calculation region, which alone picks the partition. The record's key is
    `region/hour/from_zone/to_zone`, as in `hansa/2026-06-10T08Z/SE4/DK2`: the hour is `start` in UTC, and
    in a zone's name `%` is written `%25` and `/` `%2F`."""
    from_zone: str
    to_zone: str
    start: datetime
    at: datetime | None
    quarters: tuple[BorderPosition, ...]
    entries: tuple[Entry, ...]
    """All of this hour, from every auction."""

    def record_key(self) -> str:
        return f"{self.region}/{page_key(Border(self.from_zone, self.to_zone), self.start)}"


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityStated(LargeMessage):
    """The capacity in an accepted TSO document or report. Where two overlap, the later `stated_at` holds."""

    source: str
    """Stands for the document or report. This revises its earlier statement; no rows withdraw that."""
    stated_at: datetime
    """When the broker appended the document or report."""
    rows: tuple[Capacity, ...]
    auction_id: str | None = None
    """To which the document was sent. A report has none."""
    confirms: bool = False
    """The revision changes nothing, so it states every figure anew. Otherwise those that it repeats keep
    their earlier time, and only lower what was stated since."""
    cancelled: bool = False
    """The document's auction was cancelled, perhaps for a wrong figure. What it stated now only lowers."""
