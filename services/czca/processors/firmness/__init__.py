"""Keeps the firmness ledger, and tells capacity management and the platforms of every change."""

from collections.abc import Iterator

from czca.messages.auctions import AuctionCancelled, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated, CzcReport
from czca.messages.scheduling import MarketTime
from czca.processor_contract import Context, Processor
from czca.processors.firmness import clock, outcomes, reports
from czca.processors.firmness.tables import TABLES


def handle(context: Context, event: Message) -> Iterator[Message]:
    match event:
        case FirstStepResult() | AuctionResult() | AuctionCancelled():
            yield from outcomes.book(context, event)
        case CzcReport():
            yield from reports.take(context, event)
        case CapacityStated():
            yield from outcomes.take_statement(context, event)
        case MarketTime():
            yield from clock.advance(context, event)


FIRMNESS = Processor("firmness", TABLES, handle)
