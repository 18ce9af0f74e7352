"""An auction's timeline, whole and as one BSP may see it."""

from dataclasses import replace
from importlib.metadata import version

import pytest

from czca.messages.actions import AlertAction
from czca.messages.auctions import Alert
from czca.messages.states import GateChanged
from czca.messages.submissions import BidSubmission
from czca.service import alerts, statements
from czca.service.audit.timeline import TOPICS, timeline_of, with_rounds
from tests.support.cases import bid
from tests.support.delivery import auction, exchange, report, time
from tests.support.memory import CATALOGUE
from tests.support.received import received
from tests.support.repairs import (
    EVE,
    agreed,
    approval,
    cleared,
    confirmation,
    correction,
    further_round,
    head,
    holding,
    rerun,
    round_bids,
    round_closure,
    service,
    unavailability,
    with_demand,
    withdrawal,
)


def audit(log, bsp=None, auction_id="a", topics=TOPICS):
    read = received(log, topics)
    gate = [each for each in log if isinstance(each, GateChanged) and each.auction_id == auction_id][-1]
    return timeline_of(read, gate, with_rounds(auction_id, read), bsp)


def only(events, *kinds):
    return [each for each in events if each.event in kinds]


@pytest.fixture(scope="module")
def bad_day():
    """A wrong demand is held and corrected, a trip is curtailed and bought again, and an award changes."""
    right = exchange(bid("dear", "SE4", 50, 90, bsp="loser"), rules=holding("flagged"))
    host = cleared(with_demand(right, "DK2", 3000), correction(right), rerun(dry_run=True))
    host.send(rerun(reason=""), rerun(reason="The demand was mistyped."), *agreed(), time(8))
    host.send(report("capacity", 120), confirmation(), further_round())
    host.send(round_bids(bid("spare", "DK2", 100, 35, bsp="DK2-bsp")), round_closure(), unavailability(20))
    return host.log


def test_every_action_stands_with_its_actor_and_its_answer(bad_day):
    sent = [(each.event, each.actor, each.answer) for each in audit(bad_day) if each.answer]
    after_the_gate = sent[[event for event, *_ in sent].index("correction") + 1 :]
    assert after_the_gate == [
        ("dry_run", "first operator", "accepted"),
        ("rerun", "first operator", "refused"),
        ("rerun", "first operator", "accepted"),
        ("transfer", "SE4-bsp", "accepted"),
        ("transfer", "other", "accepted"),
        ("czc_report", None, "accepted"),
        ("curtail", "first operator", "accepted"),
        ("round", "first operator", "accepted"),
        ("bids", "DK2-bsp", "accepted"),
        ("close", None, "accepted"),
        ("unavailability", "SE4-bsp", "accepted"),
    ]
    refused, accepted = only(audit(bad_day), "rerun")
    assert ("it is empty" in refused.remarks[0], accepted.reason) == (True, "The demand was mistyped.")


def test_each_run_has_its_states_and_the_version_that_cleared_it(bad_day):
    events = [each for each in audit(bad_day) if each.auction_id == "a"]
    runs = [(each.event, each.run, each.version) for each in only(events, "cleared", "result")]
    now = version("czca")
    assert runs == [("cleared", 1, now), ("cleared", None, now), ("cleared", 2, now), ("result", 2, now)]
    states = [each.text.partition(" until")[0] for each in only(events, "run_state")]
    assert states == ["Run 1: held", "Run 2: clearing.", "Run 1: replaced.", "Run 2: published."]
    assert "Up to 80 MW are cut on SE4 to DK2" in only(events, "curtailment")[0].text


def test_the_order_in_which_the_topics_are_read_does_not_count(bad_day):
    assert audit(bad_day, topics=TOPICS[::-1]) == audit(bad_day)


def test_a_round_is_part_of_its_auction_and_has_a_timeline_of_its_own(bad_day):
    assert [each.auction_id for each in only(audit(bad_day), "result")] == ["a", "a-round-2"]
    own = audit(bad_day, auction_id="a-round-2")
    assert [each.auction_id for each in only(own, "result")] == ["a-round-2"]
    assert [each.actor for each in only(own, "round_ordered")] == ["first operator"]


def test_an_alert_about_several_auctions_is_in_each_timeline_with_what_became_of_it():
    host = cleared(with_demand(exchange(), "DK2", 100), *auction(exchange(), "b"), report("capacity", 20))
    (alert,) = (each for each in host.messages(Alert) if each.kind == "capacity_below_held")
    host.send(AlertAction(**head(), alert_id=alert.message_id), report("capacity", 2000))
    assert alert.auction_id is None
    name = alerts.short_id(alert.region, alert.message_id)
    for auction_id in "ab":
        events = audit(host.log, auction_id=auction_id)
        assert [(each.event, each.answer) for each in events if name in each.text] == [
            ("alert", None),
            ("acknowledge", "accepted"),
            ("alert_state", None),
        ]
        assert {each.auction_id for each in events if each.event != "capacity"} == {auction_id, None}


def test_a_repeat_has_its_own_answer_and_a_message_without_one_says_so():
    opening, *inputs = auction(exchange())[:-1]
    document = next(each for each in inputs if isinstance(each, BidSubmission))
    log = [*service(EVE, document, opening, document).log, replace(document, revision=2)]
    for bsp in (None, document.bsp):
        assert [e.answer for e in only(audit(log, bsp), "bids")] == ["refused", "accepted", "unanswered"]


def test_a_bsp_sees_its_awards_with_their_prices_and_reasons(bad_day):
    (won,) = only(audit(bad_day, "SE4-bsp"), "award")
    assert "400 MW awarded at 5.00, for 2,000.00 EUR" in won.text
    assert (won.run, won.version) == (2, version("czca"))
    (lost,) = only(audit(bad_day, "loser"), "award")
    assert lost.reason == "Not taken. Its price is above the zone's, 5.00."
    assert [each.text[:26] for each in only(audit(bad_day, "other"), "settlement")] == [
        "other receives 250.00 EUR,"
    ]


@pytest.mark.parametrize(
    ("bsp", "secrets"),
    [
        ("loser", ["SE4-bsp", "DK2-bsp", "other", "'b1'", "'b2'", "spare"]),
        ("DK2-bsp", ["SE4-bsp", "loser", "other", "'b2'", "dear"]),
        ("other", ["DK2-bsp", "loser", "'b1'", "cannot deliver"]),
        ("first operator", ["-bsp", "loser", "it is empty"]),
    ],
)
def test_a_bsp_sees_nothing_of_others_and_nothing_of_a_run_that_was_never_published(bad_day, bsp, secrets):
    events = audit(bad_day, bsp)
    assert [word for word in secrets if word in repr(events)] == []
    assert {each.actor for each in events} <= {bsp, "czca"}
    assert {each.run for each in events if each.auction_id == "a"} == {None, 2}


def test_a_bsp_cannot_tell_a_held_result_from_one_that_is_being_cleared():
    host = cleared(exchange(rules=holding(approvers=2)), approval(), rerun(dry_run=True))
    assert [each.event for each in audit(host.log, "SE4-bsp")] == ["gate", "bids", "gate", "publication"]


def test_a_bsp_sees_a_withdrawal_and_its_payment_reversed():
    events = audit(cleared(exchange(), withdrawal(reason="The prices were wrong.")).log, "SE4-bsp")
    assert [each.text for each in only(events, "settlement")] == [
        "SE4-bsp receives 2,000.00 EUR, in 1 line.",
        "SE4-bsp pays 2,000.00 EUR, in 1 reversing line.",
    ]
    assert "The prices were wrong." in [each.reason for each in only(events, "publication")]


@pytest.mark.parametrize(
    ("party", "topics"),
    [
        ("auditor", (*TOPICS, *statements.TOPICS, *alerts.TOPICS)),
        ("operator", (*statements.TOPICS, *alerts.TOPICS)),
        ("tso", statements.TOPICS),
    ],
)
def test_each_party_may_read_what_its_commands_need(party, topics):
    readable = {topic.name for topic in CATALOGUE.topics if party in topic.readers or not topic.confidential}
    assert set(topics) - readable == set()
