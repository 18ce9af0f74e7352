from dataclasses import replace
from datetime import timedelta

import pytest

from czca.market.rules.rulebook import Coupling, Method
from czca.market.timetable.schedule import Moment
from czca.messages.auctions import (
    Alert,
    AuctionCancelled,
    AuctionResult,
    CouplingAnswer,
    FirstStepResult,
    OrderBookClosed,
)
from czca.messages.gates import GateClosed
from czca.messages.states import GateChanged
from czca.messages.submissions import TsoInputs
from czca.processors.auction import AUCTION
from czca.processors.forecast import FORECAST
from czca.processors.intake import INTAKE
from czca.processors.scheduler import SCHEDULER
from tests.support import market_day as day
from tests.support.memory import MemoryHost
from tests.support.schedules import (
    FIRST,
    SOUND,
    answer,
    cancellation,
    declared,
    local,
    postponement,
    rejection,
    sound,
    tick,
)

MS = timedelta(milliseconds=1)
INVERTED = replace(day.RULES, method=Method.INVERTED)


def live(*processors, cooperation=SOUND):
    host = MemoryHost(*processors or (SCHEDULER, INTAKE))
    host.send(declared(cooperation), tick(), at=local("03-09 09:00"))
    return host


def a_bid(name="x"):
    return day.submission(day.bid(name), auction_id=FIRST, document_id=name)


def states(host):
    return [(gate.state, gate.reason) for gate in host.messages(GateChanged) if gate.auction_id == FIRST]


def test_a_postponed_gate_takes_bids_until_its_new_closure():
    host = live()
    assert answer(host, postponement("03-10 10:00"), at=local("03-10 09:00") - MS).accepted
    host.send(tick(), at=local("03-10 09:00"))
    assert answer(host, a_bid(), at=local("03-10 10:00") - MS).accepted
    assert "Too late" in rejection(host, a_bid("y"), at=local("03-10 10:00"))
    host.send(tick())
    (closed,) = host.messages(OrderBookClosed)
    assert (closed.book.gate_time, len(closed.book.bids)) == (local("03-10 10:00"), 1)
    assert states(host) == [("open", None), ("postponed", "A gateway is down."), ("closed", None)]


def test_a_gate_that_has_shut_by_the_brokers_clock_cannot_reopen():
    host = live()
    assert "Too late" in rejection(host, postponement("03-10 10:00"), at=local("03-10 09:00"))
    host.send(tick())
    assert states(host) == [("open", None), ("closed", None)]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_closing_event_that_crosses_a_postponement_is_void_and_comes_again(simulated):
    scheduler, intake = MemoryHost(SCHEDULER), MemoryHost(INTAKE)

    def ticked(time):
        outputs = scheduler.send(tick(time if simulated else None), at=local(time))
        intake.send(*(m for m in outputs if getattr(m, "auction_id", None) == FIRST), at=local(time))

    scheduler.send(declared())
    ticked("03-09 09:00")
    assert answer(intake, postponement("03-10 10:00")).accepted
    ticked("03-10 09:00")  # The scheduler has not heard of it yet.
    assert answer(intake, a_bid()).accepted
    scheduler.send(*intake.messages(GateChanged))
    ticked("03-10 10:00")

    void, closing = scheduler.messages(GateClosed)
    assert [(len(m.book.bids), m.book.seed) for m in intake.messages(OrderBookClosed)] == [(1, closing.seed)]
    assert void.seed != closing.seed
    assert void.message_id != closing.message_id
    assert not intake.messages(Alert)


@pytest.mark.parametrize(
    ("cooperation", "to", "expected"),
    [
        (SOUND, "03-10 11:00", "Core 5(1)"),
        (SOUND, "03-10 09:00", "after the present closure"),
        (sound(opens=Moment(3, "09:00"), closes=Moment(2, "10:00")), "03-10 10:00", "next gate"),
        (
            replace(sound(closes=Moment(1, "12:00")), rules=replace(SOUND.rules, method=Method.CO_OPTIMISED)),
            "03-10 12:01",
            "All TSOs 5(1)(a)",
        ),
    ],
)
def test_a_postponement_keeps_to_the_methodology(cooperation, to, expected):
    host = live(cooperation=cooperation)
    assert expected in rejection(host, postponement(to))
    assert states(host) == [("open", None)]


def test_a_repeated_command_is_accepted_again_and_changes_nothing():
    host = live()
    commands = [postponement("03-10 10:00"), postponement("03-10 10:30"), cancellation()]
    assert all(answer(host, command).accepted for command in commands + commands)
    assert [state for state, _ in states(host)] == ["open", "postponed", "postponed", "cancelled"]


@pytest.mark.parametrize("reason", ["", "x" * 201, "two\nlines", "VINDKRAFT's gateway is down."])
def test_a_command_needs_a_reason_that_can_be_published(reason):
    host = live()
    host.send(a_bid())
    assert "reason" in rejection(host, cancellation(reason=reason))
    assert "reason" in rejection(host, postponement("03-10 10:00", reason=reason))


def test_a_cancelled_auction_takes_no_more_and_ends_with_its_reason():
    host = live(SCHEDULER, INTAKE, FORECAST, AUCTION)
    host.send(a_bid(), cancellation())
    assert "cancelled" in rejection(host, a_bid("y"))
    assert "cancelled" in rejection(host, postponement("03-10 10:00"))
    host.send(tick(), at=local("03-10 09:00"))
    (only,) = host.messages("auction-results")
    assert (type(only), only.auction_id, only.reason) == (AuctionCancelled, FIRST, "The grid model is wrong.")
    assert not host.messages(GateClosed)
    assert not host.send(*host.messages("forecasts"))


def test_an_auction_can_be_cancelled_until_its_closing_event():
    host = live()
    assert answer(host, cancellation(), at=local("03-10 09:30")).accepted
    host = live()
    host.send(tick(), at=local("03-10 09:00"))
    assert "Too late" in rejection(host, cancellation())


def test_cancelling_frees_provisional_czc_for_later_auctions():
    host = MemoryHost(INTAKE, FORECAST, AUCTION)
    inputs = TsoInputs((day.demand(),), (day.capacity(),), reference_bids=day.both_bids(-1))
    host.send(day.sdac(orders=day.orders()), *day.up_to_the_gate("a", INVERTED, inputs), day.first_step())
    assert [row.allocated_mw for row in host.messages(FirstStepResult)[0].first_step.allocations] == [60]
    host.send(cancellation("a"), day.closing("a"), *day.up_to_the_gate("b"), day.closing("b"))
    (later,) = host.messages(AuctionResult)
    assert (later.auction_id, [row.allocated_mw for row in later.result.allocations]) == ("b", [60])


def test_a_cancelled_auction_waits_for_no_coupling_operator():
    host = MemoryHost(INTAKE, FORECAST, AUCTION)
    host.send(day.opening(rules=replace(INVERTED, coupling=Coupling.OUTSIDE)), day.tso(), day.first_step())
    assert host.messages("coupling-requests")
    host.send(cancellation("a"), day.deadline())
    assert rejection(host, CouplingAnswer(message_id="c", region=day.REGION, auction_id="a", allocations=()))
    assert [type(message) for message in host.messages("auction-results")] == [AuctionCancelled]
