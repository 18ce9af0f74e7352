"""Moves a region's clock on, and sends all that has become due, in the timetables' order."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from czca.market.value_checks import FIRST_YEAR, LAST_YEAR, MAX_TEXT_LENGTH, text_violation
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.gates import GateEvent
from czca.messages.scheduling import ClockTick, MarketTime
from czca.processor_contract import Context
from czca.processors import actions, retention
from czca.processors.retention import market_time
from czca.processors.scheduler import auctions, plans
from czca.processors.scheduler.auctions import Step
from czca.processors.scheduler.planned import next_auction
from czca.processors.scheduler.tables import AUCTIONS, CLOCK_KIND, PLANS, ClockKind

MOST_EVENTS_A_TICK = 1000
"""So that one transaction holds them. The next tick goes on."""


def take(context: Context, tick: ClockTick) -> Iterator[Message]:
    # The broker judges the gates, so its clock is the real one. No worker's clock can move the market.
    now = tick.simulated_time or context.appended_at.replace(second=0, microsecond=0)
    simulated = tick.simulated_time is not None
    if violation := text_violation(tick.region) or text_violation(tick.message_id):
        yield _alert(tick, f"Of its region and its id, one is unusable: {violation}")
        return
    if not FIRST_YEAR < now.year < LAST_YEAR:
        yield _alert(tick, f"The year {now.year} is not between {FIRST_YEAR} and {LAST_YEAR}.")
        return
    clocks, before = context.table(CLOCK_KIND), market_time(context)
    clock = clocks.setdefault(tick.region, ClockKind(simulated))
    if clock.simulated != simulated:
        if not clock.has_warned:
            clocks[tick.region] = replace(clock, has_warned=True)
            kind = "a simulated" if clock.simulated else "the real"
            yield _alert(tick, f"This region runs on {kind} clock. Give a simulation its own topic prefix.")
        return
    if before and now < before:
        return

    time = MarketTime(**tick.leads_to(f"time/{now.isoformat()}"), now=now, real=not simulated)
    for auction_id in retention.expired(context, time):
        auctions.forget(context, auction_id)
    if before is None or before.date() != now.date():
        actions.forget_old(context, now)
    yield from plans.announce(context, tick, now)
    for _ in range(MOST_EVENTS_A_TICK):
        if (event := _next_due(context, tick, now)) is None:
            break
        yield event
    if before is None or now > before:
        if clock.has_warned:
            clocks[tick.region] = ClockKind(simulated)
        yield time


def _next_due(context: Context, tick: ClockTick, now: datetime) -> GateEvent | None:
    due = [
        (at, step, auction_id)
        for auction_id, auction in context.table(AUCTIONS).items()
        for at, step in auctions.pending(auction)
    ]
    planned = {}
    for name, plan in context.table(PLANS).items():
        # An opening must not overtake the change whose BSPs intake is to admit.
        if not plan.awaited and (following := next_auction(plan)):
            planned[name] = following
            due.append((following.times.opens, Step.OPENING, name))
    if not due or min(due)[0] > now:
        return None
    at, step, key = min(due)
    if step is Step.OPENING:
        return auctions.open_auction(context, tick, now, planned[key])
    return auctions.take_step(context, tick, key, at, step)


def _alert(tick: ClockTick, text: str) -> Alert:
    cause = replace(tick, message_id=tick.message_id[:MAX_TEXT_LENGTH])
    return Alert.of(cause, f"{cause.message_id}/alert", "tick_refused", f"A clock tick was refused. {text}")
