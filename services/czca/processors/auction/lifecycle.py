"""An auction after its allocation: returns of CZC, cancellation, and the deletion of its rows."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from czca.market.auction import held_by_mtu
from czca.market.firmness.entries import Entry
from czca.market.inputs.rows import HeldCzc
from czca.market.periods import Period
from czca.messages.auctions import Alert, AuctionCancelled, ForecastCancelled, OrderBook
from czca.messages.base import Message
from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context
from czca.processors import capacity_statements, retention
from czca.processors.answers import pop_rows
from czca.processors.auction.alerts import FallbackReason
from czca.processors.auction.tables import AWAITED, DEADLINES, HOLDINGS, PROVISIONAL, RECEIPTS, Holding


def cancel(context: Context, event: ForecastCancelled) -> Iterator[Message]:
    holdings, auction_id = context.table(HOLDINGS), event.auction_id
    if (holding := holdings.get(auction_id)) and holding.final:
        return
    if is_long_over(context, event):
        yield long_over_alert(event, auction_id)
        return
    context.table(PROVISIONAL).pop(auction_id, None)
    context.table(AWAITED).pop(auction_id, None)
    holdings[auction_id] = Holding(event.period, (), True, event.rules.name)
    retention.keep(context, auction_id, retention.FINISHED_AUCTIONS, after=event.period.end)
    yield event.passed_on(AuctionCancelled, f"{auction_id}/result")


def forget_old(context: Context, time: MarketTime) -> None:
    holdings = context.table(HOLDINGS)
    for auction_id in retention.expired(context, time):
        capacity_statements.drop(context, auction_id)
        context.table(DEADLINES).pop(auction_id, None)
        if (holding := holdings.get(auction_id)) and holding.final:
            del holdings[auction_id]
            retention.forget(context, holding.cooperation, auction_id, holding.period)
            pop_rows(context.table(RECEIPTS), auction_id)


def is_long_over(context: Context, auction: OrderBook | ForecastCancelled) -> bool:
    under_way = auction.auction_id in context.table(HOLDINGS) or auction.auction_id in context.table(AWAITED)
    return not under_way and retention.is_forgotten(
        context, auction.rules.name, auction.auction_id, auction.period
    )


def long_over_alert(event: Message, auction_id: str) -> Alert:
    text = "This cooperation's auctions for this delivery are long over, so this is taken for a repeat."
    return Alert.of(event, f"{auction_id}/alert/long_over", "long_over", text, auction_id)


def unknown_holdings(context: Context, period: Period) -> FallbackReason | None:
    """Without the earlier auctions' holdings, the limit could be allocated twice."""
    if (until := retention.forgotten_until(context)) is None or until <= period.start:
        return None
    return FallbackReason("long_over", "The delivery is so long past that the CZC held in it is not known.")


def follow_ledger(context: Context, change: LedgerChanged) -> None:
    """Only this topic has an auction's runs and the reports on them in their order."""
    if change.cause in (LedgerCause.RESULT, LedgerCause.CANCELLATION) and change.auction_id:
        own = [entry for entry in change.entries if entry.auction_id == change.auction_id]
        _take_outcome(context, change.auction_id, own)
    elif change.cause is LedgerCause.RETURN:
        _free_limit(context, change)
    elif change.curtailment:
        holdings = context.table(HOLDINGS)
        for auction_id in {cut.auction_id for cut in change.curtailment.cuts} & holdings.keys():
            cuts = (cut for cut in change.curtailment.cuts if cut.auction_id == auction_id)
            rows = (HeldCzc(cut.from_zone, cut.to_zone, cut.start, cut.end, cut.volume_mw) for cut in cuts)
            holdings[auction_id] = replace(
                holdings[auction_id], curtailed=(*holdings[auction_id].curtailed, *rows)
            )


def _take_outcome(context: Context, auction_id: str, entries: Sequence[Entry]) -> None:
    """An outcome restates all of its auction's entries."""
    if (holding := context.table(HOLDINGS).get(auction_id)) is None:
        return
    rows = (
        HeldCzc(*each.border, each.start, each.end, each.allocated_mw - each.returned_mw) for each in entries
    )
    czc, booked = tuple(row for row in rows if row.volume_mw), {entry.run for entry in entries}
    pending = tuple(each for each in holding.pending if each.run not in booked)
    if pending != holding.pending or held_by_mtu(holding.period, czc) != held_by_mtu(
        holding.period, holding.czc
    ):
        context.table(HOLDINGS)[auction_id] = replace(holding, czc=czc, pending=pending)


def _free_limit(context: Context, change: LedgerChanged) -> None:
    by_auction: dict[str, Counter[tuple[str, str, datetime]]] = defaultdict(Counter)
    for czc in (each.czc for each in change.returns):
        by_auction[czc.auction_id][czc.from_zone, czc.to_zone, czc.start] += czc.volume_mw
    holdings = context.table(HOLDINGS)
    for auction_id, returned_mw in by_auction.items():
        if holding := holdings.get(auction_id):
            rows = []
            for row in holding.czc:  # One an MTU and product, but only their sum counts.
                place = row.from_zone, row.to_zone, row.start
                freed_mw = min(row.volume_mw, returned_mw[place])
                returned_mw[place] -= freed_mw
                rows.append(replace(row, volume_mw=row.volume_mw - freed_mw))
            holdings[auction_id] = replace(holding, czc=tuple(rows))
