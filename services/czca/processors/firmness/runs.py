"""Decides which run of an auction is in force: holds, approvals, reruns and withdrawals†.

That happens here, beside the ledger, so that these actions and the reports on CZC have one order.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from czca.market.amounts import ZERO
from czca.market.coupling import ElementFlow
from czca.market.firmness.changes import Change, LedgerRefusal
from czca.market.firmness.reruns import CzcRoom
from czca.market.firmness.timing import hold_deadline
from czca.market.periods import local_text
from czca.market.result import Status
from czca.market.rules.safeguards import AtDeadline
from czca.market.value_checks import quoted
from czca.messages.actions import Approval, AuctionAction, Rerun, Withdrawal
from czca.messages.alert_kinds import AlertKind
from czca.messages.auctions import Alert, AuctionResult, RerunOrder
from czca.messages.base import Action, Message
from czca.messages.runs import RerunOrdered, RunChanged, RunCleared, RunFailed, RunState
from czca.processor_contract import Context
from czca.processors import actions, open_alerts
from czca.processors.actions import Taken
from czca.processors.answers import Refusal, check_public_reason
from czca.processors.clearing_calls import time_limit_s
from czca.processors.firmness import contracts, in_force
from czca.processors.firmness.tables import CORRECTIONS, HELD, OUTCOMES, RUNS, AuctionRuns, HeldRun
from czca.processors.retention import present

_LONGEST_TEXT = 2000
_MOST_SOLVES = 4
"""Two steps, without and with the cap on traded CZC."""
_FORECAST_AND_QUEUE = timedelta(minutes=15)
NOT_APPROVED = "The result was not approved in time."
NO_CZC = "The CZC that the result needs could no longer be allocated."


def rerun(context: Context, action: Rerun) -> Taken:
    runs = _runs_at_rest(context, action)
    outcome, auction_id = context.table(OUTCOMES)[action.auction_id].outcome, action.auction_id
    if action.run != runs.latest:
        raise Refusal(f"The latest run is {runs.latest}, not {action.run}. Look at it before you rerun.")
    if not action.dry_run:
        _check_reason(action, runs)
    if contracts.live_rounds(context, auction_id):
        raise Refusal(
            "A further round builds on this result, and a rerun could award the same MW again. "
            "Cancel or withdraw the later rounds first."
        )
    try:
        room = in_force.room(context, outcome)
    except LedgerRefusal as refusal:
        raise Refusal(str(refusal)) from None
    order = RerunOrder(
        run=runs.latest + 1,
        dry_run=action.dry_run,
        request_id=action.message_id,
        requested_at=context.appended_at,
        actor=action.actor,
        reason=action.reason,
        room=room,
        coupled=in_force.coupled_allocations(context, outcome),
        element_flows=tuple(
            ElementFlow(row.element, row.start, row.end, row.flow_mw, row.shadow_price or ZERO)
            for row in outcome.result.elements
            if row.flow_mw is not None
        ),
        order_reserves=outcome.result.order_reserves,
    )
    name = actions.name_of(action)
    yield RerunOrdered(**action.leads_to(f"{name}/order"), auction_id=auction_id, order=order)
    if not action.dry_run:
        context.table(RUNS)[auction_id] = replace(
            runs, latest=order.run, clearing=order, rerun_at=order.requested_at
        )
        yield _changed(context, action, auction_id, order.run, "clearing")
    return list(_cautions(context, outcome, room))


def _cautions(context: Context, outcome: AuctionResult, room: CzcRoom) -> Iterator[str]:
    """Why the new run may not be what the right inputs would have given."""
    if room.traded_until and room.traded_until > outcome.period.start:
        yield "The day-ahead market has had its CZC, so the new run gets no more than the auction holds now."
    if room.gone:
        yield "CZC that was curtailed or returned counts against the limit of the latest capacity."
    state = contracts.awards_of(context, outcome.auction_id)
    if state.changes or state.reduced:
        yield (
            "Awards have been transferred or reported unavailable. That holds again as far as the new awards "
            "allow, but is not in the payments of the run itself."
        )


def approve(context: Context, action: Approval) -> Taken:
    runs, auction_id = _runs_at_rest(context, action), action.auction_id
    if (held := runs.held) is None or held.run != action.run:
        now = f"Run {held.run} does." if held else f"No run is held, and run {runs.in_force} is published."
        raise Refusal(f"Run {action.run} does not wait for approval. {now}")
    correction = context.table(CORRECTIONS).get(auction_id)
    if correction and (runs.rerun_at is None or runs.rerun_at < correction.at):
        raise Refusal(f"{correction.tso} has sent a correction that run {held.run} lacks. Rerun the auction.")
    cleared = context.table(HELD)[auction_id]
    needed, actor = cleared.outcome.rules.approval.approvers, action.actor.casefold()
    if actor in map(str.casefold, held.approved_by):
        raise Refusal(f"{action.actor} has approved run {held.run} already. It needs a second person.")
    if needed == 1 and held.order and actor == held.order.actor.casefold():
        raise Refusal(f"{action.actor} asked for this rerun, so somebody else must approve it.")
    try:
        change = in_force.checked_change(context, cleared.outcome, held.order)
    except LedgerRefusal as refusal:
        raise Refusal(f"{refusal} Rerun the auction, or withdraw run {held.run}.") from None
    approved_by = (*held.approved_by, action.actor)
    context.table(RUNS)[auction_id] = replace(runs, held=replace(held, approved_by=approved_by))
    if len(approved_by) < needed:
        yield _changed(context, action, auction_id, held.run, "held", "/approved")
        return [f"Run {held.run} stays held until a second person approves it."]
    yield from _publish(context, cleared, change, action)
    return None


def withdraw(context: Context, action: Withdrawal) -> Taken:
    runs, auction_id = _runs_at_rest(context, action), action.auction_id
    actions.need_reason(action)
    if runs.held and action.run == runs.held.run:
        if runs.in_force is None:
            _check_reason(action, runs)
        yield from _cancel_held(context, action, auction_id, action.reason)
        return [f"Run {runs.in_force} stays in force."] if runs.in_force else None
    if action.run != runs.in_force:
        raise Refusal(f"Run {action.run} is neither published nor held. The latest run is {runs.latest}.")
    _check_reason(action, runs)
    if contracts.live_rounds(context, auction_id):
        raise Refusal("A further round builds on this result. Cancel or withdraw the later rounds first.")
    try:
        change = in_force.checked_withdrawal(context, auction_id)
    except LedgerRefusal as refusal:
        raise Refusal(str(refusal)) from None
    yield from _end_hold(context, action, auction_id, "cancelled")
    yield from in_force.end(context, auction_id, change, action, action.reason)
    yield _changed(context, action, auction_id, action.run, "withdrawn")
    return None


def take_cleared(context: Context, cleared: RunCleared) -> Iterator[Message]:
    table, auction_id, outcome = context.table(RUNS), cleared.auction_id, cleared.outcome
    runs = table.get(auction_id)
    if cleared.dry_run or (outcome.run == 1 and runs):
        return
    if outcome.run == 1:
        runs = in_force.remember(context, outcome, published=False)
    if runs is None:
        return
    order = runs.clearing
    if outcome.run > 1 and (order is None or order.run != outcome.run):
        # It was given up. The auction processor has only now set its CZC aside.
        yield _changed(context, cleared, auction_id, outcome.run, "failed", "/late", "It came too late.")
        return
    try:
        if runs.in_force and outcome.result.status is Status.FALLBACK:
            raise LedgerRefusal(f"{outcome.fallbacks[-1]} A fallback replaces no published result.")
        change = in_force.checked_change(context, outcome, order)
    except LedgerRefusal as refusal:
        yield from _fail(context, cleared, auction_id, outcome.run, str(refusal))
        if outcome.run == 1:
            yield from in_force.end(context, auction_id, None, cleared, NO_CZC)
        return
    table[auction_id] = replace(runs, clearing=None)
    yield from _end_hold(context, cleared, auction_id, "replaced")
    if cleared.held:
        yield from _hold(context, cleared, order)
    else:
        yield from _publish(context, cleared, change, cleared)


def take_failure(context: Context, failed: RunFailed) -> Iterator[Message]:
    runs = context.table(RUNS).get(failed.auction_id)
    if not failed.dry_run and runs and runs.clearing and runs.clearing.run == failed.run:
        yield from _fail(context, failed, failed.auction_id, failed.run, failed.reason)


def pass_deadlines(context: Context, cause: Message) -> Iterator[Message]:
    """Called ahead of every action and report too, so that no race depends on when the next tick comes."""
    now, table = present(context), context.table(RUNS)
    for auction_id in [key for key, runs in table.items() if runs.clearing or runs.held]:
        outcome, order = context.table(OUTCOMES)[auction_id].outcome, table[auction_id].clearing
        patience = timedelta(seconds=_MOST_SOLVES * time_limit_s(outcome.rules)) + _FORECAST_AND_QUEUE
        if order and order.requested_at + patience <= context.appended_at:
            why = "No result came in time. Check the intake, forecast and auction processors."
            yield from _fail(context, cause, auction_id, order.run, why)
        elif order and now and now >= outcome.period.start:
            yield from _fail(context, cause, auction_id, order.run, "Delivery started before it was cleared.")
        runs = table[auction_id]
        if now is None or runs.clearing or runs.held is None:
            continue
        if runs.held.deadline is None:  # The region's clock has only now started.
            deadline = hold_deadline(outcome.rules, outcome.period, now)
            table[auction_id] = replace(runs, held=replace(runs.held, deadline=deadline))
            yield _changed(
                context, cause, auction_id, runs.held.run, "held", "/deadline", "", by_service=True
            )
        elif runs.held.deadline <= now:
            yield from _expire(context, cause, auction_id, runs.held)


def _runs_at_rest(context: Context, action: AuctionAction) -> AuctionRuns:
    runs = contracts.runs_of(context, action.auction_id)
    if runs.clearing:
        raise Refusal(
            f"Run {runs.clearing.run} is being cleared, for {runs.clearing.actor}. Wait for its result."
        )
    if runs.in_force is None and runs.held is None:
        raise Refusal(f"The auction {quoted(action.auction_id)} was cancelled or withdrawn.")
    return runs


def _check_reason(action: Action, runs: AuctionRuns) -> None:
    actions.need_reason(action)
    check_public_reason(action.reason, runs.bsps)


def _hold(context: Context, cleared: RunCleared, order: RerunOrder | None) -> Iterator[Message]:
    auction_id, outcome, now = cleared.auction_id, cleared.outcome, present(context)
    rules = outcome.rules.approval
    held = HeldRun(outcome.run, now and hold_deadline(outcome.rules, outcome.period, now), order)
    context.table(HELD)[auction_id] = cleared
    context.table(RUNS)[auction_id] = replace(context.table(RUNS)[auction_id], held=held)
    yield _changed(context, cleared, auction_id, held.run, "held", reason=" ".join(cleared.flags))
    fate = "published" if rules.at_deadline is AtDeadline.PUBLISH else "cancelled"
    limit = (
        f"Otherwise it is {fate} at {local_text(held.deadline)}."
        if held.deadline
        else "The region has no clock, so it waits until somebody approves, reruns or withdraws it."
    )
    who = "one person" if rules.approvers == 1 else "two people"
    text = " ".join((f"Run {held.run} of {auction_id} waits for {who} to approve it.", limit, *cleared.flags))
    alert = _alert(
        cleared, f"{cleared.message_id}/{outcome.period.days[0]:%Y%m%d}", "result_held", text, auction_id
    )
    yield from open_alerts.report(context, _held_subject(auction_id), alert)


def _publish(context: Context, cleared: RunCleared, change: Change, cause: Message) -> Iterator[Message]:
    auction_id, run = cleared.auction_id, cleared.outcome.run
    earlier = context.table(RUNS)[auction_id].in_force
    yield from in_force.publish(context, cleared.outcome, change, cause)
    if earlier:
        yield _changed(
            context, cause, auction_id, earlier, "replaced", reason=f"By run {run}.", by_service=True
        )
    yield _changed(context, cause, auction_id, run, "published", by_service=not isinstance(cause, Approval))
    yield from _drop_hold(context, cause, auction_id, f"Run {run} is published.")


def _expire(context: Context, cause: Message, auction_id: str, held: HeldRun) -> Iterator[Message]:
    cleared, why = context.table(HELD)[auction_id], ""
    change = None
    if cleared.outcome.rules.approval.at_deadline is AtDeadline.PUBLISH:
        try:
            change = in_force.checked_change(context, cleared.outcome, held.order)
        except LedgerRefusal as refusal:
            why = f" {refusal}"
    deadline = Message(**cause.leads_to(cause.message_id))  # Whoever caused this moment has not acted.
    if change:
        yield from _publish(context, cleared, change, deadline)
    else:
        yield from _cancel_held(context, deadline, auction_id, NOT_APPROVED)
    fate = "published" if change else "cancelled"
    text = f"Run {held.run} of {auction_id} was not approved by its deadline, and is {fate}.{why}"
    yield _alert(cause, cleared.message_id, "hold_expired", text, auction_id)


def _cancel_held(context: Context, cause: Message, auction_id: str, reason: str) -> Iterator[Message]:
    yield from _end_hold(context, cause, auction_id, "cancelled", reason)
    if context.table(RUNS)[auction_id].in_force is None:
        yield from in_force.end(context, auction_id, None, cause, reason)


def _end_hold(
    context: Context, cause: Message, auction_id: str, state: RunState, reason: str = ""
) -> Iterator[Message]:
    if held := context.table(RUNS)[auction_id].held:
        yield _changed(context, cause, auction_id, held.run, state, reason=reason)
        yield from _drop_hold(context, cause, auction_id, f"Run {held.run} is {state}.")


def _drop_hold(context: Context, cause: Message, auction_id: str, why: str) -> Iterator[Message]:
    if context.table(HELD).pop(auction_id, None):
        context.table(RUNS)[auction_id] = replace(context.table(RUNS)[auction_id], held=None)
        yield from open_alerts.resolve(context, _held_subject(auction_id), cause, why)


def _fail(context: Context, cause: Message, auction_id: str, run: int, why: str) -> Iterator[Message]:
    runs = context.table(RUNS)[auction_id] = replace(context.table(RUNS)[auction_id], clearing=None)
    yield _changed(context, cause, auction_id, run, "failed", reason=why, by_service=True)
    stays = runs.in_force or (runs.held and runs.held.run)
    text = f"Run {run} of {auction_id} failed{f', and run {stays} stays as it is' if stays else ''}. {why}"
    yield _alert(cause, f"{auction_id}/run-{run}", "rerun_failed", text, auction_id)


def _changed(
    context: Context,
    cause: Message,
    auction_id: str,
    run: int,
    state: RunState,
    suffix: str = "",
    reason: str = "",
    by_service: bool = False,
) -> RunChanged:
    runs = context.table(RUNS)[auction_id]
    held = runs.held if runs.held and runs.held.run == run else None
    action = cause if isinstance(cause, Action) and not by_service else None
    return RunChanged(
        **cause.leads_to(f"{auction_id}/run-{run}/{state}{suffix}"),
        auction_id=auction_id,
        run=run,
        state=state,
        in_force=runs.in_force,
        at=present(context),
        actor=action.actor if action else None,
        reason=(reason or (action.reason if action else ""))[:_LONGEST_TEXT] or None,
        approved_by=held.approved_by if held else (),
        deadline=held.deadline if held else None,
    )


def _alert(cause: Message, name: str, kind: AlertKind, text: str, auction_id: str) -> Alert:
    return Alert.of(cause, f"{name}/alert/{kind}", kind, text[:_LONGEST_TEXT], auction_id)


def _held_subject(auction_id: str) -> str:
    return f"held/{auction_id}"
