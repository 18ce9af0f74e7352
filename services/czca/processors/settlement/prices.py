"""The actual day-ahead prices. The forecast processor answers their sender."""

from collections.abc import Generator
from datetime import datetime
from operator import attrgetter

from czca.market.forecast.history import actual_spreads
from czca.market.inputs.rows import EnergyValue
from czca.market.periods import local_text
from czca.market.products import Border
from czca.messages.auctions import Alert
from czca.messages.digest import digest_of
from czca.messages.submissions import SdacResults
from czca.processor_contract import Context
from czca.processors.answers import Refusal, row_key
from czca.processors.forecast.day_ahead import check_results, corrected
from czca.processors.retention import forgotten_until
from czca.processors.settlement.tables import AUCTIONS, PRICES, ActualPrices, SettledAuction


def take(context: Context, results: SdacResults) -> Generator[Alert, None, list[str]]:
    """Returns the auctions that these prices bear on. A repeat does not undo a later correction."""
    try:
        check_results(results)
    except Refusal:
        return []
    table, key = context.table(PRICES), row_key(results.message_id, digest_of(results))
    if key in table or not results.prices:
        return []
    number = 1 + max((earlier.number for earlier in table.values()), default=0)
    start, end = min(row.start for row in results.prices), max(row.end for row in results.prices)
    taken = table[key] = ActualPrices(number, start, end, results.prices)
    if (until := forgotten_until(context)) and start < until:
        yield _too_late(results, start, min(end, until))
    return [
        auction_id for auction_id, auction in context.table(AUCTIONS).items() if auction.period.span(taken)
    ]


def _too_late(results: SdacResults, start: datetime, end: datetime) -> Alert:
    return Alert.of(
        results,
        f"{results.message_id}/prices-too-late/{digest_of(results)[:12]}",
        "prices_too_late",
        f"Day-ahead prices came for {local_text(start)} to {local_text(end)}, when auctions of that time "
        "had left settlement. Their payments and accounts are not adjusted. If these prices are a "
        "correction, settle the difference by hand.",
    )


def spreads_of(context: Context, auction: SettledAuction, borders: set[Border]) -> tuple[EnergyValue, ...]:
    period, zones = auction.period, {zone for border in borders for zone in border}
    messages = (each for each in context.table(PRICES).values() if period.span(each))
    newest_first = (
        row
        for each in sorted(messages, key=attrgetter("number"), reverse=True)
        for row in each.prices
        if row.zone in zones and row.start < period.end and period.start < row.end
    )
    prices = corrected((*newest_first, *auction.coupled_prices), attrgetter("zone"))
    return actual_spreads(prices, borders, period)
