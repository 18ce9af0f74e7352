"""The coupled order books: energy balances, flows fit beside the CZC, and prices fit orders and flows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from czca.market.amounts import MILLIONTH, ZERO
from czca.market.auction import Auction, BorderMtu
from czca.market.inputs.rows import EnergyOrder, OrderKind, Side
from czca.market.result import DayAheadResult, DayAheadZone
from czca.verifier.rows import RowReader, Table
from czca.verifier.volumes import border_text, order_text, time_text

PRICE_NOISE = 2 * MILLIONTH
VOLUME_NOISE_MW = 10 * MILLIONTH
"""Day-ahead numbers come from a solver and are rounded to millionths. A sum gets one more for each term."""

ZONES = Table("Day-ahead result", zones=("zone",), signed=("price", "net_position_mw"))
FLOWS = Table("Day-ahead flow", zones=("from_zone", "to_zone"), unsigned=("flow_mw",))
ORDERS = Table(
    "Accepted order", zones=("zone",), labels=("order_id", "side"), unsigned=("accepted_mw",), one_mtu=False
)


class Fill(NamedTuple):
    """What is accepted of an order in one MTU."""

    order: EnergyOrder
    mtu: int
    accepted_mw: Decimal

    @property
    def sold_mw(self) -> Decimal:
        return self.accepted_mw if self.order.side is Side.SELL else -self.accepted_mw


@dataclass(frozen=True, slots=True)
class DayAhead:
    mtus: frozenset[int]
    zones: Mapping[tuple[str, int], DayAheadZone]
    flows_mw: Mapping[BorderMtu, Decimal]
    fills: list[Fill]
    """Of every order, the rejected ones too."""

    def spread(self, czc: BorderMtu) -> Decimal:
        return max(ZERO, self.zones[czc.to_zone, czc.mtu].price - self.zones[czc.from_zone, czc.mtu].price)


def read_day_ahead(reader: RowReader, result: DayAheadResult | None) -> DayAhead | None:
    if result is None:
        return None
    auction = reader.auction
    zones = reader.index(ZONES, result.zones, lambda row, mtu: (row.zone, mtu))
    flows = reader.index(FLOWS, result.flows, lambda row, mtu: BorderMtu(row.from_zone, row.to_zone, mtu))
    accepted = reader.index(ORDERS, result.orders, lambda row, mtu: (row.order_id, row.zone, row.side, mtu))
    fills = []
    for order in auction.orders:
        for mtu in reader.span(order):
            row = accepted.pop((order.order_id, order.zone, order.side, mtu), None)
            fills.append(Fill(order, mtu, ZERO if row is None else row.accepted_mw))
    for row in dict.fromkeys(accepted.values()):
        reader.refuse(ORDERS, row, "the order books have no such order")
    mtus = frozenset(fill.mtu for fill in fills)
    for (_, mtu), zone_row in zones.items():
        if mtu not in mtus and (zone_row.price or zone_row.net_position_mw):
            reader.refuse(ZONES, zone_row, "the MTU has no orders")
    for czc, flow in flows.items():
        if czc.mtu not in mtus and flow.flow_mw:
            reader.refuse(FLOWS, flow, "the MTU has no orders")
    reader.violations += [
        f"{zone}, {time_text(auction, mtu)}: it has no usable day-ahead result."
        for mtu in sorted(mtus)
        for zone in auction.rules.zones
        if (zone, mtu) not in zones
    ]
    return DayAhead(
        mtus,
        {key: row for key, row in zones.items() if key[1] in mtus},
        {czc: row.flow_mw for czc, row in flows.items() if czc.mtu in mtus},
        fills,
    )


def day_ahead_violations(
    auction: Auction, day_ahead: DayAhead | None, withheld_mw: Mapping[BorderMtu, int]
) -> Iterator[str]:
    if day_ahead is not None:
        yield from _limit_violations(auction, day_ahead)
        yield from _order_violations(auction, day_ahead)
        yield from _balance_violations(auction, day_ahead)
        yield from _flow_violations(auction, day_ahead, withheld_mw)


def _limit_violations(auction: Auction, day_ahead: DayAhead) -> Iterator[str]:
    """An order that is priced beyond a limit widens it."""
    lowest, highest = auction.rules.day_ahead.min_price, auction.rules.day_ahead.max_price
    for order in auction.orders:
        lowest, highest = min(lowest, order.price), max(highest, order.price)
    for (zone, mtu), row in day_ahead.zones.items():
        if not lowest - PRICE_NOISE <= row.price <= highest + PRICE_NOISE:
            yield f"{zone}, {time_text(auction, mtu)}: the day-ahead price is beyond the market's limits."


def _gain(day_ahead: DayAhead, fill: Fill) -> Decimal:
    """What the order's owner gains from one MWh."""
    difference = day_ahead.zones[fill.order.zone, fill.mtu].price - fill.order.price
    return difference if fill.order.side is Side.SELL else -difference


def _order_violations(auction: Auction, day_ahead: DayAhead) -> Iterator[str]:
    blocks = defaultdict(list)
    marginal = defaultdict(list)
    for fill in day_ahead.fills:
        order, mtu, accepted_mw = fill
        if order.kind is OrderKind.BLOCK:
            blocks[order].append(fill)
            continue
        gain = _gain(day_ahead, fill)
        if accepted_mw > order.volume_mw + VOLUME_NOISE_MW:
            yield f"{order_text(auction, order, mtu)}: more is accepted than its volume."
        elif gain > PRICE_NOISE and accepted_mw < order.volume_mw - VOLUME_NOISE_MW:
            yield f"{order_text(auction, order, mtu)}: it is in the money, but not accepted in full."
        elif gain < -PRICE_NOISE and accepted_mw > VOLUME_NOISE_MW:
            yield f"{order_text(auction, order, mtu)}: it is accepted, but loses money."
        elif abs(gain) <= PRICE_NOISE and order.volume_mw:
            marginal[order.zone, order.side, order.price, mtu].append(fill)
    for fills in marginal.values():
        share = sum((fill.accepted_mw for fill in fills), ZERO) / sum(fill.order.volume_mw for fill in fills)
        for order, mtu, accepted_mw in fills:
            if abs(accepted_mw - share * order.volume_mw) > VOLUME_NOISE_MW + len(fills) * MILLIONTH:
                yield f"{order_text(auction, order, mtu)}: it does not share pro rata with equal orders."
    for order, fills in blocks.items():
        if not any(fill.accepted_mw for fill in fills):
            continue
        if any(abs(fill.accepted_mw - order.volume_mw) > VOLUME_NOISE_MW for fill in fills):
            yield f"{order_text(auction, order, fills[0].mtu)}: the block is accepted only in part."
        elif sum(_gain(day_ahead, fill) for fill in fills) < -PRICE_NOISE * len(fills):
            yield f"{order_text(auction, order, fills[0].mtu)}: the block is accepted, but loses money."


def _balance_violations(auction: Auction, day_ahead: DayAhead) -> Iterator[str]:
    sold = defaultdict(list)
    sent = defaultdict(list)
    for fill in day_ahead.fills:
        if fill.accepted_mw or abs(_gain(day_ahead, fill)) <= PRICE_NOISE:
            sold[fill.order.zone, fill.mtu].append(fill.sold_mw)
    for czc, flow_mw in day_ahead.flows_mw.items():
        sent[czc.from_zone, czc.mtu].append(flow_mw)
        sent[czc.to_zone, czc.mtu].append(-flow_mw)
    for key, row in day_ahead.zones.items():
        noise_mw = VOLUME_NOISE_MW + (len(sold[key]) + len(sent[key])) * MILLIONTH
        for name, terms in (("accepted orders", sold[key]), ("flows", sent[key])):
            if abs(sum(terms, ZERO) - row.net_position_mw) > noise_mw:
                yield (
                    f"{row.zone}, {time_text(auction, key[1])}: energy does not balance; the net position "
                    f"is {row.net_position_mw} MW, but the {name} give {sum(terms, ZERO)} MW."
                )


def _flow_violations(
    auction: Auction, day_ahead: DayAhead, withheld_mw: Mapping[BorderMtu, int]
) -> Iterator[str]:
    for czc in dict.fromkeys([*auction.capacity_mw, *day_ahead.flows_mw]):
        source = day_ahead.zones.get((czc.from_zone, czc.mtu))
        sink = day_ahead.zones.get((czc.to_zone, czc.mtu))
        if source is None or sink is None:
            continue
        flow_mw = day_ahead.flows_mw.get(czc, ZERO)
        spare_mw = auction.capacity_mw.get(czc, ZERO) - withheld_mw.get(czc, 0) - flow_mw
        if spare_mw < -VOLUME_NOISE_MW:
            yield f"{border_text(auction, czc)}: day-ahead flow and CZC are {-spare_mw} MW above capacity."
        if flow_mw > VOLUME_NOISE_MW and sink.price < source.price - PRICE_NOISE:
            yield f"{border_text(auction, czc)}: energy flows towards the lower day-ahead price."
        if spare_mw > VOLUME_NOISE_MW and sink.price > source.price + PRICE_NOISE:
            yield f"{border_text(auction, czc)}: day-ahead prices differ though the border has room."
