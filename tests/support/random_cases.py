"""Seeded synthetic cases that use every rule at once, with few distinct prices so that ties abound."""

import random
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from itertools import permutations

from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.rules.rulebook import BorderRules, ControlBlock, LimitRules, Method, SubstitutionRule
from tests.support.cases import AFRR, DAY, DOWN, MFRR, UP, band, bid, border, case, demand, interval, order

ZONES = ("AT", "CZ", "DE_LU", "SK")
HOURS = [(10, 11), (11, 12), (12, 13)]


def random_bids(rng, zones, reserves, count, blocks=True, most_mw=12):
    bids = []
    for n in range(count):
        zone = rng.choice(zones)
        own = [b.bid_id for b in bids if b.zone == zone]
        volume_mw = rng.randint(1, most_mw)
        terms = rng.choice(
            [
                *[{}] * 4,
                {"min_volume_mw": volume_mw},
                {"min_volume_mw": rng.randint(1, volume_mw)},
                {"exclusive_group": f"x{rng.randint(0, count // 12)}"},
                {"linked_group": f"l{rng.randint(0, count // 12)}"},
                {"parent_bid_id": rng.choice(own) if own else None},
            ]
        )
        hours = rng.choice([*HOURS, *HOURS, (10, 12), (10, 13), (11, 13)] if blocks else HOURS)
        price = rng.choice([0, 2, 5, 5, 8, 10, 20, Decimal(rng.randint(1, 3000)) / 100])
        bids.append(bid(f"b{n}", zone, volume_mw, price, *rng.choice(reserves), hours=hours, **terms))
    return bids


def random_orders(rng, zones, blocks):
    orders = [
        order(
            f"{zone}-{hours[0]}-{n}",
            zone,
            side,
            Decimal(rng.randint(10, 900)) / 10,
            rng.randint(low, high),
            hours,
        )
        for zone in zones
        for hours in HOURS
        for n, (side, low, high) in enumerate([("sell", -5, 40)] * 3 + [("buy", 10, 70)] * 2)
    ]
    return orders + [
        order(
            f"block-{n}",
            rng.choice(zones),
            rng.choice(["buy", "sell"]),
            40,
            rng.randint(15, 35),
            (10, 13),
            block=True,
        )
        for n in range(blocks)
    ]


def random_case(seed, method=Method.MARKET_BASED, block_orders=0, thresholds=True):
    rng = random.Random(seed)
    zones = ZONES[: rng.randint(2, 4)]
    reserves = [(AFRR, UP), (MFRR, UP), (AFRR, DOWN)][: rng.randint(1, 3)]
    pairs = [pair for pair in permutations(zones, 2) if rng.random() < 0.8]
    on_orders = method is not Method.MARKET_BASED
    bids = random_bids(rng, zones, reserves, 8 * len(zones) * len(reserves), blocks=not on_orders)
    rows = [
        demand(
            zone,
            mw := rng.randint(0, 20),
            rng.choice([0, 0, mw // 2]),
            rng.choice([None, 20, 100]),
            *reserve,
            hours,
        )
        for zone in zones
        for reserve in reserves
        for hours in HOURS
        if rng.random() < 0.9
    ]
    for pair in pairs:
        for hours in HOURS:
            value = None if on_orders else rng.choice([0, 0, 3, 5, "1.234567"])
            rows += border(*pair, rng.choice([25, 80, 300]), value, hours)
    rules = {"limit": LimitRules(share=Decimal("0.1"))}
    if rng.random() < 0.3:
        rules["substitutions"] = (SubstitutionRule(AFRR, MFRR),)
    if rng.random() < 0.3:
        rules["control_blocks"] = (ControlBlock("block", zones[: rng.randint(1, len(zones) - 1)], 10),)
    if rng.random() < 0.3 and thresholds:
        rules["borders"] = tuple(BorderRules(*pair, threshold=Decimal(2)) for pair in pairs[::2])
    grid = [
        {zone: Decimal(rng.randint(-40, 40)) / 100 for zone in zones} for _ in range(rng.choice([0, 0, 3]))
    ]

    def some_bands():
        return [
            band(*pair, rng.randint(0, 8), *reserve)
            for pair in pairs
            for reserve in reserves
            if rng.random() < 0.3
        ]

    day = timedelta(days=1)
    return case(
        bids,
        rows,
        random_orders(rng, zones, block_orders) if on_orders else [],
        zones=zones,
        method=method,
        rules=rules,
        seed=seed,
        sharing=some_bands(),
        exchange_limits=some_bands(),
        network_elements=[
            NetworkElement(f"line-{n}", *interval((10, 13)), Decimal(rng.choice([2, 6])), ptdf, Decimal(0))
            for n, ptdf in enumerate(grid)
        ],
        reference_bids=[
            replace(b, start=b.start - day, end=b.end - day) for b in bids if method.has_two_steps
        ],
    )


def moved(rows, days):
    shift = timedelta(days=days)
    return tuple(replace(row, start=row.start + shift, end=row.end + shift) for row in rows)


def with_wrong_forecasts(seed):
    """All four methods run on it. It has step orders, and a history that is nothing like the delivery day."""
    today, rng = random_case(seed, Method.CO_OPTIMISED, thresholds=False), random.Random(-seed - 1)
    zones, reserves = today.rules.zones, sorted({(b.product, b.direction) for b in today.bids})
    return replace(
        today,
        energy_orders=(*today.energy_orders, *moved(random_orders(rng, zones, 0), -7)),
        reference_bids=tuple(
            b for days in (-7, -1) for b in moved(random_bids(rng, zones, reserves, len(today.bids)), days)
        ),
        day_ahead_prices=tuple(
            DayAheadPrice(zone, *interval(hours, DAY - timedelta(days=1)), Decimal(rng.randint(20, 35)))
            for zone in zones
            for hours in HOURS
        ),
    )
