"""A result whose rows all make sense, laid out by slot and route for the rules to read."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from czca.market.amounts import ZERO
from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.inputs.bids import Bid
from czca.market.result import Allocation, BidResult, Result, ZoneResult
from czca.verifier.capacity import open_routes
from czca.verifier.day_ahead import DayAhead, read_day_ahead
from czca.verifier.first_step import Provisional, read_provisional
from czca.verifier.rows import RowReader, Table, instant_text, is_number, is_whole_mw
from czca.verifier.volumes import Volumes, bid_text, slot_text

RESERVE = ("product", "direction")
ALLOCATIONS = Table(
    "Allocation",
    zones=("from_zone", "to_zone"),
    labels=RESERVE,
    whole=("exchange_mw", "sharing_mw"),
    unsigned=("czc_price", "energy_value", "congestion_income"),
)
ZONES = Table(
    "Zone result",
    zones=("zone",),
    labels=RESERVE,
    whole=("demand_mw", "accepted_mw", "shortfall_mw"),
    unsigned=("price",),
    signed=("net_import_mw",),
)
SUBSTITUTIONS = Table(
    "Substitution", zones=("zone",), labels=("faster", "slower", "direction"), whole=("volume_mw",)
)


class Book(NamedTuple):
    """The bids of one zone, product, direction and interval, each with its result."""

    slots: list[Slot]
    awards: list[tuple[Bid, BidResult]]
    price_sum: Decimal
    """Of the zone's prices over the interval."""


@dataclass(frozen=True)
class Outcome:
    auction: Auction
    """The auction whose balancing rules apply: in two steps, the second."""
    result: Result
    books: list[Book]
    awards: Mapping[tuple[str, str], BidResult]
    allocations: Mapping[Route, Allocation]
    zones: Mapping[Slot, ZoneResult]
    volumes: Volumes
    provisional: Provisional
    day_ahead: DayAhead | None
    uncapped_mtus: frozenset[int]
    _weights: dict[BorderMtu, Decimal] = field(default_factory=dict)

    def price(self, slot: Slot) -> Decimal:
        row = self.zones.get(slot)
        return ZERO if row is None else row.price

    def is_coupled(self, mtu: int) -> bool:
        """Whether order books set the value of CZC in the same optimisation."""
        return bool(self.auction.orders) and self.day_ahead is not None and mtu in self.day_ahead.mtus

    def energy_value(self, czc: BorderMtu) -> Decimal:
        if self.day_ahead is not None and self.is_coupled(czc.mtu):
            return self.day_ahead.spread(czc)
        return self.auction.energy_values.get(czc, ZERO)

    def weight(self, czc: BorderMtu) -> Decimal:
        """What balancing must gain from one MW of this CZC."""
        if czc not in self._weights:
            self._weights[czc] = max(ZERO, self.energy_value(czc) + self.surcharge(czc))
        return self._weights[czc]

    def surcharge(self, czc: BorderMtu) -> Decimal:
        return self._surcharges.get((czc.from_zone, czc.to_zone), ZERO)

    def is_accepted(self, bsp: str, bid_id: str) -> bool:
        award = self.awards.get((bsp, bid_id))
        return award is not None and award.accepted_mw > 0

    def is_plain(self, bid: Bid) -> bool:
        """Divisible, and tied to no other bid."""
        return (
            not bid.min_volume_mw
            and bid.exclusive_group is None
            and bid.linked_group is None
            and bid.parent_bid_id is None
            and (bid.bsp, bid.bid_id) not in self._parents
        )

    @property
    def withheld_mw(self) -> Mapping[BorderMtu, int]:
        """The CZC that the day-ahead market could not use."""
        if self.result.provisional is not None and self.auction.rules.method.uses_actual_orders:
            return self.provisional.allocated_mw
        return self.volumes.allocated

    @cached_property
    def open_routes(self) -> Mapping[Route, BorderMtu]:
        return open_routes(self.auction, self.volumes)

    @cached_property
    def _surcharges(self) -> dict[tuple[str, str], Decimal]:
        return {
            (b.from_zone, b.to_zone): b.threshold - b.activation_value for b in self.auction.rules.borders
        }

    @cached_property
    def _parents(self) -> set[tuple[str, str]]:
        return {(bid.bsp, bid.parent_bid_id) for bid in self.auction.bids if bid.parent_bid_id is not None}


def read_outcome(reader: RowReader, result: Result) -> Outcome | None:
    """None if the reader has found faults."""
    auction = reader.auction
    awards = _read_awards(reader, result)
    zones = _read_zones(reader, result)
    books = _read_books(reader, awards, zones)
    allocations = reader.index(
        ALLOCATIONS,
        result.allocations,
        lambda row, mtu: Route.over(BorderMtu(row.from_zone, row.to_zone, mtu), row.product, row.direction),
    )
    substitutions = reader.index(
        SUBSTITUTIONS,
        result.substitutions,
        lambda row, mtu: (Slot(row.zone, row.faster, row.direction, mtu), row.slower),
    )
    provisional = read_provisional(reader, result.provisional or ())
    day_ahead = read_day_ahead(reader, result.day_ahead)
    uncapped_mtus = _read_uncapped(reader, result)
    _read_totals(reader, result)
    if reader.violations:
        return None

    volumes = Volumes()
    for book in books:
        accepted_mw = sum(award.accepted_mw for _, award in book.awards)
        for slot in book.slots if accepted_mw else ():
            volumes.accept(slot, accepted_mw)
    for slot, zone in zones.items():
        if zone.shortfall_mw:
            volumes.go_short(slot, zone.shortfall_mw)
    for route, allocation in allocations.items():
        if allocation.exchange_mw:
            volumes.exchange(route, allocation.exchange_mw)
        if allocation.sharing_mw:
            volumes.share(route, allocation.sharing_mw)
    for (faster, slower), substitution in substitutions.items():
        if substitution.volume_mw:
            volumes.substitute(faster, faster._replace(product=slower), substitution.volume_mw)
    if result.provisional is not None:
        auction = auction.within(result.provisional)
    return Outcome(
        auction, result, books, awards, allocations, zones, volumes, provisional, day_ahead, uncapped_mtus
    )


def _read_awards(reader: RowReader, result: Result) -> dict[tuple[str, str], BidResult]:
    awards: dict[tuple[str, str], BidResult] = {}
    for award in result.bids:
        key = award.bsp, award.bid_id
        if key in awards:
            reader.violations.append(f"Bid {award.bid_id!r} of {award.bsp!r}: its result is given twice.")
        awards[key] = award
    return awards


def _read_books(
    reader: RowReader, awards: Mapping[tuple[str, str], BidResult], zones: Mapping[Slot, ZoneResult]
) -> list[Book]:
    unclaimed = dict(awards)
    grouped = defaultdict(list)
    for bid in reader.auction.bids:
        award = unclaimed.pop((bid.bsp, bid.bid_id), None)
        if award is None:
            reader.violations.append(f"{bid_text(bid)}: it has no result.")
        elif not is_whole_mw(award.accepted_mw):
            reader.violations.append(f"{bid_text(bid)}: accepted_mw is negative or not a whole number of MW.")
        elif not is_number(award.remuneration):
            reader.violations.append(f"{bid_text(bid)}: remuneration is not a usable number.")
        else:
            grouped[bid.zone, bid.product, bid.direction, bid.start, bid.end].append((bid, award))
    reader.violations += [
        f"Bid {bid_id!r} of {bsp!r}: it is not in the auction." for bsp, bid_id in unclaimed
    ]
    books = []
    for (zone, product, direction, _, _), members in grouped.items():
        slots = [Slot(zone, product, direction, mtu) for mtu in reader.span(members[0][0])]
        books.append(Book(slots, members, sum([zones[slot].price for slot in slots if slot in zones], ZERO)))
    return books


def _read_zones(reader: RowReader, result: Result) -> dict[Slot, ZoneResult]:
    auction = reader.auction
    rows = reader.index(ZONES, result.zones, lambda row, mtu: Slot(row.zone, row.product, row.direction, mtu))
    zones = {}
    for zone in auction.rules.zones:
        for product, direction in auction.reserves:
            for mtu in auction.period.mtus:
                slot = Slot(zone, product, direction, mtu)
                if slot in rows:
                    zones[slot] = rows.pop(slot)
                else:
                    reader.violations.append(f"{slot_text(auction, slot)}: it has no usable zone result.")
    for row in rows.values():
        if row.price or row.demand_mw or row.accepted_mw or row.net_import_mw or row.shortfall_mw:
            reader.refuse(ZONES, row, "the auction has no bid or demand for this product and direction")
    return zones


def _read_uncapped(reader: RowReader, result: Result) -> frozenset[int]:
    mtus = set()
    for start in result.uncapped_spreads:
        mtu = reader.boundaries.get(start)
        if mtu is None or start == reader.auction.period.end:
            reader.violations.append(f"Uncapped spreads, {instant_text(start)}: no MTU starts then.")
        else:
            mtus.add(mtu)
    return frozenset(mtus)


def _read_totals(reader: RowReader, result: Result) -> None:
    for name in ("cost", "bid_cost", "shortfall_cost", "energy_cost"):
        if not is_number(getattr(result, name)):
            reader.violations.append(f"The result's {name} is not a usable number.")
    if result.lower_bound is not None and not is_number(result.lower_bound):
        reader.violations.append("The result's lower_bound is not a usable number.")
