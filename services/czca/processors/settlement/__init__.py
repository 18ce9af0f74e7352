"""Books who pays whom. After each event it works out what is due, and adds what is not yet booked."""

from collections.abc import Iterator

from czca.messages.auctions import AuctionCancelled, AuctionResult, OrderBookClosed
from czca.messages.base import Message
from czca.messages.ledger import LedgerChanged
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import SdacResults
from czca.processor_contract import Context, Processor
from czca.processors.settlement import auctions, clock, ledger, prices
from czca.processors.settlement.tables import TABLES


def handle(context: Context, event: Message) -> Iterator[Message]:
    match event:
        case OrderBookClosed(book=book) if not book.first_step:
            auctions.keep_bids(context, book)
        case AuctionResult() | AuctionCancelled():
            yield from auctions.book(context, event)
        case LedgerChanged():
            for auction_id in ledger.follow(context, event):
                yield from auctions.bring_up_to_date(context, auction_id, event)
        case SdacResults():
            for auction_id in (yield from prices.take(context, event)):
                yield from auctions.bring_up_to_date(context, auction_id, event)
        case MarketTime():
            yield from clock.advance(context, event)


SETTLEMENT = Processor("settlement", TABLES, handle)
