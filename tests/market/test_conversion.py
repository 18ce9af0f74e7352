from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.market.inputs.conversion import FULL_ACTIVATION_MINUTES, UnitOffer, convert
from czca.market.products import Direction, Product
from tests.support.cases import AFRR, DOWN, MFRR, UP, interval, number


def offer(product=AFRR, direction=UP, schedule=200, ramp=4, hours=(10, 11)):
    """From a unit that runs between 150 and 300 MW."""
    figures = map(number, (150, 300, schedule, ramp, 12))
    return UnitOffer("unit", "bsp", "GR", product, direction, *interval(hours), *figures)


def volumes(*offers):
    return {(bid.product, bid.direction): bid.volume_mw for bid in convert(offers)[0]}


def test_a_bid_is_the_ramp_over_the_full_activation_time_or_the_headroom_rounded_down():
    assert volumes(offer(MFRR, ramp=3)) == {(MFRR, UP): 37}
    assert volumes(offer(MFRR, DOWN, schedule=160.9)) == {(MFRR, DOWN): 10}


def test_faster_products_take_the_headroom_first_in_each_direction():
    offers = [offer(product, direction) for product in (Product.RR, MFRR, AFRR) for direction in Direction]
    assert volumes(*offers) == {
        (AFRR, UP): 20,
        (MFRR, UP): 50,
        (Product.RR, UP): 30,
        (AFRR, DOWN): 20,
        (MFRR, DOWN): 30,
    }
    (report,) = convert(offers)[1]
    assert "RR down" in report
    assert "faster products" in report


def test_a_long_offer_gets_what_is_left_at_its_fullest_moment():
    hourly = [offer(ramp=4, hours=(10, 11)), offer(ramp=6, hours=(11, 12))]
    assert volumes(*hourly, offer(Product.RR, hours=(10, 12)))[Product.RR, UP] == 100 - 30


@pytest.mark.parametrize(
    ("offers", "why"),
    [
        ([offer(Product.FCR)], "only aFRR, mFRR and RR"),
        ([offer(schedule=0)], "not between"),
        ([offer(schedule=299.5)], "less than 1 MW of headroom"),
        ([offer(ramp=0.1)], "ramps less than 1 MW"),
        ([offer(), replace(offer(), price=number(5))], "twice"),
        ([offer(), offer(MFRR, schedule=250)], "disagree"),
    ],
)
def test_what_cannot_be_converted_is_reported(offers, why):
    bids, reports = convert(offers)
    assert bids == ()
    assert [why in report for report in reports] == [True] * len(offers)


@given(
    st.lists(
        st.builds(
            lambda product, ramp, start, length: offer(product, ramp=ramp, hours=(start, start + length)),
            st.sampled_from(list(FULL_ACTIVATION_MINUTES)),
            st.integers(0, 30),
            st.integers(0, 5),
            st.integers(1, 3),
        ),
        max_size=6,
    )
)
def test_every_offer_is_answered_and_headroom_is_never_sold_twice(offers):
    bids, reports = convert(offers)
    assert len({bid.key for bid in bids}) + len(reports) == len(offers)
    assert all(sum(b.volume_mw for b in bids if b.start <= bid.start < b.end) <= 100 for bid in bids)
    assert convert(reversed(offers)) == (bids, reports)
