"""The energy market's claim on CZC: a forecast value, or the day-ahead order books themselves."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from czca.clearing.model.core import Expression, Model, total
from czca.market.amounts import ZERO
from czca.market.auction import Auction, BorderMtu
from czca.market.inputs.rows import EnergyOrder, OrderKind, Side

SUPPLY_SIGN = {Side.SELL: 1, Side.BUY: -1}


@dataclass(frozen=True, slots=True)
class Step:
    """The step orders of one zone, MTU, side and price."""

    orders: list[EnergyOrder]
    mtu: int
    volume: Expression


@dataclass(slots=True)
class OrderBooks:
    """The day-ahead market's part of the model."""

    mtus: set[int]
    steps: list[Step] = field(default_factory=list)
    blocks: list[tuple[EnergyOrder, Expression]] = field(default_factory=list)
    flows: dict[BorderMtu, Expression] = field(default_factory=dict)
    balances: dict[tuple[str, int], Any] = field(default_factory=dict)


def premium(auction: Auction, czc: BorderMtu) -> Decimal:
    """What the rule book adds to a border's energy value."""
    border = auction.rules.border(czc.from_zone, czc.to_zone)
    return border.threshold - border.activation_value


def weight(auction: Auction, czc: BorderMtu, energy_value: Decimal) -> Decimal:
    """What balancing must gain from one MW of CZC to get it."""
    return max(ZERO, energy_value + premium(auction, czc))


def add_energy_market(model: Model) -> OrderBooks:
    auction = model.auction
    books = OrderBooks({mtu for order in auction.orders for mtu in auction.period.span(order)})
    for czc, volumes in model.allocated.items():
        czc_weight = weight(auction, czc, auction.energy_values.get(czc, ZERO))
        for volume in volumes:
            model.charge(volume, czc_weight)
    if books.mtus:
        supply: dict[tuple[str, int], list[Expression]] = defaultdict(list)
        _add_orders(model, books, supply)
        _add_flows(model, books, supply)
        energy_balance = model.constraints("energy_balance")
        for key, volumes in sorted(supply.items()):
            energy_balance[key] = total(*volumes) == 0
            books.balances[key] = energy_balance[key]
    return books


def _add_orders(model: Model, books: OrderBooks, supply: dict[tuple[str, int], list[Expression]]) -> None:
    span = model.auction.period.span
    equal = defaultdict(list)
    block_taken = model.binary("block_order_taken")
    for order in sorted(model.auction.orders, key=lambda order: (order.order_id, order.start, order.zone)):
        if order.kind is OrderKind.STEP:
            for mtu in span(order):
                equal[order.zone, mtu, order.side, order.price].append(order)
        else:
            taken = block_taken.add(len(books.blocks))
            books.blocks.append((order, taken))
            volume = SUPPLY_SIGN[order.side] * float(order.volume_mw) * taken
            model.charge(volume, order.price, len(span(order)))
            for mtu in span(order):
                supply[order.zone, mtu].append(volume)
    step_mw = model.continuous("step_order_mw")
    for (zone, mtu, side, price), orders in sorted(equal.items()):
        volume = step_mw.add(len(books.steps), sum(order.volume_mw for order in orders))
        books.steps.append(Step(orders, mtu, volume))
        model.charge(volume, SUPPLY_SIGN[side] * price)
        supply[zone, mtu].append(SUPPLY_SIGN[side] * volume)


def _add_flows(model: Model, books: OrderBooks, supply: dict[tuple[str, int], list[Expression]]) -> None:
    """Day-ahead flow and allocated CZC share a border's capacity, with no netting (All TSOs 9(5))."""
    auction = model.auction
    flow_mw = model.continuous("flow_mw")
    outbid_mw = model.continuous("outbid_mw")
    capacity, within_outbid = model.constraints("capacity"), model.constraints("within_outbid")
    for czc, capacity_mw in sorted(auction.capacity_mw.items()):
        if czc.mtu not in books.mtus:
            continue
        flow = books.flows[czc] = flow_mw.add(czc, capacity_mw)
        supply[czc.from_zone, czc.mtu].append(-flow)
        supply[czc.to_zone, czc.mtu].append(flow)
        if czc not in model.allocated:
            continue
        taken = total(*model.allocated[czc])
        if premium(auction, czc) < 0:
            # CZC is weighed at max(0, spread - activation value). So the activation value alone wins every
            # MW whose spread is lower, needed or not, and balancing pays only for what it takes beyond them.
            outbid = outbid_mw.add(czc, auction.limit_mw[czc])
            within_outbid[czc] = taken - outbid <= 0
            model.charge(outbid, premium(auction, czc))
            taken = outbid
        capacity[czc] = flow + taken <= float(capacity_mw)
