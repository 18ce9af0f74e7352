"""The search for large auctions, tried on small ones whose optimum can be proven."""

import os
import random
from dataclasses import replace
from decimal import Decimal

import pytest

from benchmarks.workloads import Shape, generate
from czca.clearing.methods import clear
from czca.clearing.solver import margin, steps
from czca.market.products import Product
from czca.market.result import Status
from czca.market.rules.rulebook import Method, SearchRules
from tests.support.cases import accepted, bid, border, case, demand, order
from tests.support.random_cases import random_case

SMALL_DAY = Shape(zones=3, products=(Product.AFRR,), bids_per_mtu=4, block_volume=0.4)


@pytest.fixture(autouse=True)
def every_auction_is_large(monkeypatch):
    monkeypatch.setattr(steps, "SMALL_COLUMNS", -1)


def searched(auction, gap, **rules):
    return clear(replace(auction, rules=replace(auction.rules, search=SearchRules(Decimal(gap), **rules))))


@pytest.mark.parametrize("gap", ["0.003", "0.2"])
@pytest.mark.parametrize(
    ("method", "seeds"), [(Method.MARKET_BASED, range(16)), (Method.CO_OPTIMISED, range(4))]
)
def test_the_bound_is_true_and_the_cost_within_the_gap(method, seeds, gap):
    for seed in seeds:
        auction = random_case(seed, method)
        optimum, found = searched(auction, 0).cost, searched(auction, gap)
        assert found.lower_bound <= optimum <= found.cost, seed
        assert found.cost - found.lower_bound <= Decimal(gap) * abs(found.cost) + Decimal("0.02"), seed
        assert found.status is not Status.OPTIMAL or found.cost == optimum, seed


def test_a_block_that_alone_prevents_a_shortfall_is_not_rounded_away(monkeypatch):
    monkeypatch.setattr(steps, "solve_whole", lambda *_: pytest.fail("The dive should have sufficed."))
    block = bid("block", "DK2", 50, 10, hours=(10, 12), min_volume_mw=50)
    hourly = [bid(f"h{hour}", "DK2", 95, 5, hours=(hour, hour + 1)) for hour in (10, 11)]
    found = searched(case(block, hourly, demand("DK2", 100, hours=(10, 12))), "0.003")
    assert accepted(found) == {"block": 50, "h10": 50, "h11": 50}
    assert found.lower_bound == found.cost == 1500


def test_the_number_of_cores_changes_nothing(monkeypatch):
    auction, results = generate(SMALL_DAY, 1), []
    for cores in (1, 5):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, cores=cores: range(cores), raising=False)
        results.append(searched(auction, "0.05"))
    assert results[0].status is Status.FEASIBLE
    assert results[0] == results[1]


@pytest.mark.parametrize("near_steps", [1, 8])
@pytest.mark.parametrize("seed", range(3))
def test_orders_far_from_the_margin_change_neither_the_optimum_nor_the_bound(monkeypatch, seed, near_steps):
    """The reserves take a cable that the relaxation leaves to energy, so the margin moves by many orders."""
    monkeypatch.setattr(margin, "NEAR_STEPS", near_steps)
    rng = random.Random(seed)
    orders = [
        order(f"{zone}{n}", zone, "sell", rng.randint(1, 9), base + n)
        for zone, base in (("SE4", 10), ("DK2", 30))
        for n in range(60)
    ]
    bids = [bid("local", "DK2", 900, 14, min_volume_mw=900), bid("foreign", "SE4", 300, 5)]
    rows = (
        orders,
        order("load", "DK2", "buy", 250, 500),
        bids,
        demand("DK2", 100),
        border("SE4", "DK2", 120, None),
    )
    auction = case(*rows, method=Method.CO_OPTIMISED)
    optimum, found = searched(auction, 0), searched(auction, "0.003")
    assert accepted(found) == {"foreign": 100}
    assert found.lower_bound <= optimum.cost == found.cost
