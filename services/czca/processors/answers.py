"""How processors answer those who send to them, and how they know a repeat."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

from czca.market.value_checks import MAX_TEXT_LENGTH, text_violation
from czca.messages.base import Message
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission

MOST_REASONS = 50
_LONGEST_REASON = 1000


class Refusal(Exception):
    """A message is rejected. Raise it before any table is changed."""

    def __init__(self, *reasons: str) -> None:
        super().__init__(*reasons)
        self.reasons = reasons


@dataclass(frozen=True, slots=True)
class Receipt:
    """An answer, kept to be given again."""

    accepted: bool
    reasons: tuple[str, ...] = ()

    @classmethod
    def of(cls, accepted: bool, reasons: Iterable[str]) -> "Receipt":
        """However much is wrong, the answer fits one record."""
        kept = [reason[:_LONGEST_REASON] for reason in islice(reasons, MOST_REASONS + 1)]
        if len(kept) > MOST_REASONS:
            kept[-1] = "There is more than is listed here."
        return cls(accepted, tuple(kept))


def refuse_any(reasons: Iterable[str]) -> None:
    if found := list(islice(reasons, MOST_REASONS + 1)):
        raise Refusal(*found)


def check_names(**names: str) -> None:
    refuse_any(
        f"{field}: {violation}" for field, name in names.items() if (violation := text_violation(name))
    )


def row_key(*parts: str) -> str:
    """No choice of names makes two keys alike, or one start with another's parts."""
    return "".join(json.dumps(part) for part in parts)


def last_part(key: str) -> tuple[str, str]:
    """The key of all its parts but the last, and the last."""
    decoder, start = json.JSONDecoder(), 0
    while (decoded := decoder.raw_decode(key, start))[1] < len(key):
        start = decoded[1]
    return key[:start], decoded[0]


def acknowledge(message: Message, digest: str, receipt: Receipt) -> Acknowledgement:
    cause = message.message_id[:MAX_TEXT_LENGTH]
    auction_id: str | None = getattr(message, "auction_id", None)
    answer = Acknowledgement(
        message_id=f"{cause}/answer/{digest[:12]}",  # Senders choose their ids, and two may choose one.
        region=message.region,
        caused_by=cause,
        accepted=receipt.accepted,
        reasons=receipt.reasons,
        auction_id=auction_id and auction_id[:MAX_TEXT_LENGTH],
    )
    if not isinstance(message, BidSubmission | TsoSubmission):
        return answer
    return replace(
        answer,
        sender=(message.bsp if isinstance(message, BidSubmission) else message.tso)[:MAX_TEXT_LENGTH],
        document_id=message.document_id[:MAX_TEXT_LENGTH],
        revision=message.revision,
    )
