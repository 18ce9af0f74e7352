"""The dashboard on a day with holds, reruns, withdrawals and further rounds."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from czca.dashboard.actions import ACTIONS
from czca.dashboard.actions.request import Request
from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Tone
from czca.dashboard.state import incidents
from czca.dashboard.state.follower import topics_read
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.attention import concerns
from czca.dashboard.views.cover import covers
from czca.dashboard.views.next_steps import next_step
from czca.dashboard.views.selection import Selection
from czca.dashboard.views.stages import badge, offers, stage
from czca.dashboard.views.why_words import sentence
from czca.dashboard.web.api import ROUTES
from czca.market.rules.rulebook import Method
from czca.market.rules.safeguards import PlausibleRange
from czca.messages.actions import AlertAction, PlannedCancellation, PlannedPostponement
from czca.messages.auctions import Alert, AlertChanged
from czca.service.replay.documents import time_message
from tests.support import market_day as day
from tests.support.cases import bid
from tests.support.delivery import REGION, auction, exchange, report, time
from tests.support.memory import CATALOGUE
from tests.support.read_models import healthy, in_any_order, pages, read_model_of, visit_of
from tests.support.repairs import (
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
from tests.support.schedules import declared, local, tick

WRONG = with_demand(exchange(), "DK2", 100)
"""DK2 imports 100 MW, and not 200."""
SHORT = with_demand(exchange(), "DK2", 580)
"""DK2 lacks 80 MW."""


def record_of(host, clearance=Clearance.OPERATOR, auction_id="a"):
    records = read_model_of(host.log).snapshot(clearance).auctions
    return next(each for each in records if each.auction_id == auction_id)


def concerns_of(host, clearance=Clearance.OPERATOR):
    return concerns(read_model_of(host.log).snapshot(clearance), healthy())


def demand_of(record):
    return {row.zone: row.mean_demand_mw for row in covers(record) if row.mean_demand_mw}


def spare(volume_mw):
    return round_bids(bid("spare", "DK2", volume_mw, 35))


def alert(number=0, kind="gate_late"):
    return Alert(message_id=str(number), region=REGION, kind=kind, text=str(number))


@pytest.fixture(scope="module")
def log():
    held = replace(WRONG, rules=exchange(rules=holding()).rules)
    host = cleared(held, approval(), correction(exchange()), rerun(dry_run=True), rerun(), approval(2))
    host.send(*agreed(), time(8), report("capacity", 120), confirmation(), further_round(), spare(50))
    host.send(round_closure(), approval(auction_id="a-round-2"), unavailability(20))
    assert all(each.accepted for each in host.messages("acknowledgements"))
    return host.log


def test_every_view_follows_a_bad_day_message_by_message(log):
    read_model = read_model_of([])
    for message in log:
        read_model.add(message, datetime.now(UTC))
        for clearance in (Clearance.PUBLIC, Clearance.OPERATOR):
            for record in read_model.snapshot(clearance).auctions:
                assert all(page.cards for page in pages(read_model, clearance, auction=record.key).values())


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_day_looks_the_same_in_whatever_order_the_topics_are_read(log, seed):
    live, restarted = read_model_of(log), read_model_of(in_any_order(log, seed))
    for key in ("hansa/a", "hansa/a-round-2"):
        assert pages(restarted, auction=key) == pages(live, auction=key)


def test_the_public_sees_of_a_bad_day_what_the_public_topics_alone_give(log):
    public = topics_read(public=True)
    for end in range(0, len(log), 5):
        alone = read_model_of(each for each in log[:end] if CATALOGUE.topic_of(type(each)).name in public)
        assert pages(read_model_of(log[:end]), Clearance.PUBLIC) == pages(alone, Clearance.PUBLIC)


def test_a_correction_and_a_dry_run_change_the_demand_and_nothing_of_the_result():
    host = cleared(exchange(), correction(WRONG), rerun(dry_run=True))
    shown, right = pages(read_model_of(host.log)), pages(read_model_of(cleared(exchange()).log))
    del shown["auction"].cards[1]  # The alert that a correction waits.
    assert [path for path in shown if shown[path].cards[1:] != right[path].cards[1:]] == ["", "runs"]
    assert demand_of(record_of(host)) == {"DK2": 100, "SE4": 200}


def test_after_a_rerun_all_is_as_if_the_inputs_had_been_right():
    rerun_, right = record_of(cleared(WRONG, correction(exchange()), rerun())), record_of(cleared(exchange()))
    assert (rerun_.final.run, rerun_.allocated_mwh, demand_of(rerun_)) == (2, 200, demand_of(right))
    assert (rerun_.payments, rerun_.evidence.case.demand) == (right.payments, right.evidence.case.demand)
    assert rerun_.history[-1].volumes == right.history[-1].volumes


def test_a_held_rerun_leaves_the_published_run_with_its_own_order_book():
    held = replace(WRONG, rules=exchange(rules=holding()).rules)
    record = record_of(cleared(held, approval(), correction(with_demand(WRONG, "DK2", 50)), rerun()))
    assert (record.allocated_mwh, record.evidence.case.demand) == (100, WRONG.demand)
    assert badge(record, None) == Badge("Firm, run 2 held", Tone.WARNING)


def test_a_rerun_of_two_steps_shows_its_own_first_step():
    case = day.case_of(Method.ECONOMIC_EFFICIENCY)
    less = replace(case, capacity=(replace(case.capacity[0], capacity_mw=case.capacity[0].capacity_mw / 2),))
    host = service(time_message(REGION, case.gate_closure), *auction(case), correction(less), rerun())
    record = record_of(host)
    assert "set 30 MW aside, and the actual bids kept 30" in sentence(record, Selection(record, {}).czc)[0]
    assert record_of(host, Clearance.PUBLIC).provisional is None


@pytest.mark.parametrize("clearance", Clearance)
def test_a_withdrawn_auction_has_no_result_and_no_payments(clearance):
    host = cleared(exchange(), withdrawal(reason="The prices were wrong."))
    record = record_of(host, clearance)
    assert (stage(record, None), record.final, record.allocated_mwh) == ("withdrawn", None, 0)
    assert not record.payments
    assert "The prices were wrong." in repr(pages(read_model_of(host.log), clearance)["auction"])


def test_a_held_result_is_held_and_only_the_operator_reads_why():
    host = cleared(with_demand(exchange(rules=holding()), "DK2", 1277))
    assert [stage(record_of(host, each), None) for each in Clearance] == ["clearing", "held", "held"]
    shown = []
    for clearance in Clearance:
        visit = visit_of(read_model_of(host.log), clearance, auction="hansa/a")
        answers = [ROUTES[name][1](visit) for name in ("auction", "ledger", "attention")]
        assert answers[0]["zones"] is None
        shown.append("777 MW" in repr((answers, pages(read_model_of(host.log), clearance))))
    assert shown == [False, False, True]
    host.send(withdrawal())
    assert [stage(record_of(host, each), None) for each in Clearance] == ["cancelled"] * 3


def test_an_open_round_shows_its_own_demand_and_the_auction_is_not_green():
    host = cleared(exchange(), time(8), report("capacity", 120), confirmation(), further_round(), spare(50))
    assert demand_of(record_of(host)) == {"DK2": 300, "SE4": 200}
    (row,) = covers(record_of(host, auction_id="a-round-2"))
    assert (row.mean_offered_mw, row.mean_demand_mw, row.short_mtus) == (50, 80, 1)
    assert badge(record_of(host, Clearance.TOTALS), None) == Badge("Firm, demand uncovered", Tone.BAD)
    host.send(round_bids(bid("spare", "DK2", 80, 35), revision=2), round_closure())
    assert badge(record_of(host), None) == Badge("Firm", Tone.GOOD)
    assert demand_of(record_of(host, auction_id="a-round-2")) == {"DK2": 80}


@pytest.mark.parametrize(("offered_mw", "left"), [(50, [("a-round-2", "30 MW")]), (80, [])])
def test_a_shortfall_counts_once_and_only_as_far_as_no_round_has_bought_it(offered_mw, left):
    def shortfalls():
        return [(each.auction_id, each.text[13:18]) for each in concerns_of(host, Clearance.PUBLIC)]

    host = cleared(SHORT, further_round(), spare(offered_mw))
    assert shortfalls() == [("a", "80 MW")]
    host.send(round_closure())
    assert shortfalls() == left
    host.send(withdrawal(auction_id="a-round-2"))
    assert shortfalls() == [("a", "80 MW")]


def test_an_alert_is_shown_until_it_is_resolved_and_the_gravest_comes_first():
    host = service(alert(1), alert(2, "review_due"), alert(3), alert(4, "deadline_at_risk"), alert(5))
    host.send(AlertAction(**head(), alert_id="5"), AlertAction(**head(), alert_id="1", resolves=True))
    assert [(each.text, each.severity, each.acknowledged_by) for each in concerns_of(host)] == [
        ("3", "critical", None),
        ("5", "critical", "first operator"),
        ("4", "warning", None),
        ("2", "info", None),
    ]
    assert "first operator" not in repr(concerns_of(host, Clearance.TOTALS))


def test_an_old_critical_alert_outlasts_any_flood(monkeypatch):
    monkeypatch.setattr(incidents, "MOST_ALERTS", 600)
    read_model, now = read_model_of([]), datetime.now(UTC)
    read_model.add(alert(), now - timedelta(days=30))
    for number in range(1, 700):
        read_model.add(alert(number, "deadline_at_risk"), now)
    assert read_model.snapshot(Clearance.OPERATOR).incidents[-1].text == "0"
    read_model.add(AlertChanged(message_id="r", region=REGION, alert_id="0", state="resolved"), now)
    assert {each.kind for each in read_model.snapshot(Clearance.OPERATOR).incidents} == {"deadline_at_risk"}


def test_an_auction_that_is_cancelled_far_ahead_does_not_hide_the_next_gate():
    cancellation = PlannedCancellation(**head(region=day.REGION), auction_id="sound-2026-03-20")
    host = service(declared(), tick("03-09 09:00"), cancellation, tick("03-09 09:01"))
    assert [gate.state for gate in host.messages("gate-states")] == ["open", "cancelled"]
    timeline = pages(read_model_of(host.log))[""].cards[0].blocks[0]
    assert ("Next gate closes", words.moment(local("03-11 09:00"))) in [row[1] for row in timeline.rows]


def test_an_auction_that_is_postponed_before_it_opens_shows_its_old_time_and_the_reason():
    later = PlannedPostponement(
        **head(region=day.REGION), auction_id="sound-2026-03-12", closes=local("03-11 09:30")
    )
    host = service(declared(), tick("03-09 09:00"), later)
    for time_ in ("03-09 09:01", "03-10 09:01"):
        host.send(tick(time_))
        assert "Postponed from Wed 11 Mar 09:00 CET. A figure was wrong." in repr(
            pages(read_model_of(host.log))[""]
        )


def offered(host, auction_id="a"):
    visit = replace(visit_of(read_model_of(host.log)), actions=set(ACTIONS))
    return [each.text for each in offers(visit, visit.snapshot.find(f"{REGION}/{auction_id}"))], visit


def test_a_held_run_that_lacks_a_correction_is_not_offered_for_approval_and_shows_the_new_demand():
    host = cleared(exchange(rules=holding()))
    assert "Approve run 1" in offered(host)[0]
    host.send(correction(WRONG))
    links, visit = offered(host)
    (record,) = visit.snapshot.auctions
    assert ("Approve run 1" in links, next_step("result_held", record).action) == (False, "rerun")
    assert record.levels_mw["DK2", "aFRR", "up"][1].max() == 100
    host.send(rerun(actor="desk-1", reason="The demand was wrong."))
    assert "Approve run 2" in offered(host)[0]
    host.send(approval(2, actor="desk-2"))
    (states, *_) = pages(read_model_of(host.log))["runs"].cards[0].blocks
    assert states.rows[1][2:4] == [("desk-1", "The demand was wrong."), "desk-2"]


def test_while_a_round_is_open_neither_another_nor_a_rerun_is_offered_and_anyone_sees_what_it_buys():
    host = cleared(SHORT)
    host.send(further_round())
    links, visit = offered(host)
    assert links == ["Correct an input"]
    assert next_step("shortfall", visit.snapshot.find(f"{REGION}/a")).text == "Wait for a-round-2"
    public = pages(read_model_of(host.log), Clearance.PUBLIC, auction=f"{REGION}/a-round-2")
    assert public["auction"].cards[1].blocks[0].rows == [["DK2", "aFRR up", "10 Jun 10:00 to 11:00", "80"]]


def test_the_public_is_not_told_that_there_is_no_alert():
    (card,) = pages(read_model_of([alert()]), Clearance.PUBLIC)["alerts"].cards
    assert [block.style for block in card.blocks] == ["locked"]


def test_a_run_shows_its_implausible_figures_where_it_is_approved():
    host = cleared(exchange(rules=holding() | {"plausible": (PlausibleRange(max_demand_mw=250),)}))
    _, visit = offered(host)
    page = ACTIONS["approve"].preview(
        Request(replace(visit, query={"auction": f"{REGION}/a", "run": "1"}), "", None)
    )
    assert any("is plausible" in getattr(block, "text", "") for block in page.cards[0].blocks)
