"""One row of an auction's timeline."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from czca.market.periods import Timed, local_text
from czca.streaming.client.reader import Received

SERVICE = "czca"


@dataclass(frozen=True, slots=True, kw_only=True)
class AuditEvent:
    """Something that was sent, decided or published."""

    at: datetime
    """When the broker appended it."""
    auction_id: str | None
    """The auction, or one of its further rounds. None for what concerns a border."""
    actor: str | None
    """`czca` for the service itself. None if the sender gave no name."""
    event: str
    """A stable word, such as `bids`, `rerun` or `result`. More may be added."""
    text: str
    reason: str | None = None
    """Why it was done."""
    answer: str | None = None
    """To what was sent in: `accepted`, `refused` or `unanswered`."""
    remarks: tuple[str, ...] = ()
    """Those of the answer: why it was refused, or else warnings."""
    run: int | None = None
    version: str | None = None
    """Of the czca that cleared the run. 0.1.0 gave none."""
    message_id: str
    signed_by: str | None = None
    """Of what was sent in: the party whose key signed it, or the public key if no party had that."""


class Told(NamedTuple):
    """What one message says."""

    event: str
    text: str
    actor: str | None = SERVICE
    reason: str | None = None
    run: int | None = None
    version: str | None = None

    def of(self, received: Received) -> AuditEvent:
        return AuditEvent(
            at=received.appended_at,
            auction_id=getattr(received.message, "auction_id", None),
            actor=self.actor,
            event=self.event,
            text=self.text,
            reason=self.reason or None,
            run=self.run,
            version=self.version,
            message_id=received.message.message_id,
        )


def span_text(row: Timed) -> str:
    return f"from {local_text(row.start)} to {local_text(row.end)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
