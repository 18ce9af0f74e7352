"""Answers each action, and takes it at most once."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from czca.market.value_checks import MAX_TEXT_LENGTH, text_violation
from czca.messages.base import Action, Message
from czca.messages.digest import content_digest, digest_of
from czca.messages.receipts import Receipt, acknowledge
from czca.processor_contract import Context, Table
from czca.processors.answers import Refusal, check_names
from czca.processors.retention import ACTIONS, drop_rows, market_time

Taken = Generator[Message, None, Sequence[str] | None]
"""What follows from an action, and then any remarks for its actor. A Refusal must come before all of it."""
Kind = TypeVar("Kind", bound=Action)


@dataclass(frozen=True, slots=True)
class AnsweredAction:
    receipt: Receipt
    at: datetime


ANSWERED = Table("answered_actions", AnsweredAction)
"""By `name_of`."""


def name_of(action: Action) -> str:
    """Starts the ids of what follows from it. Senders choose their own ids, and two may choose one."""
    return f"action/{content_digest((action.message_id[:MAX_TEXT_LENGTH], digest_of(action)))[:16]}"


def answer(context: Context, action: Kind, take: Callable[[Context, Kind], Taken]) -> Iterator[Message]:
    """A refusal is remembered too, so that a stray repeat cannot succeed once the state has moved on."""
    answers, key, now = context.table(ANSWERED), name_of(action), market_time(context)
    if (known := answers.get(key)) is None:
        try:
            check_names(message_id=action.message_id, actor=action.actor)
            if action.reason and (violation := text_violation(action.reason)):
                raise Refusal(f"reason: {violation}")
            receipt = Receipt.of(True, (yield from take(context, action)) or ())
        except Refusal as refusal:
            receipt = Receipt.of(False, refusal.reasons)
        known = AnsweredAction(receipt, now or context.appended_at)
        if receipt.accepted or now:  # In a mistyped region, no clock would ever drop the row.
            answers[key] = known
    yield acknowledge(action, digest_of(action), known.receipt)


def need_reason(action: Action) -> None:
    if not action.reason:
        raise Refusal("reason: it is empty. Say why you do this.")


def forget_old(context: Context, now: datetime) -> None:
    drop_rows(context.table(ANSWERED), lambda answered: answered.at + ACTIONS <= now)
