import json
from decimal import Decimal

import pytest

from czca.clearing.methods import clear, fall_back
from czca.formats.results.folder import write_result
from czca.market.rules.rulebook import LimitRules, Method
from tests.support.cases import bid, border, case, demand, order
from tests.support.random_cases import moved

SHORT = "shortfall in DK2, aFRR up: up to 20 MW in 2 MTUs, from 2026-06-10T10:00+02:00."
CUT = "day-ahead load is cut for reserves in DK2: up to 130 MW in 1 MTU, from 2026-06-10T10:00+02:00."


def test_a_shortfall_is_among_the_warnings_of_the_result_the_fallback_and_the_summary(tmp_path):
    auction = case(bid("b", "DK2", 15, 10), demand("DK2", 20, hours=(10, 12)))
    assert fall_back(auction, "why").warnings == (SHORT, "why")
    write_result(clear(auction), tmp_path / "result")
    assert json.loads((tmp_path / "result/summary.json").read_text())["warnings"] == [SHORT]


def load_cuts(*rows, reserve_mw=180, method=Method.CO_OPTIMISED):
    """SE4 has all the energy and all the reserves."""
    offer = bid("reserve", "SE4", 500, 5)
    auction = case(
        offer,
        demand("DK2", reserve_mw),
        order("hydro", "SE4", "sell", 2000, 30),
        *rows,
        zones=("DK2", "SE3", "SE4"),
        method=method,
        rules={"limit": LimitRules(share=Decimal(1))},
        reference_bids=moved([offer], -1),
    )
    return [warning for warning in clear(auction).warnings if "load" in warning]


@pytest.mark.parametrize("method", [Method.CO_OPTIMISED, Method.INVERTED])
@pytest.mark.parametrize("price", [4000, 900])
def test_load_that_is_cut_for_reserves_is_warned_of(method, price):
    rows = order("load", "DK2", "buy", 150, price), border("SE4", "DK2", 200, None)
    assert load_cuts(*rows, method=method) == [CUT]


def test_load_that_is_cut_beyond_the_zone_with_the_reserves_is_warned_of():
    grid = [*border("SE4", "DK2", 200, None), *border("DK2", "SE3", 500, None)]
    assert load_cuts(order("load", "SE3", "buy", 150, 4000), grid) == [CUT.replace("DK2", "SE3")]


@pytest.mark.parametrize(
    ("seller", "cut_mw"),
    [
        (order("small", "DK2", "sell", 10, 3500), 120),
        (order("large", "DK2", "sell", 500, 100, block=True), 130),
    ],
)
def test_a_seller_who_could_not_serve_the_load_does_not_hide_its_cut(seller, cut_mw):
    rows = order("load", "DK2", "buy", 150, 3000), seller, border("SE4", "DK2", 200, None)
    assert load_cuts(*rows) == [CUT.replace("130", str(cut_mw))]


def test_a_zone_without_an_order_book_is_warned_of():
    orders = [order("hydro", "SE4", "sell", 900, 30), *moved([order("load", "DK2", "buy", 150, 90)], -1)]
    rows = bid("reserve", "SE4", 50, 5), demand("DK2", 10), border("SE4", "DK2", 200, None), orders
    assert (
        clear(case(*rows, method=Method.CO_OPTIMISED))
        .warnings[-1]
        .startswith("DK2 has no day-ahead orders in 1 MTU from 2026-06-10T10:00+02:00")
    )


def test_a_buyer_who_answers_the_price_is_no_cut_load():
    orders = [order("flexible", "DK2", "buy", 150, 60), order("gas", "DK2", "sell", 500, 70)]
    assert load_cuts(orders, border("SE4", "DK2", 200, None)) == []


def test_load_that_no_energy_could_reach_anyway_is_not_cut_for_reserves():
    orders = [order("home", "SE4", "buy", 2000, 4000), order("load", "DK2", "buy", 150, 4000)]
    assert load_cuts(orders, border("SE4", "DK2", 200, None)) == []
    assert load_cuts(order("load", "SE3", "buy", 150, 4000), border("SE4", "DK2", 200, None)) == []
