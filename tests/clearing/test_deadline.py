"""The deadline, on a clock that jumps when it is told to, so that no test depends on the machine's speed."""

import math
from dataclasses import replace
from decimal import Decimal
from itertools import count
from types import SimpleNamespace

import highspy
import pytest

from benchmarks.workloads import Shape, generate
from czca.clearing import deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.methods import clear, fall_back
from czca.clearing.solver import steps
from czca.market.products import Product
from czca.market.result import Status
from czca.market.rules.rulebook import Method, SearchRules
from tests.support.cases import accepted, bid, case, demand
from tests.support.mixed_cases import mixed_case

SECONDS = 20
"""The deadline of every case here."""


def searching(auction, gap="0.003"):
    return replace(auction, rules=replace(auction.rules, search=SearchRules(Decimal(gap), SECONDS)))


@pytest.fixture
def clear_until(monkeypatch):
    """Clears a case while the clock stands still, except for one jump: just before HiGHS's nth solve."""
    load, clock = highspy.Highs.passModel, SimpleNamespace()
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def loading(*arguments):
        if next(clock.solves) == clock.nth:
            clock.now = clock.then
        return load(*arguments)

    def run(auction, nth, then=SECONDS):
        clock.now, clock.solves, clock.nth, clock.then = 0, count(), nth, then
        return clear(auction), next(clock.solves)

    monkeypatch.setattr(highspy.Highs, "passModel", loading)
    return run


# The last three lose MW by rounding down.
SLOW_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in (*range(5, 13), 80, 81, 87)]


def moments(solves):
    return sorted({0, 1, solves // 4, solves // 2, 3 * solves // 4})


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("seed", [*range(1, 5), *SLOW_SEEDS])
def test_whenever_the_deadline_comes_there_is_a_verified_result(monkeypatch, clear_until, seed, is_large):
    monkeypatch.setattr(steps, "SMALL_COLUMNS", -1 if is_large else math.inf)
    auction = searching(mixed_case(seed))
    in_time, solves = clear_until(auction, None)
    for nth in moments(solves):
        late, _ = clear_until(auction, nth)
        assert late.status is Status.DEADLINE or late == in_time, nth
        if not auction.rules.method.has_two_steps:
            assert late.lower_bound <= in_time.cost, nth
        if auction.rules.method is Method.MARKET_BASED:
            assert late.cost <= fall_back(auction, "test").cost, nth


def test_a_large_search_that_is_cut_short_keeps_the_bound_that_it_has_proven(monkeypatch, clear_until):
    monkeypatch.setattr(steps, "SMALL_COLUMNS", -1)
    day = generate(Shape(zones=3, products=(Product.AFRR,), bids_per_mtu=4, block_volume=0.4), 2)
    in_time, _ = clear_until(searching(day, "0.05"), None)
    late, _ = clear_until(searching(day, "0.0001"), 5)
    assert late.status is Status.DEADLINE
    assert in_time.cost * Decimal("0.9") <= late.lower_bound <= in_time.cost


def test_with_no_time_left_routing_on_a_meshed_grid_takes_little_work(monkeypatch, clear_until):
    """The cheapest routing in whole MW takes this case over 700 nodes in each of four MTUs."""
    run, nodes = highspy.Highs.run, []

    def running(highs):
        status = run(highs)
        nodes.append(highs.getInfo().mip_node_count)
        return status

    monkeypatch.setattr(highspy.Highs, "run", running)
    auction = searching(mixed_case(1596))
    late, _ = clear_until(auction, 0)
    assert max(nodes) < 100
    assert late.status is Status.DEADLINE
    assert late.allocations
    assert late.cost < fall_back(auction, "test").cost


def test_with_no_time_left_no_free_bid_stays_that_could_simply_be_dropped(clear_until):
    free = [bid(f"b{n}", "DK2", 10, 0, min_volume_mw=10) for n in range(9)]
    auction = searching(case(free, demand("DK2", 25)))
    for nth in range(clear_until(auction, None)[1]):
        assert sum(accepted(clear_until(auction, nth)[0]).values()) == 30, nth


@pytest.mark.parametrize("seed", range(1, 7))
def test_work_that_is_still_under_way_well_after_the_deadline_fails(clear_until, seed):
    auction = searching(mixed_case(seed))
    solves = clear_until(auction, None)[1]
    for nth in (0, solves // 2, solves - 1):
        with pytest.raises(ClearingFailed, match="deadline"):
            clear_until(auction, nth, SECONDS + 5)


@pytest.mark.parametrize("seed", range(1, 7))
def test_every_solve_has_a_time_limit(monkeypatch, seed):
    run, limits = highspy.Highs.run, []

    def running(highs):
        limits.append(highs.getOptionValue("time_limit")[1])
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", running)
    clear(searching(mixed_case(seed)))
    assert 0 < max(limits) <= SECONDS + 5
