"""The prices that cover blocks, where the rules on spreads nearly coincide."""

import random
from dataclasses import replace
from decimal import Decimal
from itertools import permutations

import pytest

from czca.clearing.methods import clear, verify
from czca.market.amounts import MILLIONTH, to_fine
from tests.support.cases import accepted, bid, border, case, demand, prices


@pytest.mark.parametrize("direct", ["0.666665", "0.666666", "0.666667"])
def test_a_block_is_priced_though_two_routes_differ_by_a_millionth(direct):
    values = {("C", "B"): "0.333333", ("B", "A"): "0.333333", ("C", "A"): direct}
    grid = [row for pair in permutations("ABC", 2) for row in border(*pair, 1000, values.get(pair, 0))]
    rows = bid("block", "A", 10, 9000, hours=(10, 12)), demand("A", 10, hours=(10, 12))
    result = clear(case(*rows, grid, zones="ABC"))
    assert accepted(result) == {"block": 10}
    expected = {"A": 9000, "B": Decimal("8999.67"), "C": Decimal("8999.34")}
    assert prices(result, 10) == prices(result, 11) == expected


def meshed_blocks(seed, hours=4):
    """Only blocks are offered. Energy values are spreads of mean prices, so they add up but for rounding."""
    rng = random.Random(seed)
    zones, limit = "ABCDEFG"[: rng.randint(3, 7)], rng.choice([100, 10_000, 1_000_000])
    rows = []
    for hour in range(hours):
        mean = {
            zone: Decimal(rng.randint(0, rng.choice([3, 9000]))) / rng.choice([3, 2800]) for zone in zones
        }
        for a, b in permutations(zones, 2):
            value = max(0, to_fine(mean[b] - mean[a]) + rng.choice([0, 0, MILLIONTH]))
            rows += border(a, b, rng.choice([50, 1000, 1000]), value, (hour, hour + 1))
        rows += [demand(zone, rng.randint(0, 9), hours=(hour, hour + 1)) for zone in zones]
    for n in range(rng.choice([1, 4, 4 * hours])):
        first, price = rng.randrange(hours - 1), Decimal(rng.randint(1, 90 * limit)) / 100
        span = first, rng.randint(first + 2, hours)
        rows.append(bid(f"b{n}", rng.choice(zones), rng.randint(5, 40), price, hours=span))
    return case(rows, zones=zones, rules={"price_limit": Decimal(limit)})


@pytest.mark.parametrize("seed", range(40))
def test_the_verifier_proves_every_price_to_be_the_least(seed):
    """Raising all prices alike breaks no rule but that of the least squares."""
    a_case = meshed_blocks(seed)
    result = clear(a_case)
    raised = tuple(replace(row, price=row.price + Decimal("0.02")) for row in result.zones)
    found = verify(a_case, replace(result, zones=raised))
    assert sum("higher than the least-squares price" in violation for violation in found) == len(raised)


@pytest.mark.parametrize("seed", [216, 545, 849])
def test_blocks_are_priced_at_the_edge_of_what_floats_resolve(seed):
    assert max(row.price for row in clear(meshed_blocks(seed)).zones) > 100_000
