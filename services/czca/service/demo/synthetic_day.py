"""A synthetic day of aFRR in four Nordic zones. No figure in it is a real one."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import count, product

from czca.market.case import Case
from czca.market.firmness.entries import Platform, hour_of
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, Demand, ProductLimit
from czca.market.periods import HOUR, Period, at_local
from czca.market.products import Direction, Product
from czca.market.result import Allocation, Result
from czca.market.rules.parties import IncomeRule, Parties
from czca.market.rules.rulebook import Method, RuleBook
from czca.service.replay.documents import Step

DAY = date(2026, 3, 11)
_RESERVE_PRICE = {"NO1": 5, "SE3": 12, "SE4": 24, "DK2": 30}  # Water in the north is the cheap reserve.
_ENERGY_PRICE = {"NO1": 52, "SE3": 54, "SE4": 58, "DK2": 60}
_DEMAND_MW = {"NO1": 40, "SE3": 80, "SE4": 60, "DK2": 40}
_CAPACITY_MW = {("NO1", "SE3"): 1500, ("SE3", "SE4"): 2800, ("SE4", "DK2"): 400}
_PARTIES = Parties(congestion_income=IncomeRule.MONTHLY_ACCOUNT)


def synthetic_day(seed: int = 1) -> Case:
    dice = random.Random(seed)
    period = Period.of_days(DAY, DAY, 15)
    whole = (period.start, period.end)
    eve = DAY - timedelta(days=1)
    return Case(
        rules=RuleBook(
            "synthetic-nordic",
            Method.MARKET_BASED,
            tuple(_DEMAND_MW),
            (Product.AFRR,),
            parties=_PARTIES,
            edition=2,
        ),
        period=period,
        gate_closure=at_local(eve, time(7, 30)),
        seed=seed,
        bids=tuple(_bids(dice, period)),
        demand=tuple(
            Demand(zone, Product.AFRR, direction, *whole, volume_mw, min_local_mw=10)
            for (zone, volume_mw), direction in product(_DEMAND_MW.items(), Direction)
        ),
        capacity=tuple(
            Capacity(a, b, *whole, Decimal(capacity_mw))
            for zones, capacity_mw in _CAPACITY_MW.items()
            for a, b in (zones, zones[::-1])
        ),
        sharing=(ProductLimit("SE4", "DK2", Product.AFRR, Direction.UP, *whole, 10),),
        day_ahead_prices=tuple(_prices(dice, Period.of_days(eve, DAY, 15))),
    )


def _prices(dice: random.Random, period: Period) -> Iterator[DayAheadPrice]:
    """The south is dearest in the morning and evening peaks, when energy needs the borders most."""
    for mtu, (zone, price) in product(period.mtus, _ENERGY_PRICE.items()):
        peak = max(0.0, -math.cos(2 * math.pi * (mtu % 96 - 8) / 44))
        scarcity = 1 + 4 * peak**2
        level = 50 + 20 * peak + (price - 50) * scarcity + dice.uniform(-1, 1)
        yield DayAheadPrice(zone, *period.interval(mtu), _cents(level))


def _bids(dice: random.Random, period: Period) -> Iterator[Bid]:
    numbers = count(1)

    def bid(zone: str, direction: Direction, mtu: int, length: int, volume_mw: int, factor: float) -> Bid:
        price = _cents(_RESERVE_PRICE[zone] * factor * dice.uniform(0.9, 1.1))
        interval = period.start_of(mtu), period.start_of(mtu + length)
        bsp = f"{zone} provider {dice.randint(1, 3)}"
        return Bid(f"bid-{next(numbers)}", bsp, zone, Product.AFRR, direction, *interval, volume_mw, price)

    for zone, direction, mtu in product(_DEMAND_MW, Direction, period.mtus):
        for factor in (0.7, 1.0, 1.4):
            yield bid(zone, direction, mtu, 1, dice.randint(30, 50), factor)
        if mtu % 16 == 0:
            yield bid(zone, direction, mtu, 4, 15, 0.8)  # a block
        if mtu % 24 == 6:
            yield replace(bid(zone, direction, mtu, 1, 20, 0.6), min_volume_mw=20)
        if mtu % 48 == 12 and direction is Direction.UP:
            up, down = (bid(zone, each, mtu, 1, 10, 0.6) for each in Direction)
            yield replace(up, linked_group=up.bid_id)
            yield replace(down, bsp=up.bsp, linked_group=up.bid_id)


def _cents(amount: float) -> Decimal:
    return Decimal(round(amount * 100)).scaleb(-2)


_RETURNED, _FAULT, _UNREPORTED = (at_local(DAY, time(hour)) for hour in (3, 14, 23))
_PEAK = [at_local(DAY, time(hour)) for hour in (17, 18)]


def synthetic_delivery(result: Result, seed: int = 1) -> Iterator[Step]:
    """Half is returned in one hour and curtailed in another. The last hour's CZC goes at its deadline."""
    dice, by_hour = random.Random(seed), defaultdict(list)
    for row in result.allocations:
        by_hour[hour_of(row.start)].append(row)
    for row in by_hour[_RETURNED]:
        yield from _event(EventKind.RETURN, row, row.allocated_mw // 2)
    for hour in sorted(by_hour):
        yield hour - HOUR / 4
        for row in by_hour[hour] if hour != _UNREPORTED else ():
            held_mw = row.allocated_mw
            if hour == _FAULT and (row.from_zone, row.to_zone) == ("SE4", "DK2"):
                for cut in _event(EventKind.CURTAIL, row, held_mw // 2):
                    held_mw -= cut.volume_mw
                    yield replace(cut, tso="SE4", reason="force majeure: a synthetic cable fault")
            elif hour == _RETURNED:
                held_mw -= row.allocated_mw // 2
            used_mw = dice.randint(0, held_mw)
            yield from _event(EventKind.USE, row, used_mw)
            for uptake in _event(EventKind.UPTAKE, row, (held_mw - used_mw) // 2 if hour in _PEAK else 0):
                yield replace(uptake, tso="NO1", platform=Platform.AFRR)


def _event(kind: EventKind, row: Allocation, volume_mw: int) -> Iterator[CzcEvent]:
    if volume_mw or kind is EventKind.USE:
        yield CzcEvent(
            kind, row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end, volume_mw
        )
