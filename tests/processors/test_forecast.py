from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.market.inputs.rows import DayAheadPrice, NetworkElement, OrderKind
from czca.market.periods import Period
from czca.market.rules.rulebook import Method
from czca.messages.auctions import AuctionReady, OrderBookClosed
from czca.messages.submissions import TsoInputs
from czca.processors.forecast import FORECAST
from czca.processors.forecast.day_ahead import corrected
from czca.processors.intake import INTAKE
from tests.support.market_day import (
    GATE_TIME,
    INPUTS,
    PERIOD,
    RULES,
    bid,
    both_bids,
    closing,
    first_step,
    hour,
    opening,
    orders,
    prices,
    sdac,
    submission,
    tso,
    up_to_the_gate,
    whole_day,
)
from tests.support.memory import MemoryHost

UNVALUED = replace(INPUTS, energy_values=())
INVERTED = replace(RULES, method=Method.INVERTED)


@pytest.fixture
def host():
    return MemoryHost(INTAKE, FORECAST)


def values(host):
    forecast = host.messages(AuctionReady)[-1].forecast
    return [row.value for row in forecast.values if row.from_zone == "SE4"]


def test_the_value_is_the_reference_days_spread(host):
    (answer,) = host.send(sdac(prices=prices(-1, se4=40, dk2=43)))
    host.send(*up_to_the_gate(inputs=UNVALUED), closing())
    assert answer.accepted
    assert values(host) == [3] * 24


def test_a_later_row_corrects_its_own_hours_and_a_repeat_does_not_undo_that(host):
    original = sdac(prices=prices(-1, 40, 43))
    host.send(original, sdac(prices=(DayAheadPrice("DK2", *hour(1, days=-1), Decimal(49)),)), original)
    host.send(*up_to_the_gate(inputs=UNVALUED), closing())
    assert values(host) == [3, 9] + [3] * 22


def test_a_correction_after_the_gate_is_not_used_however_late_the_order_book_comes():
    intake, forecast = MemoryHost(INTAKE), MemoryHost(FORECAST)
    closure = intake.now + timedelta(hours=1)
    intake.send(*up_to_the_gate(inputs=UNVALUED))
    intake.send(closing(), at=closure)
    forecast.send(sdac(prices=prices(-1, 40, 43)), at=closure - timedelta(milliseconds=1))
    forecast.send(sdac(prices=prices(-1, 40, 99)), *intake.messages(OrderBookClosed), at=closure)
    assert values(forecast) == [3] * 24


@pytest.mark.parametrize(
    "rows",
    [
        {"prices": (DayAheadPrice("DK2", *reversed(hour()), Decimal(1)),)},
        {"prices": prices(-1, 40, 99) * 2},
        {"prices": (DayAheadPrice("DK2", PERIOD.start + timedelta(minutes=7), PERIOD.end, Decimal(1)),)},
        {"orders": (replace(orders()[0], volume_mw=Decimal(-1)),)},
        {
            "network_elements": (
                NetworkElement("line", *hour(), Decimal(1), {"DK2": Decimal(1)}, Decimal(-1)),
            )
        },
    ],
)
def test_faulty_day_ahead_results_are_rejected_whole(host, rows):
    host.send(sdac(prices=prices(-1, 40, 43)))
    (answer,) = host.send(sdac(**{"prices": prices(-1, 40, 99)} | rows))
    host.send(*up_to_the_gate(inputs=UNVALUED), closing())
    assert not answer.accepted
    assert values(host) == [3] * 24


def test_an_auction_gets_only_its_own_zones_and_days_orders(host):
    foreign = replace(orders()[0], order_id="far", zone="FI")
    host.send(sdac(orders=(*orders(-1), *orders(), foreign)))
    host.send(*up_to_the_gate(rules=replace(RULES, method=Method.CO_OPTIMISED)), closing())
    assert set(host.messages(AuctionReady)[0].energy_orders) == set(orders())


def test_an_order_book_finer_than_the_auctions_mtu_is_not_used_at_all(host):
    quarter = replace(orders()[0], order_id="short", end=PERIOD.start + timedelta(minutes=15))
    host.send(sdac(orders=(*orders(), quarter)))
    host.send(*up_to_the_gate(rules=replace(RULES, method=Method.CO_OPTIMISED)), closing())
    (ready,) = host.messages(AuctionReady)
    assert ready.energy_orders == ()
    assert "do not fit" in ready.forecast.missing[0]


def test_a_flow_based_value_comes_from_the_reference_days_elements(host):
    def element(name, days, shadow_price, **ptdf):
        ptdf = {zone: Decimal(factor) for zone, factor in ptdf.items()}
        return NetworkElement(name, *whole_day(days), Decimal(500), ptdf, shadow_price)

    here = element("line", -1, Decimal(10), SE4="0.4", DK2="0.1", FI="0")
    elsewhere = element("far", -1, Decimal(99), FI="0.5", EE="0")
    host.send(sdac(network_elements=(here, elsewhere)))
    inputs = replace(UNVALUED, network_elements=(element("line", 0, None, SE4="0.5", DK2="0"),))
    host.send(*up_to_the_gate(inputs=inputs), closing())
    assert values(host) == [3] * 24


def yesterdays_auction(auction_id, rules, *bids):
    gate_time = GATE_TIME - timedelta(days=1)
    return (
        opening(auction_id, rules, Period(*whole_day(-1), 60)),
        submission(*bids, auction_id=auction_id),
        closing(auction_id, gate_time=gate_time),
    )


def forecast_volumes(host, inputs=INPUTS):
    host.send(opening(rules=INVERTED), tso(inputs), first_step())
    bids = host.messages(AuctionReady)[-1].forecast.bids
    assert len({each.key for each in bids}) == len(bids)
    return sorted(each.volume_mw for each in bids)


def test_reference_bids_are_those_of_the_cooperations_own_earlier_auctions(host):
    host.send(*yesterdays_auction("early", INVERTED, bid(mw=11, days=-1)))
    host.send(*yesterdays_auction("late", INVERTED, bid(mw=12, days=-1)))
    host.send(*yesterdays_auction("other", replace(INVERTED, name="belt"), bid(mw=99, days=-1)))
    assert forecast_volumes(host) == [11, 12]


def test_supplied_reference_bids_replace_the_kept_ones(host):
    host.send(*yesterdays_auction("early", INVERTED, bid(mw=11, days=-1)))
    supplied = TsoInputs(INPUTS.demand, INPUTS.capacity, reference_bids=both_bids(-1))
    assert forecast_volumes(host, supplied) == [100, 100]


def test_a_block_order_is_never_cut_to_fit_a_correction():
    block = replace(orders()[0], kind=OrderKind.BLOCK)
    correction = replace(orders()[0], start=hour(3)[0], end=hour(3)[1])
    assert corrected([correction, block], lambda order: order.order_id) == (correction,)


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(1, 8)), max_size=8))
def test_every_hour_has_the_price_of_the_last_row_that_covers_it(spans):
    rows = [DayAheadPrice("DK2", hour(a)[0], hour(a + n)[0], Decimal(i)) for i, (a, n) in enumerate(spans)]
    expected = {mtu: row.price for row in rows for mtu in PERIOD.span(row)}
    found = [
        (mtu, row.price) for row in corrected(reversed(rows), lambda r: r.zone) for mtu in PERIOD.span(row)
    ]
    assert sorted(found) == sorted(expected.items())
