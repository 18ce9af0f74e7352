"""Alerts and dead letters, cut down to what a person needs in order to look into them."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from czca.messages.alert_kinds import RAISED_BY
from czca.messages.auctions import Alert
from czca.messages.base import DeadLetter

INCIDENT_AGE = timedelta(days=3)
"""Long enough for a weekend."""
MOST_INCIDENTS = 500
DEAD_LETTER = "dead_letter"

_RAISED_BY = {kind: processor for processor, kinds in RAISED_BY.items() for kind in kinds}


@dataclass(frozen=True, slots=True, order=True)
class Incident:
    at: datetime
    """By the broker's clock."""
    region: str
    kind: str
    processor: str
    auction_id: str
    text: str
    """It may name a bid. So may a dead letter's region, which is whatever key its sender chose."""

    def without_text(self) -> "Incident":
        return replace(self, text="", region="" if self.kind == DEAD_LETTER else self.region)


def incident_of(message: Alert | DeadLetter, at: datetime) -> Incident:
    region = message.region[:200]
    if isinstance(message, DeadLetter):
        text = f"{message.topic}, partition {message.partition}, offset {message.offset}: {message.reason}"
        return Incident(at, region, DEAD_LETTER, message.processor, "", text[:500])
    processor = _RAISED_BY.get(message.kind, "")
    return Incident(at, region, message.kind, processor, message.auction_id or "", message.text[:2000])
