"""The events of one auction, from its opening to its last deadline."""

import hashlib
from dataclasses import replace
from datetime import datetime
from enum import IntEnum

from czca.market.rules.rulebook import Coupling
from czca.market.timetable.schedule import DEFAULT_COUPLING_DEADLINE
from czca.messages.gates import CouplingDeadline, FirstStepClosed, GateClosed, GateEvent, GateOpened
from czca.messages.scheduling import ClockTick
from czca.messages.states import GateChanged, GateState
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.scheduler.planned import PlannedAuction, after_gate, after_opening
from czca.processors.scheduler.tables import AUCTIONS, PLANS, ScheduledAuction


class Step(IntEnum):
    """In the order in which those of one moment are taken."""

    FIRST_STEP = 1
    CLOSURE = 2
    COUPLING_DEADLINE = 3
    OPENING = 4


def pending(auction: ScheduledAuction) -> list[tuple[datetime, Step]]:
    times = auction.first_step, auction.closes, auction.coupling_deadline
    return [(at, step) for at, step in zip(times, Step, strict=False) if at]


def open_auction(context: Context, tick: ClockTick, now: datetime, auction: PlannedAuction) -> GateOpened:
    plans, cooperation = context.table(PLANS), auction.cooperation
    plans[cooperation.rules.name] = after_opening(plans[cooperation.rules.name], auction)

    auction_id, period, times, deadline = auction.auction_id, auction.period, auction.times, None
    if cooperation.rules.coupling is Coupling.OUTSIDE:
        moment = cooperation.timetable.coupling_deadline or DEFAULT_COUPLING_DEADLINE
        deadline = moment.on(auction.first_day)
    missed, real = times.closes <= now, tick.simulated_time is None
    if not missed:
        _store(context, auction_id, ScheduledAuction(period.end, times.first_step, times.closes, deadline))
    return GateOpened(
        **tick.leads_to(f"{auction_id}/open"),
        auction_id=auction_id,
        rules=cooperation.rules,
        period=period,
        closes_at=times.closes if real else None,
        first_step_at=times.first_step if real else None,
        times=times,
        missed=missed,
    )


def take_step(context: Context, tick: ClockTick, auction_id: str, at: datetime, step: Step) -> GateEvent:
    auction = context.table(AUCTIONS)[auction_id]
    if step is Step.FIRST_STEP:
        _store(context, auction_id, replace(auction, first_step=None))
        return FirstStepClosed(**tick.leads_to(f"{auction_id}/step-1"), auction_id=auction_id, gate_time=at)
    if step is Step.COUPLING_DEADLINE:
        _store(context, auction_id, replace(auction, coupling_deadline=None))
        return CouplingDeadline(**tick.leads_to(f"{auction_id}/coupling-deadline"), auction_id=auction_id)
    _store(context, auction_id, replace(auction, closes=None))
    again = f"/{auction.postponements}" if auction.postponements else ""
    # Hashed, so that one auction's published seed tells nothing of the tick or of another auction's.
    seed = int.from_bytes(hashlib.sha256(f"{tick.seed}\n{auction_id}{again}".encode()).digest()[:8]) >> 1
    return GateClosed(
        **tick.leads_to(f"{auction_id}/close{again}"), auction_id=auction_id, gate_time=at, seed=seed
    )


def follow(context: Context, change: GateChanged) -> None:
    """Intake refuses a closing event that a postponement has overtaken, and it is then due again."""
    plans = context.table(PLANS)
    if (plan := plans.get(change.rules.name)) and (changed := after_gate(plan, change)) != plan:
        plans[change.rules.name] = changed
    auction = context.table(AUCTIONS).get(change.auction_id)
    if change.round_of and change.times and change.state is GateState.OPEN:
        auction = ScheduledAuction(change.period.end, closes=change.times.closes)
    if auction is None:
        return
    match change.state:
        case GateState.POSTPONED if change.times:
            auction = replace(auction, closes=change.times.closes, postponements=auction.postponements + 1)
        case GateState.CLOSED:
            auction = replace(auction, first_step=None, closes=None)
        case GateState.CANCELLED:
            auction = ScheduledAuction(auction.delivery_end)
    _store(context, change.auction_id, auction)


def forget(context: Context, auction_id: str) -> None:
    if not pending(context.table(AUCTIONS)[auction_id]):
        del context.table(AUCTIONS)[auction_id]


def _store(context: Context, auction_id: str, auction: ScheduledAuction) -> None:
    context.table(AUCTIONS)[auction_id] = auction
    if not pending(auction):
        retention.keep(context, auction_id, retention.FINISHED_AUCTIONS, after=auction.delivery_end)
