from decimal import Decimal

from czca.clearing.methods import clear
from czca.market.rules.rulebook import BorderRules, Pricing
from tests.support.cases import bid, border, case, demand, prices


def exchange(capacity_mw, **fields):
    rows = [bid("local", "DK2", 100, 20), bid("foreign", "SE4", 100, 5), demand("DK2", 50)]
    return clear(case(rows, border("SE4", "DK2", capacity_mw, 3), **fields))


def test_a_free_border_has_a_spread_of_its_energy_value():
    assert prices(exchange(1000)) == {"SE4": 5, "DK2": 8}


def test_the_spread_includes_the_threshold():
    result = exchange(1000, rules={"borders": (BorderRules("SE4", "DK2", threshold=Decimal(2)),)})
    assert prices(result) == {"SE4": 5, "DK2": 10}
    assert result.allocations[0].energy_value == 3


def test_a_full_border_earns_the_whole_spread():
    (allocation,) = exchange(300).allocations
    assert (allocation.czc_price, allocation.congestion_income) == (15, 30 * 15)


def test_pay_as_bid_changes_only_what_bsps_are_paid():
    rows = [bid("cheap", "DK2", 10, 4), bid("dear", "DK2", 10, 9), demand("DK2", 20)]
    cleared, as_bid = (clear(case(rows, rules={"pricing": pricing})) for pricing in Pricing)
    assert [row.remuneration for row in cleared.bids] == [90, 90]
    assert [row.remuneration for row in as_bid.bids] == [40, 90]
    assert cleared.zones == as_bid.zones


def test_a_block_is_covered_by_raising_its_cheapest_hours_and_rounding_up():
    rows = [
        bid("block", "DK2", 10, 10, hours=(10, 14)),
        bid("peak", "DK2", 10, 20, hours=(10, 11)),
        demand("DK2", 20, hours=(10, 11)),
        demand("DK2", 10, hours=(11, 14)),
    ]
    result = clear(case(rows))
    assert [prices(result, hour)["DK2"] for hour in range(10, 14)] == [20, *[Decimal("6.67")] * 3]


def test_a_quarter_hours_payment_is_rounded_half_up_once():
    rows = [bid("b", "DK2", 1, "0.02", hours=(10, 10.75)), demand("DK2", 1, hours=(10, 10.75))]
    assert clear(case(rows, rules={"mtu_minutes": 15})).bids[0].remuneration == Decimal("0.02")  # 0.015
