"""Rules that hold for every case. Each `clear` here also passes the verifier."""

import random
from collections import Counter
from dataclasses import fields, replace
from decimal import Decimal
from itertools import product

import pytest

from czca.clearing.methods import clear, fall_back
from czca.market.rules.rulebook import LimitRules, Method
from tests.support.cases import AFRR, UP, border, case, demand, interval, with_rules
from tests.support.random_cases import HOURS, random_bids, random_case

SEEDS = range(15)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", [Method.MARKET_BASED, Method.CO_OPTIMISED, Method.INVERTED])
def test_the_order_of_the_input_changes_nothing(method, seed):
    auction = random_case(seed, method, block_orders=seed % 3)
    tables = {f.name: rows for f in fields(auction) if isinstance(rows := getattr(auction, f.name), tuple)}
    shuffled = {name: tuple(random.Random(seed).sample(rows, len(rows))) for name, rows in tables.items()}
    assert clear(replace(auction, **shuffled)) == clear(auction)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", [Method.MARKET_BASED, Method.CO_OPTIMISED])
def test_a_higher_limit_never_raises_the_cost(method, seed):
    auction = random_case(seed, method)
    shares = ("0", "0.05", "0.2", "1")
    costs = [clear(with_rules(auction, limit=LimitRules(share=Decimal(share)))).cost for share in shares]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_higher_energy_value_never_raises_the_allocation_there(seed):
    def by_border(result):
        return sum(
            (Counter({(r.from_zone, r.to_zone, r.start): r.allocated_mw}) for r in result.allocations),
            Counter(),
        )

    auction = random_case(seed)
    before = by_border(clear(auction))
    busiest = max(auction.energy_values, key=lambda row: before[row.from_zone, row.to_zone, row.start])
    key = busiest.from_zone, busiest.to_zone, busiest.start
    volumes = [before[key]]
    for rise in (1, 4, 20, 10_000):
        values = tuple(
            replace(row, value=row.value + rise) if row is busiest else row for row in auction.energy_values
        )
        volumes.append(by_border(clear(replace(auction, energy_values=values)))[key])
    assert volumes == sorted(volumes, reverse=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_with_a_perfect_forecast_inverted_costs_the_same_as_co_optimised(seed):
    auction = random_case(seed, Method.INVERTED, thresholds=False)
    assert clear(auction).cost == clear(with_rules(auction, method=Method.CO_OPTIMISED)).cost


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fallback_is_valid_and_never_beats_the_optimum(seed):
    auction = random_case(seed)
    assert fall_back(auction, "test").cost >= clear(auction).cost


def cheapest_by_trying_all(bids, need_mw, limit_mw, value):
    """The least (cost, CZC) for DK2 and SE4, with CZC from SE4 only and shortfall at 50."""
    starts = [interval(hours)[0] for hours in HOURS]
    outcomes = []
    for volumes in product(*([0, *range(max(b.min_volume_mw, 1), b.volume_mw + 1)] for b in bids)):
        won = {b.bid_id: b for b, mw in zip(bids, volumes, strict=True) if mw}
        exclusive = [(b.bsp, b.exclusive_group) for b in won.values() if b.exclusive_group]
        linked = {(b.bsp, b.linked_group) for b in won.values() if b.linked_group}
        if (
            len(set(exclusive)) < len(exclusive)
            or any((b.bsp, b.linked_group) in linked for b in bids if b.bid_id not in won)
            or any(b.parent_bid_id and b.parent_bid_id not in won for b in won.values())
        ):
            continue
        cost = czc_mw = 0
        for start in starts:
            held = Counter()
            for b, mw in zip(bids, volumes, strict=True):
                if b.start <= start < b.end:
                    held[b.zone] += mw
                    cost += mw * b.price
            extra, mw = min(
                (mw * value + 50 * (max(0, need_mw - held["DK2"] - mw) + max(0, 1 - held["SE4"] + mw)), mw)
                for mw in range(min(limit_mw, held["SE4"]) + 1)
            )
            cost, czc_mw = cost + extra, czc_mw + mw
        outcomes.append((cost, czc_mw))
    return min(outcomes)


@pytest.mark.parametrize("seed", range(30))
def test_no_other_choice_is_cheaper_or_as_cheap_with_less_czc(seed):
    rng = random.Random(seed)
    bids = random_bids(rng, ("DK2", "SE4"), [(AFRR, UP)], 7, most_mw=3)
    need_mw, limit_mw, value = rng.randint(1, 4), rng.randint(1, 3), rng.choice([0, 3, 5])
    needs = [demand("DK2", need_mw, price=50, hours=(10, 13)), demand("SE4", 1, price=50, hours=(10, 13))]
    result = clear(case(bids, needs, border("SE4", "DK2", 10 * limit_mw, value)))
    found = result.cost, sum(row.allocated_mw for row in result.allocations)
    assert found == cheapest_by_trying_all(bids, need_mw, limit_mw, value)
