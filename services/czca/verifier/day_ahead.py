"""The coupled order books: energy balances, flows fit beside the CZC, and prices fit orders and flows."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.columns import Columns, Integers, Mask, columns_of, groups, spans
from czca.market.inputs.rows import OrderKind, Side
from czca.market.result import DayAheadResult
from czca.verifier.arrays import MILLION, NONE, Numbers, find, numbers, shared_keys, sums, times
from czca.verifier.axes import time_text
from czca.verifier.elements import COUPLED_OVERLOAD, Elements, zone_ptdfs
from czca.verifier.rows import Placed, RowReader, Table
from czca.verifier.rules import DAY_AHEAD

PRICE_NOISE = 2
VOLUME_NOISE = 10
"""Day-ahead numbers come from a solver and are rounded to millionths. A sum gets one more for each term."""


class DayAhead:
    """A fill is what is accepted of an order in one MTU. Rejected orders have fills too."""

    def __init__(
        self, reader: RowReader, result: DayAheadResult, withheld_mw: Numbers, elements: Elements
    ) -> None:
        """The day-ahead market could not use the CZC that is withheld."""
        self.auction, self.axes, self.withheld_mw = reader.auction, reader.axes, withheld_mw
        self.elements, self.is_flow_based = elements, reader.auction.is_flow_based
        axes, self.orders = reader.axes, columns_of(reader.auction, "orders")
        zones = Table("Day-ahead result", columns_of(result, "zones"), signed=("price", "net_position_mw"))
        flows = Table("Day-ahead flow", columns_of(result, "flows"))
        self.zones, self.flows = reader.place(zones, axes.zones), reader.place(flows, axes.borders)
        self.price = self.zones.array("price", MILLION)
        self.net_position = self.zones.array("net_position_mw", MILLION)
        self.flow = self.flows.array("flow_mw", MILLION)
        self.capacity = axes.borders.array(self.auction.capacity_mw, MILLION)
        self.spread: Numbers = self.price[axes.to_zone] - self.price[axes.from_zone]

        self.order, self.mtu = spans(*axes.period.spans(self.orders))
        self.fills = self._read_fills(reader, columns_of(result, "orders"))
        self.has_orders: Mask = np.bincount(self.mtu, minlength=len(axes.period.mtus)) > 0
        column = self.orders.column
        zone = column("zone").array(self.auction.rules.zones.index)[self.order]
        self.cell: Integers = zone * len(self.has_orders) + self.mtu
        self.sign = column("side").array(lambda side: 1 if side is Side.SELL else -1)[self.order]
        self.is_block = column("kind").where(lambda kind: kind is OrderKind.BLOCK)[self.order]
        self.volume = numbers(column("volume_mw"), MILLION)[self.order]
        self.order_price = numbers(column("price"), MILLION)[self.order]
        self.accepted = self.fills.array("accepted_mw", MILLION)
        self.gain: Numbers = self.sign * (self.price.ravel()[self.cell] - self.order_price)
        """What the order's owner gains from one MWh."""
        self.least, self.most, self.is_combined = (
            0 * self.volume,
            self.volume,
            np.zeros(len(self.order), bool),
        )
        """What combined bids leave of each order. `Outcome` sets these."""

        is_given = (self.price != 0) | (self.net_position != 0)
        reader.refuse(zones, self.zones.row[is_given & ~self.has_orders], "the MTU has no orders")
        reader.refuse(flows, self.flows.row[(self.flow != 0) & ~self.has_orders], "the MTU has no orders")
        reader.refuse(flows, self.flows.row[(self.flow != 0) & self.is_flow_based], "the grid is flow-based")
        lacking = self.is_flow_based[elements.margins.mtu] & ~elements.has_flow
        reader.violations += elements.violations(lacking, "it has no day-ahead flow")
        missing = (self.zones.row == NONE) & self.has_orders
        reader.violations += axes.zones.violations(missing, "it has no usable day-ahead result")

    def _read_fills(self, reader: RowReader, accepted: Columns[Any]) -> Placed:
        table = Table("Accepted order", accepted, one_mtu=False)
        ours, theirs = shared_keys(self.orders, accepted, table.zones + table.labels)
        row, cell = reader.cells(table, theirs)
        fill = find(ours[self.order] * len(self.axes.period.mtus) + self.mtu, cell)
        reader.refuse(table, row[fill == NONE], "the order books have no such order")
        found = np.full(len(self.order), NONE)
        found[fill[fill != NONE]] = row[fill != NONE]
        return Placed(accepted, found)

    def energy_value(self, without_orders: Numbers) -> Numbers:
        elements, binding = self.elements, np.flatnonzero(self.elements.shadow_price)
        worth = times(elements.loads[:, binding], elements.shadow_price[binding])
        by_shadow_prices = (
            sums(elements.margins.mtu[binding], worth.T, len(self.has_orders)).T + MILLION // 2
        ) // MILLION
        value = np.where(self.is_flow_based, by_shadow_prices, np.maximum(0, self.spread))
        return np.where(self.has_orders, value, without_orders)

    def violations(self, fills: Mask | Integers, words: str) -> Iterator[str]:
        for row, mtu in zip(self.order[fills], self.mtu[fills], strict=True):
            order, time = self.orders[row], time_text(self.axes.period, mtu)
            yield f"Order {order.order_id!r} ({order.zone}, {order.side}, {time}): {words}."


@DAY_AHEAD.rule
def price_limits(market: DayAhead) -> Iterator[str]:
    """An order that is priced beyond a limit widens it. A flow-based grid may leave no prices within them."""
    rules = market.auction.rules.day_ahead
    prices = [rules.min_price, rules.max_price, *market.orders.column("price").values]
    lowest, highest = int(min(prices) * MILLION) - PRICE_NOISE, int(max(prices) * MILLION) + PRICE_NOISE
    broken = market.has_orders & ~market.is_flow_based & ((market.price < lowest) | (market.price > highest))
    return market.axes.zones.violations(broken, "the day-ahead price is beyond the market's limits")


@DAY_AHEAD.rule
def step_orders(market: DayAhead) -> Iterator[str]:
    is_over = market.accepted > market.volume + VOLUME_NOISE
    is_left = (market.gain > PRICE_NOISE) & (market.accepted < market.most - VOLUME_NOISE)
    loses = (market.gain < -PRICE_NOISE) & (market.accepted > market.least + VOLUME_NOISE) & ~is_over
    is_sold_twice = market.is_combined & ~is_over & (market.accepted > market.most + VOLUME_NOISE)
    is_unsold = market.is_combined & (market.accepted < market.least - VOLUME_NOISE)
    yield from market.violations(is_sold_twice, "its energy and its upward capacity are more than its volume")
    yield from market.violations(is_unsold, "its downward capacity is more than its accepted energy")
    yield from market.violations(~market.is_block & is_over, "more is accepted than its volume")
    yield from market.violations(~market.is_block & is_left, "it is in the money, but not accepted in full")
    yield from market.violations(~market.is_block & loses, "it is accepted, but loses money")


@DAY_AHEAD.rule
def pro_rata(market: DayAhead) -> Iterator[str]:
    """Each of the equal orders at the margin has: accepted / volume = all accepted / all volume."""
    is_marginal = (
        ~market.is_block & ~market.is_combined & (np.abs(market.gain) <= PRICE_NOISE) & (market.volume != 0)
    )
    fills = np.flatnonzero(is_marginal & (market.accepted <= market.volume + VOLUME_NOISE))
    group, first = groups(market.cell[fills], market.sign[fills], market.order_price[fills])
    accepted, volume = market.accepted[fills], market.volume[fills]
    all_accepted, all_volume = (sums(group, each, len(first))[group] for each in (accepted, volume))
    off = np.abs(times(accepted, all_volume) - times(volume, all_accepted))
    broken = off > times(all_volume, VOLUME_NOISE + np.bincount(group)[group])
    return market.violations(fills[broken], "it does not share pro rata with equal orders")


@DAY_AHEAD.rule
def block_orders(market: DayAhead) -> Iterator[str]:
    fills = np.flatnonzero(market.is_block)
    block, first = groups(market.order[fills])
    is_off = np.abs(market.accepted[fills] - market.volume[fills]) > VOLUME_NOISE
    is_accepted = sums(block, market.accepted[fills], len(first)) > 0
    in_part = is_accepted & (sums(block, is_off, len(first)) > 0)
    loses = is_accepted & ~in_part & (sums(block, market.gain[fills] + PRICE_NOISE, len(first)) < 0)
    yield from market.violations(fills[first[in_part]], "the block is accepted only in part")
    yield from market.violations(fills[first[loses]], "the block is accepted, but loses money")


@DAY_AHEAD.rule
def energy_balance(market: DayAhead) -> Iterator[str]:
    axes, net_position = market.axes, market.net_position.ravel()
    fills = np.flatnonzero((market.accepted != 0) | (np.abs(market.gain) <= PRICE_NOISE))
    has_flow = (market.flows.row != NONE) & market.has_orders
    ends = np.concatenate([axes.cells(zone)[has_flow] for zone in (axes.from_zone, axes.to_zone)])
    noise = VOLUME_NOISE + np.bincount(np.append(market.cell[fills], ends), minlength=len(net_position))
    sold = Placed(market.fills.table, market.fills.row[fills])
    sent = Placed(market.flows.table, np.tile(market.flows.row[has_flow], 2))
    has_borders = np.tile(~market.is_flow_based, len(axes.zones.keys))
    for name, terms, field, cells, sign, applies in (
        ("accepted orders", sold, "accepted_mw", market.cell[fills], market.sign[fills], np.True_),
        ("flows", sent, "flow_mw", ends, np.repeat([1, -1], has_flow.sum()), has_borders),
    ):
        balance = sums(cells, sign * terms.array(field, MILLION), len(net_position))
        for cell in np.flatnonzero((np.abs(balance - net_position) > noise) & applies):
            zone = market.zones.table[market.zones.row.flat[cell]]
            own = zip(sign[cells == cell].tolist(), terms.row[cells == cell], strict=True)
            given = sum((factor * _stated(terms, row, field) for factor, row in own), ZERO)
            yield (
                f"{axes.zones.text(zone.zone, cell % len(market.has_orders))}: energy does not balance; "
                f"the net position is {zone.net_position_mw} MW, but the {name} give {given} MW."
            )


@DAY_AHEAD.rule
def flows(market: DayAhead) -> Iterator[str]:
    borders, capacity_mw = market.axes.borders, market.auction.capacity_mw
    is_coupled = (
        market.has_orders
        & ~market.is_flow_based
        & ((market.flows.row != NONE) | (borders.order(capacity_mw) != NONE))
    )
    spare = market.capacity - times(market.withheld_mw, MILLION) - market.flow
    for row, mtu in np.argwhere(is_coupled & (spare < -VOLUME_NOISE)).tolist():
        czc = BorderMtu._make((*borders.keys[row], mtu))
        flow_mw = _stated(market.flows, market.flows.row[row, mtu], "flow_mw")
        excess_mw = flow_mw + int(market.withheld_mw[row, mtu]) - capacity_mw.get(czc, ZERO)
        yield f"{borders.text(*czc)}: day-ahead flow and CZC are {excess_mw} MW above capacity."
    is_adverse = (market.flow > VOLUME_NOISE) & (market.spread < -PRICE_NOISE)
    yield from borders.violations(is_adverse, "energy flows towards the lower day-ahead price")
    has_room = (spare > VOLUME_NOISE) & (market.spread > PRICE_NOISE) & ~market.is_flow_based
    yield from borders.violations(has_room, "day-ahead prices differ though the border has room")


@DAY_AHEAD.rule
def flow_based_grid(market: DayAhead) -> Iterator[str]:
    """Net positions fit the elements, and the shadow prices of the full ones explain the spreads (Core 7)."""
    if not market.is_flow_based.any():
        return
    axes, elements, mtu = market.axes, market.elements, market.elements.margins.mtu
    ptdf, count = zone_ptdfs(axes, elements.margins), len(market.has_orders)
    for each in np.flatnonzero(
        market.is_flow_based & (np.abs(market.net_position.sum(0)) > COUPLED_OVERLOAD)
    ):
        yield f"{time_text(axes.period, each)}: the net positions do not add up to zero."
    flow = (ptdf * market.net_position[:, mtu].astype(float)).sum(0) / MILLION
    is_off = elements.has_flow & (np.abs(flow - elements.flow.astype(float)) > VOLUME_NOISE)
    yield from elements.violations(is_off, "flow_mw is not the load of the net positions")
    left = elements.room - elements.load(market.withheld_mw)
    is_over = elements.has_flow & (left < -COUPLED_OVERLOAD)
    yield from elements.violations(is_over, "day-ahead trade and CZC load it beyond its margin")
    yield from elements.violations(
        (elements.shadow_price > 0) & (left > COUPLED_OVERLOAD), "it has a shadow price, but is not full"
    )

    binding = np.flatnonzero(elements.shadow_price)
    worth = ptdf[:, binding] * elements.shadow_price[binding].astype(float) / MILLION
    reference = market.price.astype(float) + np.array(
        [np.bincount(mtu[binding], each, count) for each in worth]
    )
    noise = (
        2 * PRICE_NOISE
        + 2 * np.bincount(mtu, np.abs(ptdf).max(0) * (left <= COUPLED_OVERLOAD), count) / MILLION
    )
    for each in np.flatnonzero(market.is_flow_based & (np.ptp(reference, axis=0) > noise)):
        yield f"{time_text(axes.period, each)}: the shadow prices do not explain the day-ahead spreads."


def _stated(placed: Placed, row: int, field: str) -> Decimal:
    """As the result writes it."""
    return ZERO if row == NONE else getattr(placed.table[row], field)
