"""Sends a result on: into force, or to the firmness processor if held, a rerun or a round with CZC†."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from czca.market.result_warnings import shortfall_warnings
from czca.market.rules.safeguards import Hold
from czca.messages.auctions import AuctionReady, AuctionResult
from czca.messages.base import Message
from czca.messages.runs import RunChanged, RunCleared
from czca.processor_contract import Context
from czca.processors import retention
from czca.processors.auction.tables import DEMAND_ZONES, HOLDINGS, DemandZones, Holding, PendingRun, czc_of


def send_on(
    context: Context, ready: AuctionReady, outcome: AuctionResult, implausible: Sequence[str]
) -> Iterator[Message]:
    """A run that is not yet in force counts against the limit all the same."""
    book, order, hold = ready.book, ready.book.rerun, ready.book.rules.approval.hold
    flags = (*implausible, *shortfall_warnings(outcome.result.zones), *outcome.fallbacks)
    is_held = hold is Hold.ALWAYS or (hold is Hold.FLAGGED and bool(flags))
    holdings, czc = context.table(HOLDINGS), czc_of(outcome.result.allocations)
    # Only the firmness processor knows whether the day-ahead gate has passed by the time of the booking.
    is_final = not (order or is_held or (book.round_of and czc))
    if not (order and order.dry_run):
        old = holdings.get(book.auction_id) or Holding(book.period, (), True, book.rules.name)
        pending = (*old.pending, PendingRun(outcome.run, czc)) if czc else old.pending
        # This replaces step 1's holding, so what step 2 returns is free for later auctions.
        new = replace(old, czc=czc) if is_final else replace(old, pending=pending)
        holdings[book.auction_id] = replace(new, final=True)
        retention.keep(context, book.auction_id, retention.FINISHED_AUCTIONS, after=book.period.end)
        _note_demand(context, outcome)
    if is_final:
        yield outcome
        return
    yield RunCleared(
        **ready.leads_to(f"{book.name}/cleared"),
        auction_id=book.auction_id,
        outcome=outcome,
        flags=flags,
        held=is_held,
        request_id=order.request_id if order else None,
        dry_run=bool(order and order.dry_run),
    )


def _note_demand(context: Context, outcome: AuctionResult) -> None:
    table, name = context.table(DEMAND_ZONES), outcome.rules.name
    known = table.get(name, DemandZones()).zones
    if new := {row.zone for row in outcome.inputs.demand if row.volume_mw} - {*known}:
        table[name] = DemandZones(tuple(sorted({*known, *new})))


def follow(context: Context, change: RunChanged) -> None:
    """Frees the CZC of a run that never came into force. Of one that did, the ledger tells."""
    holdings = context.table(HOLDINGS)
    if (holding := holdings.get(change.auction_id)) and change.state in ("replaced", "cancelled", "failed"):
        pending = tuple(each for each in holding.pending if each.run != change.run)
        holdings[change.auction_id] = replace(holding, pending=pending)
