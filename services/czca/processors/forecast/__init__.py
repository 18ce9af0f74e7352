"""Keeps the day-ahead results and earlier bids, and adds a forecast to each order book."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from czca.market.case import Case
from czca.market.columns import columns_of, replaced
from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.registry import row_violations
from czca.messages.auctions import (
    AuctionReady,
    ForecastCancelled,
    OrderBook,
    OrderBookCancelled,
    OrderBookClosed,
)
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import SdacResults
from czca.processor_contract import Context, Processor, SolverFailed
from czca.processors import capacity_statements, retention
from czca.processors.forecast import day_ahead, earlier_bids

FORECAST_SECONDS = 300


def handle(context: Context, event: Message) -> Iterator[Message]:
    match event:
        case SdacResults():
            yield day_ahead.take(context, event)
        case CapacityStated():
            capacity_statements.keep(context, event)
        case OrderBookClosed(book=book):
            book = capacity_statements.with_newest_capacity(context, book) if book.allocates else book
            ready = AuctionReady(**event.leads_to(f"{book.name}/forecast"), book=book)
            if book.allocates:
                yield _with_forecast(context, ready, book)
            else:
                earlier_bids.keep(context, book)
                yield ready
        case OrderBookCancelled():
            yield event.passed_on(ForecastCancelled, f"{event.auction_id}/forecast")
        case MarketTime():
            for key in retention.expired(context, event):
                day_ahead.drop(context, key)
                earlier_bids.drop(context, key)
                capacity_statements.drop(context, key)


def case_to_forecast(context: Context, book: OrderBook) -> tuple[Case, tuple[str, ...]]:
    """With all that was known at the book's gate, and with what had to be left out."""
    case = day_ahead.case_as_known(context, book)
    misfits: tuple[str, ...] = ()
    if violation := next(row_violations(columns_of(case, "energy_orders"), case.rules, case.period), None):
        # What is left of an order book without some of its orders would give wrong prices.
        case = replaced(case, energy_orders=())
        misfits = (f"The day-ahead orders do not fit this auction, and none is used: {violation.reason}",)
    if book.first_step and not case.reference_bids:
        case = replaced(case, reference_bids=earlier_bids.of_cooperation(context, book))
    return case, misfits


def _with_forecast(context: Context, ready: AuctionReady, book: OrderBook) -> AuctionReady:
    case, misfits = case_to_forecast(context, book)
    try:
        forecast = context.solve(partial(make_forecast, replaced(case, bids=())), FORECAST_SECONDS)
    except SolverFailed as failure:
        return replaced(ready, forecast=Forecast(missing=(f"The forecast failed: {failure}"[:1000],)))
    return replaced(
        ready,
        forecast=replace(forecast, missing=(*misfits, *forecast.missing)),
        energy_orders=columns_of(case, "energy_orders") if book.rules.method.uses_actual_orders else (),
    )


FORECAST = Processor(
    "forecast",
    (day_ahead.DAY_AHEAD, earlier_bids.EARLIER_BIDS, capacity_statements.STATEMENTS, *retention.TABLES),
    handle,
    solver_modules=(make_forecast.__module__,),
)
