"""The alerts, and the recent dead letters."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from czca.messages.alert_kinds import RAISED_BY
from czca.messages.auctions import Alert, AlertChanged
from czca.messages.base import DeadLetter
from czca.service.alerts import AlertHistory, AlertStatus

DEAD_LETTER = "dead_letter"
DEAD_LETTER_AGE = timedelta(days=3)
"""Long enough for a weekend."""
MOST_LETTERS = 5_000
MOST_ALERTS = 20_000
"""Resolved ones are kept too, since an alert and its resolution may be read in either order."""

_RAISED_BY = {
    kind: processor
    for processor, kinds in RAISED_BY.items()
    for kind in kinds
    if sum(kind in each for each in RAISED_BY.values()) == 1
}
"""An alert does not name its processor, so this has only the kinds that one alone raises."""
_SEVERITIES = {"critical": 0, "warning": 1}


def severity_rank(severity: str) -> int:
    """The gravest first."""
    return _SEVERITIES.get(severity, len(_SEVERITIES))


@dataclass(frozen=True, slots=True, order=True)
class Incident:
    """An alert or a dead letter, cut down to what a person needs in order to look into it."""

    at: datetime
    """By the broker's clock."""
    region: str
    kind: str
    processor: str
    auction_id: str
    text: str
    """It may name a bid. So may a dead letter's region, which is whatever key its sender chose."""
    severity: str = "warning"
    state: str = "open"
    alert_id: str = ""
    """As `czca alerts` takes it."""
    acknowledged_by: str = ""
    message_id: str = ""
    resolves_itself: bool = False
    remark: str = ""
    """Who gave it its present state, and why."""

    def without_text(self) -> "Incident":
        region = "" if self.kind == DEAD_LETTER else self.region
        return replace(self, text="", region=region, acknowledged_by="", message_id="", remark="")


class Incidents:
    def __init__(self) -> None:
        self._history = AlertHistory()
        self._letters: dict[str, Incident] = {}
        self._sorted: list[Incident] | None = None
        self.dropped = 0
        """Dead letters and unresolved alerts that were given up for lack of room."""

    def add(self, message: Alert | AlertChanged | DeadLetter, at: datetime) -> None:
        self._sorted = None
        if isinstance(message, DeadLetter):  # Several processors may report the same record.
            self._letters.setdefault(message.message_id, _of_letter(message, at))
            if len(self._letters) > MOST_LETTERS:
                oldest = self._letters.pop(next(iter(self._letters)))
                self.dropped += oldest.at > datetime.now(UTC) - DEAD_LETTER_AGE
            return
        alerts, changes = self._history.alerts, self._history.changes
        self._history.add(message, at)
        if len(alerts) > MOST_ALERTS:  # A tenth at a time, so that a flood is not sorted for each alert.
            for key in sorted(alerts, key=lambda key: _urgency(alerts[key]))[-MOST_ALERTS // 10 :]:
                self.dropped += alerts.pop(key).state != "resolved"
                changes.pop(key, None)
        if len(changes) > 2 * MOST_ALERTS:
            del changes[next(iter(changes))]

    def current(self) -> list[Incident]:
        """The latest first."""
        if self._sorted is None:
            alerts = map(_of_alert, self._history.alerts.values())
            self._sorted = sorted((*alerts, *self._letters.values()), reverse=True)
        since = datetime.now(UTC) - DEAD_LETTER_AGE
        return [each for each in self._sorted if each.kind != DEAD_LETTER or each.at > since]


def _urgency(alert: AlertStatus) -> tuple[bool, int, float]:
    return alert.state == "resolved", severity_rank(alert.severity), -alert.raised_at.timestamp()


def _of_alert(alert: AlertStatus) -> Incident:
    return Incident(
        alert.raised_at,
        alert.region[:200],
        alert.kind,
        _RAISED_BY.get(alert.kind, ""),
        alert.auction_id or "",
        alert.text[:2000],
        alert.severity,
        alert.state,
        alert.id,
        alert.acknowledged_by or "",
        alert.message_id,
        alert.resolves_itself,
        ""
        if alert.state == "open"
        else f"{alert.state_text[:1].upper()}{alert.state_text[1:]}. {alert.reason}".strip(),
    )


def _of_letter(letter: DeadLetter, at: datetime) -> Incident:
    text = f"{letter.topic}, partition {letter.partition}, offset {letter.offset}: {letter.reason}"
    return Incident(
        at, letter.region[:200], DEAD_LETTER, letter.processor, "", text[:500], message_id=letter.message_id
    )
