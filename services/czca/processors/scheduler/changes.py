"""What a declaration does to a cooperation's plan. `czca rules` asks the same code before it sends one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime

from czca.market.periods import DAY, local_day, local_text
from czca.market.rules.cooperation import Cooperation
from czca.market.value_checks import LAST_YEAR
from czca.messages.states import CooperationPlanned
from czca.processors.announcements import changed_notices, notices_of
from czca.processors.answers import Refusal
from czca.processors.scheduler.planned import (
    PlannedAuction,
    auction_on,
    next_auction,
    planned_auctions,
    postponement_violation,
    terms_on,
)
from czca.processors.scheduler.tables import CooperationPlan, DatedTerms

MOST_CHANGES = 6
"""That wait for their day. The registers keep twice as many versions."""
_REPLACED = "These terms replace the changes that were announced for later days."


@dataclass(frozen=True, slots=True)
class Replanned:
    plan: CooperationPlan
    remarks: tuple[str, ...] = ()
    lapsed: tuple[tuple[PlannedAuction, PlannedAuction], ...] = ()
    """The auctions whose postponements no longer fit: as they were planned, and as they are."""


def at_once(plan: CooperationPlan, new: Cooperation, now: datetime) -> Replanned:
    """For all auctions that have not opened. Raises Refusal."""
    if (edition := plan.cooperation.rules.edition) != new.rules.edition and next_auction(plan):
        raise Refusal(
            f"edition: the cooperation runs under edition {edition}, and another changes its prices. Declare "
            f"that with an effective date, as in `czca rules FILE --effective {first_open_day(plan, now)}`."
        )
    if all(each.cooperation == new for each in plan.changes) and plan.cooperation == new:
        return Replanned(plan)
    since = plan.since if next_auction(plan) else None  # One that had ended begins again.
    announced = plan.announced and _same_in_public(plan.cooperation, new)
    after = replace(plan, cooperation=new, announced=announced, since=since, changes=())
    if plan.changes:  # The public has to learn that they are off.
        day = min(first_open_day(plan, now), plan.changes[0].effective_from)
        change = _terms(plan, day, new, _REPLACED)
        after = replace(after, announced=plan.announced, changes=(replace(change, announced=False),))
    return _replanned(plan, after, date.min)


def from_day(
    plan: CooperationPlan, new: Cooperation, day: date, reason: str | None, now: datetime
) -> Replanned:
    """Raises Refusal."""
    if plan.changes and (plan.changes[-1].effective_from, plan.changes[-1].cooperation) == (day, new):
        return Replanned(plan)
    _check_day(plan, day, now)
    kept = tuple(change for change in plan.changes if change.effective_from < day)
    if len(kept) >= MOST_CHANGES:
        raise Refusal(f"{MOST_CHANGES} changes are waiting for their day already. Replace one, or wait.")
    change = _terms(plan, day, new, reason)
    after = replace(plan, changes=(*kept, change))
    replanned = _replanned(plan, after, day)
    first = next_auction(replanned.plan, day)
    if first and first.times.closes <= now:
        raise Refusal(
            f"effective_from: under the new timetable, the gate of {first.auction_id} closed at "
            f"{local_text(first.times.closes)}. Choose a later day."
        )
    remarks = *replanned.remarks, *_gap(plan, day, first), *_short_notices(replanned.plan, change, now)
    return replace(replanned, remarks=remarks)


def first_open_day(plan: CooperationPlan, now: datetime) -> date:
    """The first delivery day whose terms can still change."""
    auction = next(
        (each for each in planned_auctions(plan) if each.first_day not in plan.opened_by_hand), None
    )
    return max(local_day(now) + DAY, auction.first_day if auction else plan.next_day or date.min)


def announcement(plan: CooperationPlan, change: DatedTerms) -> CooperationPlanned:
    """Without its ids and time."""
    first, cooperation = next_auction(plan, change.effective_from), change.cooperation
    opens = first.times.opens if first else cooperation.timetable.opens.on(change.effective_from)
    return replace(
        described(cooperation, opens),
        effective_from=change.effective_from,
        reason=change.reason,
        changed_notices=change.changed_notices,
    )


def described(cooperation: Cooperation, first_gate_opens: datetime) -> CooperationPlanned:
    return CooperationPlanned(
        message_id="",
        region=cooperation.region,
        rules=cooperation.rules,
        first_gate_opens=first_gate_opens,
        timeframe=cooperation.timetable.in_words,
        duration=cooperation.timetable.duration_in_words,
        expected_costs_and_benefits=cooperation.expected_costs_and_benefits,
    )


def _terms(plan: CooperationPlan, day: date, new: Cooperation, reason: str | None) -> DatedTerms:
    """It is set against the terms that the public expects for that day."""
    old, opens = terms_on(plan, day), new.timetable.opens.on(day)
    notices = changed_notices(described(old, opens), described(new, opens))
    replaces_one = any(change.effective_from >= day for change in plan.changes)
    return DatedTerms(day, new, reason, notices, announced=_same_in_public(old, new) and not replaces_one)


def _same_in_public(old: Cooperation, new: Cooperation) -> bool:
    return replace(old, prequalified=new.prequalified) == new


def _check_day(plan: CooperationPlan, day: date, now: datetime) -> None:
    if day.year >= LAST_YEAR:
        raise Refusal(f"effective_from: it must be before the year {LAST_YEAR}.")
    advice = f"Choose {first_open_day(plan, now)} or a later day."
    if day <= local_day(now):
        raise Refusal(f"effective_from: delivery on {day} has begun. {advice}")
    if plan.next_day and day < plan.next_day:
        raise Refusal(
            f"effective_from: the auctions up to {plan.next_day - DAY} have opened already. {advice}"
        )
    earlier = terms_on(plan, day - DAY)
    if day in plan.opened_by_hand:
        raise Refusal(
            f"effective_from: {earlier.auction_id(day)} has been opened by hand. Choose a later day."
        )
    for first in earlier.timetable.first_days(day - 31 * DAY):
        if first >= day:
            break
        if (last := earlier.timetable.last_day(first)) >= day and auction_on(plan, first):
            raise Refusal(
                f"effective_from: {earlier.auction_id(first)} delivers from {first} to {last}, under one set "
                f"of terms. Choose {first} or {last + DAY}."
            )


def _replanned(old: CooperationPlan, new: CooperationPlan, day: date) -> Replanned:
    remarks = [
        f"It replaces the change that was declared for {change.effective_from}."
        for change in old.changes
        if change.effective_from >= day
    ]
    remarks += (
        f"{terms_on(new, each).auction_id(each)} stays cancelled."
        for each in sorted(new.cancelled)
        if each >= day
    )
    remarks += (
        f"{new.cooperation.auction_id(each)} has been opened by hand, and keeps its rules."
        for each in sorted(new.opened_by_hand)
        if each >= day
    )
    lapsed, gates = [], sorted(new.postponed, key=lambda gate: gate.first_day)
    new = replace(new, postponed=())
    for gate in reversed(gates):  # Each is bounded by the next.
        was, auction = auction_on(old, gate.first_day), auction_on(new, gate.first_day)
        if auction and not postponement_violation(new, auction, gate):
            new = replace(new, postponed=(gate, *new.postponed))
        elif was:
            remarks.append(f"The postponement of {was.auction_id} does not fit the new terms, and lapses.")
            lapsed += [(was, auction)] if auction else []
    return Replanned(new, tuple(remarks), tuple(lapsed))


def _gap(plan: CooperationPlan, day: date, first: PlannedAuction | None) -> Iterator[str]:
    was = next_auction(plan, day)
    if first is None:
        yield f"The new timetable has no auction for {day} or later, so the cooperation ends."
    elif was and was.first_day < first.first_day:
        yield f"No auction will cover {was.first_day} to {first.first_day - DAY}."


def _short_notices(plan: CooperationPlan, change: DatedTerms, now: datetime) -> Iterator[str]:
    for duty, notice in notices_of(announcement(plan, change)).items():
        if duty in change.changed_notices and notice.deadline < now:
            yield (
                f"The notice period is not kept: the {duty.replace('_', ' ')} had to be published by "
                f"{local_text(notice.deadline)} for this day. That raises the alert deadline_missed."
            )
