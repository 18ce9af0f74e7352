"""Books what the auctions decide, and the capacity that the TSOs' documents state."""

from collections.abc import Generator, Iterator
from datetime import datetime

from czca.market.firmness import booking
from czca.market.firmness.booking import pass_time
from czca.market.firmness.changes import Change, LedgerRefusal
from czca.market.firmness.timing import LATE_REPORTS
from czca.market.products import Border
from czca.market.timetable.timeframes import day_ahead_gate
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated, LedgerCause
from czca.processor_contract import Context
from czca.processors import capacity_statements
from czca.processors.firmness.notices import commit
from czca.processors.firmness.tables import AUCTIONS, PAGES, BookedAuction, BookedBorder
from czca.processors.retention import is_forgotten, market_time

Outcome = FirstStepResult | AuctionResult | AuctionCancelled

_CAUSES = {
    FirstStepResult: LedgerCause.FIRST_STEP,
    AuctionResult: LedgerCause.RESULT,
    AuctionCancelled: LedgerCause.CANCELLATION,
}


def book(context: Context, outcome: Outcome) -> Generator[Message, None, bool]:
    """Returns whether it was booked."""
    auction_id, known = outcome.auction_id, context.table(AUCTIONS).get(outcome.auction_id)
    try:
        if known is None and is_forgotten(context, outcome.rules.name, auction_id, outcome.period):
            raise LedgerRefusal("its cooperation's auctions of that time have left the ledger.")
        if known and (known.decided or isinstance(outcome, FirstStepResult)):
            raise LedgerRefusal("the ledger has its outcome already.")
        change = change_of(context, outcome)
    except LedgerRefusal as refusal:
        text = f"An outcome of auction {auction_id} was not booked: {refusal}"
        yield Alert.of(outcome, f"{outcome.message_id}/not-booked", "outcome_not_booked", text, auction_id)
        return False
    yield from enter(context, outcome, change)
    return True


def enter(context: Context, outcome: Outcome, change: Change) -> Iterator[Message]:
    auctions, ledger, now = context.table(AUCTIONS), context.table(PAGES), market_time(context)
    auction_id, period, rules = outcome.auction_id, outcome.period, outcome.rules
    known = auctions.get(auction_id)
    borders = {*(known.borders if known else ()), *_borders(outcome, change)}
    auctions[auction_id] = BookedAuction(
        cooperation=rules.name,
        period=period,
        zones=rules.zones,
        parties=rules.parties,
        directions=tuple(BookedBorder(*border) for border in sorted(borders)),
        decided=not isinstance(outcome, FirstStepResult),
        kept_from=max(period.end, now or period.end),
        coupled=rules.method.uses_actual_orders,
        review_days=rules.alerts.review_days,
        reviewed_at=now,
    )
    grid = () if isinstance(outcome, AuctionCancelled) else outcome.network_elements
    yield from commit(context, change, _CAUSES[type(outcome)], outcome, outcome.message_id, auction_id, grid)
    if now:  # The clock may have overtaken the result.
        overdue = pass_time(ledger, [(borders, period)], None, now)
        yield from commit(context, overdue, LedgerCause.DEADLINE, outcome, f"{outcome.message_id}/overdue")


def take_statement(context: Context, stated: CapacityStated) -> Iterator[Message]:
    """It may be older than a report that overtook it, and it may withdraw an earlier statement."""
    newest_mw = {
        place: capacity_mw
        for changed in capacity_statements.keep(context, stated, LATE_REPORTS)
        for place, capacity_mw in capacity_statements.newest(context, changed).items()
    }
    change = booking.restate_capacity(context.table(PAGES), newest_mw, market_time(context))
    yield from commit(context, change, LedgerCause.CAPACITY, stated, stated.message_id)


def time_for(context: Context, outcome: Outcome) -> datetime | None:
    """The coupling has run without a coupled auction's CZC, however far the clock lags."""
    now, gate = market_time(context), day_ahead_gate(outcome.period.days[0])
    return max(now or gate, gate) if outcome.rules.method.uses_actual_orders else now


def change_of(context: Context, outcome: Outcome) -> Change:
    """Of an auction's first step, or its first outcome. Raises LedgerRefusal."""
    ledger, known, now = (
        context.table(PAGES),
        context.table(AUCTIONS).get(outcome.auction_id),
        time_for(context, outcome),
    )
    auction_id, period, parties = outcome.auction_id, outcome.period, outcome.rules.parties
    if isinstance(outcome, AuctionCancelled):
        return booking.cancel(ledger, auction_id, known.borders if known else (), period, now)
    newest_mw = capacity_statements.newest(context, period)
    if isinstance(outcome, FirstStepResult):
        allocations = outcome.first_step.allocations
        return booking.book_first_step(
            ledger, auction_id, period, allocations, outcome.capacity, newest_mw, parties, now
        )
    capacity = () if known else outcome.capacity  # Step 2 repeats step 1's, and a report may be newer.
    return booking.book_result(ledger, auction_id, period, outcome.result, capacity, newest_mw, parties, now)


def _borders(outcome: Outcome, change: Change) -> set[Border]:
    stated = () if isinstance(outcome, AuctionCancelled) else outcome.capacity
    return {Border(row.from_zone, row.to_zone) for row in stated} | {e.border for e in change.entries}
