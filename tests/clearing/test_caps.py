"""A cap on bids takes one family and one verifier rule. The cap here is synthetic: czca has no such rule."""

import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from czca.clearing.data.axes import Axis
from czca.clearing.methods import clear, fall_back, verify
from czca.clearing.model import families
from czca.clearing.model.algebra import Family, Limit, Members, parameter
from czca.clearing.restoration import restore
from czca.dashboard.views.why_words import what_stopped_it
from czca.market.auction import BorderMtu, build_auction
from czca.market.columns import groups
from czca.market.firmness.changes import CzcVolume
from czca.market.forecast.make import make_forecast
from czca.market.result import Reason
from czca.studies.explanation import explain
from czca.verifier import rules
from tests.support.cases import AFRR, UP, bid, border, case, demand, interval
from tests.support.mixed_cases import mixed_case


def bsp_share(m):
    """One BSP wins at most 60% of a zone's demand."""
    bids, slots = m.data.bids, m.data.slots
    pair, firsts = groups(bids.offer_slot, bids.column("bsp").codes[bids.offer_bid])
    slot, offers, bid_of = bids.offer_slot[firsts], Members(pair), parameter(bids.offer_bid)
    most_mw = parameter(slots.demand_mw[slot] * 6 // 10)
    return Family(
        "bsp_share",
        Axis(slots.mtu[slot]),
        lambda p: offers.sum(p, lambda offer: m.accepted(bid_of[offer])) <= most_mw[p],
        where=slots.demand_mw[slot] > 0,
        limit=Limit("bsp_share", "The BSPs' shares", "A BSP's share of {}"),
        name_of=lambda p: slots.slot(slot[p]).zone,
    )


def is_above_share(outcome, more_mw):
    awards, demand_mw = outcome.awards, outcome.terms.demand
    bsp, found = awards.bids.column("bsp").codes, np.zeros(len(awards.mw), bool)
    for own in (bsp == code for code in np.unique(bsp)):
        is_above = (awards.by_slot(awards.mw * own) + more_mw > demand_mw * 6 // 10) & (demand_mw > 0)
        found |= own & (awards.by_book(is_above)[awards.book] > 0)
    return found


@pytest.fixture
def add_cap(monkeypatch):
    def add():
        monkeypatch.setattr(families, "CAPS", (bsp_share,))
        monkeypatch.setattr(families, "FAMILIES", (*families.FAMILIES, bsp_share))
        monkeypatch.setitem(rules.CAPS, is_above_share, "its BSP's share allows")

    return add


def won(result):
    return {row.bid_id: row.accepted_mw for row in result.bids}


def both_ways(drawn):
    return clear(drawn), fall_back(drawn, "a test")


LOCAL = case(bid("a", "DK2", 100, 5, bsp="A"), bid("b", "DK2", 100, 20, bsp="B"), demand("DK2", 100))
EXPORT = case(
    [bid(name, "SE4", 200, price, bsp=name) for name, price in (("H", 5), ("K", 8))],
    [bid(name, "DK2", 100, price, bsp=name) for name, price in (("G", 25), ("J", 26))],
    demand("SE4", 100),
    demand("DK2", 100),
    border("SE4", "DK2", 2000, 2),
)


def test_a_dearer_bid_takes_what_the_cap_denies_a_cheaper_one_and_sets_the_price(add_cap):
    add_cap()
    for result in both_ways(LOCAL):
        assert won(result) == {"a": 60, "b": 40}
        assert max(row.price for row in result.zones) == 20


def test_the_fallback_uses_the_room_that_it_has_made_under_the_cap(add_cap):
    add_cap()
    drawn = case(
        bid("minimum", "DK2", 100, 9, bsp="C", min_volume_mw=50),
        bid("cheap", "DK2", 60, 4, bsp="B"),
        bid("block", "DK2", 20, 9, bsp="B", hours=(10, 12)),
        bid("dear block", "DK2", 20, 20, bsp="A", hours=(10, 12)),
        demand("DK2", 100, hours=(10, 12)),
    )
    mw = won(fall_back(drawn, "a test"))
    assert mw["block"] == 20 or mw["block"] + mw["cheap"] == 60


def test_the_verifier_refuses_a_result_above_the_cap(add_cap):
    uncapped = clear(LOCAL)
    add_cap()
    (violation,) = verify(LOCAL, uncapped)
    assert "100 MW are accepted, more than its BSP's share allows" in violation


@pytest.mark.parametrize("seed", range(6))
def test_the_lottery_holds_as_far_as_the_cap_allows(add_cap, seed):
    drawn = case([bid(name, "DK2", 100, 10, bsp=name) for name in "ABC"], demand("DK2", 100), seed=seed)
    first = max((mw := won(clear(drawn))), key=mw.get)
    without_first = replace(drawn, bids=tuple(each for each in drawn.bids if each.bsp != first))
    second = max((mw := won(clear(without_first))), key=mw.get)
    add_cap()
    for result in both_ways(drawn):
        assert won(result) == dict.fromkeys("ABC", 0) | {first: 60, second: 40}
        assert {row.reason for row in result.bids if row.bsp != first} == {Reason.LOTTERY}


def test_prices_and_the_explanation_follow_from_the_cap(add_cap):
    add_cap()
    result = clear(EXPORT)
    assert won(result) == {"H": 60, "K": 60, "G": 60, "J": 20}
    assert {row.zone: row.price for row in result.zones if row.demand_mw} == {"SE4": 24, "DK2": 26}
    auction = build_auction(EXPORT, make_forecast(EXPORT))
    found = explain(auction, BorderMtu("SE4", "DK2", 10), result.allocations, {})
    assert what_stopped_it(found).startswith("A BSP's share of SE4 stopped it.")


def test_a_curtailment_costs_the_cheapest_open_bids_whatever_the_cap(add_cap):
    add_cap()
    cut = CzcVolume("auction", "SE4", "DK2", AFRR, UP, *interval(), 10)
    (replacement,) = restore(EXPORT, clear(EXPORT), [cut]).replacements
    assert (replacement.bid_id, replacement.volume_mw, replacement.cost) == ("G", 10, 250)


def with_rivals(drawn, seed):
    """Several BSPs in a zone, many of them at one price."""
    rng, parents = random.Random(seed), {each.parent_bid_id for each in drawn.bids}

    def rival(each):
        is_tied = each.exclusive_group or each.linked_group or each.parent_bid_id or each.bid_id in parents
        return each if is_tied else replace(each, bsp=rng.choice("ABC"), price=Decimal(rng.choice([4, 4, 9])))

    return replace(drawn, bids=tuple(map(rival, drawn.bids)))


@pytest.mark.parametrize("seed", range(12))
def test_any_case_clears_and_falls_back_within_the_cap(add_cap, seed):
    add_cap()
    drawn = with_rivals(mixed_case(seed), seed)
    for result in both_ways(drawn):
        assert verify(drawn, result) == []
