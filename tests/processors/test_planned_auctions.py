from dataclasses import replace
from datetime import date, timedelta
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.timetable.schedule import Moment
from czca.messages.actions import PlannedCancellation, PlannedPostponement
from czca.messages.auctions import Alert, AuctionCancelled
from czca.messages.gates import GateClosed, GateOpened
from czca.messages.publications import CancellationPublication, PostponementPublication
from czca.messages.states import GateChanged
from czca.processors.intake import INTAKE
from czca.processors.intake.tables import GATES
from czca.processors.publication import PUBLICATION
from czca.processors.registry import PROCESSORS
from czca.processors.scheduler import SCHEDULER
from czca.processors.scheduler.tables import PLANS
from tests.support.market_day import AFRR_UP, REGION, bid, submission
from tests.support.memory import MemoryHost
from tests.support.schedules import FIRST, SOUND, answer, declared, local, rejection, sound, tick

SECOND = "sound-2026-03-12"
"""It is to be open from 09:00 on 10 March to 09:00 on 11 March."""
_numbers = count()


def fields(auction_id, reason):
    head = {"message_id": f"p{next(_numbers)}", "region": REGION, "actor": "a"}
    return head | {"auction_id": auction_id, "reason": reason}


def postponement(closes, opens=None, auction_id=SECOND):
    times = {"closes": local(closes), "opens": opens and local(opens)}
    return PlannedPostponement(**fields(auction_id, "Maintenance."), **times)


def cancellation(auction_id=SECOND, reason="The cable is out."):
    return PlannedCancellation(**fields(auction_id, reason))


def started(*processors, cooperation=SOUND):
    host = MemoryHost(*processors or (SCHEDULER, INTAKE, PUBLICATION))
    host.send(declared(cooperation), tick("01-01 00:00"), tick("03-09 08:00"))
    return host


def states(host, auction_id=SECOND):
    return [gate.state for gate in host.messages(GateChanged) if gate.auction_id == auction_id]


def test_a_cancelled_auction_is_published_at_once_and_never_opens():
    host, action = started(*PROCESSORS.values()), cancellation(FIRST)
    assert answer(host, action).accepted
    (notice,) = host.messages(CancellationPublication)
    assert (notice.auction_id, notice.reason) == (FIRST, "The cable is out.")
    assert answer(host, action).accepted
    assert "was cancelled" in rejection(host, cancellation(FIRST))
    host.send(tick("03-09 09:00"))
    assert "was cancelled" in rejection(host, submission(bid(), auction_id=FIRST))
    host.send(tick("03-10 09:00"), tick("03-10 12:00"))
    assert (states(host, FIRST), states(host)) == (["cancelled"], ["open"])
    assert len(host.messages(AuctionCancelled)) == len(host.messages(CancellationPublication)) == 1
    assert not host.messages(Alert)
    assert host.table(SCHEDULER, PLANS, REGION)["sound"].cancelled == ()


def test_the_auctions_around_a_cancelled_one_are_held():
    host = started()
    host.send(cancellation(), tick("03-09 09:00"), tick("03-10 09:00"), tick("03-11 09:00"))
    assert (states(host, FIRST), states(host, "sound-2026-03-13")) == (["open", "closed"], ["open"])
    assert host.messages(GateOpened)[1].times.next_gate == local("03-12 09:00")


def test_a_postponed_auction_opens_and_closes_at_its_published_times():
    host, action = started(), postponement("03-11 10:30", "03-10 14:00")
    assert answer(host, action).accepted
    assert answer(host, action).accepted
    (notice,) = host.messages(PostponementPublication)
    assert (notice.opens, notice.closes) == (local("03-10 14:00"), local("03-11 10:30"))
    for time, expected in (("03-10 13:59", []), ("03-10 14:00", ["open"]), ("03-11 10:29", ["open"])):
        host.send(tick(time))
        assert states(host) == expected
    host.send(tick("03-11 10:30"))
    assert (states(host), host.messages(GateClosed)[-1].gate_time) == (["open", "closed"], notice.closes)


@pytest.mark.parametrize("action", [cancellation(FIRST), postponement("03-10 10:00", auction_id=FIRST)])
def test_against_the_opening_whatever_is_appended_first_wins(action):
    early, late = started(), started()
    assert answer(early, action).accepted
    late.send(tick("03-09 09:00"))
    assert "Too late" in rejection(late, action)
    early.send(tick("03-09 09:00"))
    gates = [[(g.state, g.times.closes) for g in host.messages(GateChanged)] for host in (early, late)]
    assert gates[1] == [("open", local("03-10 09:00"))]
    assert gates[0] in ([("cancelled", local("03-10 09:00"))], [("open", local("03-10 10:00"))])


@pytest.mark.parametrize(
    ("action", "why"),
    [
        (cancellation("sound-2026-03-10"), "No auction 'sound-2026-03-10' is planned"),
        (cancellation("suond-2026-03-12"), "is planned"),
        (cancellation("sound"), "is planned"),
        (cancellation("sound-2062-03-12"), "Check its year"),
        (cancellation(reason=""), "Say why"),
        (cancellation(reason="Havvind asked."), "must not name the BSP"),
        (postponement("03-11 09:00"), "after the planned closure"),
        (postponement("03-11 11:00"), "must close before 11:00"),
        (postponement("03-11 10:00", "03-10 08:00"), "before the planned opening"),
        (postponement("03-11 10:00", "03-11 10:00"), "before the closure"),
        (postponement("03-11 10:00", "03-11 09:30"), "next auction's opening"),
        (postponement("03-11 10:00:30"), "off the grid"),
    ],
)
def test_a_refused_command_changes_nothing(action, why):
    host = started(
        cooperation=replace(SOUND, prequalified=(PrequalifiedVolume("Havvind", "SE4", *AFRR_UP, 1),))
    )
    before = host.table(SCHEDULER, PLANS, REGION)
    assert why in rejection(host, action)
    assert host.table(SCHEDULER, PLANS, REGION) == before


def test_a_postponement_must_leave_the_results_before_the_next_gate():
    host = started(cooperation=sound(opens=Moment(2, "09:00"), closes=Moment(2, "10:00")))
    assert "next gate closes" in rejection(host, postponement("03-11 10:00"))


@pytest.mark.parametrize(("closes", "expected"), [("09:30", "10:00"), ("10:30", "10:30")])
def test_a_postponement_outlasts_new_terms_if_it_fits_them_and_else_lapses_in_public(closes, expected):
    host = started()
    change = replace(declared(sound(closes=Moment(1, closes))), effective_from=date(2026, 3, 12))
    host.send(postponement("03-11 10:00"), change, tick("03-10 09:00"))
    told = host.messages(PostponementPublication)[-1].closes
    assert told == host.messages(GateOpened)[-1].times.closes == local(f"03-11 {expected}")


STEPS = st.tuples(
    st.sampled_from(["change", "declare", "postpone", "cancel", "wait"]),
    st.integers(0, 4),
    st.integers(7, 10),
)


@settings(max_examples=40)
@given(st.lists(STEPS, max_size=12))
def test_whatever_is_done_each_day_has_one_auction_with_the_times_and_bsps_that_it_was_given(steps):
    def version(hour):
        """Its rules and its list both show which version it is."""
        listed = (PrequalifiedVolume("Havvind", "SE4", *AFRR_UP, hour),)
        rules = replace(SOUND.rules, price_limit=SOUND.rules.price_limit + hour)
        return replace(sound(closes=Moment(1, f"{hour:02}:00")), rules=rules, prequalified=listed)

    host, now = started(cooperation=version(9)), local("03-09 08:00")

    def wait(hours):
        nonlocal now
        for _ in range(0, hours, 12):
            now += timedelta(hours=12)
            host.send(tick(now))
            for gate in host.table(INTAKE, GATES, REGION).values():
                if not gate.closed:
                    (listed,) = gate.register.prequalified
                    assert listed.volume_mw == gate.rules.price_limit - SOUND.rules.price_limit

    for what, ahead, hour in steps:
        day = date(2026, 3, 11 + ahead)
        match what:
            case "change" | "declare":
                host.send(replace(declared(version(hour)), effective_from=day if what == "change" else None))
            case "postpone":
                host.send(postponement(f"03-{day.day - 1} {hour:02}:30", auction_id=f"sound-{day}"))
            case "cancel":
                host.send(cancellation(f"sound-{day}"))
            case "wait":
                wait(12)
    wait(6 * 24)
    told = {each.auction_id: each.closes for each in host.messages(PostponementPublication)}
    for auction_id in (f"sound-2026-03-{day}" for day in range(11, 16)):
        assert states(host, auction_id) in (["open", "closed"], ["cancelled"])
    for closing in host.messages(GateClosed):
        assert closing.gate_time.minute == 0 or closing.gate_time == told[closing.auction_id]
