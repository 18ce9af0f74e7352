"""Small synthetic cases, in hours of Wednesday 10 June 2026."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from czca.formats.cases.folder import read_case
from czca.market.case import Case
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, Demand, EnergyOrder, EnergyValue, OrderKind, ProductLimit, Side
from czca.market.periods import Period, at_local
from czca.market.products import Direction, Product
from czca.market.rules.rulebook import Method, RuleBook

DAY = date(2026, 6, 10)
UP, DOWN = Direction.UP, Direction.DOWN
AFRR, MFRR = Product.AFRR, Product.MFRR
CASES = Path(__file__).parents[1] / "cases"


def interval(hours=(10, 11), day=DAY):
    return tuple(at_local(day) + timedelta(hours=hour) for hour in hours)


def number(value):
    return Decimal(str(value))


def bid(
    bid_id, zone, volume_mw, price, product=AFRR, direction=UP, hours=(10, 11), day=DAY, bsp=None, **terms
):
    start, end = interval(hours, day)
    return Bid(
        bid_id, bsp or f"{zone}-bsp", zone, product, direction, start, end, volume_mw, number(price), **terms
    )


def demand(zone, volume_mw, min_local_mw=0, price=None, product=AFRR, direction=UP, hours=(10, 11)):
    price = None if price is None else number(price)
    return Demand(zone, product, direction, *interval(hours), volume_mw, min_local_mw, price)


def border(from_zone, to_zone, capacity_mw, value=0, hours=(0, 24), max_allocation_mw=None):
    """A capacity row, and its energy value unless that is None."""
    rows = [Capacity(from_zone, to_zone, *interval(hours), number(capacity_mw), max_allocation_mw)]
    return (
        rows if value is None else [*rows, EnergyValue(from_zone, to_zone, *interval(hours), number(value))]
    )


def band(provider, receiver, max_mw, product=AFRR, direction=UP, hours=(0, 24)):
    return ProductLimit(provider, receiver, product, direction, *interval(hours), max_mw)


def order(order_id, zone, side, volume_mw, price, hours=(10, 11), day=DAY, block=False):
    kind = OrderKind.BLOCK if block else OrderKind.STEP
    return EnergyOrder(
        order_id, zone, Side(side), *interval(hours, day), number(volume_mw), number(price), kind
    )


def case(*rows, zones=("DK2", "SE4"), method=Method.MARKET_BASED, rules=None, **fields):
    """Sorts the rows, and lists of rows, into a case. `rules` holds further fields of the rule book."""
    flat = [row for item in rows for row in (item if isinstance(item, list) else [item])]
    rule_book = RuleBook("test", method, tuple(zones), **{"mtu_minutes": 60} | (rules or {}))
    kinds = {
        "bids": Bid,
        "demand": Demand,
        "capacity": Capacity,
        "energy_values": EnergyValue,
        "energy_orders": EnergyOrder,
    }
    assert all(isinstance(row, tuple(kinds.values())) for row in flat)
    tables = {name: tuple(row for row in flat if isinstance(row, kind)) for name, kind in kinds.items()}
    fields = {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
    period = Period.of_days(DAY, DAY, rule_book.mtu_minutes)
    return Case(rule_book, period, at_local(DAY) - timedelta(hours=15), **tables | fields)


def worked(name):
    """By the start of its folder's name."""
    (folder,) = CASES.glob(f"{name}*")
    return read_case(folder)


def with_rules(case, **changes):
    return replace(case, rules=replace(case.rules, **changes))


def long_blocks(days):
    """Economic efficiency from 1 October, with one bid in each zone for the whole period."""
    first = date(2026, 10, 1)
    period = Period.of_days(first, first + timedelta(days=days - 1), 60)
    past = Period.of_days(first - timedelta(days=21), first - timedelta(days=8), 60)

    def over(period, *rows):
        return [replace(row, start=period.start, end=period.end) for row in rows]

    bids = bid("local", "DK2", 80, 25), bid("foreign", "SE4", 80, 5)
    books = (
        order("hydro", "SE4", "sell", 2000, 30),
        order("gas", "DK2", "sell", 2000, 40),
        order("load", "DK2", "buy", 1500, 100),
    )
    one_day = case(
        over(period, *bids, demand("DK2", 80), *border("SE4", "DK2", 1000, None)),
        over(past, *books),
        reference_bids=over(past, *bids),
        method=Method.ECONOMIC_EFFICIENCY,
    )
    return replace(one_day, period=period, gate_closure=period.start - timedelta(days=8))


def accepted(result):
    return {row.bid_id: row.accepted_mw for row in result.bids if row.accepted_mw}


def reasons(result):
    return {row.bid_id: row.reason for row in result.bids if row.reason}


def causes(result):
    return {row.bid_id: row.cause for row in result.bids if row.cause}


def border_result(result, from_zone="SE4", to_zone="DK2", hour=10):
    key = from_zone, to_zone, interval((hour,))[0]
    (row,) = (row for row in result.borders if (row.from_zone, row.to_zone, row.start) == key)
    return row


def allocated_mw(rows, from_zone, to_zone):
    """Summed over products and MTUs."""
    return sum(row.allocated_mw for row in rows if (row.from_zone, row.to_zone) == (from_zone, to_zone))


def prices(result, hour=10, product=AFRR, direction=UP):
    key = interval((hour,))[0], product, direction
    return {row.zone: row.price for row in result.zones if (row.start, row.product, row.direction) == key}


def day_ahead_prices(result, hour=10):
    return {row.zone: row.price for row in result.day_ahead.zones if row.start == interval((hour,))[0]}


def lottery_ticket(bid, seed):
    """As the manual says that anyone can recompute it."""
    return hashlib.sha256(f"{seed}\n{bid.bsp}\n{bid.bid_id}".encode()).digest()
