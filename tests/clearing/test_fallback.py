import random
from dataclasses import replace
from datetime import timedelta

import pytest

from czca.clearing import methods
from czca.clearing.errors import ClearingFailed
from czca.clearing.methods import clear, fall_back, procure
from czca.market.case import CaseError
from czca.market.forecast.make import make_forecast
from czca.market.result import Status
from tests.support.cases import AFRR, DOWN, UP, accepted, bid, border, case, demand, prices
from tests.support.random_cases import HOURS, random_bids

ROWS = [
    bid("cheap", "DK2", 30, 10),
    bid("dear", "DK2", 50, 20),
    bid("foreign", "SE4", 90, 1),
    demand("DK2", 50),
]


def test_the_fallback_buys_locally_by_merit_order_and_says_why():
    result = fall_back(case(ROWS, border("SE4", "DK2", 2000)), "the solver failed")
    assert (result.status, result.allocations, result.warnings) == (
        Status.FALLBACK,
        (),
        ("the solver failed",),
    )
    assert accepted(result) == {"cheap": 30, "dear": 20}
    assert prices(result) == {"DK2": 20, "SE4": 0}


def test_in_the_fallback_a_cheap_child_follows_its_parent():
    bids = [bid("child", "DK2", 9, 1, parent_bid_id="p"), bid("p", "DK2", 5, 2), bid("other", "DK2", 9, 3)]
    assert accepted(fall_back(case(bids, demand("DK2", 10)), "test")) == {"p": 1, "child": 9}


def whole(bid_id, volume_mw, price, **terms):
    return bid(bid_id, "DK2", volume_mw, price, min_volume_mw=volume_mw, **terms)


@pytest.mark.parametrize(
    "bids",
    [
        [whole("bait", 1, 0, linked_group="g"), whole("dear partner", 1, 10_000, linked_group="g")],
        [whole("bait", 1, 0, linked_group="g"), whole("unasked", 900, 5, linked_group="g", direction=DOWN)],
        [whole("dear parent", 1, 10_000), bid("bait", "DK2", 5, 0, parent_bid_id="dear parent")],
        [whole("far above the demand", 5000, 5)],
        [bid("far beyond the demand's hour", "DK2", 50, 5, hours=(0, 24))],
    ],
    ids=lambda bids: ", ".join(b.bid_id for b in bids),
)
def test_a_low_price_that_hides_a_high_cost_wins_nothing_in_the_fallback(bids):
    result = fall_back(case(ROWS, bids), "test")
    assert accepted(result) == {"cheap": 30, "dear": 20}
    assert sum(row.remuneration for row in result.bids) == 50 * 20


def test_the_fallback_buys_a_family_that_is_cheap_as_a_whole():
    family = [whole("parent", 1, 25), bid("child", "DK2", 60, 1, parent_bid_id="parent")]
    assert accepted(fall_back(case(ROWS, family), "test")) == {"parent": 1, "child": 49}


def test_the_fallback_gives_back_what_a_later_minimum_makes_needless():
    rows = [bid("first", "DK2", 30, 1), whole("only other", 45, 2), demand("DK2", 50)]
    assert accepted(fall_back(case(rows), "test")) == {"first": 5, "only other": 45}


def test_the_fallback_buys_a_surplus_where_that_is_cheaper():
    assert accepted(fall_back(case(ROWS, whole("large", 60, 11)), "test")) == {"large": 60}  # 660, not 700


@pytest.mark.parametrize("seed", range(60))
def test_blocks_and_bids_with_conditions_never_make_the_fallback_dearer(seed):
    rng, reserves = random.Random(seed), [(AFRR, UP), (AFRR, DOWN)]
    bids = random_bids(rng, ["DK2"], reserves, 30, most_mw=rng.choice([12, 60]))
    plain = [
        b
        for b in bids
        if b.end - b.start == timedelta(hours=1)
        and not (b.min_volume_mw or b.exclusive_group or b.linked_group or b.parent_bid_id)
    ]
    needs = [
        demand("DK2", rng.randint(0, 20), 0, rng.choice([None, 1, 9, 25]), *reserve, hours)
        for reserve in reserves
        for hours in HOURS
    ]
    assert fall_back(case(bids, needs), "test").cost <= fall_back(case(plain, needs), "test").cost


def test_a_border_without_a_forecast_is_an_error_on_files_and_closed_in_the_service():
    auction = case(ROWS, border("SE4", "DK2", 2000, None))
    with pytest.raises(CaseError, match="SE4"):
        clear(auction)
    result = procure(auction, make_forecast(auction))
    assert result.allocations == ()
    assert "SE4" in result.warnings[0]


def test_a_result_that_the_verifier_refuses_does_not_leave(monkeypatch):
    honest = methods.marginal_prices
    monkeypatch.setattr(
        methods, "marginal_prices", lambda *args: replace(honest(*args), by_slot=0 * honest(*args).by_slot)
    )
    with pytest.raises(ClearingFailed, match="verifier"):
        clear(case(ROWS))
