"""The auctions that a cooperation's plan has still to open, each under the terms of its day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, pairwise, takewhile

from czca.market.periods import DAY, Period, local_day, local_text
from czca.market.rules.cooperation import Cooperation
from czca.market.timetable.schedule import closure_violation
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.states import GateChanged, GateState
from czca.processors.scheduler.tables import CooperationPlan, PostponedGate


@dataclass(frozen=True, slots=True)
class PlannedAuction:
    """An auction that the scheduler is to open."""

    cooperation: Cooperation
    first_day: date
    times: AuctionTimes
    postponed: bool = False

    @property
    def auction_id(self) -> str:
        return self.cooperation.auction_id(self.first_day)

    @property
    def period(self) -> Period:
        return self.cooperation.period(self.first_day)

    @property
    def last_day(self) -> date:
        return self.cooperation.timetable.last_day(self.first_day)


def terms_on(plan: CooperationPlan, day: date) -> Cooperation:
    found = (change.cooperation for change in reversed(plan.changes) if change.effective_from <= day)
    return next(found, plan.cooperation)


def planned_auctions(plan: CooperationPlan, earliest: date = date.min) -> Iterator[PlannedAuction]:
    """In the order of their first days, from `earliest` on."""
    for auction, following in pairwise(chain(_auctions(plan, earliest), [None])):
        assert auction is not None
        next_gate = following.times.closes if following else None
        yield replace(auction, times=replace(auction.times, next_gate=next_gate))


def next_auction(plan: CooperationPlan, earliest: date = date.min) -> PlannedAuction | None:
    return next(planned_auctions(plan, earliest), None)


def auction_on(plan: CooperationPlan, first_day: date) -> PlannedAuction | None:
    auction = next_auction(plan, first_day)
    return auction if auction and auction.first_day == first_day else None


def _auctions(plan: CooperationPlan, earliest: date) -> Iterator[PlannedAuction]:
    earliest = max(filter(None, (earliest, plan.next_day, plan.since and local_day(plan.since))))
    postponed = {gate.first_day: gate for gate in plan.postponed}
    for start, end in pairwise((date.min, *(change.effective_from for change in plan.changes), date.max)):
        cooperation = terms_on(plan, start)
        for day in takewhile(end.__gt__, cooperation.timetable.first_days(max(earliest, start))):
            times = cooperation.timetable.times(day)
            if gate := postponed.get(day):
                times = replace(times, opens=gate.opens, closes=gate.closes)
            if day not in plan.cancelled and (plan.since is None or times.closes > plan.since):
                yield PlannedAuction(cooperation, day, times, gate is not None)


def after_opening(plan: CooperationPlan, auction: PlannedAuction) -> CooperationPlan:
    day = auction.first_day
    return replace(
        plan,
        cooperation=auction.cooperation,
        next_day=auction.last_day + DAY,
        changes=tuple(change for change in plan.changes if change.effective_from > day),
        postponed=tuple(gate for gate in plan.postponed if gate.first_day > day),
        cancelled=tuple(each for each in plan.cancelled if each > day),
        opened_by_hand=tuple(each for each in plan.opened_by_hand if each > day),
    )


def after_gate(plan: CooperationPlan, gate: GateChanged) -> CooperationPlan:
    """An operator may open an auction under the id of a planned one."""
    day = gate.period.days[0]
    if gate.auction_id != plan.cooperation.auction_id(day) or not auction_on(plan, day):
        return plan
    others = tuple(each for each in plan.opened_by_hand if each != day)
    if gate.state is GateState.CANCELLED:
        return replace(plan, opened_by_hand=others, cancelled=(*plan.cancelled, day))
    return replace(plan, opened_by_hand=(*others, day))


def postponement_violation(plan: CooperationPlan, auction: PlannedAuction, gate: PostponedGate) -> str | None:
    """Why the auction's gate cannot move there from the times that it has."""
    times, following = auction.times, next_auction(plan, auction.first_day + DAY)
    if gate.opens < times.opens:
        return f"opens: it must not be before the planned opening, {local_text(times.opens)}."
    if gate.closes < times.closes or (gate.opens, gate.closes) == (times.opens, times.closes):
        return f"closes: it must be after the planned closure, {local_text(times.closes)}."
    if violation := closure_violation(auction.cooperation.rules, auction.first_day, gate.closes):
        return f"closes: {violation}"
    if gate.opens >= (shuts := times.first_step or gate.closes):
        what = "step 1" if times.first_step else "the closure"
        return f"opens: it must be before {what}, {local_text(shuts)}."
    if following and gate.closes >= following.times.closes:
        return (
            "closes: BSPs must have their results before the cooperation's next gate closes, at "
            f"{local_text(following.times.closes)}. Choose an earlier time, or cancel the auction."
        )
    if following and gate.opens > max(times.opens, following.times.opens):
        return f"opens: it must not be after the next auction's opening, {local_text(following.times.opens)}."
    return None
