from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import Capacity
from czca.market.periods import Period
from czca.market.products import Product
from czca.market.rules.rulebook import Method
from czca.messages.auctions import OrderBookClosed
from czca.messages.submissions import Acknowledgement, TsoInputs
from czca.processors.intake import INTAKE
from czca.processors.intake.tables import BID_DOCUMENTS, TSO_DOCUMENTS
from czca.service.replay.documents import time_message
from czca.streaming.catalogue import load_codec
from tests.support.market_day import (
    AFRR_UP,
    INPUTS,
    PERIOD,
    REGION,
    RULES,
    bid,
    capacity,
    closing,
    deadline,
    demand,
    first_step,
    hour,
    opening,
    submission,
    tso,
    whole_day,
)
from tests.support.memory import MemoryHost

MS = timedelta(milliseconds=1)
INVERTED = replace(RULES, method=Method.INVERTED)


@pytest.fixture
def host():
    host = MemoryHost(INTAKE)
    assert answer(host, opening()).accepted
    return host


def answer(host, message, at=None):
    (only,) = [m for m in host.send(message, at=at) if isinstance(m, Acknowledgement)]
    assert only.caused_by == message.message_id[:200]
    return only


def rejection(host, message, at=None):
    found = answer(host, message, at)
    assert not found.accepted
    return " ".join(found.reasons)


def books(host):
    return [message.book for message in host.messages(OrderBookClosed)]


def bids_at_the_gate(host):
    host.send(closing())
    return [(each.bsp, each.bid_id, each.volume_mw) for each in books(host)[-1].bids]


def test_an_answer_names_the_document_and_its_sender(host):
    found = answer(host, submission(bid(), document_id="morning", revision=3))
    assert found.accepted
    assert (found.auction_id, found.sender, found.document_id, found.revision) == (
        "a",
        "Vindkraft",
        "morning",
        3,
    )


def test_a_higher_revision_replaces_the_whole_document(host):
    host.send(submission(bid("x"), bid("y")), submission(bid("y", mw=7), revision=2))
    assert bids_at_the_gate(host) == [("Vindkraft", "y", 7)]


def test_an_empty_revision_withdraws_and_a_repeat_does_not_bring_it_back(host):
    first = submission(bid())
    before = answer(host, first)
    assert answer(host, submission(revision=2)).accepted
    assert answer(host, first) == before
    assert bids_at_the_gate(host) == []


def test_a_repeat_is_still_accepted_after_the_gate_and_under_a_new_message_id(host):
    host.send(submission(bid()), closing())
    assert answer(host, submission(bid())).accepted


def test_a_rejected_repeat_is_rejected_again_though_its_cause_has_gone(host):
    second = submission(bid(), document_id="e")
    host.send(submission(bid()))
    before = answer(host, second)
    host.send(submission(revision=2))
    assert not before.accepted
    assert answer(host, second) == before


@pytest.mark.parametrize("revision", [2, 1, 0, -1])
def test_other_content_needs_a_higher_revision(host, revision):
    host.send(submission(bid(mw=10), revision=2))
    assert "revision" in rejection(host, submission(bid(mw=20), revision=revision))
    assert bids_at_the_gate(host) == [("Vindkraft", "wind-1", 10)]


@pytest.mark.parametrize(
    "spoiled",
    [
        bid("y", zone="FI"),
        bid("y", mw=-1),
        bid("y", price=10_001),
        bid("y", days=1),
        bid("y", parent_bid_id="nobody"),
        bid("y", parent_bid_id="y"),
        bid("y", bsp="Gasturbine"),
        bid("x"),
    ],
)
def test_one_bad_bid_rejects_the_revision_and_leaves_the_earlier_one(host, spoiled):
    host.send(submission(bid("old")))
    assert repr(spoiled.bid_id) in rejection(host, submission(bid("x"), spoiled, revision=2))
    assert bids_at_the_gate(host) == [("Vindkraft", "old", 100)]


def test_a_rejected_revision_can_be_mended_under_the_same_number(host):
    assert not answer(host, submission(bid(zone="FI"))).accepted
    assert answer(host, submission(bid())).accepted


def test_a_document_in_several_records_is_accepted_or_rejected_whole(host):
    bids = [bid(f"{number:x>200}") for number in range(5000)]
    assert answer(host, submission(bid("early"))).accepted
    faulty = submission(*bids, bid(zone="NO1"), revision=2)
    assert len(load_codec().encode_parts(faulty)) > 1
    assert "NO1" in rejection(host, faulty)
    assert bids_at_the_gate(host.fork()) == [("Vindkraft", "early", 100)]
    assert answer(host, submission(*bids, revision=2)).accepted
    assert len(bids_at_the_gate(host)) == 5000


def test_an_answer_stays_small_however_much_is_wrong(host):
    found = answer(host, submission(*(bid(str(n), zone="Z" * 5000) for n in range(100))))
    assert len(found.reasons) == 51
    assert len(repr(found)) < 60_000
    for huge in (submission(bid(), document_id="d" * 500_000), replace(closing(), message_id="m" * 500_000)):
        found = answer(host, huge)
        assert not found.accepted
        assert len(repr(found)) < 2000


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (bid("x"), bid("x")),
        (bid("x", exclusive_group="g"), bid("y", exclusive_group="g")),
        (bid("x", linked_group="g"), bid("y", linked_group="g")),
    ],
)
def test_an_id_or_group_stands_in_one_document_until_that_lets_go(host, first, second):
    assert answer(host, submission(first, document_id="one")).accepted
    assert "'one'" in rejection(host, submission(second, document_id="two"))
    host.send(submission(document_id="one", revision=2))
    assert answer(host, submission(second, document_id="two", revision=2)).accepted


def unit_offer(unit, schedule_mw, bsp="Vindkraft"):
    """It ramps 50 MW in the five minutes of aFRR, up to 100 MW."""
    return UnitOffer(unit, bsp, "SE4", *AFRR_UP, *hour(), *map(Decimal, (0, 100, schedule_mw, 10, 5)))


def test_unit_offers_become_bids_and_the_answer_reports_the_rest(host):
    found = answer(host, submission(unit_offers=(unit_offer("half", 70), unit_offer("full", 100))))
    assert found.accepted
    assert ["full" in reason for reason in found.reasons] == [True]
    assert [volume_mw for *_, volume_mw in bids_at_the_gate(host)] == [30]


def test_a_unit_is_offered_in_one_document_of_its_own_bsp(host):
    offer = unit_offer("half", 70)
    host.send(submission(unit_offers=(offer,)))
    slower = replace(offer, product=Product.RR)
    assert "unit 'half'" in rejection(host, submission(unit_offers=(slower,), document_id="e"))
    assert "bsp" in rejection(host, submission(unit_offers=(offer,), bsp="Gasturbine"))


def test_one_bsp_cannot_replace_or_withdraw_anothers_bids(host):
    host.send(submission(bid("x", exclusive_group="g")))
    assert answer(host, submission(bid("x", "Gasturbine", mw=5, exclusive_group="g"))).accepted
    assert answer(host, submission(bsp="Gasturbine", revision=2)).accepted
    assert bids_at_the_gate(host) == [("Vindkraft", "x", 100)]


def test_no_answer_tells_whether_another_bsp_has_a_bid(host):
    probe = submission(bid("child", "Gasturbine", parent_bid_id="x"))
    alone = MemoryHost(INTAKE)
    alone.send(opening())
    host.send(submission(bid("x")))
    assert answer(host, probe) == answer(alone, probe)


def test_a_submission_before_the_opening_is_rejected_and_may_be_sent_again():
    host, early = MemoryHost(INTAKE), submission(bid())
    assert "No auction 'a'" in rejection(host, early)
    host.send(opening())
    assert answer(host, early).accepted


def test_the_stated_closure_holds_though_the_closing_event_is_late():
    host = MemoryHost(INTAKE)
    closure = host.now + timedelta(hours=1)
    host.send(opening(closes_at=closure))
    assert answer(host, submission(bid("in")), at=closure - MS).accepted
    assert "Too late" in rejection(host, submission(bid("out"), revision=2), at=closure)
    assert "Too late" in rejection(host, tso())
    assert bids_at_the_gate(host) == [("Vindkraft", "in", 100)]
    assert books(host)[0].closed_at == closure


def test_an_early_closing_event_closes_the_gate_before_the_stated_time():
    host = MemoryHost(INTAKE)
    host.send(opening(closes_at=host.now + timedelta(hours=1)), closing())
    assert "Too late" in rejection(host, submission(bid()))


def test_repeated_gate_events_are_accepted_and_change_nothing(host):
    host.send(submission(bid()))
    assert all(answer(host, event).accepted for event in (opening(), closing(), closing(), opening()))
    assert [len(book.bids) for book in books(host)] == [1]
    assert "Too late" in rejection(host, submission(bid(), revision=2))


@pytest.mark.parametrize(
    "nonsense",
    [
        opening("a", replace(RULES, price_limit=Decimal(5))),
        opening("b", replace(RULES, zones=())),
        opening("b", replace(RULES, mtu_minutes=0), replace(PERIOD, mtu_minutes=0)),
        opening("b", period=replace(PERIOD, mtu_minutes=15)),
        opening("b", period=replace(PERIOD, mtu_minutes=10**18)),
        opening("b", period=Period(PERIOD.end, PERIOD.start, 60)),
        opening("b", period=Period(PERIOD.start + MS, PERIOD.end, 60)),
        opening("b", period=Period(PERIOD.start, PERIOD.end + timedelta(days=9000), 60)),
        opening("b", first_step_at=PERIOD.start),
        opening(""),
        closing("b"),
        first_step("a"),
        deadline("a"),
    ],
)
def test_a_senseless_gate_event_is_answered_and_changes_nothing(host, nonsense):
    gates = host.table(INTAKE, INTAKE.tables[0], REGION)
    assert rejection(host, nonsense)
    assert host.table(INTAKE, INTAKE.tables[0], REGION) == gates
    assert not books(host)


def test_a_gate_closes_once_with_one_seed(host):
    host.send(closing(seed=1))
    assert "closed already" in rejection(host, closing(seed=2))
    assert [book.seed for book in books(host)] == [1]


def test_the_documents_stay_for_reruns_until_a_day_after_delivery_starts(host):
    host.send(opening("ab"), submission(bid(), auction_id="ab"), submission(bid()), tso(), closing())
    for hours, rows in ((23, [2, 1]), (24, [1, 0])):
        host.send(time_message(REGION, hour(hours)[0]))
        assert [len(host.table(INTAKE, t, REGION)) for t in (BID_DOCUMENTS, TSO_DOCUMENTS)] == rows


def test_tso_documents_add_up_and_are_revised_like_bids(host):
    host.send(tso(TsoInputs(demand=(demand(50),))), tso(TsoInputs(capacity=(capacity(),)), name="Svk"))
    host.send(tso(TsoInputs(demand=(demand(70),)), revision=2), closing())
    assert books(host)[0].inputs == TsoInputs(demand=(demand(70),), capacity=(capacity(),))


@pytest.mark.parametrize(
    "inputs",
    [
        TsoInputs(demand=(demand(1),)),  # The other TSO has this hour.
        TsoInputs(capacity=(Capacity("SE4", "FI", *whole_day(), Decimal(1)),)),
        TsoInputs(capacity=(Capacity("DK2", "SE4", *whole_day(), Decimal(-1)),)),
        TsoInputs(reference_bids=(bid(days=-1, parent_bid_id="nobody"),)),
    ],
)
def test_a_tso_document_that_would_spoil_the_auction_is_rejected(host, inputs):
    host.send(tso())
    assert rejection(host, tso(inputs, name="Svk"))
    host.send(closing())
    assert books(host)[0].inputs == INPUTS


def test_step_1_sees_no_bids_and_after_it_only_demand_and_bids_can_change():
    host = MemoryHost(INTAKE)
    host.send(opening(rules=INVERTED), tso(), submission(bid("x")), first_step())
    assert "step 1" in rejection(host, tso(replace(INPUTS, capacity=(capacity(1),)), revision=2))
    assert answer(host, tso(replace(INPUTS, demand=(demand(70),)), revision=2)).accepted
    host.send(submission(bid("y"), document_id="e"), closing())
    found = [(book.first_step, len(book.bids), book.inputs.demand[0].volume_mw) for book in books(host)]
    assert found == [(True, 0, 100), (False, 2, 70)]


def test_a_late_step_1_event_takes_the_demand_as_it_was_at_the_stated_time():
    host = MemoryHost(INTAKE)
    stated = host.now + timedelta(hours=1)
    host.send(opening(rules=INVERTED, first_step_at=stated), tso())
    host.send(tso(replace(INPUTS, demand=(demand(70),)), revision=2), first_step(), closing(), at=stated)
    assert [book.inputs.demand[0].volume_mw for book in books(host)] == [100, 70]


def test_closing_the_gate_makes_up_for_a_missed_step_1():
    host = MemoryHost(INTAKE)
    host.send(opening(rules=INVERTED), closing())
    assert [book.first_step for book in books(host)] == [True, False]


@pytest.mark.parametrize("restored", [False, True])
def test_a_bid_id_is_free_again_once_its_document_has_given_it_up(host, restored):
    host.send(submission(bid("a"), bid("b"), document_id='the "first"'))
    host = host.fork() if restored else host
    assert "document 'the \"first\"'" in rejection(host, submission(bid("a"), document_id="second"))
    host.send(submission(bid("b"), document_id='the "first"', revision=2))
    assert answer(host, submission(bid("a"), document_id="second", revision=2)).accepted
    assert "document 'second'" in rejection(host, submission(bid("a"), document_id="third"))
    assert "bid id 'b'" in rejection(host, submission(bid("b"), document_id="third"))
