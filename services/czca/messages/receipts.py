"""How a sender's message is answered, by a processor or by the runtime."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.base import Action, Message
from czca.messages.digest import digest_of
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission

MOST_REASONS = 50
_LONGEST_REASON = 1000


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


def answer_id(message: Message) -> str:
    return acknowledge(message, digest_of(message), Receipt(True)).message_id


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
    if isinstance(message, Action):
        return replace(answer, sender=message.actor[:MAX_TEXT_LENGTH])
    if not isinstance(message, BidSubmission | TsoSubmission):
        return answer
    return replace(
        answer,
        sender=(message.bsp if isinstance(message, BidSubmission) else message.tso)[:MAX_TEXT_LENGTH],
        document_id=message.document_id[:MAX_TEXT_LENGTH],
        revision=message.revision,
    )
