import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

import czca.processors
from czca.dashboard.drawing import axes, words
from czca.dashboard.state import incidents
from czca.dashboard.state.follower import topics_read
from czca.dashboard.state.health import Sample
from czca.dashboard.state.read_model import MOST_WITHOUT_A_CLOCK
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.attention import concerns
from czca.dashboard.views.cover import bid_count, covers
from czca.dashboard.views.next_steps import NEXT_STEPS
from czca.dashboard.views.selection import Selection
from czca.dashboard.views.status import status
from czca.dashboard.views.streams import streams
from czca.dashboard.views.why_words import sentence
from czca.market.periods import Period
from czca.market.rules.rulebook import Method
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.actions import StatusRequest
from czca.messages.alert_kinds import RAISED_BY
from czca.messages.auctions import Alert
from czca.messages.states import GateChanged, GateState
from czca.processor_contract import SolverFailed
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import time_message
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.offsets import Progress
from tests.support import market_day as day
from tests.support.cases import bid, border, case, demand
from tests.support.delivery import auction, report, time
from tests.support.read_models import (
    healthy,
    hostile_case,
    in_any_order,
    pages,
    read_model_of,
    visit_of,
    whole_market,
)
from tests.support.repairs import head


def gate(auction_id, days=0, **more):
    first = day.DAY + timedelta(days=days)
    fields = {"rules": day.RULES, "period": Period.of_days(first, first, 60), "state": GateState.OPEN} | more
    return GateChanged(message_id=auction_id, region=day.REGION, auction_id=auction_id, **fields)


def kinds(read_model):
    return [concern.kind for concern in concerns(read_model.snapshot(Clearance.TOTALS), healthy())]


@pytest.fixture(scope="module")
def log():
    host = whole_market()
    host.send(*auction(hostile_case()), time(9), report("use", 120), time(days=30))
    return host.log


@pytest.mark.parametrize("seed", range(4))
def test_the_pages_are_the_same_in_whatever_order_the_topics_are_read(log, seed):
    live, restarted = read_model_of(log), read_model_of(in_any_order(log, seed))
    assert live.snapshot(Clearance.OPERATOR).auctions[0].history[-1].volumes["released"] == 80
    assert pages(restarted) == pages(live)


def test_the_public_sees_what_the_public_topics_alone_give(log):
    catalogue, public = load_catalogue(), topics_read(public=True)
    assert not any(topic.confidential for topic in catalogue.topics if topic.name in public)
    only_public = read_model_of(
        message for message in log if catalogue.topic_of(type(message)).name in public
    )
    assert only_public.snapshot(Clearance.PUBLIC).auctions[0].allocated_mwh == 200
    assert pages(read_model_of(log), Clearance.PUBLIC) == pages(only_public, Clearance.PUBLIC)


def test_only_the_latest_accepted_revision_of_a_document_counts():
    host, first = whole_market(), day.submission(day.bid(mw=70))
    faulty = day.submission(day.bid(mw=900, price=-1), revision=2)
    mended = replace(faulty, bids=(day.bid(mw=40), day.bid("wind-2", mw=5)))  # under the same message id
    host.send(first, day.opening(), day.tso())
    counts = []
    for message in (first, faulty, mended, first, day.submission(revision=3)):
        host.send(message)
        (record,) = read_model_of(host.log).snapshot(Clearance.TOTALS).auctions
        counts.append((bid_count(record), sum(row.mean_offered_mw for row in covers(record))))
    assert counts == [(1, 70), (1, 70), (2, 45), (2, 45), (0, 0)]
    assert [(row.zone, row.mean_demand_mw, row.short_mtus) for row in covers(record)] == [("DK2", 100, 1)]


def test_a_region_keeps_its_undelivered_auctions_and_the_latest_delivered_ones():
    gates = [gate(f"d{days}", days) for days in range(-40, 3)]
    clock = time_message(day.REGION, day.PERIOD.start)
    for messages in ([clock, *gates], [*reversed(gates), clock]):
        snapshot = read_model_of(messages, history=2).snapshot(Clearance.PUBLIC)
        assert [record.auction_id for record in snapshot.auctions] == ["d2", "d1", "d0", "d-1", "d-2"]
        assert len(snapshot.older) == 38


def test_auctions_and_alerts_are_bounded_and_it_says_what_does_not_fit(monkeypatch):
    monkeypatch.setattr(incidents, "MOST_ALERTS", 50)
    alerts = (Alert(message_id=str(n), region="r", kind="k", text=str(n)) for n in range(51))
    read_model = read_model_of([*(gate(f"d{days}", days) for days in range(150)), *alerts], history=2)
    snapshot = read_model.snapshot(Clearance.OPERATOR)
    assert (len(snapshot.auctions), len(snapshot.incidents)) == (MOST_WITHOUT_A_CLOCK + 2, 46)
    assert concerns(snapshot, healthy())[0].text.startswith("5 more alerts")


def test_a_fallback_with_a_shortfall_needs_a_person():
    def fail(work, seconds):
        raise SolverFailed("out of memory")

    host = whole_market()
    host.solve = fail
    host.send(*day.up_to_the_gate(bids=[day.bid()]), day.closing())
    read_model = read_model_of(host.log)
    assert {"fallback", "shortfall", "solver_failed"} <= set(kinds(read_model))
    assert "fell back" in pages(read_model)["why"].cards[0].blocks[0].text


def test_each_border_with_less_capacity_than_is_held_shows_its_curtailment():
    rows = [
        row
        for zone in ("DK1", "SE4")
        for row in (border(zone, "DK2", 500), bid(zone, zone, 50, 1), bid(f"dear {zone}", "DK2", 50, 9))
    ]
    host = whole_market()
    host.send(*auction(case(*rows, demand("DK2", 100), zones=("DK1", "DK2", "SE4"))))
    host.send(report("capacity", 20, from_zone="DK1"), report("capacity", 45))
    found = concerns(read_model_of(host.log).snapshot(Clearance.OPERATOR), healthy())
    assert [each.kind for each in found] == ["capacity_below_held"] * 2
    assert sorted(re.findall(r"curtail (\d+) MW", " ".join(each.text for each in found))) == ["30", "5"]


def test_every_kind_of_alert_has_a_next_step():
    assert {kind for kinds in RAISED_BY.values() for kind in kinds} <= NEXT_STEPS.keys()


LONG_AGO = datetime.now(UTC) - timedelta(minutes=1)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({}, "Nothing needs a person"),
        ({"answered_at": LONG_AGO}, "Kafka has not answered since"),
        ({"trouble": "Kafka refuses."}, "Not live. Kafka refuses."),
        ({"caught_up": False}, "not complete yet"),
        ({"workers_at": LONG_AGO}, "which workers run"),
        ({"heartbeats": {}}, "No worker runs the service"),
    ],
    ids=["well", "silent", "refused", "reading", "unknown", "no worker"],
)
def test_it_is_green_only_if_everything_was_checked_just_now(changes, says):
    found = status(replace(visit_of(read_model_of([])), health=healthy(**changes)), None)
    assert says in found.lines[0].text
    assert (found.is_in_doubt, "good" in [line.tone for line in found.lines]) == (bool(changes), not changes)


def test_an_open_auction_is_ready_only_while_the_services_check_is_of_its_present_inputs():
    def shown():
        return pages(read_model_of(host.log))[""].cards[0].blocks[0].rows[0][-1][0].text

    host = whole_market()
    host.send(time_message(day.REGION, day.GATE_TIME), *day.up_to_the_gate())
    assert shown() == "Not checked since its last input"
    host.send(StatusRequest(**head(), auction_id="a"))
    assert shown() == "Ready"
    host.send(day.submission(day.bid("more"), document_id="e"))
    assert shown() == "Not checked since its last input"


def test_a_gate_or_a_result_that_is_overdue_needs_a_person():
    times = AuctionTimes(day.GATE_TIME - timedelta(hours=1), day.GATE_TIME)
    late = time_message(day.REGION, day.GATE_TIME + timedelta(minutes=20))
    assert kinds(read_model_of([gate("a", times=times), time_message(day.REGION, day.GATE_TIME)])) == []
    assert kinds(read_model_of([gate("a", times=times), late])) == ["gate_overdue"]
    read_model = read_model_of([gate("a", times=times, state=GateState.CLOSED)])
    read_model.add(late, datetime.now(UTC) - timedelta(minutes=6))
    assert kinds(read_model) == ["clock_stopped", "result_overdue"]


@pytest.mark.parametrize(
    ("method", "opening"),
    [
        (Method.MARKET_BASED, "40 MW went to balancing. Balancing had no use for more"),
        (Method.CO_OPTIMISED, "40 MW went to balancing. Balancing had no use for more"),
        (
            Method.INVERTED,
            "Step 1, on forecast bids, set 60 MW aside, and the actual bids kept 40. The limit",
        ),
        (
            Method.ECONOMIC_EFFICIENCY,
            "Step 1, on forecast bids, set 60 MW aside, and the actual bids kept 40.",
        ),
    ],
)
def test_every_view_follows_each_method_message_by_message(method, opening):
    host = whole_market()
    host.send(*auction(day.case_of(method)))
    read_model = read_model_of([])
    for message in host.log:
        read_model.add(message, datetime.now(UTC))
        assert all(page.cards for clearance in Clearance for page in pages(read_model, clearance).values())
    (record,) = read_model.snapshot(Clearance.OPERATOR).auctions
    assert sentence(record, Selection(record, {}).czc)[0].startswith(opening)


@pytest.mark.parametrize(
    ("changing", "labels"),
    [
        (date(2026, 3, 29), ["01:00", "03:00", "04:00", "05:00"]),
        (date(2026, 10, 25), ["01:00", "02:00 CEST", "02:00 CET", "03:00"]),
    ],
)
def test_a_day_of_23_or_25_hours_has_one_place_for_each_hour(changing, labels):
    period = Period.of_days(changing, changing, 60)
    found = words.mtu_labels(period, period.mtus)
    assert (found[1:5], len(set(found))) == (labels, len(period.mtus))
    assert all(text.startswith(found[at]) for at, text in axes.delivery_time(period, period.mtus).ticks[:-1])


def test_a_processor_is_stalled_when_records_wait_and_none_is_handled():
    def sample(seconds):
        progress = dict.fromkeys(PROCESSORS, Progress(5, 0))
        progress |= {"intake": Progress(seconds, 9), "auction": Progress(5, 2)}
        return Sample(day.GATE_TIME + timedelta(seconds=seconds), progress)

    read_model, health = read_model_of([]), healthy(samples=(sample(0), sample(30), sample(90)))
    assert [len(concerns(read_model.snapshot(clearance), health)) for clearance in Clearance] == [0, 1, 1]
    found = streams(read_model.snapshot(Clearance.TOTALS), health)
    assert [row.processor for row in found if row.stalled] == ["auction"]
    assert {row.processor: row.offsets_per_minute for row in found if row.offsets_per_minute} == {
        "intake": 60
    }


@pytest.mark.parametrize(
    "kind", sorted({kind for kinds in RAISED_BY.values() for kind in kinds} - {"service_key_refused"})
)
def test_an_alert_is_shown_with_the_processor_that_raises_it(kind):
    sources = Path(czca.processors.__file__).parent.glob("*/*.py")
    raisers = {path.parent.name for path in sources if f'"{kind}"' in path.read_text()}
    alert = Alert(message_id="m", region="r", kind=kind, text="")
    assert {each.processor for each in read_model_of([alert]).snapshot(Clearance.TOTALS).incidents} == (
        raisers - {"identity"} or {""}
    )
