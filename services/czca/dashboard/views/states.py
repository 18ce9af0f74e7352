"""Where an auction stands, in a word."""

from datetime import datetime
from enum import StrEnum

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Card, Page, Tone, empty
from czca.dashboard.state.records import AuctionRecord
from czca.messages.states import GateState


class Stage(StrEnum):
    OPEN = "open"
    POSTPONED = "postponed"
    CLEARING = "clearing"
    FIRM = "firm"
    IN_DELIVERY = "in_delivery"
    DELIVERED = "delivered"
    CANCELLED = "cancelled"


_TONES = {
    Stage.OPEN: Tone.BUSY,
    Stage.POSTPONED: Tone.WARNING,
    Stage.CLEARING: Tone.BUSY,
    Stage.FIRM: Tone.GOOD,
    Stage.IN_DELIVERY: Tone.GOOD,
    Stage.DELIVERED: Tone.PLAIN,
    Stage.CANCELLED: Tone.BAD,
}
NO_AUCTION = Page([empty("No auction yet", "An auction appears here as soon as its gate opens.")])


def stage(record: AuctionRecord, now: datetime | None) -> Stage:
    if record.cancelled:
        return Stage.CANCELLED
    if record.final is None:
        assert record.gate is not None
        return Stage.CLEARING if record.gate.state is GateState.CLOSED else Stage(record.gate.state)
    if now is None or now < record.period.start:
        return Stage.FIRM
    return Stage.IN_DELIVERY if now < record.period.end else Stage.DELIVERED


def badge(record: AuctionRecord, now: datetime | None) -> Badge:
    found = stage(record, now)
    return Badge("Gate open" if found is Stage.OPEN else words.phrase(found), _TONES[found])


def no_result(record: AuctionRecord) -> Card:
    if record.cancelled and record.gate:
        return empty("Cancelled", f"This auction has no result. {record.gate.reason or ''}")
    return empty("No result yet", "This view fills as soon as the auction has allocated CZC.")
