"""Bids that draw on a sell order's MW, mostly on worked case 14. Its order asks 50 where energy costs 90."""

from dataclasses import replace

import pytest

import czca
from czca.clearing.methods import clear, fall_back
from czca.formats.cases.folder import write_case
from czca.market.inputs.rows import OrderKind
from czca.market.rules.rulebook import BidRules, Method
from tests.support.cases import (
    DOWN,
    accepted,
    bid,
    case,
    causes,
    demand,
    interval,
    order,
    prices,
    with_rules,
    worked,
)

PLANT = worked("14")


def sold(result):
    return {row.order_id: row.accepted_mw for row in result.day_ahead.orders if row.accepted_mw}


def test_an_upward_bid_is_paid_the_energy_profit_that_it_gives_up():
    result = clear(PLANT)
    assert (accepted(result), sold(result)["o2"]) == ({"b1": 40, "b2": 60}, 260)
    assert (result.bids[0].energy_profit, result.bids[0].remuneration) == (40, 40 * 42)


def test_a_downward_bid_is_paid_the_loss_of_running_for_it():
    books = order("hydro", "DK2", "sell", 500, 30), order("load", "DK2", "buy", 200, 500)
    result = clear(
        case(
            [*books, order("gas", "DK2", "sell", 100, 45), demand("DK2", 60, direction=DOWN)],
            bid("turbine", "DK2", 100, 2, direction=DOWN, order_id="gas"),
            bid("battery", "DK2", 100, 20, direction=DOWN),
            method=Method.CO_OPTIMISED,
        )
    )
    assert (accepted(result), sold(result)["gas"]) == ({"turbine": 60}, 60)
    assert prices(result, direction=DOWN)["DK2"] == 2 + 15


def test_bids_of_one_order_share_its_volume():
    offers = [bid(name, "DK2", 80, price, order_id="gas") for name, price in (("first", 1), ("second", 2))]
    books = [order("gas", "DK2", "sell", 100, 45), order("load", "DK2", "buy", 200, 40)]
    result = clear(case(offers, books, demand("DK2", 150), method=Method.CO_OPTIMISED))
    assert accepted(result) == {"first": 80, "second": 20}
    assert causes(result) == {"second": "order_volume"}


def test_a_downward_bid_gets_no_more_than_its_order_can_sell():
    books = order("gas", "DK2", "sell", 200, 120), order("load", "DK2", "buy", 40, 500)
    offer = bid("turbine", "DK2", 100, 2, direction=DOWN, order_id="gas")
    result = clear(case(offer, *books, demand("DK2", 100, direction=DOWN), method=Method.CO_OPTIMISED))
    assert (accepted(result), causes(result)) == ({"turbine": 40}, {"turbine": "order_volume"})


def test_a_bid_that_covers_the_whole_demand_is_not_told_that_energy_outbid_it():
    alone = replace(PLANT, bids=[replace(PLANT.bids[0], volume_mw=200)])
    assert causes(clear(alone)) == {"b1": "not_needed"}


def test_the_fallback_couples_no_order_and_so_leaves_the_bid_out_with_a_warning():
    result = fall_back(PLANT, "test")
    assert (accepted(result), causes(result)["b1"]) == ({"b2": 60}, "order_missing")
    assert any(warning.startswith("combined bids are left out, 1 in all") for warning in result.warnings)


def naming(order_id, **changes):
    orders = [replace(row, **changes) if row.order_id == order_id else row for row in PLANT.energy_orders]
    return replace(
        PLANT, bids=(replace(PLANT.bids[0], order_id=order_id), *PLANT.bids[1:]), energy_orders=orders
    )


LATER = dict(zip(("start", "end"), interval((11, 12)), strict=True))
BAD = {
    "is not among the day-ahead orders": naming("o9"),
    "is a buy order": naming("o1"),
    "is an order in SE4, not in DK2": naming("o4"),
    "has no volume at 2026-06-10": naming("o2", **LATER),
    "is a block order": naming("o2", kind=OrderKind.BLOCK),
    "only under co_optimised": with_rules(PLANT, method=Method.MARKET_BASED),
    "takes no combined bids": with_rules(PLANT, bids=BidRules(combined=False)),
}


@pytest.mark.parametrize("why", BAD)
def test_a_bid_without_a_fit_order_is_refused_at_its_cell(tmp_path, why):
    write_case(BAD[why], tmp_path / "case")
    with pytest.raises(czca.CaseError, match=rf"bids.csv.*2.*order_id.*{why}"):
        czca.read_case(tmp_path / "case")
