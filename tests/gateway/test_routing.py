"""How a document finds its auction."""

from dataclasses import replace
from datetime import timedelta

import pytest

from czca.market.periods import Period
from czca.market.products import Product
from czca.market.rules.rulebook import Method
from czca.messages.submissions import BidSubmission
from tests.support import entsoe, market_day, repairs
from tests.support.folder_gateway import CASE, GAS, HYDRO, bids

DAY = CASE.period.days[0]


def open_gate(market, auction_id, region="hansa", days=(0, 0), **rules):
    period = Period.of_days(*(DAY + timedelta(days=each) for each in days), 60)
    opening = market_day.opening(auction_id, replace(CASE.rules, name=auction_id, **rules), period)
    market.send(replace(opening, region=region))
    assert market.host.messages("gate-states")[-1].auction_id == auction_id, market.host.log[-1]


def place_of(gateway, content, eic=HYDRO):
    """Where it was accepted, or else why it was not."""
    answer = gateway.answer(eic, content)
    if not answer.verdict[1]:
        return answer.reasons
    sent = gateway.market.host.messages(BidSubmission)[-1]
    return f"{sent.region}/{sent.auction_id}"


def on_day(days):
    series = entsoe.bid_series("b", entsoe.offer(1, 1), zone="SE4", hours=(24 * days + 10, 24 * days + 11))
    return entsoe.bid_document(series, bsp=HYDRO, domain="SE4", hours=(24 * days, 24 * days + 24))


def test_the_day_the_zones_and_the_product_choose_the_auction_and_its_region(gateway, market):
    open_gate(market, "tomorrow", days=(1, 1))
    open_gate(market, "north", "nordic", zones=("SE1", "FI"), products=(Product.AFRR,))
    open_gate(market, "manual", "nordic", zones=("SE1", "FI"), products=(Product.MFRR,))
    assert place_of(gateway, bids(HYDRO)) == "hansa/a"
    assert place_of(gateway, on_day(1)) == "hansa/tomorrow"
    assert place_of(gateway, bids(HYDRO, zone="FI")) == "nordic/north"
    assert place_of(gateway, bids(HYDRO, zone="FI", process="A47")) == "nordic/manual"
    assert "no auction has been opened for aFRR in 'SE4' from 2026-06-12T10:00" in place_of(
        gateway, on_day(2)
    )


def test_a_document_that_fits_two_open_auctions_must_name_one(gateway, market):
    open_gate(market, "twin", "nordic")
    assert "it fits 'a' in hansa and 'twin' in nordic" in place_of(gateway, bids(HYDRO))
    assert place_of(gateway, bids(HYDRO, auction_id="twin")) == "nordic/twin"
    withdrawal = entsoe.bid_document(bsp=HYDRO, domain="SE4", mrid="doc-b", revision=2)
    assert place_of(gateway, withdrawal) == "nordic/twin"


def test_series_that_name_different_auctions_go_to_none(gateway):
    other = entsoe.bid_series("c", entsoe.offer(1, 1), zone="SE4")
    mixed = bids(HYDRO, auction_id="a").replace("<Bid_TimeSeries>", f"{other}<Bid_TimeSeries>")
    assert "do not all name the same auction" in place_of(gateway, mixed)


def test_a_document_that_misses_its_gate_does_not_slip_into_a_longer_auction(gateway, market):
    open_gate(market, "week", days=(0, 6), method=Method.ECONOMIC_EFFICIENCY)
    assert place_of(gateway, bids(HYDRO)) == "hansa/a"
    assert place_of(gateway, bids(HYDRO, hours=(0, 168))) == "hansa/week"
    market.close()
    assert "Too late" in place_of(gateway, bids(HYDRO, name="late"))


def test_a_further_round_takes_only_the_documents_that_name_it(gateway, market):
    market.close()
    market.send(repairs.further_round())
    assert "Too late" in place_of(gateway, bids(GAS), GAS)
    assert place_of(gateway, bids(GAS, auction_id="a-round-2"), GAS) == "hansa/a-round-2"
    withdrawal = entsoe.bid_document(bsp=GAS, mrid="doc-b", revision=2)
    assert place_of(gateway, withdrawal, GAS) == "hansa/a-round-2"


def test_a_gate_that_the_gateway_has_not_seen_open_yet_is_found(gateway, market, endpoint):
    open_gate(market, "tomorrow", days=(1, 1))
    endpoint.put(HYDRO, on_day(1))
    for _ in range(4):
        gateway.session.turn()
    assert market.host.messages(BidSubmission)[-1].auction_id == "tomorrow"


@pytest.mark.parametrize(("region", "place"), [("hansa", "hansa/a"), ("nordic", "nordic/twin")])
def test_a_gateway_for_one_region_sees_no_other(gateway, market, region, place):
    open_gate(market, "twin", "nordic")
    assert place_of(gateway.start(regions=[region]), bids(HYDRO)) == place
