"""Which bids win, and how much CZC they get."""

from decimal import Decimal

import pytest

from czca.clearing.methods import buy_locally, clear, procure
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import HeldCzc, NetworkElement
from czca.market.products import Product
from czca.market.result import Reason
from czca.market.rules.rulebook import BorderRules, ControlBlock, SubstitutionRule
from tests.support.cases import (
    AFRR,
    DOWN,
    MFRR,
    accepted,
    allocated_mw,
    band,
    bid,
    border,
    case,
    demand,
    interval,
    lottery_ticket,
    prices,
    reasons,
)


def two_zones(local_price=20, foreign_price=5, energy_value=0, **fields):
    """DK2 needs 300 MW; the limit from SE4 is 200."""
    return case(
        bid("local", "DK2", 300, local_price),
        bid("foreign", "SE4", 500, foreign_price),
        demand("DK2", 300),
        border("SE4", "DK2", 2000, energy_value),
        **fields,
    )


def imported_mw(result):
    return allocated_mw(result.allocations, "SE4", "DK2")


@pytest.mark.parametrize(("energy_value", "expected_mw"), [("14.999999", 200), ("15", 0), ("15.000001", 0)])
def test_a_tie_goes_to_the_energy_market(energy_value, expected_mw):
    assert imported_mw(clear(two_zones(energy_value=energy_value))) == expected_mw


def test_a_tie_goes_to_energy_between_indivisible_bids_too():
    bids = [bid("local", "DK2", 1, 20, min_volume_mw=1), bid("foreign", "SE4", 1, 5, min_volume_mw=1)]
    for seed in range(6):
        assert accepted(clear(case(bids, demand("DK2", 1), border("SE4", "DK2", 100, 15), seed=seed))) == {
            "local": 1
        }


@pytest.mark.parametrize(("threshold", "activation", "expected_mw"), [(4, 0, 200), (5, 0, 0), (6, 2, 200)])
def test_balancing_must_beat_energy_by_the_threshold_less_the_activation_value(
    threshold, activation, expected_mw
):
    rule = BorderRules("SE4", "DK2", threshold=Decimal(threshold), activation_value=Decimal(activation))
    assert imported_mw(clear(two_zones(energy_value=10, rules={"borders": (rule,)}))) == expected_mw


def test_an_exchange_limit_caps_one_product():
    assert imported_mw(clear(two_zones(exchange_limits=[band("SE4", "DK2", 80)]))) == 80


def test_earlier_auctions_come_first_and_an_hour_is_as_full_as_its_fullest_quarter():
    auction = two_zones()
    earlier = [
        HeldCzc("SE4", "DK2", *interval((10, 11)), 50),
        HeldCzc("SE4", "DK2", *interval((10, 10.25)), 30),
        HeldCzc("SE4", "DK2", *interval((10.5, 10.75)), 70),
        HeldCzc("DK2", "SE4", *interval((10, 11)), 500),
    ]
    assert imported_mw(procure(auction, make_forecast(auction), earlier)) == 200 - 50 - 70


def test_earlier_auctions_use_up_a_network_elements_margin():
    line = NetworkElement(
        "line", *interval(), Decimal(30), {"SE4": Decimal("0.3"), "DK2": Decimal(0)}, Decimal(0)
    )
    auction = two_zones(network_elements=[line])
    assert imported_mw(clear(auction)) == 100
    assert (
        imported_mw(procure(auction, make_forecast(auction), [HeldCzc("SE4", "DK2", *interval(), 40)])) == 60
    )


@pytest.mark.parametrize(("dc", "expected_mw"), [(True, 50), (False, 0)])
def test_fcr_crosses_only_a_dc_border(dc, expected_mw):
    rows = [
        bid("local", "DK2", 50, 20, Product.FCR),
        bid("foreign", "SE4", 50, 5, Product.FCR),
        demand("DK2", 50, product=Product.FCR),
        *border("SE4", "DK2", 2000),
    ]
    assert (
        imported_mw(clear(case(rows, rules={"borders": (BorderRules("DK2", "SE4", dc=dc),)}))) == expected_mw
    )


def test_a_zone_shares_no_more_than_it_holds():
    rows = [bid("foreign", "SE4", 30, 5), demand("SE4", 100, price=50), demand("DK2", 100, price=40)]
    result = clear(case(rows, border("SE4", "DK2", 2000), sharing=[band("SE4", "DK2", 80)]))
    assert [(row.exchange_mw, row.sharing_mw) for row in result.allocations] == [(0, 30)]


def test_a_tso_goes_short_above_its_price_but_not_at_it():
    result = clear(
        case(bid("at", "DK2", 10, 30), bid("above", "DK2", 10, "30.01"), demand("DK2", 25, price=30))
    )
    assert accepted(result) == {"at": 10}
    assert result.shortfall_cost == 15 * 30


def test_bids_at_a_price_of_zero_are_taken_only_as_needed():
    bids = [bid("free", "DK2", 90, 0), bid("whole", "SE4", 40, 0, min_volume_mw=40)]
    assert accepted(clear(case(bids, demand("DK2", 25), border("SE4", "DK2", 2000)))) == {"free": 25}


def test_only_one_bid_of_an_exclusive_group_wins():
    bids = [
        bid("small", "DK2", 10, 1, exclusive_group="g"),
        bid("large", "DK2", 30, 2, exclusive_group="g"),
        bid("other", "DK2", 40, 9),
    ]
    result = clear(case(bids, demand("DK2", 40)))
    assert accepted(result) == {"large": 30, "other": 10}
    assert reasons(result) == {"small": Reason.EXCLUSIVE_GROUP, "other": Reason.NOT_NEEDED}


def test_groups_of_different_bsps_are_different_groups():
    bids = [bid(name, "DK2", 10, 1, bsp=name, exclusive_group="g") for name in "ab"]
    assert accepted(clear(case(bids, demand("DK2", 20)))) == {"a": 10, "b": 10}


def test_a_linked_group_wins_whole_with_at_least_one_mw_each():
    def run(down_price):
        bids = [
            bid("up", "DK2", 10, 1, linked_group="g"),
            bid("down", "DK2", 10, down_price, direction=DOWN, linked_group="g"),
            bid("other", "DK2", 10, 5),
        ]
        return clear(case(bids, demand("DK2", 10)))

    assert accepted(run(39)) == {"up": 10, "down": 1}
    assert accepted(run(41)) == {"other": 10}
    assert reasons(run(41))["up"] is Reason.LINKED_GROUP


def test_a_child_wins_only_with_its_parent():
    def run(parent_price):
        bids = [
            bid("parent", "DK2", 10, parent_price, min_volume_mw=10),
            bid("child", "DK2", 10, 1, parent_bid_id="parent"),
            bid("other", "DK2", 20, 5),
        ]
        return clear(case(bids, demand("DK2", 20)))

    assert accepted(run(8)) == {"parent": 10, "child": 10}
    assert reasons(run(10)) == {"parent": Reason.PRICE_TOO_HIGH, "child": Reason.PARENT_REJECTED}


def test_an_indivisible_bid_may_be_in_the_money_and_still_lose():
    result = clear(
        case(bid("large", "DK2", 100, 4, min_volume_mw=100), bid("fit", "DK2", 10, 9), demand("DK2", 10))
    )
    assert reasons(result) == {"large": Reason.INDIVISIBLE}


def test_equal_bids_are_taken_in_the_order_of_the_seeds_lottery():
    bids = [bid(name, "DK2", 10, 5) for name in "abcd"]
    winners = set()
    for seed in range(8):
        first, second, *losers = (b.bid_id for b in sorted(bids, key=lambda b: lottery_ticket(b, seed)))
        result = clear(case(bids, demand("DK2", 13), seed=seed))
        assert accepted(result) == {first: 10, second: 3}
        assert {reasons(result)[name] for name in losers} == {Reason.LOTTERY}
        winners.add(first)
    assert len(winners) > 1


FASTER_FOR_SLOWER = {"substitutions": (SubstitutionRule(AFRR, MFRR),)}


def test_a_faster_product_stands_in_and_costs_at_least_as_much():
    bids = [bid("fast", "DK2", 30, 2), bid("slow", "DK2", 50, 7, MFRR)]
    result = clear(case(bids, demand("DK2", 10), demand("DK2", 40, product=MFRR), rules=FASTER_FOR_SLOWER))
    assert accepted(result) == {"fast": 30, "slow": 20}
    assert [row.volume_mw for row in result.substitutions] == [20]
    assert prices(result)["DK2"] == prices(result, product=MFRR)["DK2"] == 7


def test_an_imported_faster_product_does_not_meet_a_local_minimum():
    rows = [bid("fast", "SE4", 40, 2), bid("slow", "DK2", 40, 7, MFRR), demand("DK2", 40, 40, product=MFRR)]
    assert accepted(clear(case(rows, border("SE4", "DK2", 2000), rules=FASTER_FOR_SLOWER))) == {"slow": 40}


def test_half_of_a_control_blocks_reserve_stays_inside():
    block = ControlBlock("east", ("DK2",), dimensioning_incident_mw=600)
    assert imported_mw(clear(two_zones(rules={"control_blocks": (block,)}))) == 150


def test_sharing_cuts_a_blocks_upward_frr_by_at_most_30_percent_of_its_incident():
    rows = [
        bid("local", "DK2", 300, 20),
        bid("foreign", "SE4", 200, 5),
        demand("DK2", 300),
        demand("SE4", 200),
    ]
    rules = {"control_blocks": (ControlBlock("east", ("DK2",), dimensioning_incident_mw=200),)}
    result = clear(case(rows, border("SE4", "DK2", 2000), sharing=[band("SE4", "DK2", 100)], rules=rules))
    assert [row.sharing_mw for row in result.allocations] == [60]


def test_buying_locally_uses_no_czc():
    assert buy_locally(two_zones()).cost == 300 * 20


def test_an_auction_without_bids_or_demand_has_an_empty_result():
    result = clear(case(border("SE4", "DK2", 100)))
    assert (result.cost, result.bids, result.allocations) == (0, (), ())
