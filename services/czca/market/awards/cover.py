"""Each zone's cover over an auction and its further rounds, after curtailments and unavailability†."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from czca.market.amounts import apportion
from czca.market.auction import BorderMtu, Route, Slot
from czca.market.awards.changes import Award, AwardChange
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand, ZoneRow
from czca.market.inputs.zone_demand import summed
from czca.market.periods import Period, local_text
from czca.market.products import Direction, Product
from czca.market.publication.procured_bids import procured
from czca.market.result import Allocation, Result
from czca.market.rules.parties import Parties

_MOST_SENTENCES = 8

Needs = dict[Slot, dict[str, Demand]]
"""Each TSO's row."""


@dataclass(frozen=True)
class Contract:
    """What one published run has bought, and what has become of it."""

    auction_id: str
    result: Result
    procured_bids: Sequence[Bid]
    changes: Sequence[AwardChange] = ()
    cuts: Sequence[CzcVolume] = ()
    demand: Sequence[Demand] = ()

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


def by_slot(period: Period, rows: Iterable[Demand], parties: Parties) -> Needs:
    """A later row replaces an earlier one of the same TSO."""
    needs: Needs = defaultdict(dict)
    for row in rows:
        tso = parties.tso_of(row.zone, row.tso)
        for mtu in period.span(row):
            needs[Slot(row.zone, row.product, row.direction, mtu)][tso] = row
    return dict(needs)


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


def uncovered(period: Period, needs: Needs, cover: Cover) -> dict[Slot, Demand]:
    """A zone without a demand is short too, if it exports what it no longer has."""
    found = {}
    for slot in sorted({*needs, *cover.total_mw}):
        rows = [*needs.get(slot, {}).values()] or [Demand(*slot[:3], period.start, period.end, 0)]
        row = rows[0] if len(rows) == 1 else summed(rows, period.start, period.end)
        if (lacking_mw := row.volume_mw - cover.total_mw[slot]) > 0:
            importable_mw = max(0, row.volume_mw - row.min_local_mw - cover.abroad_mw[slot])
            local_mw = max(0, lacking_mw - importable_mw) if row.min_local_mw else 0
            found[slot] = Demand(*slot[:3], *period.interval(slot.mtu), lacking_mw, local_mw, row.price)
    return found


def among_tsos(
    period: Period,
    lacking: Mapping[Slot, Demand],
    needs: Needs,
    contracts: Sequence[Contract],
    parties: Parties,
) -> list[Demand]:
    """A shared zone's TSOs have its cover in the ratio that was bought for them, and lack the rest†."""
    if not (shared := parties.shared_zones):
        return [*lacking.values()]
    cover, bought_mw = cover_of(period, contracts), _bought_mw(period, contracts, parties)
    by_tso: dict[tuple[str, Product, Direction, str], list[Demand]] = defaultdict(list)
    for slot, row in lacking.items():
        if slot.zone not in shared:
            by_tso[*slot[:3], ""].append(row)
            continue
        tsos, own = parties.tsos_of(slot.zone), needs.get(slot, {})
        per_mw = Fraction(cover.total_mw[slot]) / (sum(bought_mw[slot, tso] for tso in tsos) or 1)
        needed_mw = [own[tso].volume_mw if tso in own else 0 for tso in tsos]
        open_mw = [
            max(Fraction(), mw - per_mw * bought_mw[slot, tso])
            for tso, mw in zip(tsos, needed_mw, strict=True)
        ]
        volumes = apportion(row.volume_mw, open_mw if any(open_mw) else [1] * len(tsos))
        for tso, mw, local_mw in zip(tsos, volumes, apportion(row.min_local_mw, volumes), strict=True):
            by_tso[*slot[:3], tso].append(replace(row, volume_mw=mw, min_local_mw=local_mw, tso=tso))
    return [row for key in sorted(by_tso) for row in by_tso[key]]


def _bought_mw(
    period: Period, contracts: Iterable[Contract], parties: Parties
) -> defaultdict[tuple[Slot, str], Fraction]:
    """Each TSO's demand, less its share of the shortfall."""
    bought_mw: defaultdict[tuple[Slot, str], Fraction] = defaultdict(Fraction)
    for contract in contracts:
        needs = by_slot(period, contract.demand, parties)
        for row in (row for row in contract.result.zones if row.demand_mw):
            slot, covered = slot_of(period, row), 1 - Fraction(row.shortfall_mw, row.demand_mw)
            for tso, own in needs.get(slot, {}).items():
                bought_mw[slot, tso] += own.volume_mw * covered
    return bought_mw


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
