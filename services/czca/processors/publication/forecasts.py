"""Publishes limits and forecast values, and compares forecast bids with the actual ones."""

from collections.abc import Iterable, Iterator

from czca.market.auction import build_auction
from czca.market.inputs.bids import Bid
from czca.market.inputs.zone_demand import zone_demand
from czca.market.products import Border
from czca.market.publication.czc_terms import czc_terms
from czca.market.publication.deadlines import Duty
from czca.market.publication.forecast_errors import BalancingValue, balancing_errors, balancing_values
from czca.messages.auctions import AuctionReady, OrderBook
from czca.messages.base import Message
from czca.messages.publications import TermsPublication
from czca.processor_contract import Context
from czca.processors.publication import years
from czca.processors.publication.duties import auction_head, claim, id_of, watched
from czca.processors.publication.tables import BALANCING_FORECASTS, BalancingForecast


def on_forecast(context: Context, ready: AuctionReady) -> Iterator[Message]:
    book, duty = ready.book, Duty.LIMITS_AND_FORECAST
    kept = context.table(BALANCING_FORECASTS)
    if not book.allocates:
        if forecast := kept.pop(book.auction_id, None):
            errors = balancing_errors(forecast.values, _values(book, book.bids))
            years.add_errors(context, book.rules.name, years.open_year(context, book.period.start), errors)
        return
    record = claim(context, duty, book.auction_id, book.rules, book.period)
    if record is None:
        return
    if ready.forecast.bids:
        kept[book.auction_id] = BalancingForecast(_values(book, ready.forecast.bids))
    terms = TermsPublication(
        **auction_head(context, ready, id_of(book.auction_id, duty), record.allocation_deadline),
        terms=czc_terms(build_auction(ready.case(), ready.forecast), ready.forecast),
    )
    yield watched(context, duty, terms)


def _values(book: OrderBook, bids: Iterable[Bid]) -> tuple[BalancingValue, ...]:
    borders = sorted({Border(row.from_zone, row.to_zone) for row in book.inputs.capacity if row.capacity_mw})
    demand = zone_demand(book.inputs.demand, book.rules.parties)
    return balancing_values(bids, demand, borders, book.period, book.rules.price_limit)
