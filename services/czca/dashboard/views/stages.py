"""Where an auction stands, and what can be done about it."""

from collections.abc import Iterator
from datetime import UTC, datetime
from enum import StrEnum

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Badge, Card, Link, Tone, empty
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.visit import Visit
from czca.market.result import Status
from czca.messages.runs import RunChanged
from czca.messages.states import GateState


class Stage(StrEnum):
    OPEN = "open"
    POSTPONED = "postponed"
    CLOSED = "closed"
    """Its time has passed, so bids are late, but no closing event has come."""
    CLEARING = "clearing"
    HELD = "held"
    FIRM = "firm"
    IN_DELIVERY = "in_delivery"
    DELIVERED = "delivered"
    CANCELLED = "cancelled"
    WITHDRAWN = "withdrawn"


OPEN = (Stage.OPEN, Stage.POSTPONED)
OVER = (Stage.DELIVERED, Stage.CANCELLED, Stage.WITHDRAWN)
_TONES = {
    Stage.OPEN: Tone.BUSY,
    Stage.POSTPONED: Tone.WARNING,
    Stage.CLOSED: Tone.WARNING,
    Stage.CLEARING: Tone.BUSY,
    Stage.HELD: Tone.WARNING,
    Stage.FIRM: Tone.GOOD,
    Stage.IN_DELIVERY: Tone.GOOD,
    Stage.DELIVERED: Tone.PLAIN,
    Stage.CANCELLED: Tone.BAD,
    Stage.WITHDRAWN: Tone.BAD,
}


def stage(record: AuctionRecord, now: datetime | None) -> Stage:
    """In a region without a clock, a gate's time is the broker's, and delivery is not followed."""
    if record.cancelled:
        return Stage.WITHDRAWN if record.ending and record.ending.withdrawn else Stage.CANCELLED
    if record.final is None:
        assert record.gate is not None
        if record.held:
            return Stage.HELD
        if record.gate.state is GateState.CLOSED:
            return Stage.CLEARING
        has_passed = record.gate.times and record.gate.times.closes <= (now or datetime.now(UTC))
        return Stage.CLOSED if has_passed else Stage(record.gate.state)
    if now is None or now < record.period.start:
        return Stage.FIRM
    return Stage.IN_DELIVERY if now < record.period.end else Stage.DELIVERED


def badge(record: AuctionRecord, now: datetime | None) -> Badge:
    found, final = stage(record, now), record.final
    text = "Gate open" if found is Stage.OPEN else words.phrase(found)
    if final is None or record.cancelled:
        return Badge(text, _TONES[found])
    grave = ["fallback"] * (final.status is Status.FALLBACK) + ["demand uncovered"] * record.lacks_cover
    lesser = ["degraded"] * (final.degraded and final.status is not Status.FALLBACK)
    lesser += [f"run {record.held.run} held"] if record.held else []
    tone = Tone.BAD if grave else Tone.WARNING if lesser else _TONES[found]
    return Badge(", ".join((text, *grave, *lesser)), tone)


def remarks(record: AuctionRecord) -> Iterator[str]:
    """What people have done to it, and why."""
    gate, moved = record.gate, record.postponed
    if moved:
        yield f"Postponed from {words.moment(moved.was_to_close)}. {moved.reason}"
    if record.ending and record.ending.withdrawn:
        yield f"Its result, CZC and payments no longer hold. {record.ending.reason}"
    elif record.cancelled and gate:
        planned = f" Its gate was to close on {words.moment(gate.times.closes)}." if gate.times else ""
        yield (
            f"Cancelled, with no result.{planned} "
            f"{record.ending.reason if record.ending else gate.reason or ''}"
        )
    elif (
        gate
        and gate.reason
        and gate.state is GateState.CLOSED
        and not (moved and moved.reason == gate.reason)
    ):
        yield gate.reason


def no_result(record: AuctionRecord) -> Card:
    if record.cancelled:
        return empty(words.phrase(stage(record, None)), " ".join(remarks(record)))
    if record.held:
        return held_card(record.held)
    return empty("No result yet", "This view fills as soon as the auction has allocated CZC.")


def held_card(held: RunChanged) -> Card:
    deadline = f" Its deadline is {words.moment(held.deadline)}." if held.deadline else ""
    text = f"Run {held.run} waits for approval, and nothing of it is firm, paid or published.{deadline}"
    return empty("Held", " ".join(filter(None, (text, words.sentence(held.reason or "")))))


def offers(visit: Visit, record: AuctionRecord) -> Iterator[Link]:
    """The service has the last word on each."""
    now, auction = visit.snapshot.market_time(record), record.key
    found = stage(record, now)
    if found in OPEN:
        yield from visit.offer("Check now", "check", auction=auction)
        yield from (
            visit.offer("Postpone", "postpone", auction=auction) if record.gate and record.gate.times else ()
        )
    if found in (*OPEN, Stage.CLOSED):
        yield from visit.offer("Cancel", "cancel", auction=auction)
    if found in (*OPEN, Stage.HELD, Stage.FIRM):
        yield from visit.offer("Correct an input", "correct", auction=auction)
    if held := record.held:
        if not record.sources.lacks_correction:
            yield from visit.offer(f"Approve run {held.run}", "approve", auction=auction, run=held.run)
        yield from visit.offer(f"Withdraw run {held.run}", "withdraw", auction=auction, run=held.run)
    if found in (Stage.HELD, Stage.FIRM) and not record.rounds:
        yield from visit.offer("Rerun", "rerun", auction=auction)
    if found is Stage.FIRM and record.final and not record.rounds:
        yield from visit.offer(
            f"Withdraw run {record.final.run}", "withdraw", auction=auction, run=record.final.run
        )
    is_free = not record.round_of and all(each.final for each in record.rounds)
    if found in (Stage.FIRM, Stage.IN_DELIVERY, Stage.WITHDRAWN) and is_free:
        yield from visit.offer("Open a further round", "round", auction=auction)
