"""An open gate starts the watch on its auction's deadlines. Postponements and cancellations are published."""

from collections.abc import Iterator
from dataclasses import replace

from czca.market.publication.deadlines import Duty
from czca.messages.auctions import AuctionCancelled
from czca.messages.base import Message
from czca.messages.digest import content_digest
from czca.messages.publications import CancellationPublication, PostponementPublication
from czca.messages.states import AuctionRescheduled, GateChanged, GateState
from czca.processor_contract import Context
from czca.processors.publication.duties import auction_head, claim, expect, head, id_of, new_record, watched
from czca.processors.publication.tables import AUCTIONS, DUTIES, OpenDuty


def on_gate(context: Context, event: GateChanged) -> Iterator[Message]:
    auctions, auction_id, name = context.table(AUCTIONS), event.auction_id, event.rules.name
    old = auctions.get(auction_id)
    record = new_record(context, event.rules, event.period, event.times, is_round=bool(event.round_of))
    if old:
        is_later = record.closes and (old.closes is None or record.closes > old.closes)
        if event.state is not GateState.POSTPONED or not is_later:
            return
        record = replace(record, published=old.published)
        message_id = f"{id_of(auction_id, Duty.POSTPONEMENT)}/{record.closes:%Y-%m-%dT%H:%M:%SZ}"
        postponement = PostponementPublication(
            **auction_head(context, event, message_id, old.closes or old.results_deadline),
            closes=record.closes,
            reason=event.reason or "",
        )
        yield watched(context, Duty.POSTPONEMENT, postponement)
    auctions[auction_id] = record
    due = {Duty.RESULTS: record.results_deadline}
    if event.rules.method.has_two_steps:
        due[Duty.AVAILABLE_CZC] = record.allocation_deadline
    for duty, deadline in due.items():
        if duty not in record.published:
            expect(context, id_of(auction_id, duty), OpenDuty(duty, deadline, name, auction_id))


def on_rescheduling(context: Context, event: AuctionRescheduled) -> Iterator[Message]:
    times, earlier = event.times, event.earlier_times
    message_id = f"{id_of(event.auction_id, Duty.POSTPONEMENT)}/{content_digest(event.message_id)[:12]}"
    deadline = earlier.closes if times.opens == earlier.opens else earlier.opens
    postponement = PostponementPublication(
        **head(context, event, message_id, event.rules.name, deadline),
        auction_id=event.auction_id,
        period=event.period,
        opens=times.opens,
        closes=times.closes,
        reason=event.reason,
    )
    yield watched(context, Duty.POSTPONEMENT, postponement)


def on_cancellation(context: Context, event: AuctionCancelled) -> Iterator[Message]:
    auction_id = event.auction_id
    if record := claim(context, Duty.RESULTS, auction_id, event.rules, event.period):
        if Duty.AVAILABLE_CZC not in record.published:
            context.table(DUTIES).pop(id_of(auction_id, Duty.AVAILABLE_CZC), None)
        cancellation = CancellationPublication(
            **auction_head(context, event, id_of(auction_id, Duty.RESULTS), record.results_deadline),
            reason=event.reason,
        )
        yield watched(context, Duty.RESULTS, cancellation)
