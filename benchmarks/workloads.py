"""Seeded synthetic auctions. Usage: python -m benchmarks.workloads NAME SEED FOLDER [SCALE]"""

import math
import random
import sys
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import count
from pathlib import Path

from czca.formats.cases.folder import write_case
from czca.market.case import Case
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, Demand, EnergyOrder, EnergyValue, NetworkElement, Side
from czca.market.periods import Period
from czca.market.products import Direction, Product
from czca.market.rules.rulebook import DayAheadRules, EnergyForecast, ForecastRules, Grid, Method, RuleBook

DAY = date(2026, 3, 11)

# zone: aFRR demand in MW, and the usual price of a bid. Synthetic, on the Nordic grid's shape.
ZONES = {
    "DK2": (40, 24),
    "SE4": (55, 20),
    "SE3": (105, 15),
    "NO1": (65, 12),
    "FI": (75, 14),
    "NO2": (65, 7),
    "NO3": (35, 8),
    "NO4": (25, 5),
    "NO5": (35, 5),
    "SE1": (30, 6),
    "SE2": (30, 6),
}
NEIGHBOURS = {
    "DK2": {"SE4": 1100},
    "SE3": {"SE4": 3800, "NO1": 1800, "FI": 1000, "SE2": 5600},
    "NO1": {"NO2": 1900, "NO3": 400, "NO5": 1300},
    "NO5": {"NO2": 450, "NO3": 400},
    "NO4": {"NO3": 700, "SE1": 550, "SE2": 200},
    "SE2": {"NO3": 650, "SE1": 2700},
    "FI": {"SE1": 1100},
}


@dataclass(frozen=True)
class Shape:
    """What sets one workload apart from a Nordic day."""

    zones: int = 11
    products: tuple[Product, ...] = (Product.AFRR, Product.MFRR)
    bids_per_mtu: int = 11
    """For each zone, product and direction."""
    supply: float = 2.6
    """Offered volume over demand."""
    conditional: float = 0.3
    """The share of offers with a minimum, a group or a child."""
    block_volume: float = 0.18
    block_hours: tuple[int, ...] = (1, 1, 2, 4)
    groups_span_mtus: bool = False
    price_step: float = 0.01
    capacity: float = 1.0
    elements: int = 0
    orders: int = 0
    days: int = 1
    forecasts_orders: bool = False
    edition: int = 1


SHAPES = {
    "nordic": Shape(),
    "nordic-divisible": Shape(conditional=0, block_volume=0),
    "long-blocks": Shape(block_volume=0.5, block_hours=(4, 4, 24)),
    "spanning-groups": Shape(groups_span_mtus=True),
    "scarcity": Shape(supply=1.0),
    "tight-borders": Shape(capacity=0.1),
    "equal-prices": Shape(price_step=5),
    "flow-based": Shape(elements=100),
    "co-optimised": Shape(orders=100_000, block_volume=0),
    "flow-based-coupling": Shape(bids_per_mtu=6, block_volume=0, elements=114, orders=92_000),
    "flow-based-forecast": Shape(bids_per_mtu=6, elements=114, orders=92_000, forecasts_orders=True),
    "economic-efficiency": Shape(zones=4, products=(Product.AFRR,), orders=8_000, days=30),
}


def generate(shape: Shape, seed: int, scale: float = 1.0) -> Case:
    rng = random.Random(seed)
    zones = list(ZONES)[: shape.zones]
    period = Period.of_days(DAY, DAY + timedelta(days=shape.days - 1), 15)
    method = (
        Method.ECONOMIC_EFFICIENCY
        if shape.days > 1
        else Method.CO_OPTIMISED
        if shape.orders and not shape.forecasts_orders
        else Method.MARKET_BASED
    )
    demand = [
        Demand(zone, product, direction, period.start, period.end, mw, rng.choice([0, mw // 4]))
        for zone in zones
        for product in shape.products
        for direction in Direction
        for mw in [round(ZONES[zone][0] * scale * (3 if product is Product.MFRR else 1))]
    ]
    capacity = [
        Capacity(*pair, period.start, period.end, Decimal(round(mw * scale * shape.capacity)))
        for a, ends in NEIGHBOURS.items()
        for b, mw in ends.items()
        for pair in ((a, b), (b, a))
        if a in zones and b in zones
    ]

    def bids_of(days: list[date]) -> tuple[Bid, ...]:
        return tuple(bid for day in days for row in demand for bid in _bids(rng, shape, scale, row, day))

    case = Case(
        RuleBook(
            "synthetic",
            method,
            tuple(zones),
            forecast=ForecastRules(energy=EnergyForecast.ORDER_BOOKS if shape.forecasts_orders else None),
            day_ahead=DayAheadRules(
                grid=Grid.FLOW_BASED if shape.orders and shape.elements else Grid.BORDERS
            ),
            edition=shape.edition,
        ),
        period,
        period.start - timedelta(hours=12 if shape.days == 1 else 8 * 24),
        bids=bids_of(period.days),
        demand=tuple(demand),
        capacity=tuple(capacity),
    )
    if method is Method.ECONOMIC_EFFICIENCY:
        history = [DAY - timedelta(days=n) for n in range(8, 15)]
        orders = tuple(order for day in history for order in _orders(rng, shape, zones, day))
        return replace(case, reference_bids=bids_of(history), energy_orders=orders)
    if shape.orders:
        day = DAY - timedelta(days=shape.forecasts_orders)
        case = replace(case, energy_orders=tuple(_orders(rng, shape, zones, day)))
    if shape.orders or shape.elements:
        return replace(case, network_elements=tuple(_elements(rng, shape, zones, period)))
    return replace(case, energy_values=tuple(_energy_values(rng, capacity, period)))


def _bids(rng: random.Random, shape: Shape, scale: float, demand: Demand, day: date) -> list[Bid]:
    period = Period.of_days(day, day, 15)
    mtus = len(period.mtus)
    per_mtu = round(shape.bids_per_mtu * scale)
    mean_mw = shape.supply * demand.volume_mw / per_mtu
    usual_price = ZONES[demand.zone][1] * (0.6 if demand.product is Product.MFRR else 1)
    numbers = count()

    def plain(first: int, length: int) -> Bid:
        peak = math.cos(2 * math.pi * (first + length / 2) / mtus) * (1 if demand.direction == "down" else -1)
        price = usual_price * (1 + 0.3 * peak * (length < mtus)) * math.exp(rng.gauss(0, 0.65))
        return Bid(
            f"{day:%m%d}-{demand.zone}-{demand.product}-{demand.direction}-{next(numbers)}",
            f"{demand.zone}-bsp-{rng.randrange(8)}",
            demand.zone,
            demand.product,
            demand.direction,
            period.start_of(first),
            period.start_of(first + length),
            max(1, round(rng.uniform(0, 2 * mean_mw))),
            Decimal(f"{round(price / shape.price_step) * shape.price_step:.2f}"),
        )

    def offer(first: int, length: int) -> list[Bid]:
        bid = plain(first, length)
        if rng.random() >= shape.conditional:
            return [bid]
        whole = replace(bid, min_volume_mw=bid.volume_mw)
        elsewhere = (first + rng.randint(1, 8)) % (mtus - length + 1) if shape.groups_span_mtus else first
        other = replace(plain(elsewhere, length), bsp=bid.bsp)
        name = bid.bid_id
        opposite = next(direction for direction in Direction if direction is not bid.direction)
        alone = 0.5 if shape.groups_span_mtus else 3
        return rng.choices(
            [
                [whole],
                [replace(bid, min_volume_mw=(bid.volume_mw + 1) // 2)],
                [replace(b, exclusive_group=name, min_volume_mw=b.volume_mw) for b in (bid, other)],
                [replace(b, linked_group=name) for b in (whole, replace(other, direction=opposite))],
                [whole, replace(other, parent_bid_id=name)],
            ],
            [1.7 * alone, 0.7 * alone, 1.2, 1, 0.8],
        )[0]

    bids = []
    for _ in range(per_mtu):  # each is a series of offers through the day
        offers_blocks = rng.random() < shape.block_volume
        longest = 4 * rng.choice(shape.block_hours)
        first = 0
        while first < mtus:
            length = min(longest, mtus - first) if offers_blocks else 1
            if offers_blocks and not first and length < mtus:
                length = rng.randint(1, length)
            bids += offer(first, length)
            first += length
    return bids


def _energy_values(rng: random.Random, capacity: list[Capacity], period: Period) -> list[EnergyValue]:
    """Energy is dearest where balancing is, and neighbours often have one price."""
    values = []
    for mtu in period.mtus:
        price, level = {}, 0.0
        for zone in sorted(ZONES, key=lambda zone: ZONES[zone][1]):
            level += rng.expovariate(1 / 8) if rng.random() < 0.18 else 0
            price[zone] = Decimal(f"{level:.2f}")
        values += [
            EnergyValue(a, b, *period.interval(mtu), max(Decimal(0), price[b] - price[a]))
            for a, b in ((row.from_zone, row.to_zone) for row in capacity)
        ]
    return values


def _elements(rng: random.Random, shape: Shape, zones: list[str], period: Period) -> list[NetworkElement]:
    grid = [{zone: Decimal(f"{rng.gauss(0, 0.1):.4f}") for zone in zones} for _ in range(shape.elements)]
    return [
        NetworkElement(
            f"element-{number}",
            *period.interval(mtu),
            Decimal(rng.randint(40, 1200)),
            ptdf,
            Decimal(rng.randint(1, 30) if rng.random() < 0.03 else 0),
        )
        for mtu in period.mtus
        for number, ptdf in enumerate(grid)
    ]


def _orders(rng: random.Random, shape: Shape, zones: list[str], day: date) -> list[EnergyOrder]:
    period = Period.of_days(day, day, 15)
    each = shape.orders // (len(zones) * len(period.mtus)) + 1
    return [
        EnergyOrder(
            f"{day:%m%d}-{zone}-{mtu}-{number}",
            zone,
            side,
            *period.interval(mtu),
            Decimal(f"{rng.uniform(0.1, 2) * 100 * ZONES[zone][0] / each:.1f}"),
            Decimal(
                f"{rng.uniform(0, 60) + ZONES[zone][1] if side is Side.SELL else rng.uniform(20, 300):.2f}"
            ),
        )
        for zone in zones
        for mtu in period.mtus
        for number in range(each)
        for side in [Side.SELL if number % 3 else Side.BUY]
    ]


if __name__ == "__main__":
    name, seed, folder, *scale = sys.argv[1:]
    write_case(generate(SHAPES[name], int(seed), *map(float, scale)), Path(folder))
