"""A small auction is proven optimal if bounded work can do it, and else stops at the gap."""

import random
from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.clearing.solver import program
from czca.market.result import Status
from czca.market.rules.rulebook import SearchRules
from tests.support.cases import bid, case, demand


def overlapping_blocks(seed, hours, blocks, **search):
    """Indivisible blocks at one price, which fit the demand in countless, nearly equal ways."""
    rng, quarters = random.Random(seed), range(4 * hours)
    bids = [bid(f"p{q}", "DK2", 101, rng.randint(5, 15), hours=(q / 4, (q + 1) / 4)) for q in quarters]
    for n in range(blocks):
        start, volume_mw = rng.choice(quarters) / 4, rng.randint(5, 50)
        span = start, min(hours, start + rng.randint(1, 4))
        bids.append(bid(f"b{n}", "DK2", volume_mw, 3, hours=span, min_volume_mw=volume_mw))
    rules = {"mtu_minutes": 15, "search": SearchRules(**search)}
    return case(bids, demand("DK2", 101, hours=(0, hours)), rules=rules)


@pytest.mark.slow
def test_a_day_of_blocks_stops_at_the_gap_and_not_at_the_deadline():
    result = clear(overlapping_blocks(1, 24, 300, gap=Decimal("0.04")))
    assert result.status is Status.FEASIBLE
    assert 0 < result.gap <= Decimal("0.04")


@pytest.mark.parametrize("seed", range(4))
def test_where_the_work_runs_out_the_bound_is_true_and_a_gap_of_zero_still_proves(monkeypatch, seed):
    monkeypatch.setattr(program, "PROOF_WORK", 0)
    monkeypatch.setattr(program, "FEWEST_NODES", 1)
    auction = overlapping_blocks(seed, 4, 30)
    found = clear(auction)
    proven = clear(replace(auction, rules=replace(auction.rules, search=SearchRules(Decimal(0)))))
    assert (found.status, proven.status) == (Status.FEASIBLE, Status.OPTIMAL)
    assert found.lower_bound <= proven.cost <= found.cost
    assert found.gap <= auction.rules.search.gap
