"""Nothing that uses a border one way makes room for something that uses it the other way."""

from czca.clearing.methods import clear
from czca.market.rules.rulebook import Method
from tests.support.cases import DOWN, MFRR, UP, accepted, allocated_mw, band, bid, border, case, demand, order


def both_ways(result):
    return allocated_mw(result.allocations, "SE4", "DK2"), allocated_mw(result.allocations, "DK2", "SE4")


def test_two_products_in_opposite_directions_each_keep_to_their_own_limit():
    result = clear(
        case(
            [bid("a", "SE4", 50, 5), bid("b", "DK2", 50, 20), demand("DK2", 50)],
            [bid("c", "DK2", 50, 5, MFRR), bid("d", "SE4", 50, 20, MFRR), demand("SE4", 50, product=MFRR)],
            border("SE4", "DK2", 300),
            border("DK2", "SE4", 200),
        )
    )
    assert both_ways(result) == (30, 20)


def test_zones_that_share_with_each_other_need_czc_both_ways():
    result = clear(
        case(
            [bid("a", "SE4", 100, 10), bid("b", "DK2", 100, 10), demand("SE4", 100), demand("DK2", 100)],
            border("SE4", "DK2", 300, 1),
            border("DK2", "SE4", 200, 1),
            sharing=[band("SE4", "DK2", 40), band("DK2", "SE4", 40)],
        )
    )
    assert both_ways(result) == (30, 20)
    assert accepted(result) == {"a": 80, "b": 70}


def test_a_day_ahead_flow_the_other_way_makes_no_room_for_balancing():
    result = clear(
        case(
            [bid("a", "SE4", 100, 5), bid("b", "DK2", 100, 20), demand("DK2", 100)],
            [order("wind", "DK2", "sell", 500, 0), order("load", "SE4", "buy", 500, 90)],
            border("SE4", "DK2", 30, None, hours=(10, 11)),
            border("DK2", "SE4", 200, None, hours=(10, 11)),
            method=Method.CO_OPTIMISED,
        )
    )
    assert both_ways(result) == (30, 0)
    assert [(row.from_zone, row.flow_mw) for row in result.day_ahead.flows] == [("DK2", 200)]


def test_an_integrated_product_takes_czc_for_each_direction():
    pair = [
        bid(name, "SE4", 10, 5, direction=direction, min_volume_mw=10, linked_group="both")
        for name, direction in (("up", UP), ("down", DOWN))
    ]
    result = clear(
        case(
            [*pair, demand("DK2", 10), demand("DK2", 10, direction=DOWN)],
            [order("hydro", "SE4", "sell", 5, 30), order("load", "DK2", "buy", 5, 90)],
            border("SE4", "DK2", 100, None, hours=(10, 11)),
            border("DK2", "SE4", 100, None, hours=(10, 11)),
            method=Method.CO_OPTIMISED,
        )
    )
    assert [(row.from_zone, row.direction, row.allocated_mw) for row in result.allocations] == [
        ("DK2", "down", 10),
        ("SE4", "up", 10),
    ]
