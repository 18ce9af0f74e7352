"""Edition 2 changes prices and payments, and never a volume."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from functools import cache

import pytest

from czca.clearing.methods import clear
from czca.market.rules.rulebook import BorderRules, LimitRules, Method, Preset, Pricing
from czca.market.settlement.procurement import result_lines
from tests.support.cases import accepted, bid, border, case, demand, prices, with_rules, worked
from tests.support.mixed_cases import extended_case
from tests.support.random_cases import random_case

TSOS = "TSO of DK2", "TSO of SE4"


def balances(auction):
    totals = Counter()
    for line in result_lines(auction.rules, auction.period, clear(auction), auction.bids, ()):
        totals[line.party] += line.amount
    return totals


@pytest.mark.parametrize(("name", "first", "second"), [("16", 250, 5), ("17", 7, 60), ("18", 10, 2)])
def test_a_rule_book_without_the_key_keeps_its_price(name, first, second):
    assert [prices(clear(with_rules(worked(name), edition=n)))["DK2"] for n in (1, 2)] == [first, second]


def test_a_block_earns_its_price_in_the_hour_where_no_plain_bid_is_left():
    assert prices(clear(worked("18")), hour=11)["DK2"] == 18


def test_a_demand_without_a_price_sets_none():
    short = worked("17")
    assert (
        prices(clear(replace(short, demand=[replace(row, price=None) for row in short.demand])))["DK2"] == 7
    )


def test_a_parent_above_its_minimum_is_not_carried():
    rows = bid("parent", "DK2", 10, 50), bid("child", "DK2", 100, 0, parent_bid_id="parent")
    for need_mw, price in ((101, Decimal("0.5")), (105, 50)):
        assert prices(clear(case(*rows, demand("DK2", need_mw), rules={"edition": 2})))["DK2"] == price


def test_the_receiver_pays_for_the_czc_of_shared_capacity():
    first, second = (balances(with_rules(worked("19"), edition=n)) for n in (1, 2))
    assert [second[tso] - first[tso] for tso in TSOS] == [-1500 + 750, 750]


def test_sharing_stays_free_between_greece_and_italy():
    sharing = with_rules(
        worked("19"),
        limit=LimitRules(Preset.GREECE_ITALY),
        borders=(BorderRules("SE4", "DK2", basis_mw=Decimal(2000)),),
    )
    (allocation,) = clear(sharing).allocations
    assert (allocation.sharing_mw, allocation.czc_price > 0, allocation.congestion_income) == (100, True, 0)


@pytest.mark.parametrize(("own_mw", "paid"), [(0, [800, 0]), (20, [600, 200])])
def test_those_who_need_an_indivisible_bid_pay_for_its_surplus(own_mw, paid):
    rows = [bid("whole", "SE4", 100, 8, min_volume_mw=100), demand("DK2", 60), demand("SE4", own_mw)]
    totals = balances(case(rows, border("SE4", "DK2", 1000), rules={"edition": 2}))
    assert [-totals[tso] for tso in TSOS] == paid


@cache
def cleared(seed):
    auction = with_rules(random_case(seed, Method.MARKET_BASED), edition=2, pricing=Pricing.PAY_AS_CLEARED)
    return auction, clear(auction)


@pytest.mark.parametrize("seed", range(8))
def test_no_volume_depends_on_the_edition(seed):
    auction, second = cleared(seed)
    first = clear(with_rules(auction, edition=1))
    assert (accepted(first), first.cost) == (accepted(second), second.cost)


@pytest.mark.parametrize("seed", range(20))
def test_no_family_loses_money(seed):
    auction, result = cleared(seed)
    won = {(row.bsp, row.bid_id): row for row in result.bids if row.accepted_mw}
    bids = [each for each in auction.bids if each.key in won]
    assert bids
    for head in bids:
        family = [head]
        for member in family:
            family += (
                other
                for other in bids
                if other not in family
                and other.bsp == member.bsp
                and (other.parent_bid_id == member.bid_id or other.linked_group == (member.linked_group or 0))
            )
        hours = [len(auction.period.span(each)) * auction.period.mtu_hours for each in family]
        asked = sum(won[b.key].accepted_mw * b.price * h for b, h in zip(family, hours, strict=True))
        assert sum(won[each.key].remuneration for each in family) >= asked - Decimal("0.005") * len(family)


@pytest.mark.parametrize("seed", range(100, 112))
def test_payments_sum_to_zero(seed):
    totals = balances(with_rules(extended_case(seed), edition=2))
    assert any(totals.values())
    assert sum(totals.values()) == 0
