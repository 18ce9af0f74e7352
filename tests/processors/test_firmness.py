from dataclasses import replace
from datetime import timedelta
from functools import cache
from itertools import pairwise

import pytest

from czca.market.firmness.entries import Firmness, Platform, Timeframe, Uptake
from czca.market.products import Product
from czca.market.rules.parties import Parties, Tso
from czca.market.rules.rulebook import Method
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult, FirstStepResult
from czca.messages.ledger import CapacityNotice, CzcOffered, CzcPosition, LedgerCause, LedgerChanged
from czca.messages.submissions import Acknowledgement
from czca.processors.firmness import FIRMNESS
from czca.service.replay.documents import time_message
from czca.streaming.catalogue import load_catalogue, load_codec
from tests.support import market_day
from tests.support.cases import MFRR, bid, border, case, demand, interval
from tests.support.delivery import (
    REGION,
    answer,
    auction,
    entries,
    exchange,
    market,
    report,
    stored,
    time,
    volumes,
)
from tests.support.memory import MemoryHost


def outcomes(case):
    host = market()
    host.send(*auction(case))
    return host.messages("auction-results")


@cache
def result(product=Product.AFRR):
    return outcomes(exchange(product=product))[0]


@cache
def two_steps(method):
    """Step 1 sets 60 MW aside, and step 2 needs 40."""
    return outcomes(market_day.case_of(method))


@pytest.fixture
def empty():
    return MemoryHost(FIRMNESS)


@pytest.fixture
def host(empty):
    """200 MW are firm from 10:00 to 11:00, and it is 09:00 on the day before."""
    empty.send(time(9, -1), result())
    return empty


def offers(host):
    return [
        (offer.platform, offer.czc.volume_mw) for each in host.messages(CzcOffered) for offer in each.offers
    ]


def returns(host):
    changes = host.messages(LedgerChanged)
    return [(each.czc.volume_mw, each.timeframe) for change in changes for each in change.returns]


def left_for_trade(host):
    return [notice.positions[0].left_for_trade_mw for notice in host.messages(CapacityNotice)]


def test_a_return_a_curtailment_and_two_reports_of_use_close_the_exchange(host):
    events = report("return", 20), report("curtail", 30), report("use", 500), report("use", 100)
    assert [answer(host, event).accepted for event in events] == [True, True, False, True]
    host.send(time(11))
    (entry,) = entries(host)
    assert (entry.state, entry.allocated_mw, volumes(entry)) == (Firmness.CLOSED, 200, (0, 100, 50, 20, 30))
    assert entry.tso == "TSO of DK2"


def test_only_a_return_or_a_higher_capacity_leaves_more_for_trade(host):
    host.send(report("return", 20), report("curtail", 30), report("use", 100), report("capacity", 2500))
    assert left_for_trade(host) == [1800, 1820, 1820, 1820, 2350]
    (product,) = host.messages(CapacityNotice)[-1].positions[0].products
    assert (product.allocated_mw, product.held_mw, product.used_mw, product.released_mw) == (150, 0, 100, 50)


def test_an_auction_that_takes_nothing_is_notified_too(empty):
    empty.send(*outcomes(case(demand("DK2", 10), bid("b", "DK2", 10, 1))))
    assert [(notice.auction_id, notice.positions) for notice in empty.messages(CapacityNotice)] == [("a", ())]


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        (report("return", 201), "more than the 200 MW"),
        (report("return", 0), "volume_mw"),
        (report("use", -1), "volume_mw"),
        (report("capacity", 2**62), "volume_mw"),
        (report("release", 5, hours=(10, 12)), "11:00"),
        (report("release", 5, hours=(10, 10.5)), "whole MTUs"),
        (report("release", 5, hours=(11, 10)), "after the start"),
        (report("release", 5, hours=(10.1, 11)), "off the grid"),
        (report("release", 5, hours=(10, 10_000)), "366 days"),
        (report("use", 5, product=MFRR), "no such CZC"),
        (report("use", 5, product=None), "Give both"),
        (report("use", 5, from_zone="DK2", to_zone="SE4"), "no such CZC"),
        (report("use", 5, from_zone=""), "from_zone"),
        (report("use", 5, "nobody's"), "no such auction"),
        (report("use", 5, tso="FI"), "no TSO or zone"),
        (report("curtail", 5, tso=None), "must name the TSO"),
        (report("curtail", 5, reason="maintenance"), "force majeure"),
        (report("curtail", 5, reason="not an emergency"), "force majeure"),
        (report("uptake", 5, tso="Fingrid", platform=Platform.AFRR), "0 MW that is on offer"),
        (report("uptake", 5), "Give both"),
        (report("capacity", 5, hours=(10, 12)), "no auction has been cleared"),
        (replace(report("use", 5), message_id="x" * 5000), "message_id"),
    ],
)
def test_a_wrong_report_gets_its_reason_and_changes_nothing(host, wrong, why):
    before = stored(host, FIRMNESS)["ledger"]
    (only,) = host.send(wrong)
    assert not only.accepted
    assert why in only.reasons[0]
    assert stored(host, FIRMNESS)["ledger"] == before


def test_a_repeat_gets_the_same_answer_and_acts_once(host):
    once = report("return", 20, tso="DK2")
    first = answer(host, once)
    assert (first.accepted, first.sender) == (True, "DK2")
    assert host.send(once) == [first]
    assert not answer(host, replace(once, event=replace(once.event, volume_mw=21))).accepted
    assert answer(host, replace(once, message_id="another")).accepted
    assert entries(host)[0].returned_mw == 40


def test_a_refused_report_stays_refused_and_may_be_mended(empty):
    empty.send(time(9, -1))
    early = report("return", 20)
    refusal = answer(empty, early)
    empty.send(result())
    assert empty.send(early) == [refusal]
    assert answer(empty, replace(early, event=replace(early.event, volume_mw=10))).accepted


def test_a_report_to_a_region_that_is_not_in_use_leaves_no_row(empty):
    assert not answer(empty, report("return", 20)).accepted
    assert not stored(empty, FIRMNESS)


def test_an_entry_lists_each_taker_once_and_at_most_50(host):
    host.send(report("use", 0))
    takers = [*range(51), 0]
    answers = [answer(host, report("uptake", 1, tso=f"T{n}", platform=Platform.AFRR)) for n in takers]
    assert [each.accepted for each in answers] == [True] * 50 + [False, True]
    assert entries(host)[0].uptakes[0] == Uptake(Platform.AFRR, "T0", 2)


def test_a_use_that_is_reported_too_early_warns_and_alerts(host):
    (warning,) = answer(host, report("use", 0)).reasons
    assert "before any platform can know it" in warning
    assert [(alert.kind, alert.text) for alert in host.messages(Alert)] == [("use_reported_early", warning)]


def test_a_use_that_is_reported_in_time_does_not(host):
    host.send(time(9))
    assert (answer(host, report("use", 0)).reasons, host.messages(Alert)) == ((), [])


def test_a_later_report_of_use_corrects_the_earlier_one(host):
    host.send(report("use", 0), time(10))
    assert "corrects" in answer(host, report("use", 200)).reasons[0]
    assert (volumes(entries(host)[0]), offers(host)) == ((0, 200, 0, 0, 0), [(Platform.AFRR, 200), (None, 0)])
    host.send(report("use", 120))
    assert (volumes(entries(host)[0]), offers(host)[-1]) == ((0, 120, 80, 0, 0), (Platform.AFRR, 80))


@pytest.mark.parametrize(
    "gone",
    [
        (report("use", 0), report("uptake", 70, tso="Fingrid", platform=Platform.AFRR)),
        (report("release", 70), report("use", 0)),
    ],
    ids=["taken up", "released by its holder"],
)
def test_a_correction_cannot_claim_what_others_may_count_on(host, gone):
    host.send(*gone)
    assert [answer(host, report("use", mw)).accepted for mw in (131, 130)] == [False, True]
    assert volumes(entries(host)[0]) == (0, 130, 70, 0, 0)


@pytest.mark.parametrize(
    ("now", "timeframe"),
    [
        (time(11.75, -1), Timeframe.DAY_AHEAD),
        (time(12, -1), Timeframe.INTRADAY),
        (time(9), Timeframe.BALANCING),
    ],
)
def test_a_return_goes_to_the_next_timeframe_that_is_open(host, now, timeframe):
    host.send(now, report("return", 20))
    assert returns(host) == [(20, timeframe)]


def test_a_return_frees_the_limit_for_later_auctions_and_a_curtailment_does_not():
    host = market()
    host.send(*auction(exchange()), report("return", 20), report("curtail", 30), *auction(exchange(), "b"))
    assert [(entry.auction_id, entry.allocated_mw) for entry in entries(host)] == [("a", 200), ("b", 20)]
    assert left_for_trade(host)[:2] == [1800, 1820]


def test_released_czc_goes_down_the_platforms(empty):
    empty.send(time(8), result(Product.RR), report("release", 50, product=Product.RR))
    empty.send(*(time(hours) for hours in (9.25, 9.5, 10, 10.5, 11)))
    assert offers(empty) == [(Platform.RR, 50), (Platform.MFRR, 200), (Platform.AFRR, 200), (None, 0)]
    assert volumes(entries(empty)[0]) == (0, 0, 200, 0, 0)


def test_an_offer_never_exceeds_the_latest_capacity(host):
    host.send(report("use", 100), report("capacity", 130), report("capacity", 90))
    assert offers(host) == [(Platform.AFRR, 100), (Platform.AFRR, 30), (None, 0)]
    assert left_for_trade(host)[-1] == 0


def test_what_is_taken_up_stays_released_and_leaves_the_offer(host):
    host.send(report("use", 100), report("uptake", 70, tso="Fingrid", platform=Platform.AFRR))
    assert not answer(host, report("uptake", 31, tso="SE4", platform=Platform.AFRR)).accepted
    (entry,) = entries(host)
    assert (entry.released_mw, entry.offered_mw) == (100, 30)
    assert entry.uptakes == (Uptake(Platform.AFRR, "Fingrid", 70),)


def test_a_late_report_claims_what_lapsed_and_nobody_took(empty):
    empty.send(result(MFRR), time(10), report("uptake", 50, product=None, tso="SE4", platform=Platform.AFRR))
    empty.send(time(days=3))
    assert [answer(empty, report("use", mw, product=MFRR)).accepted for mw in (151, 150)] == [False, True]
    assert volumes(entries(empty)[0]) == (0, 150, 50, 0, 0)


def test_a_curtailment_cuts_one_product_or_all_by_largest_remainder(empty):
    rows = [
        row
        for p, mw in ((Product.AFRR, 20), (MFRR, 10))
        for row in (demand("DK2", mw, product=p), bid(p, "SE4", mw, 1, p))
    ]
    parties = Parties(tsos=(Tso("Energinet", ("DK2",)),))
    empty.send(*outcomes(case(rows, border("SE4", "DK2", 2000), rules={"parties": parties})))
    empty.send(report("curtail", 10, product=None, direction=None, tso="DK2", reason="Force majeure: storm"))
    assert [entry.curtailed_mw for entry in entries(empty)] == [7, 3]
    assert empty.messages(LedgerChanged)[-1].curtailment.requester == "Energinet"
    empty.send(report("curtail", 5, product=MFRR))
    assert [entry.curtailed_mw for entry in entries(empty)] == [7, 8]


@pytest.mark.parametrize(
    ("method", "timeframe"),
    [(Method.INVERTED, Timeframe.INTRADAY), (Method.ECONOMIC_EFFICIENCY, Timeframe.DAY_AHEAD)],
)
def test_provisional_czc_cannot_be_cut_and_step_2_returns_the_rest(empty, method, timeframe):
    first, second = two_steps(method)
    start, end = market_day.hour()
    empty.send(first)
    assert empty.messages(CapacityNotice)[0].positions[0].products[0].provisional_mw == 60
    assert "provisional" in answer(empty, report("curtail", 5, start=start, end=end)).reasons[0]
    empty.send(second)
    assert (entries(empty)[0].state, volumes(entries(empty)[0])) == (Firmness.FIRM, (40, 0, 0, 20, 0))
    assert returns(empty)[0] == (20, timeframe)


def test_a_cancellation_returns_the_provisional_czc(empty):
    first, _ = two_steps(Method.INVERTED)
    cancelled = AuctionCancelled(
        message_id="c", region=REGION, auction_id="a", rules=first.rules, period=first.period, reason="storm"
    )
    empty.send(first, cancelled, time_message(REGION, first.period.end))
    assert [(entry.state, volumes(entry)) for entry in entries(empty)] == [
        (Firmness.CLOSED, (0, 0, 0, 60, 0))
    ]


@pytest.mark.parametrize("position", range(3))
def test_the_clock_may_overtake_either_step(empty, position):
    events = list(two_steps(Method.INVERTED))
    events.insert(position, time_message(REGION, events[0].period.end + timedelta(days=6)))
    empty.send(*events)
    assert [(entry.state, volumes(entry)) for entry in entries(empty)] == [
        (Firmness.CLOSED, (0, 0, 40, 20, 0))
    ]


def test_a_minute_in_which_nothing_is_due_yields_nothing(host):
    assert host.send(time(9.1, -1), time(5), time(4), time(10.9)) == []


def test_the_latest_record_of_each_key_is_the_current_position(host):
    host.send(report("return", 20), report("release", 30))
    (position,) = {each.record_key(): each for each in host.messages(CzcPosition)}.values()
    assert list(position.entries) == entries(host)
    assert [(q.start, q.left_for_trade_mw) for q in position.quarters[:1]] == [(interval()[0], 1820)]


def test_a_position_far_ahead_is_written_again_before_its_topic_drops_it(empty):
    empty.send(time(days=-100), result(), *(time(days=day) for day in range(-99, 60)))
    written = [each.at for each in empty.messages(CzcPosition)]
    longest = max(later - earlier for earlier, later in pairwise(written))
    assert longest.days < load_catalogue().topic_of(CzcPosition).retention_days


def test_rows_leave_a_week_after_delivery_and_repeats_then_do_nothing(host):
    used = report("use", 100)
    host.send(used, report("use", 500), time(days=7))
    assert "ledger" in stored(host, FIRMNESS)
    assert host.send(time(days=8))[-1].cause is LedgerCause.EXPIRY
    assert set(stored(host, FIRMNESS)) == {"clock", "forgotten"}
    alert, refusal = host.send(result(), used)
    assert (type(alert), type(refusal), refusal.accepted) == (Alert, Acknowledgement, False)


def test_a_result_that_is_weeks_late_is_still_booked(host):
    host.send(time(days=30), replace(result(), auction_id="b", message_id="b/result"))
    assert [(entry.auction_id, entry.state) for entry in entries(host)] == [("a", "closed"), ("b", "closed")]


def test_an_outcome_that_is_sent_again_is_not_booked_again(empty):
    first, second = two_steps(Method.INVERTED)
    assert (type(first), type(second)) == (FirstStepResult, AuctionResult)
    empty.send(first, second)
    assert [alert.kind for alert in empty.send(first, second)] == ["outcome_not_booked"] * 2


def test_what_may_be_read_widely_names_no_bsp_and_no_reason(host):
    host.send(report("curtail", 30, reason="emergency at SE4-bsp"), report("use", 100), time(days=9))
    catalogue, codec = load_catalogue(), load_codec()
    public = [m for m in host.log if not catalogue.topic_of(type(m)).confidential]
    assert {LedgerChanged, CapacityNotice, CzcOffered, CzcPosition} <= set(map(type, public))
    assert b"-bsp" not in b"".join(map(codec.encode, public))
