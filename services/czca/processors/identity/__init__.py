"""Stands before each processor: keeps its copy of the party register, and turns away whom that refuses.

Every reader of a topic judges a message alike, from the same changes in the same order. The first answers.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from czca.market.value_checks import quoted
from czca.messages.alert_kinds import AlertKind
from czca.messages.auctions import Alert
from czca.messages.base import Message
from czca.messages.digest import digest_of
from czca.messages.format_versions import FormatVersion
from czca.messages.gates import GateEvent
from czca.messages.parties import PartiesRegistered, PartyChange
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.scheduling import ClockTick
from czca.processor_contract import Context, Misconfigured, Processor
from czca.processors.answers import Refusal
from czca.processors.identity import changes, quotas, senders
from czca.processors.identity.tables import LAST_ALERTS, TABLES, LastAlert, register_in

_BETWEEN_ALERTS = timedelta(hours=1)


def with_identity(processor: Processor) -> Processor:
    def handle(context: Context, event: Message) -> Iterator[Message]:
        if (
            not context.signs
            and register_in(context).requires_signatures
            and not isinstance(event, PartyChange)
        ):
            raise Misconfigured(
                f"The region {quoted(event.region)} requires signatures, and this worker could not sign its "
                "results. Set CZCA_SIGNING_KEY_FILE."
            )
        if isinstance(event, PartyChange) and changes.is_repeat(context, event):
            yield from _answer(context, event, Receipt(True))
            return
        try:
            _admit(context, event)
        except Refusal as refusal:
            yield from _refuse(context, event, refusal)
            return
        if isinstance(event, PartyChange):
            yield from _change(context, event)
        elif not isinstance(event, PartiesRegistered | FormatVersion):
            yield from _watch_service_key(context, event)
            yield from processor.handle(context, event)

    return replace(processor, tables=(*processor.tables, *TABLES), handle=handle)


def _admit(context: Context, event: Message) -> None:
    register = register_in(context)
    if register.version and senders.is_from_outside(event):
        sender = senders.check(register, event, context.signed, context.appended_at)
        quotas.count(context, event, sender)


def _change(context: Context, change: PartyChange) -> Iterator[Message]:
    try:
        registered = changes.take(context, change)
    except Refusal as refusal:
        yield from _answer(context, change, Receipt.of(False, refusal.reasons))
        return
    if registered and context.is_first_reader:
        yield registered
    yield from _answer(context, change, Receipt(True))


def _answer(context: Context, event: Message, receipt: Receipt) -> Iterator[Message]:
    if context.is_first_reader:
        yield acknowledge(event, digest_of(event), receipt)


def _refuse(context: Context, event: Message, refusal: Refusal) -> Iterator[Message]:
    """Nothing is remembered, so the same message is judged anew once it is rightly signed."""
    for answer in _answer(context, event, Receipt.of(False, refusal.reasons)):
        yield answer
        text = f"A {type(event).__name__} was refused. {' '.join(refusal.reasons[:2])}"
        if isinstance(event, GateEvent):  # Nobody reads the scheduler's answers.
            yield Alert.beside(answer, "gate_event_refused", text, getattr(answer, "auction_id", None))
        elif _is_due(context, "sender_refused"):
            yield Alert.beside(
                answer, "sender_refused", f"{text} Further ones within an hour raise no alert."
            )


def _watch_service_key(context: Context, tick: Message) -> Iterator[Message]:
    """A tick has the key that the next gate event will have, and comes long before it."""
    if isinstance(tick, ClockTick) and (register := register_in(context)).requires_signatures:
        why = senders.service_violation(register, context.signed, context.appended_at)
        if why and _is_due(context, "service_key_refused"):
            text = f"The worker could not open or close a gate, and no BSP could check its results. {why}"
            name = f"alert/service_key_refused/{context.appended_at.isoformat()}"
            yield Alert.of(tick, name, "service_key_refused", text)


def _is_due(context: Context, kind: AlertKind) -> bool:
    last = context.table(LAST_ALERTS).get(kind)
    if is_due := last is None or last.at + _BETWEEN_ALERTS <= context.appended_at:
        context.table(LAST_ALERTS)[kind] = LastAlert(context.appended_at)
    return is_due
