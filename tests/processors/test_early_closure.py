from dataclasses import replace

import pytest

from czca.market.rules.rulebook import Method
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.auctions import Alert, OrderBookClosed
from czca.messages.states import GateChanged
from czca.processors.intake import INTAKE
from czca.processors.scheduler import SCHEDULER
from tests.support import market_day as day
from tests.support.memory import MemoryHost
from tests.support.schedules import FIRST, SOUND, answer, declared, local, rejection, tick

EARLY, DUE = local("03-09 10:00"), local("03-10 09:00")
each_clock = pytest.mark.parametrize("simulated", [False, True], ids=["real", "simulated"])


def move_to(host, now, simulated):
    host.send(tick(now if simulated else None), at=None if simulated else now)


def scheduled(simulated, **rules):
    host = MemoryHost(SCHEDULER, INTAKE)
    host.send(declared(replace(SOUND, rules=replace(SOUND.rules, **rules))))
    move_to(host, EARLY, simulated)
    return host


def latest(host):
    return [gate for gate in host.messages(GateChanged) if gate.auction_id == FIRST][-1]


def kinds(host):
    return [alert.kind for alert in host.messages(Alert)]


@each_clock
def test_an_early_closure_warns_alerts_and_shows_its_real_time(simulated):
    host = scheduled(simulated)
    (warning,) = answer(host, day.closing(FIRST), at=EARLY).reasons
    assert "was to close at 2026-03-10T09:00" in warning
    assert (latest(host).state, latest(host).times.closes) == ("closed", EARLY)
    move_to(host, DUE, simulated)
    assert (kinds(host), len(host.messages(OrderBookClosed))) == (["gate_closed_early"], 1)


@each_clock
def test_a_gate_that_may_not_close_early_takes_bids_until_the_scheduler_closes_it(simulated):
    host = scheduled(simulated, allow_early_close=False)
    assert "allow_early_close" in rejection(host, day.closing(FIRST))
    assert answer(host, day.submission(day.bid(), auction_id=FIRST)).accepted
    move_to(host, DUE, simulated)
    (closed,) = host.messages(OrderBookClosed)
    assert (len(closed.book.bids), latest(host).times.closes, latest(host).reason) == (1, DUE, None)
    assert kinds(host) == ["gate_event_refused"]


@pytest.mark.parametrize(
    ("allowed", "kind"), [(True, "first_step_closed_early"), (False, "gate_event_refused")]
)
def test_step_1_is_held_to_its_time_in_the_same_way(allowed, kind):
    host = MemoryHost(INTAKE, now=EARLY)
    rules = replace(day.RULES, method=Method.INVERTED, allow_early_close=allowed)
    times = AuctionTimes(EARLY, local("03-10 14:00"), local("03-10 12:00"))
    host.send(day.opening(rules=rules, closes_at=times.closes, first_step_at=times.first_step, times=times))
    assert (answer(host, day.first_step()).accepted, kinds(host)) == (allowed, [kind])
    assert answer(host, day.first_step(), at=times.first_step).accepted
    assert len(host.messages(OrderBookClosed)) == 1


def test_a_gate_without_a_time_is_never_early():
    host = MemoryHost(INTAKE)
    host.send(day.opening(rules=replace(day.RULES, allow_early_close=False)))
    closure = answer(host, day.closing())
    assert (closure.accepted, closure.reasons, kinds(host)) == (True, (), [])
