"""Keeps each alert's state, and takes the operators' word on it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime

from czca.market.value_checks import quoted
from czca.messages.actions import AlertAction
from czca.messages.alert_kinds import ON_COVER
from czca.messages.auctions import Alert, AlertChanged, AuctionResult
from czca.messages.base import Message
from czca.messages.runs import RunChanged
from czca.processor_contract import Context
from czca.processors import actions, retention
from czca.processors.actions import Taken
from czca.processors.answers import Refusal
from czca.processors.open_alerts import resolution
from czca.processors.publication.tables import ALERTS, AlertRecord


def on_alert(context: Context, alert: Alert) -> None:
    """Its resolution is on another topic, and may be read first."""
    table = context.table(ALERTS)
    if not (alert.resolves_itself and alert.message_id in table):
        table[alert.message_id] = AlertRecord(
            _now(context), alert.auction_id, alert.resolves_itself, kind=alert.kind, run=alert.run
        )


def on_change(context: Context, change: AlertChanged) -> None:
    if change.actor is None:  # An operator's is noted already.
        context.table(ALERTS)[change.alert_id] = AlertRecord(
            _now(context), change.auction_id, True, "resolved"
        )


def on_run(context: Context, change: RunChanged) -> Iterator[AlertChanged]:
    """A later run raises its own alerts."""
    if change.state in ("replaced", "withdrawn", "cancelled", "failed"):
        reason = f"Run {change.run} no longer counts."
        yield from _resolve(context, change, change.auction_id, lambda each: each.run == change.run, reason)


def on_round(context: Context, result: AuctionResult) -> Iterator[AlertChanged]:
    if result.round_of:
        reason = f"{result.auction_id} has bought more. Whatever is still lacking raises demand_uncovered."
        yield from _resolve(context, result, result.round_of, lambda each: each.kind in ON_COVER, reason)


def _resolve(
    context: Context, cause: Message, auction_id: str, is_over: Callable[[AlertRecord], bool], reason: str
) -> Iterator[AlertChanged]:
    table = context.table(ALERTS)
    for alert_id, record in list(table.items()):
        if record.auction_id == auction_id and record.state != "resolved" and is_over(record):
            table[alert_id] = replace(record, at=_now(context), state="resolved", actor=None)
            yield resolution(cause, alert_id, auction_id, reason)


def take(context: Context, action: AlertAction) -> Taken:
    if (record := context.table(ALERTS).get(action.alert_id)) is None:
        raise Refusal(f"This region has no alert {quoted(action.alert_id)}, or it was resolved long ago.")
    state = "resolved" if action.resolves else "acknowledged"
    if record.state in (state, "resolved"):
        raise Refusal(f"The alert was {record.state} already, by {record.actor or 'the service'}.")
    if action.resolves:
        actions.need_reason(action)
        if record.resolves_itself:
            raise Refusal("The cause of this alert still holds. It resolves itself once that is gone.")
    context.table(ALERTS)[action.alert_id] = replace(
        record, at=_now(context), state=state, actor=action.actor
    )
    yield AlertChanged(
        **action.leads_to(f"{actions.name_of(action)}/{state}"),
        alert_id=action.alert_id,
        state=state,
        actor=action.actor,
        reason=action.reason,
        auction_id=record.auction_id,
    )
    return None


def forget_old(context: Context, now: datetime) -> None:
    def is_over(record: AlertRecord) -> bool:
        return (
            record.at + (retention.FINISHED_AUCTIONS if record.state == "resolved" else retention.ACTIONS)
            <= now
        )

    retention.drop_rows(context.table(ALERTS), is_over)


def _now(context: Context) -> datetime:
    return retention.market_time(context) or context.appended_at
