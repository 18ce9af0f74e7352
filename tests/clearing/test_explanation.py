from dataclasses import replace
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.dashboard.views.why_words import what_stopped_it
from czca.market.auction import BorderMtu, build_auction
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import NetworkElement
from czca.market.rules.rulebook import BorderRules, ControlBlock, Method
from czca.studies.explanation import Obstacle, Stop, explain
from czca.studies.value_curves import value_of
from tests.support.cases import band, bid, border, case, demand, interval, order
from tests.support.random_cases import random_case

CZC = BorderMtu("SE4", "DK2", 10)
LOCAL, FOREIGN = bid("local", "DK2", 300, 20), bid("foreign", "SE4", 300, 5)


def explained(case, czc=CZC, result=None):
    result = result or clear(case)
    accepted = {(row.bsp, row.bid_id): row.accepted_mw for row in result.bids}
    return explain(build_auction(case, make_forecast(case)), czc, result.allocations, accepted)


def steps(curve):
    return [(stretch.to_mw, stretch.value) for stretch in curve]


def test_the_value_for_balancing_falls_until_it_meets_the_value_for_energy():
    bids = [bid("a", "DK2", 60, 12), bid("b", "DK2", 40, 30), bid("c", "SE4", 20, 4), bid("d", "SE4", 90, 9)]
    found = explained(case(bids, demand("DK2", 100), border("SE4", "DK2", 1200, 6)))
    assert steps(found.balancing) == [(20, 26), (40, 21), (100, 3), (150, 0)]
    assert steps(found.energy) == [(150, 6)]
    assert (found.allocated_mw, found.meeting_mw, found.limit_mw, found.as_decided) == (40, 40, 120, None)
    assert what_stopped_it(found) == (
        "The value for energy stopped it. One more MW is worth 3.00 EUR/MWh to balancing and 6.00 to energy."
    )


def test_an_mtu_without_bids_or_demand_has_nothing_to_gain():
    drawn = case([LOCAL, FOREIGN], demand("DK2", 100), border("SE4", "DK2", 2000, 6))
    found = explained(drawn, CZC._replace(mtu=11))
    assert (found.allocated_mw, found.limit_mw, found.stop) == (0, 200, Stop.NO_GAIN)
    assert steps(found.balancing) == [(250, 0)]


ELEMENT = NetworkElement("cable", *interval(), Decimal(10), {"SE4": Decimal("0.3"), "DK2": Decimal(0)})
CAP = band("SE4", "DK2", 30)


@pytest.mark.parametrize(
    ("more", "allocated_mw", "stop", "words"),
    [
        ({"capacity_mw": 500}, 50, Stop.LIMIT, "The limit of 50 MW stopped it"),
        ({}, 100, Stop.NO_GAIN, "one more MW would save nothing"),
        ({"value": 15}, 0, Stop.ENERGY_VALUE, "A tie goes to energy"),
        ({"minimum": 30}, 70, "local_minimum", "The local minimum of DK2 stopped it"),
        ({"network_elements": [ELEMENT]}, 33, "network_element", "network element cable stopped it"),
        ({"exchange_limits": [CAP]}, 30, "exchange_limit", "A limit on the exchange of a product stopped it"),
        (
            {"rules": {"control_blocks": (ControlBlock("DK", ("DK2",), 0),)}},
            50,
            "control_block",
            "control block",
        ),
        (
            {"rules": {"borders": (BorderRules("SE4", "DK2", threshold=Decimal(14)),)}},
            0,
            Stop.ENERGY_VALUE,
            "15.00 EUR/MWh to balancing and 16.00 to energy",
        ),
    ],
)
def test_the_sentence_names_what_stopped_it(more, allocated_mw, stop, words):
    more = dict(more)
    rows = demand("DK2", 100, more.pop("minimum", 0))
    line = border("SE4", "DK2", more.pop("capacity_mw", 2000), more.pop("value", 2))
    found = explained(case(LOCAL, FOREIGN, rows, line, **more))
    assert (found.allocated_mw, found.stop) == (allocated_mw, stop)
    assert words in what_stopped_it(found)
    assert ("balancing would gain 15.00" in what_stopped_it(found)) == (stop not in list(Stop))


def test_a_sharing_band_stops_it():
    rows = LOCAL, bid("own", "SE4", 100, 5), demand("DK2", 100), demand("SE4", 100)
    found = explained(case(*rows, border("SE4", "DK2", 2000, 2), sharing=[CAP]))
    assert (found.allocated_mw, found.stop) == (30, "sharing_band")
    assert found.obstacle == Obstacle(None, 20, "The sharing agreement's band")


def test_transit_is_stopped_by_the_narrower_border():
    lines = border("SE3", "SE4", 400, 1), border("SE4", "DK2", 2000, 2)
    found = explained(
        case(LOCAL, bid("far", "SE3", 300, 5), demand("DK2", 100), *lines, zones=("DK2", "SE3", "SE4"))
    )
    assert steps(found.balancing)[0] == (40, 14)  # less the other border's value for energy
    assert (found.stop, found.obstacle.name) == ("other_border", "SE3 to SE4")
    assert "The limit on SE3 to SE4 stopped it" in what_stopped_it(found)


def test_an_indivisible_bid_is_named_where_the_curves_would_meet_elsewhere():
    whole = bid("whole", "SE4", 300, 5, min_volume_mw=300)
    found = explained(case(LOCAL, whole, demand("DK2", 50), border("SE4", "DK2", 2000, 2)))
    assert (found.allocated_mw, found.meeting_mw, found.stop) == (0, 50, Stop.BID_CONDITIONS)
    assert steps(found.as_decided) == [(250, 0)]
    assert "would be worth 15.00" in what_stopped_it(found)


def test_with_order_books_the_value_for_energy_rises():
    orders = [
        order("hydro", "SE4", "sell", 2000, 30),
        order("gas", "DK2", "sell", 140, 35),
        order("oil", "DK2", "sell", 2000, 60),
        order("load", "DK2", "buy", 600, 500),
    ]
    rows = LOCAL, FOREIGN, demand("DK2", 100), border("SE4", "DK2", 500, None)
    found = explained(case(*rows, orders, method=Method.CO_OPTIMISED))
    assert steps(found.energy) == [(40, 5), (500, 30)]
    assert (found.allocated_mw, found.stop) == (40, Stop.ENERGY_VALUE)


@pytest.mark.parametrize("seed", range(8))
def test_the_curve_of_the_decided_bids_agrees_with_every_optimal_allocation(seed):
    drawn = replace(random_case(seed), network_elements=())
    result, auction = clear(drawn), build_auction(drawn, make_forecast(drawn))
    for czc in sorted(czc for czc in auction.limit_mw if czc.mtu in {slot.mtu for slot in auction.demand})[
        :6
    ]:
        found = explained(drawn, czc, result)
        curve, mw = found.as_decided or found.balancing, found.allocated_mw
        values = [stretch.value for stretch in curve]
        assert values == sorted(values, reverse=True)
        assert not mw or value_of(curve, mw) >= value_of(found.energy, mw) - Decimal("0.001")
        assert mw == found.limit_mw or value_of(curve, mw + 1) <= value_of(found.energy, mw + 1) + Decimal(
            "0.001"
        )
