"""Each zone's cover over an auction and its further rounds, after curtailments and unavailability†."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import groupby

from czca.market.auction import BorderMtu, Route, Slot
from czca.market.awards.changes import Award, AwardChange
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand, ZoneRow
from czca.market.periods import Period, local_text
from czca.market.publication.procured_bids import procured
from czca.market.result import Allocation, Result

_MOST_SENTENCES = 8


@dataclass(frozen=True)
class Contract:
    """What one published run has bought, and what has become of it."""

    auction_id: str
    result: Result
    procured_bids: Sequence[Bid]
    changes: Sequence[AwardChange] = ()
    cuts: Sequence[CzcVolume] = ()

    @cached_property
    def awards(self) -> dict[tuple[str, str], Award]:
        return {bid.key: Award(bid, mw) for bid, mw in procured(self.procured_bids, self.result.bids)}


@dataclass(frozen=True, slots=True)
class Cover:
    """By the MTUs of the first auction's period."""

    total_mw: Counter[Slot] = field(default_factory=Counter)
    abroad_mw: Counter[Slot] = field(default_factory=Counter)
    """The part that is imported or shared."""
    exchanged_mw: Counter[Route] = field(default_factory=Counter)


def slot_of(period: Period, row: ZoneRow) -> Slot:
    return Slot(row.zone, row.product, row.direction, period.span(row).start)


def by_slot(period: Period, rows: Iterable[Demand]) -> dict[Slot, Demand]:
    """A later row replaces an earlier one."""
    return {Slot(row.zone, row.product, row.direction, mtu): row for row in rows for mtu in period.span(row)}


def cover_of(period: Period, contracts: Iterable[Contract]) -> Cover:
    cover = Cover()
    for contract in contracts:
        _add_own(cover.total_mw, period, contract)
        cut_mw: Counter[Route] = Counter()
        for cut in contract.cuts:
            cut_mw[_route(period, cut)] += cut.volume_mw
        for row in contract.result.allocations:
            route = _route(period, row)
            left_mw = max(0, row.allocated_mw - cut_mw[route])
            exchanged_mw = max(0, row.exchange_mw - cut_mw[route])
            cover.exchanged_mw[route] += exchanged_mw
            for volumes_mw in (cover.total_mw, cover.abroad_mw):
                volumes_mw[route.sink] += left_mw
                volumes_mw[route.source] -= exchanged_mw
    return cover


def _add_own(total_mw: Counter[Slot], period: Period, contract: Contract) -> None:
    for row in contract.result.zones:
        if row.accepted_mw:
            total_mw[slot_of(period, row)] += row.accepted_mw
    for each in contract.result.substitutions:
        mtu = period.span(each).start
        total_mw[Slot(each.zone, each.faster, each.direction, mtu)] -= each.volume_mw
        total_mw[Slot(each.zone, each.slower, each.direction, mtu)] += each.volume_mw
    for change in contract.changes:
        if change.receiver is None:
            bid = contract.awards[change.bid_key].bid
            for mtu in period.span(change):
                total_mw[Slot(bid.zone, bid.product, bid.direction, mtu)] -= change.volume_mw


def _route(period: Period, row: Allocation | CzcVolume) -> Route:
    return Route.over(
        BorderMtu(row.from_zone, row.to_zone, period.span(row).start), row.product, row.direction
    )


def uncovered(period: Period, demand: Mapping[Slot, Demand], cover: Cover) -> dict[Slot, Demand]:
    """A zone without a demand is short too, if it exports what it no longer has."""
    found = {}
    for slot in sorted({*demand, *cover.total_mw}):
        row = demand.get(slot) or Demand(*slot[:3], period.start, period.end, 0)
        if (lacking_mw := row.volume_mw - cover.total_mw[slot]) > 0:
            importable_mw = max(0, row.volume_mw - row.min_local_mw - cover.abroad_mw[slot])
            local_mw = max(0, lacking_mw - importable_mw) if row.min_local_mw else 0
            found[slot] = Demand(*slot[:3], *period.interval(slot.mtu), lacking_mw, local_mw, row.price)
    return found


def joined(rows: Iterable[Demand], since: datetime | None = None) -> tuple[Demand, ...]:
    """Equal rows that follow each other become one. Those that start before `since` are left out."""
    found: list[Demand] = []
    for row in rows:
        if since and row.start < since:
            continue
        if found and found[-1] == replace(row, start=found[-1].start, end=row.start):
            found[-1] = replace(found[-1], end=row.end)
        else:
            found.append(row)
    return tuple(found)


def in_words(rows: Sequence[Demand]) -> str:
    """For rows in the order of their zones, products and directions."""
    sentences = list(_sentences(rows))
    more = [f"{len(sentences) - _MOST_SENTENCES} more follow."] if len(sentences) > _MOST_SENTENCES else []
    return " ".join([*sentences[:_MOST_SENTENCES], *more])


def _sentences(rows: Sequence[Demand]) -> Iterator[str]:
    for (zone, product, direction), alike in groupby(
        rows, lambda row: (row.zone, row.product, row.direction)
    ):
        own = list(alike)
        yield (
            f"{zone} lacks up to {max(row.volume_mw for row in own)} MW of {product} {direction} between "
            f"{local_text(own[0].start)} and {local_text(own[-1].end)}."
        )
