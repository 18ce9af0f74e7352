"""Brings a run into force, or takes it back: its result, the ledger and its awards in one transaction."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from czca.market.awards.obligations import above_prequalified, obligations, offered_again
from czca.market.columns import columns_of, replaced
from czca.market.firmness import booking
from czca.market.firmness.changes import Change, Draft, LedgerRefusal
from czca.market.firmness.entries import Entry, entries_in
from czca.market.firmness.reruns import CzcRoom, check_fits, rebook, room_of, traded_until
from czca.market.periods import local_text
from czca.market.result import ProvisionalAllocation
from czca.market.rules.rulebook import Coupling
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult, RerunOrder
from czca.messages.base import Message
from czca.processor_contract import Context
from czca.processors import capacity_statements
from czca.processors.firmness import awards, contracts, cover, outcomes
from czca.processors.firmness.tables import (
    AUCTIONS,
    AWARDS,
    CORRECTIONS,
    HELD,
    OUTCOMES,
    PAGES,
    RUNS,
    AuctionRuns,
    KeptOutcome,
)
from czca.processors.retention import present

_MOST_SENTENCES = 5


def take(context: Context, outcome: AuctionResult | AuctionCancelled) -> Iterator[Message]:
    """An outcome straight from the auction processor."""
    if outcome.booked or not (yield from outcomes.book(context, outcome)):
        return
    if isinstance(outcome, AuctionCancelled):
        context.table(RUNS)[outcome.auction_id] = AuctionRuns(latest=0, in_force=None)
        if first := contracts.first_of_round(context, outcome.auction_id):
            yield from cover.review(context, first, outcome)
    elif outcome.version:  # A result of 0.1.0 lacks what reruns and rounds need.
        remember(context, outcome, published=True)
        yield from _after_booking(context, outcome)


def remember(context: Context, outcome: AuctionResult, published: bool) -> AuctionRuns:
    """Starts an auction's rows with its first run."""
    _keep(context, outcome)
    bsps = columns_of(outcome.result, "bids").column("bsp").values
    runs = context.table(RUNS)[outcome.auction_id] = AuctionRuns(
        1, 1 if published else None, tuple(sorted(bsps))
    )
    return runs


def room(context: Context, outcome: AuctionResult) -> CzcRoom:
    """Raises LedgerRefusal if the auction's result can no longer change."""
    now, period = present(context), outcome.period
    if now and now >= period.start:
        raise LedgerRefusal(
            f"Too late: delivery started at {local_text(period.start)}. "
            "Curtail or return CZC, buy more in a further round, or book a manual line."
        )
    until = traded_until(now)
    if outcome.rules.method.uses_actual_orders:  # The coupling has run, if it has been made known.
        until = period.end if outcome.auction_id in context.table(AUCTIONS) else None
    return room_of(_entries(context, outcome), until)


def coupled_allocations(context: Context, outcome: AuctionResult) -> tuple[ProvisionalAllocation, ...]:
    rows = outcome.result.provisional or () if outcome.rules.coupling is Coupling.OUTSIDE else ()
    if not rows or outcome.auction_id not in context.table(AUCTIONS):
        return rows
    held_mw = Counter({entry.key[:5]: entry.held_mw for entry in _entries(context, outcome)})
    left = (
        replace(row, allocated_mw=held_mw[row.from_zone, row.to_zone, row.product, row.direction, row.start])
        for row in rows
    )
    return tuple(row for row in left if row.allocated_mw)


def checked_change(context: Context, outcome: AuctionResult, order: RerunOrder | None) -> Change:
    """What the run would do to the ledger now. Raises LedgerRefusal."""
    if order is None:
        if outcome.round_of:
            check_fits(outcome.result, outcome.period, CzcRoom(), CzcRoom(traded_until(present(context))))
        return outcomes.change_of(context, outcome)
    check_fits(outcome.result, outcome.period, order.room, room(context, outcome))
    if others := contracts.beside(context, outcome):
        owed = obligations([*others, contracts.contract_of(outcome)], outcome.period)
        prequalified = contracts.prequalified(context, outcome) if outcome.round_of else ()
        if excess := next(above_prequalified(owed, outcome.period, prequalified), None):
            raise LedgerRefusal(excess)
    now = outcomes.time_for(context, outcome)
    draft = Draft(context.table(PAGES), now)
    fresh = booking.book_result(
        {}, outcome.auction_id, outcome.period, outcome.result, (), {}, outcome.rules.parties, now
    )
    newest_mw = capacity_statements.newest(context, outcome.period)
    booking.state_capacity(draft, outcome.capacity, outcome.period, newest_mw)
    return rebook(draft, _entries(context, outcome), fresh.entries, outcome.run, now)


def checked_withdrawal(context: Context, auction_id: str) -> Change:
    """Raises LedgerRefusal."""
    outcome = context.table(OUTCOMES)[auction_id].outcome
    room(context, outcome)
    now = outcomes.time_for(context, outcome)
    return rebook(Draft(context.table(PAGES), now), _entries(context, outcome), None, outcome.run, now)


def publish(context: Context, outcome: AuctionResult, change: Change, cause: Message) -> Iterator[Message]:
    auction_id = outcome.auction_id
    runs = context.table(RUNS)[auction_id]
    outcome = replaced(outcome, caused_by=cause.message_id, replaces=runs.in_force, booked=True)
    yield outcome
    yield from outcomes.enter(context, outcome, change)
    earlier = yield from awards.reverse_all(
        context, auction_id, outcome, f"Run {outcome.run} replaces its run."
    )
    _keep(context, outcome)
    context.table(RUNS)[auction_id] = replace(runs, in_force=outcome.run)
    cover.forget_cuts(context, auction_id)
    yield from awards.carry_over(context, outcome, earlier)
    yield from _after_booking(context, outcome)


def end(
    context: Context, auction_id: str, change: Change | None, cause: Message, reason: str
) -> Iterator[Message]:
    """Withdraws the run in force by this change. Without one, cancels an auction that was only held."""
    runs, last = context.table(RUNS)[auction_id], context.table(OUTCOMES)[auction_id].outcome
    cancelled = AuctionCancelled(
        **cause.leads_to(f"{auction_id}/withdrawal" if change else f"{auction_id}/result"),
        auction_id=auction_id,
        rules=last.rules,
        period=last.period,
        reason=reason,
        withdraws=runs.in_force,
        booked=True,
    )
    yield cancelled
    yield from outcomes.enter(context, cancelled, change or outcomes.change_of(context, cancelled))
    yield from awards.reverse_all(context, auction_id, cancelled, "The result is withdrawn.")
    context.table(RUNS)[auction_id] = replace(runs, in_force=None)
    cover.forget_cuts(context, auction_id)
    yield from cover.review(context, last, cancelled)


def forget(context: Context, auction_id: str) -> None:
    """A round's rows stay as long as its first auction's, whose cover and costs rest on them."""
    kept = context.table(OUTCOMES).get(auction_id)
    rounds = {each.auction_id for row in context.table(AWARDS).values() for each in row.rounds}
    if auction_id in rounds or (kept and kept.outcome.round_of in context.table(OUTCOMES)):
        return
    for each in (auction_id, *(each.auction_id for each in contracts.awards_of(context, auction_id).rounds)):
        for table in (
            context.table(RUNS),
            context.table(OUTCOMES),
            context.table(HELD),
            context.table(AWARDS),
            context.table(CORRECTIONS),
        ):
            table.pop(each, None)
        awards.drop_pending(context, each)


def _entries(context: Context, outcome: AuctionResult) -> list[Entry]:
    booked, period = context.table(AUCTIONS).get(outcome.auction_id), outcome.period
    found = entries_in(context.table(PAGES), booked.borders if booked else (), period.start, period.end)
    return [entry for entry in found if entry.auction_id == outcome.auction_id]


def _keep(context: Context, outcome: AuctionResult) -> None:
    """Without the bids that lost, which are most of it."""
    bids = columns_of(outcome.result, "bids")
    won = bids.take(bids.column("accepted_mw").where())
    elements = columns_of(outcome.result, "elements") if outcome.rules.coupling is Coupling.OUTSIDE else ()
    result = replaced(outcome.result, bids=won, day_ahead=None, borders=(), elements=elements)
    terms = replace(outcome.terms, limits=(), forecasts=())
    context.table(OUTCOMES)[outcome.auction_id] = KeptOutcome(
        replaced(outcome, result=result, terms=terms, rejected_bids=(), held_before=(), network_elements=())
    )


def _after_booking(context: Context, outcome: AuctionResult) -> Iterator[Message]:
    if outcome.round_of or outcome.replaces or outcome.auction_id in context.table(CORRECTIONS):
        yield from cover.review(context, outcome, outcome)
    alerts, state = list(_awarded_twice(context, outcome)), contracts.awards_of(context, outcome.auction_id)
    if state.is_duplicate != bool(alerts):
        context.table(AWARDS)[outcome.auction_id] = replace(state, is_duplicate=bool(alerts))
    yield from alerts


def _awarded_twice(context: Context, outcome: AuctionResult) -> Iterator[Alert]:
    if others := contracts.beside(context, outcome):
        period, own = outcome.period, contracts.contract_of(outcome)
        won = (replace(award.bid, volume_mw=award.accepted_mw) for award in own.awards.values())
        earlier = list(obligations(others, period))
        owed = (*earlier, *obligations([own], period))
        prequalified = contracts.prequalified(context, outcome)
        if found := [*offered_again(won, earlier), *above_prequalified(owed, period, prequalified)]:
            text = (
                f"{outcome.auction_id} overlaps {', '.join(each.auction_id for each in others)}. "
                f"{' '.join(found[:_MOST_SENTENCES])} Withdraw it, and open a round of the other."
            )
            name = f"{outcome.message_id}/alert/awarded_twice"
            yield replace(Alert.of(outcome, name, "awarded_twice", text, outcome.auction_id), run=outcome.run)
