"""Each alert with its present state, from the alerts and their changes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from czca.messages.alert_kinds import severity_of
from czca.messages.auctions import Alert, AlertChanged
from czca.messages.base import Message
from czca.messages.digest import content_digest
from czca.service.connection import Connection
from czca.streaming.client.reader import Received

TOPICS = ("alerts", "alert-states")
_Key = tuple[str, str]
"""The region, and the alert's `message_id`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AlertStatus:
    """An alert as it stands now. Its times are the broker's."""

    id: str
    """Short, and the same for everybody at any time."""
    region: str
    auction_id: str | None
    kind: str
    severity: str
    """`critical`, `warning` or `info`."""
    text: str
    raised_at: datetime
    resolves_itself: bool
    """The service resolves it when its cause is gone. Nobody else can."""
    message_id: str
    state: str = "open"
    """`open`, `acknowledged` or `resolved`."""
    acknowledged_by: str | None = None
    resolved_by: str | None = None
    """None too where the service resolved it."""
    reason: str = ""
    """Of its present state."""
    changed_at: datetime | None = None

    @property
    def state_text(self) -> str:
        actor = self.resolved_by if self.state == "resolved" else self.acknowledged_by
        return self.state if self.state == "open" else f"{self.state} by {actor or 'the service'}"


def short_id(region: str, message_id: str) -> str:
    return content_digest((region, message_id))[:10]


class AlertHistory:
    """The two topics are not read in step, so a change may come before its alert."""

    def __init__(self) -> None:
        self.alerts: dict[_Key, AlertStatus] = {}
        self.changes: dict[_Key, list[tuple[AlertChanged, datetime]]] = {}

    def add(self, message: Message, at: datetime) -> None:
        if isinstance(message, Alert):
            key = message.region, message.message_id
            self.alerts.pop(key, None)
            self.alerts[key] = _raised(message, at)
            changes = self.changes.get(key, [])
        elif isinstance(message, AlertChanged):
            key, changes = (message.region, message.alert_id), [(message, at)]
            self.changes.setdefault(key, []).extend(changes)
        else:
            return
        for change in changes if key in self.alerts else ():
            self.alerts[key] = _changed(self.alerts[key], *change)


def read_alerts(client: Connection, region: str | None) -> list[AlertStatus]:
    return alerts_of(client.read(*TOPICS, region=region))


def alerts_of(log: Iterable[Received]) -> list[AlertStatus]:
    history = AlertHistory()
    for received in log:
        history.add(received.message, received.appended_at)
    return sorted(history.alerts.values(), key=lambda alert: (alert.raised_at, alert.id))


def _raised(alert: Alert, at: datetime) -> AlertStatus:
    return AlertStatus(
        id=short_id(alert.region, alert.message_id),
        region=alert.region,
        auction_id=alert.auction_id,
        kind=alert.kind,
        severity=alert.severity or severity_of(alert.kind),
        text=alert.text,
        raised_at=at,
        resolves_itself=alert.resolves_itself,
        message_id=alert.message_id,
    )


def _changed(alert: AlertStatus, change: AlertChanged, at: datetime) -> AlertStatus:
    """An alert that is raised again under its id is open again, whatever a person said before."""
    if change.actor and at < alert.raised_at:
        return alert
    if change.state == "acknowledged":
        alert = replace(alert, acknowledged_by=change.actor)
    if alert.state == "resolved":
        return alert
    resolved_by = change.actor if change.state == "resolved" else None
    return replace(alert, state=change.state, resolved_by=resolved_by, reason=change.reason, changed_at=at)
