"""Cancels auctions, and drops the rows of those that are long over."""

from collections.abc import Iterator

from czca.market.periods import Period
from czca.messages.auctions import Alert, AuctionCancelled, ForecastCancelled, OrderBook
from czca.messages.base import Message
from czca.messages.clock import MarketTime
from czca.processors import capacity_statements, retention
from czca.processors.answers import row_key
from czca.processors.auction.gaps import Setback, Trouble
from czca.processors.auction.tables import AWAITED, DEADLINES, HOLDINGS, PROVISIONAL, RECEIPTS, Holding
from czca.processors.contract import Context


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
    yield AuctionCancelled(
        message_id=f"{auction_id}/result",
        region=event.region,
        caused_by=event.message_id,
        auction_id=auction_id,
        rules=event.rules,
        period=event.period,
        reason=event.reason,
    )


def forget_old(context: Context, time: MarketTime) -> None:
    holdings, receipts = context.table(HOLDINGS), context.table(RECEIPTS)
    for auction_id in retention.expired(context, time):
        capacity_statements.drop(context, auction_id)
        context.table(DEADLINES).pop(auction_id, None)
        if (holding := holdings.get(auction_id)) and holding.final:
            del holdings[auction_id]
            retention.forget(context, holding.cooperation, auction_id, holding.period)
            for key in [key for key in receipts if key.startswith(row_key(auction_id))]:
                del receipts[key]


def is_long_over(context: Context, auction: OrderBook | ForecastCancelled) -> bool:
    under_way = auction.auction_id in context.table(HOLDINGS) or auction.auction_id in context.table(AWAITED)
    return not under_way and retention.is_forgotten(
        context, auction.rules.name, auction.auction_id, auction.period
    )


def long_over_alert(event: Message, auction_id: str) -> Alert:
    return Alert(
        message_id=f"{auction_id}/alert/{Trouble.LONG_OVER}",
        region=event.region,
        caused_by=event.message_id,
        kind=Trouble.LONG_OVER.value,
        text="This cooperation's auctions for this delivery are long over, so this is taken for a repeat.",
        auction_id=auction_id,
    )


def unknown_holdings(context: Context, period: Period) -> Setback | None:
    """Without the earlier auctions' holdings, the limit could be allocated twice."""
    if (until := retention.forgotten_until(context)) is None or until <= period.start:
        return None
    return Setback(Trouble.LONG_OVER, "The delivery is so long past that the CZC held in it is not known.")
