"""Alerts whose cause a processor watches, and which it resolves itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from czca.messages.auctions import Alert, AlertChanged
from czca.messages.base import Message
from czca.processor_contract import Context, Table


@dataclass(frozen=True, slots=True)
class OpenAlert:
    alert_id: str
    auction_id: str | None
    about: tuple[str, ...]
    """What it was raised for. While that stays the same, no other alert is raised."""
    until: datetime | None
    """From then on, nothing can be done about it."""


OPEN_ALERTS = Table("open_alerts", OpenAlert)
"""By a subject of the processor's choice."""


def is_open(context: Context, subject: str) -> bool:
    return subject in context.table(OPEN_ALERTS)


def report(
    context: Context,
    subject: str,
    alert: Alert,
    about: tuple[str, ...] = (),
    until: datetime | None = None,
    by_hand_too: bool = False,
) -> Iterator[Message]:
    """It replaces the subject's earlier alert. Its id must never have been used."""
    table, about = context.table(OPEN_ALERTS), about or (alert.text,)
    if subject in table and table[subject].about == about:
        return
    yield from resolve(context, subject, alert, "A newer alert replaces it.")
    table[subject] = OpenAlert(alert.message_id, alert.auction_id, about, until)
    yield replace(alert, resolves_itself=not by_hand_too)


def resolve(context: Context, subject: str, cause: Message, reason: str) -> Iterator[AlertChanged]:
    if found := context.table(OPEN_ALERTS).pop(subject, None):
        yield resolution(cause, found.alert_id, found.auction_id, reason)


def resolution(cause: Message, alert_id: str, auction_id: str | None, reason: str) -> AlertChanged:
    """By the service itself."""
    return AlertChanged(
        **cause.leads_to(f"{alert_id}/resolved"),
        alert_id=alert_id,
        state="resolved",
        reason=reason,
        auction_id=auction_id,
    )


def resolve_past(context: Context, cause: Message, now: datetime) -> Iterator[AlertChanged]:
    for subject, found in list(context.table(OPEN_ALERTS).items()):
        if found.until and found.until <= now:
            yield from resolve(context, subject, cause, "Its time has passed.")
