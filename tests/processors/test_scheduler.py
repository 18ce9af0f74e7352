from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from czca.market.rules.rulebook import Coupling, Method
from czca.market.timetable.schedule import Cadence, Moment, Timetable
from czca.messages.auctions import Alert, OrderBookCancelled, OrderBookClosed
from czca.messages.gates import CouplingDeadline, GateClosed, GateOpened
from czca.messages.scheduling import MarketTime
from czca.messages.states import CooperationPlanned, GateChanged
from czca.messages.submissions import Acknowledgement
from czca.processors.intake import INTAKE
from czca.processors.scheduler import SCHEDULER
from tests.support.market_day import bid, submission
from tests.support.memory import MemoryHost
from tests.support.schedules import FIRST, SOUND, answer, declared, examples, local, rejection, sound, tick

HOUR = timedelta(hours=1)


def started(cooperation=SOUND, at="03-09 08:00"):
    host = MemoryHost(SCHEDULER, INTAKE)
    host.send(declared(cooperation), tick(at, cooperation.region))
    return host


def run(host, start, end, step=HOUR, regions=("hansa",)):
    now = local(start).astimezone(UTC)
    while now <= local(end):
        host.send(*(tick(now, region) for region in regions))
        now += step


def events(host):
    return [message.message_id.removeprefix("sound-2026-") for message in host.messages("gate-events")]


def utc(text):
    return datetime.fromisoformat(f"2026-{text}Z")


def test_a_gate_opens_and_closes_at_its_minute_and_not_before():
    host = started()
    host.send(tick("03-09 08:59"))
    assert events(host) == []
    host.send(tick("03-09 09:00"), tick("03-10 08:59"))
    assert events(host) == ["03-11/open"]
    host.send(tick("03-10 09:00"))
    assert events(host) == ["03-11/open", "03-11/close", "03-12/open"]
    assert host.messages(GateOpened)[0].times.next_gate == local("03-11 09:00")


def test_repeated_and_older_ticks_and_declarations_change_nothing():
    host = started(at="03-09 09:00")
    outputs = host.send(declared(), tick("03-09 09:00"), tick("03-01 00:00"), declared(), tick("03-09 09:00"))
    assert [(type(each), each.accepted) for each in outputs] == [(Acknowledgement, True)] * 2
    assert len(host.messages(CooperationPlanned)) == len(host.messages(MarketTime)) == 1


def test_the_real_clock_is_the_brokers_and_only_it_states_the_closure():
    host = MemoryHost(SCHEDULER, INTAKE)
    host.send(declared(), tick(), tick(), at=local("03-09 09:00:30"))
    assert [time.now for time in host.messages(MarketTime)] == [local("03-09 09:00")]
    assert host.messages(GateOpened)[0].closes_at == local("03-10 09:00")
    assert started(at="03-09 09:00").messages(GateOpened)[0].closes_at is None


def test_a_simulated_tick_cannot_move_a_live_market():
    host = MemoryHost(SCHEDULER)
    host.send(declared(), tick(), at=local("03-09 08:00"))
    (alert,) = host.send(tick("12-01 00:00"), tick("12-02 00:00"))
    assert alert.kind == "tick_refused"


@pytest.mark.parametrize(
    ("at", "day", "expected"),
    [
        ("09:00", "03-29", ["03-28 08:00", "03-29 07:00", "03-30 07:00"]),
        ("02:30", "03-29", ["03-28 01:30", "03-29 01:00", "03-30 00:30"]),  # when the clocks jump
        ("02:30", "10-25", ["10-24 00:30", "10-25 00:30", "10-26 01:30"]),  # the first of the two
    ],
)
def test_gates_keep_local_time_and_close_once_on_the_day_of_a_clock_change(at, day, expected):
    change = date.fromisoformat(f"2026-{day}")
    cooperation = sound(
        first_delivery_day=change,
        last_delivery_day=change + timedelta(days=2),
        opens=Moment(2, "12:00"),
        closes=Moment(1, at),
    )
    start, end = (f"{change + timedelta(days=days):%m-%d} 00:00" for days in (-2, 4))
    host = started(cooperation, start)
    run(host, start, end, HOUR / 2)
    assert [event.gate_time for event in host.messages(GateClosed)] == [utc(each) for each in expected]
    assert len(host.messages(GateOpened)[0].period.mtus) == (23 if day == "03-29" else 25)


def test_monthly_auctions_cover_whole_months_and_end_with_the_last():
    timetable = Timetable(
        Cadence.MONTH,
        date(2026, 2, 1),
        opens=Moment(20, "09:00"),
        first_step=Moment(10, "09:00"),
        closes=Moment(10, "10:00"),
        last_delivery_day=date(2026, 4, 30),
    )
    rules = replace(SOUND.rules, method=Method.ECONOMIC_EFFICIENCY)
    host = started(replace(SOUND, rules=rules, timetable=timetable), "01-01 00:00")
    run(host, "01-01 00:00", "06-01 00:00", 120 * HOUR)
    opened = host.messages(GateOpened)
    assert [len(event.period.mtus) for event in opened] == [28 * 24, 31 * 24 - 1, 30 * 24]
    assert events(host)[:3] == ["02-01/open", "02-01/step-1", "02-01/close"]
    assert opened[-1].times.next_gate is None


def test_an_outside_operator_has_a_deadline():
    cooperation = sound(closes=Moment(1, "12:00"))
    rules = replace(SOUND.rules, method=Method.CO_OPTIMISED, coupling=Coupling.OUTSIDE)
    host = started(replace(cooperation, rules=rules), "03-09 09:00")
    host.send(tick("03-10 12:44"))
    assert not host.messages(CouplingDeadline)
    host.send(tick("03-10 12:45"), tick("03-10 12:46"))
    assert [event.auction_id for event in host.messages(CouplingDeadline)] == [FIRST]
    assert not host.messages(Alert)


def test_a_new_cooperation_starts_with_the_first_gate_that_has_not_closed():
    host = started(at="06-01 10:00")
    assert events(host) == ["06-03/open"]
    assert host.messages(CooperationPlanned)[0].first_gate_opens == local("06-01 09:00")


def test_after_downtime_open_auctions_are_cleared_and_missed_ones_cancelled_in_order():
    host = started(at="03-09 09:00")
    host.send(submission(bid(), auction_id=FIRST), declared(), tick("03-12 10:00"))
    assert events(host) == ["03-11/open", "03-11/close", "03-12/open", "03-13/open", "03-14/open"]
    assert [len(closed.book.bids) for closed in host.messages(OrderBookClosed)] == [1]
    assert [each.auction_id[-5:] for each in host.messages(OrderBookCancelled)] == ["03-12", "03-13"]
    assert [alert.kind for alert in host.messages(Alert)] == ["gate_missed"] * 2


def test_a_scheduler_that_lags_behind_its_ticks_cannot_hold_an_auction_without_bidders():
    scheduler, intake = MemoryHost(SCHEDULER), MemoryHost(INTAKE)
    scheduler.send(declared(), tick(), at=local("03-09 09:00"))
    scheduler.send(tick(), at=local("03-10 09:00"))
    intake.send(*scheduler.messages("gate-events"), at=local("03-10 10:00"))
    states = [(gate.auction_id[-2:], gate.state) for gate in intake.messages(GateChanged)]
    assert states == [("11", "open"), ("11", "cancelled"), ("12", "open")]


def test_a_gate_that_is_cleared_long_after_it_shut_raises_an_alert():
    host = MemoryHost(SCHEDULER, INTAKE)
    host.send(declared(), tick(), at=local("03-09 09:00"))
    host.send(tick(), at=local("03-10 14:00"))
    assert [alert.kind for alert in host.messages(Alert)] == ["gate_late"]
    assert len(host.messages(OrderBookClosed)) == 1


def test_a_changed_rule_book_holds_for_auctions_that_have_not_opened():
    host = started(at="03-09 09:00")
    changed = replace(sound(closes=Moment(1, "10:00")), rules=replace(SOUND.rules, mtu_minutes=15))
    host.send(declared(changed))
    run(host, "03-09 10:00", "03-11 10:00")
    books = [closed.book for closed in host.messages(OrderBookClosed)]
    assert [(book.gate_time, book.rules.mtu_minutes) for book in books] == [
        (local("03-10 09:00"), 60),
        (local("03-11 10:00"), 15),
    ]
    assert len({plan.message_id for plan in host.messages(CooperationPlanned)}) == 2


def test_a_cooperation_that_begins_again_owes_no_auctions_for_its_pause():
    host = started(sound(last_delivery_day=date(2026, 3, 11)), "03-09 09:00")
    host.send(tick("03-10 09:00"), declared(), tick("05-01 09:30"))
    assert events(host) == ["03-11/open", "03-11/close", "05-03/open"]


@pytest.mark.parametrize(
    "faulty",
    [
        sound(closes=Moment(1, "11:30")),
        sound(opens=Moment(-(2**62), "soon")),
        sound(first_delivery_day=date(2999, 12, 31)),
        replace(SOUND, rules=replace(SOUND.rules, mtu_minutes=0, zones=())),
        replace(SOUND, region="core"),
    ],
)
def test_a_faulty_declaration_is_refused_and_the_earlier_one_holds(faulty):
    host = started()
    assert rejection(host, replace(declared(faulty), region="hansa"))
    host.send(tick("03-09 09:00"))
    assert host.messages(GateOpened)[0].times.closes == local("03-10 09:00")
    assert [alert.kind for alert in host.messages(Alert)] == ["declaration_refused"]


def test_the_seed_comes_from_the_closing_tick_alone_and_differs_between_auctions():
    def seeds(earlier, closing):
        host = MemoryHost(SCHEDULER)
        twin = replace(SOUND, rules=replace(SOUND.rules, name="twin"))
        host.send(declared(), declared(twin), tick("03-10 08:59", seed=earlier))
        host.send(tick("03-10 09:00", seed=closing))
        return [event.seed for event in host.messages(GateClosed)]

    assert seeds(1, 7) == seeds(2, 7)
    assert len({*seeds(1, 7), *seeds(1, 8)}) == 4


def test_a_gate_event_that_intake_refuses_raises_an_alert():
    host = started(at="03-09 09:00")
    assert not answer(host, replace(host.messages(GateOpened)[0], closes_at=local("03-09 10:00"))).accepted
    assert [(alert.kind, alert.auction_id) for alert in host.messages(Alert)] == [
        ("gate_event_refused", FIRST)
    ]


@settings(max_examples=10)
@given(st.lists(st.integers(-600, 3000), min_size=1, max_size=12))
def test_whatever_the_ticks_each_day_has_one_auction_with_one_end(jumps_in_minutes):
    host, now = started(sound(last_delivery_day=date(2026, 3, 15))), local("03-09 08:00")
    for minutes in jumps_in_minutes:
        now += timedelta(minutes=minutes)
        host.send(tick(now))
    host.send(tick(max(now, local("03-16 00:00"))))
    expected = [f"sound-2026-03-{day}" for day in range(11, 16)]
    assert [event.auction_id for event in host.messages(GateOpened)] == expected
    assert [end.message_id for end in host.messages("order-books")] == [f"{a}/order-book" for a in expected]
    times = [time.now for time in host.messages(MarketTime)]
    assert times == sorted(set(times))


def test_the_examples_run_side_by_side_over_a_clock_change_and_a_months_end():
    host, cooperations = MemoryHost(SCHEDULER, INTAKE), examples().values()
    host.send(*map(declared, cooperations))
    run(host, "03-26 00:00", "04-02 00:00", 6 * HOUR, sorted({each.region for each in cooperations}))
    closed = Counter(g.rules.name for g in host.messages(GateChanged) if g.state == "closed")
    assert closed == dict.fromkeys(examples(), 7) | {"italy-north": 1}
    assert not host.messages(Alert)
