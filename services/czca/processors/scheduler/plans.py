"""Answers each declaration, keeps its cooperation's plan, and announces what is public of it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from czca.market.rules.cooperation_checks import declaration_violations
from czca.market.value_checks import quoted
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import content_digest, digest_of
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.scheduling import ClockTick, CooperationChanged, CooperationDeclared
from czca.messages.states import CooperationPlanned
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.actions import ANSWERED, AnsweredAction
from czca.processors.answers import Refusal, check_actor, check_names, check_public_reason, refuse_any
from czca.processors.scheduler import changes
from czca.processors.scheduler.changes import Replanned
from czca.processors.scheduler.commands import listed_bsps, rescheduled
from czca.processors.scheduler.planned import next_auction
from czca.processors.scheduler.tables import PLANS, CooperationPlan

_LAPSED = "The cooperation's terms have changed, and its timetable holds again."


def declare(context: Context, declared: CooperationDeclared) -> Iterator[Message]:
    """It is announced at the next tick: after downtime, only that tells the time."""
    answers, digest = context.table(ANSWERED), digest_of(declared)
    key = f"declaration/{content_digest((declared.message_id, digest))[:16]}"
    if known := answers.get(key):
        yield acknowledge(declared, digest, known.receipt)
        return
    plan, now = context.table(PLANS).get(declared.cooperation.rules.name), retention.present(context)
    try:
        replanned = judge(plan, declared, now or context.appended_at)
        receipt = Receipt.of(True, replanned.remarks)
        if replanned.plan != plan:
            yield from _take(context, declared, key, replanned)
    except Refusal as refusal:
        receipt = Receipt.of(False, refusal.reasons)
    if declared.effective_from and plan:  # A stray repeat must not undo a later change.
        answers[key] = AnsweredAction(receipt, now or context.appended_at)
    answer = acknowledge(declared, digest, receipt)
    yield answer
    if not (receipt.accepted or declared.effective_from):  # `czca serve` does not read its answers.
        text = f"A cooperation was refused, and any earlier version holds. {answer.reasons[0]}"
        yield Alert.beside(answer, "declaration_refused", text)


def judge(plan: CooperationPlan | None, declared: CooperationDeclared, now: datetime) -> Replanned:
    """Raises Refusal."""
    new, day = declared.cooperation, declared.effective_from
    refuse_any(declaration_violations(new, declared.region))
    if day is None:
        return changes.at_once(plan, new, now) if plan else Replanned(CooperationPlan(new))
    if plan is None:
        raise Refusal(
            f"name: no cooperation {quoted(new.rules.name)} is declared in {quoted(new.region)}. "
            "Check the name and the region, or start it with `czca serve --rule-book`."
        )
    check_names(message_id=declared.message_id)
    check_actor(declared.actor)
    if declared.reason is not None:
        check_names(reason=declared.reason)
        check_public_reason(declared.reason, listed_bsps(plan) | {row.bsp for row in new.prequalified})
    return changes.from_day(plan, new, day, declared.reason, now)


def _take(
    context: Context, declared: CooperationDeclared, key: str, replanned: Replanned
) -> Iterator[Message]:
    plan = replanned.plan
    # The registers take an undated declaration themselves, but a change that is on its way would undo it.
    if declared.effective_from or plan.awaited:
        plan = replace(plan, awaited=f"change/{content_digest((key, plan.awaited))[:16]}")
        yield CooperationChanged(
            **declared.leads_to(plan.awaited or ""),
            cooperation=declared.cooperation,
            effective_from=declared.effective_from,
            actor=declared.actor,
            reason=declared.reason,
        )
    context.table(PLANS)[declared.cooperation.rules.name] = plan
    for old, new in replanned.lapsed:
        yield rescheduled(declared.leads_to(f"{key}/times/{new.first_day}"), old, new, _LAPSED)


def read_back(context: Context, changed: CooperationChanged) -> None:
    plans, name = context.table(PLANS), changed.cooperation.rules.name
    if (plan := plans.get(name)) and plan.awaited == changed.message_id:
        plans[name] = replace(plan, awaited=None)


def announce(context: Context, tick: ClockTick, now: datetime) -> Iterator[CooperationPlanned]:
    plans = context.table(PLANS)
    for name, plan in list(plans.items()):
        news = [change for change in plan.changes if not change.announced]
        if plan.announced and plan.since and not news:
            continue
        told = tuple(replace(change, announced=True) for change in plan.changes)
        plans[name] = current = replace(plan, announced=True, since=plan.since or now, changes=told)
        if not plan.announced and (first := next_auction(replace(current, changes=()))):
            yield _sent(changes.described(plan.cooperation, first.times.opens), tick, now)
        for change in news:
            yield _sent(changes.announcement(current, change), tick, now)


def _sent(planned: CooperationPlanned, tick: ClockTick, now: datetime) -> CooperationPlanned:
    planned = replace(planned, at=now)
    message_id = f"{planned.rules.name}/plan/{now:%Y%m%dT%H%M}/{digest_of(planned)[:12]}"
    return replace(planned, **tick.leads_to(message_id))
