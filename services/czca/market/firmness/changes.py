"""What an operation does to the ledger, collected beside it so that a refusal changes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from czca.market.firmness.entries import (
    Entry,
    Ledger,
    LedgerPage,
    Platform,
    Timeframe,
    hour_of,
    page_key,
)
from czca.market.firmness.timing import next_timeframe, with_offers
from czca.market.products import Border, Direction, Product


class LedgerRefusal(Exception):
    """The event does not fit the ledger. The text says where, why and what to do."""


@dataclass(frozen=True, slots=True)
class CzcVolume:
    """Some MW of one ledger entry."""

    auction_id: str
    from_zone: str
    to_zone: str
    product: Product
    direction: Direction
    start: datetime
    end: datetime
    volume_mw: int

    @classmethod
    def of(cls, entry: Entry, volume_mw: int) -> "CzcVolume":
        reserve = entry.product, entry.direction
        return cls(entry.auction_id, *entry.border, *reserve, entry.start, entry.end, volume_mw)


@dataclass(frozen=True, slots=True)
class CzcReturn:
    czc: CzcVolume
    timeframe: Timeframe


@dataclass(frozen=True, slots=True)
class CzcOffer:
    """Replaces the entry's earlier offer. Without a platform, that offer is withdrawn."""

    czc: CzcVolume
    platform: Platform | None


class Ground(StrEnum):
    """The only grounds for curtailing firm CZC (Core 11(3))."""

    FORCE_MAJEURE = "force_majeure"
    EMERGENCY = "emergency"


@dataclass(frozen=True, slots=True)
class Curtailment:
    requester: str
    ground: Ground
    cuts: tuple[CzcVolume, ...]


@dataclass(frozen=True, slots=True)
class Change:
    """Store it with `table.update(change.pages)`."""

    pages: Mapping[str, LedgerPage]
    """Only those that differ."""
    entries: tuple[Entry, ...]
    """Those that are new or differ."""
    returns: tuple[CzcReturn, ...]
    offers: tuple[CzcOffer, ...]
    curtailment: Curtailment | None = None
    warnings: tuple[str, ...] = ()
    """For the sender of a report."""
    reversed: tuple[Entry, ...] = ()
    """The entries of a run that is replaced or withdrawn, as they stood."""


class Draft:
    """The pages that an operation has touched so far."""

    def __init__(self, ledger: Ledger, now: datetime | None) -> None:
        self._ledger = ledger
        self._now = now
        self._pages: dict[str, LedgerPage] = {}
        self._returns: list[CzcReturn] = []

    def page(self, border: Border, instant: datetime) -> LedgerPage:
        key = page_key(border, instant)
        if key not in self._pages:
            self._pages[key] = self._ledger.get(key) or LedgerPage(*border, hour_of(instant))
        return self._pages[key]

    def put(self, entry: Entry) -> None:
        page = self.page(entry.border, entry.start)
        entries = {old.key: old for old in page.entries} | {entry.key: entry}
        self._pages[page_key(entry.border, entry.start)] = replace(page, entries=tuple(entries.values()))

    def put_page(self, page: LedgerPage) -> None:
        self._pages[page_key(Border(page.from_zone, page.to_zone), page.start)] = page

    def capacity_mw(self, border: Border, quarter: datetime) -> Decimal | None:
        page = self.page(border, quarter)
        return page.capacity_mw[page.quarters.index(quarter)]

    def set_capacity(self, border: Border, quarter: datetime, capacity_mw: Decimal) -> None:
        page = self.page(border, quarter)
        capacities = list(page.capacity_mw)
        capacities[page.quarters.index(quarter)] = capacity_mw
        self._pages[page_key(border, quarter)] = replace(page, capacity_mw=tuple(capacities))

    def give_back(self, entry: Entry, volume_mw: int, now: datetime | None) -> None:
        """Return CZC to the next timeframe that is still open."""
        timeframe = next_timeframe(entry, now)
        in_time_mw = volume_mw if timeframe is Timeframe.DAY_AHEAD else 0
        self.put(
            replace(
                entry,
                held_mw=entry.held_mw - volume_mw,
                returned_mw=entry.returned_mw + volume_mw,
                returned_to_day_ahead_mw=entry.returned_to_day_ahead_mw + in_time_mw,
            )
        )
        if volume_mw:
            self._returns.append(CzcReturn(CzcVolume.of(entry, volume_mw), timeframe))

    def finish(self, curtailment: Curtailment | None = None) -> Change:
        pages, entries, offers = {}, [], []
        for key in sorted(self._pages):
            page = with_offers(self._pages[key], self._now)
            before = self._ledger.get(key) or LedgerPage(page.from_zone, page.to_zone, page.start)
            if page == before:
                continue
            pages[key] = page
            earlier = {entry.key: entry for entry in before.entries}
            for entry in page.entries:
                old = earlier.get(entry.key)
                if entry != old:
                    entries.append(entry)
                if old and (entry.offered_to, entry.offered_mw) != (old.offered_to, old.offered_mw):
                    offers.append(CzcOffer(CzcVolume.of(entry, entry.offered_mw), entry.offered_to))
        return Change(pages, tuple(entries), tuple(self._returns), tuple(offers), curtailment)
