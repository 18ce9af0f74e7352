"""Books who pays whom. After each event it works out what is due, and adds what is not yet booked."""

from collections.abc import Iterator

from czca.messages.actions import ManualBooking
from czca.messages.auctions import AuctionCancelled, AuctionResult, OrderBookClosed
from czca.messages.base import Message
from czca.messages.ledger import LedgerChanged
from czca.messages.runs import AwardChanged, CurtailmentReplaced
from czca.messages.scheduling import MarketTime
from czca.messages.settlements import SettlementBooked
from czca.messages.submissions import SdacResults
from czca.processor_contract import Context, Processor
from czca.processors import actions
from czca.processors.identity import with_identity
from czca.processors.settlement import auctions, clock, curtailments, ledger, manual, prices, statements
from czca.processors.settlement.tables import TABLES


def handle(context: Context, event: Message) -> Iterator[Message]:
    for output in _outputs(context, event):
        yield statements.note(context, output) if isinstance(output, SettlementBooked) else output


def _outputs(context: Context, event: Message) -> Iterator[Message]:
    match event:
        case SettlementBooked(on_statements=False):
            statements.note(context, event)
        case AwardChanged():
            yield auctions.book_award_change(context, event)
        case CurtailmentReplaced():
            yield from curtailments.take_actual(context, event)
        case ManualBooking():
            yield from actions.answer(context, event, manual.book)
        case OrderBookClosed(book=book) if not book.first_step and book.rerun is None:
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


SETTLEMENT = with_identity(Processor("settlement", TABLES, handle))
