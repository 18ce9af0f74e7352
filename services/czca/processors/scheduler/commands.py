"""Postpones or cancels an auction that has not opened. From its opening on, intake decides."""

from dataclasses import replace
from datetime import date, timedelta

from czca.market.periods import local_day, local_text
from czca.market.value_checks import quoted, time_violation
from czca.messages.actions import AuctionAction, PlannedCancellation, PlannedPostponement
from czca.messages.base import Envelope
from czca.messages.gates import GateOpened
from czca.messages.states import AuctionRescheduled
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.actions import Taken, name_of, need_reason
from czca.processors.answers import Refusal, check_public_reason
from czca.processors.scheduler.planned import PlannedAuction, auction_on, postponement_violation
from czca.processors.scheduler.tables import PLANS, CooperationPlan, PostponedGate

FURTHEST = timedelta(days=400)
"""A delivery day beyond this is taken for a typing error."""


def postpone(context: Context, action: PlannedPostponement) -> Taken:
    plan, auction = _planned(context, action)
    for name, at in (("opens", action.opens), ("closes", action.closes)):
        if at and (violation := time_violation(at, 1)):
            raise Refusal(f"{name}: {violation}")
    gate = PostponedGate(auction.first_day, action.opens or auction.times.opens, action.closes)
    if violation := postponement_violation(plan, auction, gate):
        raise Refusal(violation)
    if (now := retention.present(context)) and gate.closes <= now:
        raise Refusal(f"closes: it is {local_text(now)} already, so nobody could bid.")
    others = (each for each in plan.postponed if each.first_day != gate.first_day)
    context.table(PLANS)[plan.cooperation.rules.name] = replace(plan, postponed=(*others, gate))
    moved = replace(
        auction, times=replace(auction.times, opens=gate.opens, closes=gate.closes), postponed=True
    )
    yield rescheduled(action.leads_to(f"{name_of(action)}/times"), auction, moved, action.reason)
    return None


def cancel(context: Context, action: PlannedCancellation) -> Taken:
    """Intake is told at once, so that the auction ends as any other cancelled one does."""
    plan, auction = _planned(context, action)
    context.table(PLANS)[plan.cooperation.rules.name] = replace(
        plan,
        postponed=tuple(gate for gate in plan.postponed if gate.first_day != auction.first_day),
        cancelled=(*plan.cancelled, auction.first_day),
    )
    yield GateOpened(
        **action.leads_to(f"{auction.auction_id}/open"),
        auction_id=auction.auction_id,
        rules=auction.cooperation.rules,
        period=auction.period,
        times=auction.times,
        missed=True,
        cancellation_reason=action.reason,
    )
    return None


def rescheduled(head: Envelope, old: PlannedAuction, new: PlannedAuction, reason: str) -> AuctionRescheduled:
    return AuctionRescheduled(
        **head,
        auction_id=new.auction_id,
        rules=new.cooperation.rules,
        period=new.period,
        times=new.times,
        earlier_times=old.times,
        reason=reason,
        postponed=new.postponed,
    )


def parts_of(auction_id: str) -> tuple[str, date] | None:
    """The cooperation's name and the first delivery day, if the id is one that a timetable could give."""
    name = auction_id[: -len("-YYYY-MM-DD")]
    try:
        day = date.fromisoformat(auction_id[len(name) + 1 :])
    except ValueError:
        return None
    return (name, day) if auction_id == f"{name}-{day}" else None


def listed_bsps(plan: CooperationPlan) -> set[str]:
    versions = plan.cooperation, *(change.cooperation for change in plan.changes)
    return {row.bsp for each in versions for row in each.prequalified}


def _planned(context: Context, action: AuctionAction) -> tuple[CooperationPlan, PlannedAuction]:
    named, parts = quoted(action.auction_id), parts_of(action.auction_id)
    unknown = Refusal(f"No auction {named} is planned in this region. `czca rules` lists those that are.")
    if parts is None or (plan := context.table(PLANS).get(parts[0])) is None:
        raise unknown
    day, now = parts[1], retention.market_time(context)
    if now is None or plan.since is None:
        raise Refusal("The cooperation starts with the clock's next tick. Send this again in a minute.")
    if day in plan.cancelled:
        raise Refusal(f"The auction {named} was cancelled.")
    if plan.next_day and day < plan.next_day:
        raise Refusal(f"Too late: {named} is no longer planned. Auctions before {plan.next_day} have opened.")
    if day in plan.opened_by_hand:
        raise Refusal(f"Too late: {named} has been opened by hand.")
    if day > local_day(now) + FURTHEST:
        raise Refusal(f"{named} is more than {FURTHEST.days} days ahead. Check its year.")
    if (auction := auction_on(plan, day)) is None:
        raise unknown
    need_reason(action)
    check_public_reason(action.reason, listed_bsps(plan))
    return plan, auction
