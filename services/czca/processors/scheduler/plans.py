"""Keeps each cooperation's latest declaration, and knows which of its auctions is the next."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime

from czca.market.periods import local_day
from czca.market.rules.cooperation_checks import declaration_violations
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import digest_of
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.messages.states import CooperationPlanned
from czca.processor_contract import Context
from czca.processors.scheduler.tables import PLANS, CooperationPlan


def declare(context: Context, declared: CooperationDeclared) -> Iterator[Message]:
    """It takes effect at the next tick: after downtime, only that tells the time."""
    violations = declaration_violations(declared.cooperation, declared.region)
    answer = acknowledge(declared, digest_of(declared), Receipt.of(not violations, violations))
    yield answer
    if violations:
        text = f"A cooperation was refused, and any earlier version holds. {answer.reasons[0]}"
        yield Alert.beside(answer, "declaration_refused", text)
        return
    plans, new = context.table(PLANS), declared.cooperation
    if (plan := plans.get(new.rules.name)) is None:
        plans[new.rules.name] = CooperationPlan(new)
    elif plan.cooperation != new:
        same_in_public = replace(plan.cooperation, prequalified=new.prequalified) == new
        since = plan.since if next_first_day(plan) else None  # One that had ended begins again.
        plans[new.rules.name] = CooperationPlan(new, plan.announced and same_in_public, since, plan.next_day)


def announce(context: Context, tick: ClockTick, now: datetime) -> Iterator[CooperationPlanned]:
    plans = context.table(PLANS)
    for name, plan in list(plans.items()):
        if plan.announced and plan.since:
            continue
        plans[name] = current = replace(plan, announced=True, since=plan.since or now)
        if plan.announced or (first_day := next_first_day(current)) is None:
            continue
        cooperation, timetable = plan.cooperation, plan.cooperation.timetable
        planned = CooperationPlanned(
            **tick.leads_to(""),
            rules=cooperation.rules,
            first_gate_opens=timetable.opens.on(first_day),
            timeframe=timetable.in_words,
            duration=timetable.duration_in_words,
            expected_costs_and_benefits=cooperation.expected_costs_and_benefits,
            at=now,
        )
        yield replace(planned, message_id=f"{name}/plan/{now:%Y%m%dT%H%M}/{digest_of(planned)[:12]}")


def next_first_day(plan: CooperationPlan) -> date | None:
    """The first delivery day of the next auction to open, if any is left."""
    timetable, since = plan.cooperation.timetable, plan.since
    earliest = max(filter(None, (plan.next_day, since and local_day(since))), default=None)
    days = timetable.first_days(earliest)
    return next((day for day in days if since is None or timetable.closes.on(day) > since), None)
