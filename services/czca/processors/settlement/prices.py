"""The actual day-ahead prices. The forecast processor answers their sender."""

from collections.abc import Generator, Sequence
from datetime import datetime
from operator import attrgetter

from czca.market.forecast.history import actual_spreads, actual_values
from czca.market.inputs.rows import EnergyValue
from czca.market.periods import Period, Timed, local_text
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
    elements = tuple(row for row in results.network_elements if row.shadow_price is not None)
    rows: list[Timed] = [*results.prices, *elements]
    if key in table or not rows:
        return []
    number = 1 + max((earlier.number for earlier in table.values()), default=0)
    start, end = min(row.start for row in rows), max(row.end for row in rows)
    taken = table[key] = ActualPrices(number, start, end, results.prices, elements)
    start = min((row.start for row in results.prices), default=end)
    if results.prices and (until := forgotten_until(context)) and start < until:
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
    newest_first = (
        row
        for each in _newest_first(context, period)
        for row in each.prices
        if row.zone in zones and row.start < period.end and period.start < row.end
    )
    prices = corrected((*newest_first, *auction.coupled_prices), attrgetter("zone"))
    return actual_spreads(prices, borders, period)


def values_of(
    context: Context, auction: SettledAuction, spreads: Sequence[EnergyValue], borders: set[Border]
) -> Sequence[EnergyValue]:
    """What CZC was really worth to the day-ahead market."""
    if not auction.is_flow_based:
        return spreads
    period, zones = auction.period, set(auction.rules.zones)
    newest_first = (
        row
        for each in _newest_first(context, period)
        for row in each.network_elements
        if period.span(row) and len(zones & row.ptdf.keys()) > 1
    )
    return actual_values(spreads, corrected(newest_first, attrgetter("element")), borders, period)


def _newest_first(context: Context, period: Period) -> list[ActualPrices]:
    messages = (each for each in context.table(PRICES).values() if period.span(each))
    return sorted(messages, key=attrgetter("number"), reverse=True)
