"""Limits on what TSOs, platforms and coupling operators send. Intake has the BSPs' own."""

from collections.abc import Sized
from dataclasses import fields

from czca.market.rules.party_register import Party
from czca.messages.actions import TransferConfirmation, UnavailabilityReport
from czca.messages.auctions import CouplingAnswer
from czca.messages.base import Message
from czca.messages.ledger import CzcReport
from czca.messages.submissions import SdacResults, TsoSubmission
from czca.processor_contract import Context
from czca.processors.answers import Refusal, row_key
from czca.processors.identity.tables import DAILY_COUNTS, DailyCount

MOST_ROWS = 1_000_000
MOST_IN_A_DAY: dict[type[Message], int] = {
    TsoSubmission: 10_000,
    SdacResults: 10_000,
    CouplingAnswer: 10_000,
    CzcReport: 200_000,
    TransferConfirmation: 10_000,
    UnavailabilityReport: 10_000,
}
"""From one party, in a day of UTC. Like the BSPs' limits, they are far above real use."""


def rows_in(tables: object) -> int:
    values = (getattr(tables, field.name) for field in fields(tables))  # type: ignore[arg-type]
    return sum(len(value) for value in values if isinstance(value, Sized) and not isinstance(value, str))


def count(context: Context, message: Message, party: Party | None) -> None:
    """Senders that are not in the register share one count. Raises Refusal."""
    if (most := MOST_IN_A_DAY.get(type(message))) is None:
        return
    if (rows := rows_in(getattr(message, "inputs", message))) > MOST_ROWS:
        raise Refusal(f"A message may have {MOST_ROWS:,} rows, and this has {rows:,}. Send fewer.")
    kind, today = type(message).__name__, context.appended_at.date()
    counts, key = context.table(DAILY_COUNTS), row_key(kind, party.name if party else "")
    sent = earlier.messages if (earlier := counts.get(key)) and earlier.day == today else 0
    if sent >= most:
        raise Refusal(
            f"A party may send {most:,} messages of the kind {kind} in a day, and you have. What was "
            "accepted holds. The count starts again at midnight UTC."
        )
    counts[key] = DailyCount(today, sent + 1)
