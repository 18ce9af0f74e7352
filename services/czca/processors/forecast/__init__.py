"""Keeps the day-ahead results and earlier bids, and adds a forecast to each order book."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from czca.market.case import Case
from czca.market.columns import columns_of, replaced
from czca.market.combined_bids import without_orders
from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.registry import row_violations
from czca.market.rules.rulebook import Coupling, Grid
from czca.messages.auctions import (
    AuctionReady,
    ForecastCancelled,
    OrderBook,
    OrderBookCancelled,
    OrderBookClosed,
)
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated
from czca.messages.readiness import DraftForecast, OrderBookDrafted
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import SdacResults
from czca.processor_contract import Context, Processor, SolverFailed
from czca.processors import capacity_statements, clearing_calls, retention
from czca.processors.forecast import day_ahead, earlier_bids
from czca.processors.identity import with_identity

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
        case OrderBookDrafted():
            yield _of_draft(context, event)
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
    if book.rules.method.has_two_steps and not case.reference_bids:
        case = replaced(case, reference_bids=earlier_bids.of_cooperation(context, book))
    return case, misfits


def _with_forecast(context: Context, ready: AuctionReady, book: OrderBook) -> AuctionReady:
    case, misfits = case_to_forecast(context, book)
    return replaced(
        ready,
        forecast=_forecast(context, case, misfits),
        energy_orders=columns_of(case, "energy_orders") if book.rules.method.uses_actual_orders else (),
    )


def _of_draft(context: Context, event: OrderBookDrafted) -> DraftForecast:
    """The delivery day's orders come only at the day-ahead gate, so they are not missed before."""
    book, forecast, notes = event.draft.book, Forecast(), list[str]()
    if book.allocates:
        book = capacity_statements.with_newest_capacity(context, book)
        case, misfits = case_to_forecast(context, book)
        own_coupling = book.rules.method.uses_actual_orders and book.rules.coupling is Coupling.OWN
        if own_coupling and not columns_of(case, "energy_orders"):
            case = replaced(case, rules=replace(case.rules, coupling=Coupling.OUTSIDE))
            notes.append("The day-ahead orders of the delivery day have yet to come, and CZC needs them.")
        forecast = _forecast(context, case, misfits)
        obstacles = _obstacles(context, replaced(case, bids=event.draft.combined), forecast)
        forecast = replaced(forecast, missing=(*forecast.missing, *obstacles))
    return DraftForecast(
        message_id=f"{event.message_id}/forecast",
        region=event.region,
        caused_by=event.caused_by,
        draft=event.draft,
        forecast=forecast,
        notes=tuple(notes),
    )


def _obstacles(context: Context, case: Case, forecast: Forecast) -> Iterator[str]:
    """To our own coupling. They name no bid, since TSOs read them."""
    if case.rules.coupling is Coupling.OUTSIDE:
        return
    lost = without_orders(columns_of(case, "bids"), columns_of(case, "energy_orders"), case.period)
    if reasons := [why for _, why in lost]:
        yield f"Combined bids name orders that do not fit, {len(reasons):,} in all. The first, {reasons[0]}"
    if case.rules.day_ahead.grid is Grid.FLOW_BASED and any(e.ram_mw < 0 for e in forecast.network_elements):
        try:
            work = partial(clearing_calls.grid_problems, replaced(case, bids=()), forecast)
            yield from context.solve(work, FORECAST_SECONDS)
        except SolverFailed as failure:
            yield f"Whether any net positions fit the grid is not known: {failure}"[:1000]


def _forecast(context: Context, case: Case, misfits: tuple[str, ...]) -> Forecast:
    try:
        forecast = context.solve(partial(make_forecast, replaced(case, bids=())), FORECAST_SECONDS)
    except SolverFailed as failure:
        return Forecast(missing=(f"The forecast failed: {failure}"[:1000],))
    return replaced(forecast, missing=(*misfits, *forecast.missing))


FORECAST = with_identity(
    Processor(
        "forecast",
        (day_ahead.DAY_AHEAD, earlier_bids.EARLIER_BIDS, capacity_statements.STATEMENTS, *retention.TABLES),
        handle,
        solver_modules=(make_forecast.__module__,),
    )
)
