from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.rules.rulebook import LimitRules, Method
from czca.market.timetable.schedule import Cadence, Moment, Timetable
from czca.messages.auctions import Alert
from czca.messages.gates import GateOpened
from czca.messages.publications import CooperationPublication, TechniquePublication
from czca.messages.scheduling import CooperationChanged
from czca.processors import registers
from czca.processors.firmness import FIRMNESS
from czca.processors.intake import INTAKE
from czca.processors.publication import PUBLICATION
from czca.processors.scheduler import SCHEDULER
from czca.processors.scheduler.changes import MOST_CHANGES
from czca.processors.scheduler.tables import PLANS
from czca.streaming.runtime.state import State
from tests.support import market_day
from tests.support.market_day import AFRR_UP, REGION
from tests.support.memory import CATALOGUE, MemoryHost, solve_inline
from tests.support.schedules import SOUND, answer, declared, local, rejection, sound, tick


def limited(price_limit, cooperation=SOUND):
    return replace(cooperation, rules=replace(cooperation.rules, price_limit=Decimal(price_limit)))


def listing(*bsps):
    return replace(SOUND, prequalified=tuple(PrequalifiedVolume(bsp, "SE4", *AFRR_UP, 100) for bsp in bsps))


def change(cooperation, day, reason="The TSOs agreed on it."):
    return replace(
        declared(cooperation), effective_from=local(f"{day} 00:00").date(), actor="a", reason=reason
    )


def started(cooperation=SOUND):
    """Announced in good time. The auction for 11 March is open."""
    host = MemoryHost(SCHEDULER, INTAKE, FIRMNESS, PUBLICATION)
    host.send(declared(cooperation), tick("01-01 00:00"), tick("03-09 09:00"))
    return host


def price_limits(host, until=13):
    host.send(*(tick(f"03-{day} 09:00") for day in range(10, until + 1)))
    return [(each.period.days[0].day, each.rules.price_limit) for each in host.messages(GateOpened)]


def missed_notices(host):
    return [a.text for a in host.messages(Alert) if a.kind == "deadline_missed" and a.auction_id is None]


def test_the_edition_changes_only_with_an_effective_date():
    host, second = started(), replace(SOUND, rules=replace(SOUND.rules, edition=2))
    assert "with an effective date" in rejection(host, declared(second))
    host.send(change(second, "03-13"), *(tick(f"03-{day} 09:00") for day in (10, 11)))
    assert [each.rules.edition for each in host.messages(GateOpened)] == [1, 1, 2]


def test_earlier_days_keep_their_terms():
    host = started()
    host.send(change(limited(500), "03-13"), change(limited(600), "03-15"))
    assert price_limits(host) == [(11, 10_000), (12, 10_000), (13, 500), (14, 500), (15, 600)]


def test_a_change_replaces_those_of_its_day_or_later_and_a_stray_repeat_does_not_undo_that():
    host, first = started(), change(limited(500), "03-14")
    host.send(first)
    (remark,) = answer(host, change(limited(600), "03-13")).reasons
    assert "replaces the change that was declared for 2026-03-14" in remark
    assert answer(host, first).accepted
    assert price_limits(host)[2:] == [(13, 600), (14, 600), (15, 600)]


def test_the_same_change_again_acts_once():
    host = started()
    host.send(change(limited(500), "03-13"), tick("03-09 09:01"))
    assert answer(host, change(limited(500), "03-13")).accepted
    host.send(tick("03-09 09:02"))
    assert (len(host.messages(CooperationChanged)), len(host.messages(CooperationPublication))) == (1, 2)


def test_a_declaration_without_a_day_replaces_every_change_and_the_public_is_told():
    host = started()
    host.send(change(limited(500), "03-14"), tick("03-09 09:01"), declared())
    assert {limit for _, limit in price_limits(host)} == {10_000}
    notices = host.messages(CooperationPublication)
    assert [each.effective_from for each in notices] == [None, date(2026, 3, 14), date(2026, 3, 12)]
    assert not missed_notices(host)


@pytest.mark.parametrize(
    ("faulty", "why"),
    [
        (change(listing("Havvind"), "03-11"), "up to 2026-03-11 have opened already. Choose 2026-03-12"),
        (change(listing("Havvind"), "03-09"), "has begun"),
        (change(listing("Havvind"), "03-13", "Vindkraft has left."), "must not name the BSP"),
        (change(sound(opens=Moment(6, "09:00"), closes=Moment(4, "09:00")), "03-12"), "closed at 2026-03-08"),
        (change(sound(closes=Moment(1, "11:30")), "03-13"), "timetable.closes"),
        (change(replace(SOUND, rules=replace(SOUND.rules, name="suond")), "03-13"), "no cooperation 'suond'"),
        (replace(change(SOUND, "03-13"), effective_from=date(2999, 12, 31)), "before the year"),
    ],
)
def test_a_refused_change_changes_nothing_anywhere(faulty, why):
    host = started(listing("Vindkraft"))

    def tables():
        lists = [host.table(each, table, REGION) for each in (INTAKE, FIRMNESS) for table in registers.TABLES]
        return host.table(SCHEDULER, PLANS, REGION), lists

    before = tables()
    assert why in rejection(host, faulty)
    assert tables() == before


def test_an_auction_that_was_opened_by_hand_keeps_its_rules_too():
    host = started()
    host.send(market_day.opening("sound-2026-03-14", SOUND.rules, period=SOUND.period(date(2026, 3, 14))))
    assert "opened by hand" in rejection(host, change(limited(500), "03-14"))
    (remark,) = answer(host, change(limited(500), "03-13")).reasons
    assert remark == "sound-2026-03-14 has been opened by hand, and keeps its rules."


def test_only_so_many_changes_may_wait():
    host = started()
    host.send(*(change(limited(500 + day), f"04-{10 + day}") for day in range(MOST_CHANGES)))
    assert "waiting for their day" in rejection(host, change(limited(400), "05-01"))


def test_a_new_list_of_bsps_holds_from_its_day_and_is_not_published():
    host = started(listing("Vindkraft"))
    host.send(change(listing("Havvind"), "03-13"))
    for day, admitted in ((12, True), (13, False)):
        host.send(tick(f"03-{day - 2} 09:00"))
        bids = market_day.submission(market_day.bid(days=day - 11), auction_id=f"sound-2026-03-{day}")
        assert answer(host, bids).accepted is admitted
    assert len(host.messages(CooperationPublication)) == 1
    assert host.table(FIRMNESS, registers.DATED_REGISTERS, REGION)


class Lagging:
    """A scheduler that takes a batch of events before any of its own outputs is appended."""

    def __init__(self):
        self.scheduler, self.intake = State(SCHEDULER, CATALOGUE), MemoryHost(INTAKE)

    def batch(self, *events):
        self.intake.send(*events)
        steps = [self.scheduler.step(each, self.intake.now, solve_inline) for each in events]
        return [message for outputs, _ in steps for message in outputs]


def test_no_opening_overtakes_a_change_on_its_way_to_intake():
    service = Lagging()
    service.batch(declared(), tick("03-09 08:00"))
    outputs = service.batch(change(limited(500), "03-11"), tick("03-09 09:00"))
    assert not any(isinstance(each, GateOpened) for each in outputs)
    later = service.batch(*outputs, tick("03-09 09:01"))
    assert [each.rules.price_limit for each in later if isinstance(each, GateOpened)] == [500]


def test_a_change_on_its_way_does_not_undo_a_later_declaration_in_the_register():
    service = Lagging()
    service.batch(declared(), tick("03-09 08:00"))
    service.batch(*service.batch(change(listing("Havvind"), "03-11"), declared(listing("Vindkraft"))))
    register = service.intake.table(INTAKE, registers.REGISTERS, REGION)["sound"]
    assert [row.bsp for row in register.prequalified] == ["Vindkraft"]
    assert not service.intake.table(INTAKE, registers.DATED_REGISTERS, REGION)


def test_a_change_is_published_with_its_day_and_reason():
    host = started()
    assert answer(host, change(limited(500), "03-13", "A lower price limit.")).reasons == ()
    host.send(tick("03-09 09:01"), tick("03-09 09:02"))
    _, notice = host.messages(CooperationPublication)
    assert (notice.effective_from, notice.reason) == (date(2026, 3, 13), "A lower price limit.")
    assert notice.first_gate_opens == local("03-11 09:00")
    assert len(host.messages(TechniquePublication)) == 1
    assert not missed_notices(host)


@pytest.mark.parametrize(("day", "is_late"), [("04-10", True), ("04-12", False)])
def test_a_new_limit_needs_a_months_notice(day, is_late):
    host = started()
    new = replace(SOUND, rules=replace(SOUND.rules, limit=LimitRules(share=Decimal("0.05"))))
    remarks = answer(host, change(new, day)).reasons
    host.send(tick("03-09 09:01"))
    assert ["published by 2026-03-08T09:00" in each for each in remarks] == [True] * is_late
    assert len(missed_notices(host)) == is_late


def test_bringing_an_announced_change_forward_is_judged_by_its_new_day():
    host, new = started(), sound(closes=Moment(1, "10:00"))
    host.send(change(new, "06-01"), tick("03-09 09:01"), change(new, "03-13"), tick("03-09 09:02"))
    assert len(missed_notices(host)) == 1


def test_the_last_auction_under_the_old_timetable_knows_the_first_gate_of_the_new():
    host = started()
    host.send(change(sound(closes=Moment(1, "07:00")), "03-13"), tick("03-10 09:00"))
    assert host.messages(GateOpened)[-1].times.next_gate == local("03-12 07:00")


def test_a_change_cannot_start_inside_a_week_and_says_which_days_it_leaves_out():
    def weekly(first_day):
        times = {"opens": Moment(12, "09:00"), "first_step": Moment(9, "09:00"), "closes": Moment(9, "10:00")}
        rules = replace(SOUND.rules, method=Method.ECONOMIC_EFFICIENCY)
        return replace(
            SOUND, rules=rules, timetable=Timetable(Cadence.WEEK, date(2026, 6, first_day), **times)
        )

    host = started(weekly(1))
    assert "Choose 2026-06-08 or 2026-06-15" in rejection(host, change(weekly(3), "06-10"))
    assert (
        "No auction will cover 2026-06-08 to 2026-06-09." in answer(host, change(weekly(3), "06-08")).reasons
    )


def test_a_change_can_end_the_cooperation():
    host = started()
    remarks = answer(host, change(sound(last_delivery_day=date(2026, 3, 12)), "03-13")).reasons
    assert "the cooperation ends" in remarks[0]
    assert [day for day, _ in price_limits(host)] == [11, 12]
    assert host.messages(CooperationPublication)[-1].duration.endswith("to 2026-03-12.")
