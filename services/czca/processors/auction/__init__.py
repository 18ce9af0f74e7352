"""Clears each run of an auction once. Within a region they come in the order in which their gates closed."""

from collections.abc import Iterator

from czca.market.rules.rulebook import Coupling
from czca.messages.auctions import AuctionReady, CouplingAnswer, ForecastCancelled, OrderBook, RerunOrder
from czca.messages.base import Message
from czca.messages.gates import CouplingDeadline
from czca.messages.ledger import CapacityStated, LedgerChanged
from czca.messages.readiness import DraftForecast
from czca.messages.runs import RunChanged
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context, Processor
from czca.processors import capacity_statements
from czca.processors.auction import lifecycle, outside, readiness, runs, steps
from czca.processors.auction.tables import TABLES
from czca.processors.identity import with_identity


def handle(context: Context, event: Message) -> Iterator[Message]:
    if isinstance(event, AuctionReady):
        yield from readiness.end(context, event.book.auction_id, event)
    match event:
        case AuctionReady(book=OrderBook(rerun=RerunOrder() as order)):
            yield from steps.rerun(context, event, order)
        case AuctionReady() if steps.is_repeat(context, event):
            pass
        case AuctionReady(book=book) if lifecycle.is_long_over(context, book):
            yield lifecycle.long_over_alert(event, book.auction_id)
        case AuctionReady(book=book) if not book.allocates:
            if not outside.hold_back(context, event):
                yield from steps.second_step(context, event)
        case AuctionReady(book=book) if reason := lifecycle.unknown_holdings(context, book.period):
            yield from steps.allocate(context, event, failure=reason)
        case AuctionReady(book=book) if book.rules.coupling is Coupling.OUTSIDE:
            yield from outside.ask(context, event)
        case AuctionReady():
            yield from steps.allocate(context, event)
        case CouplingAnswer():
            yield from outside.take_answer(context, event)
        case CouplingDeadline():
            yield from outside.take_deadline(context, event)
        case CapacityStated():
            capacity_statements.keep(context, event)
        case LedgerChanged():
            lifecycle.follow_ledger(context, event)
        case RunChanged():
            runs.follow(context, event)
        case DraftForecast():
            yield from readiness.check(context, event)
        case ForecastCancelled():
            yield from readiness.end(context, event.auction_id, event)
            yield from lifecycle.cancel(context, event)
        case MarketTime():
            lifecycle.forget_old(context, event)


AUCTION = with_identity(
    Processor("auction", TABLES, handle, ("czca.clearing.methods", "czca.clearing.pricing.libraries"))
)
