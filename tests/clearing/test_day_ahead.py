"""Order books cleared inside the auction."""

from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing import day_ahead
from czca.clearing.methods import clear, verify
from czca.market.result import Status
from czca.market.rules.rulebook import DayAheadRules, Method
from tests.support.cases import allocated_mw, bid, border, case, day_ahead_prices, demand, order


def coupled(*rows):
    return clear(case(*rows, method=Method.CO_OPTIMISED))


def orders(result):
    return {row.order_id: row.accepted_mw for row in result.day_ahead.orders}


def test_where_a_range_of_prices_fits_the_middle_is_taken():
    assert (
        day_ahead_prices(coupled(order("s", "DK2", "sell", 10, 20), order("b", "DK2", "buy", 10, 50)))["DK2"]
        == 35
    )


def test_zones_on_a_free_border_have_one_price_and_opposite_net_positions():
    result = coupled(
        order("s", "SE4", "sell", "10.5", -20),
        order("b", "DK2", "buy", "4.25", 50),
        border("SE4", "DK2", 100, None),
    )
    assert day_ahead_prices(result) == {"DK2": -20, "SE4": -20}
    assert [row.net_position_mw for row in result.day_ahead.zones] == [Decimal("-4.25"), Decimal("4.25")]
    assert [row.flow_mw for row in result.day_ahead.flows] == [Decimal("4.25")]


def test_equal_orders_at_the_margin_share_pro_rata():
    result = coupled(
        order("a", "DK2", "sell", 10, 20), order("b", "DK2", "sell", 30, 20), order("d", "DK2", "buy", 8, 50)
    )
    assert orders(result) == {"a": 2, "b": 6, "d": 8}


@pytest.mark.parametrize(("local_price", "expected_mw"), [(25, 0), ("25.01", 40)])
def test_a_tie_goes_to_the_order_books(local_price, expected_mw):
    result = coupled(
        order("s", "SE4", "sell", 500, 30),
        order("t", "DK2", "sell", 500, 50),
        order("b", "DK2", "buy", 400, 500),
        bid("local", "DK2", 40, local_price),
        bid("foreign", "SE4", 40, 5),
        demand("DK2", 40),
        border("SE4", "DK2", 100, None),
    )
    assert allocated_mw(result.allocations, "SE4", "DK2") == expected_mw


def paradox():
    """Taking the block gives the most surplus, but the buyer at 10 then sets a price below its 20."""
    return [
        order("block", "DK2", "sell", 100, 20, block=True),
        order("step", "DK2", "sell", 100, 40),
        order("high", "DK2", "buy", 90, 100),
        order("low", "DK2", "buy", 50, 10),
    ]


def test_no_block_order_is_accepted_at_a_loss():
    result = coupled(paradox())
    assert orders(result) == {"high": 90, "step": 90}
    assert (result.status, result.cost) == (Status.OPTIMAL, 90 * (40 - 100))


def test_among_many_blocks_the_losing_ones_are_rejected_and_the_bound_stays_true(monkeypatch):
    monkeypatch.setattr(day_ahead, "FEW_BLOCKS", 0)
    result = coupled(paradox())
    assert orders(result) == {"high": 90, "step": 90}
    assert (result.status, result.lower_bound) == (Status.FEASIBLE, 100 * 20 - 90 * 100 - 10 * 10)


def test_a_block_order_may_lose_in_one_hour_if_it_gains_overall():
    result = coupled(
        order("block", "DK2", "sell", 10, 30, hours=(10, 12), block=True),
        order("cheap", "DK2", "sell", 100, 20, hours=(10, 11)),
        order("dear", "DK2", "sell", 100, 50, hours=(11, 12)),
        order("load", "DK2", "buy", 60, 100, hours=(10, 12)),
    )
    assert orders(result)["block"] == 10


def test_prices_that_cover_a_block_are_preferred_to_the_middle():
    result = coupled(
        order("block", "DK2", "sell", 10, 80, block=True),
        order("high", "DK2", "buy", 10, 100),
        order("low", "DK2", "buy", 10, 0),
    )
    assert orders(result) == {"block": 10, "high": 10}
    assert day_ahead_prices(result)["DK2"] == 90


def reserves_take_the_border(*orders, **limits):
    rows = bid("reserve", "SE4", 500, 5), demand("DK2", 300), border("SE4", "DK2", 200, None)
    rules = {"day_ahead": DayAheadRules(**{name: Decimal(price) for name, price in limits.items()})}
    return case(
        *rows, order("hydro", "SE4", "sell", 2000, 30), *orders, method=Method.CO_OPTIMISED, rules=rules
    )


HOME, LOAD = order("home", "SE4", "buy", 100, 4000), order("load", "DK2", "buy", 150, 4000)


@pytest.mark.parametrize(
    ("auction", "expected"),
    [
        (reserves_take_the_border(HOME, LOAD), {"DK2": 4000, "SE4": 30}),
        (reserves_take_the_border(HOME, LOAD, max_price=5000), {"DK2": 5000, "SE4": 30}),
        (reserves_take_the_border(HOME, replace(LOAD, price=Decimal(4500))), {"DK2": 4500, "SE4": 30}),
        (reserves_take_the_border(LOAD, order("wind", "DK2", "sell", 10, 0)), {"DK2": 4000, "SE4": -500}),
    ],
)
def test_prices_stay_within_the_markets_limits_or_the_orders_range(auction, expected):
    assert day_ahead_prices(clear(auction)) == expected


def test_a_middle_within_the_limits_stands_though_its_range_reaches_beyond_them():
    auction = reserves_take_the_border(HOME, LOAD, max_price=8000)
    assert day_ahead_prices(clear(auction))["DK2"] == Decimal("7012.5")


def test_the_verifier_refuses_a_price_beyond_the_limits():
    result = clear(reserves_take_the_border(HOME, LOAD, max_price=8000))
    assert verify(reserves_take_the_border(HOME, LOAD), result) == [
        "DK2, 2026-06-10T10:00+02:00: the day-ahead price is beyond the market's limits."
    ]
