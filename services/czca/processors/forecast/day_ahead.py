"""Keeps the region's day-ahead results as they came, so that any gate can be served as of its closure."""

import bisect
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from operator import attrgetter
from typing import TypeVar

from czca.market.case import Case
from czca.market.columns import replaced
from czca.market.inputs.registry import row_violations
from czca.market.inputs.rows import DayAheadPrice, EnergyOrder, NetworkElement, OrderKind
from czca.market.periods import Period
from czca.market.rules.rulebook import Method, RuleBook
from czca.market.value_checks import FIRST_YEAR
from czca.messages.auctions import OrderBook
from czca.messages.digest import digest_of
from czca.messages.receipts import Receipt, acknowledge
from czca.messages.submissions import Acknowledgement, SdacResults
from czca.processor_contract import Context, Table
from czca.processors import retention
from czca.processors.answers import Refusal, check_names, refuse_any, row_key

Row = TypeVar("Row", DayAheadPrice, NetworkElement, EnergyOrder)
Interval = tuple[datetime, datetime]


def corrected(newest_first: Iterable[Row], subject: Callable[[Row], Hashable]) -> tuple[Row, ...]:
    """A row holds where no later row has the same subject. A block order holds whole or not at all."""
    covered: dict[Hashable, list[Interval]] = defaultdict(list)
    rows = []
    for row in newest_first:
        taken = covered[subject(row)]
        gaps = list(_gaps(taken, row.start, row.end))
        if gaps == [(row.start, row.end)]:
            rows.append(row)
        elif not (isinstance(row, EnergyOrder) and row.kind is OrderKind.BLOCK):
            rows += [replace(row, start=start, end=end) for start, end in gaps]
        for gap in gaps:
            bisect.insort(taken, gap)
    return tuple(rows)


def _gaps(taken: list[Interval], start: datetime, end: datetime) -> Iterator[Interval]:
    index = bisect.bisect_right(taken, start, key=lambda interval: interval[1])
    while index < len(taken) and taken[index][0] < end:
        if start < taken[index][0]:
            yield start, taken[index][0]
        start = taken[index][1]
        index += 1
    if start < end:
        yield start, end


@dataclass(frozen=True, slots=True)
class DayAheadRows:
    """One accepted message of day-ahead results."""

    appended_at: datetime
    number: int
    """Orders those of one millisecond."""
    prices: tuple[DayAheadPrice, ...]
    network_elements: tuple[NetworkElement, ...]
    orders: tuple[EnergyOrder, ...]


DAY_AHEAD = Table("day_ahead", DayAheadRows)

_RESULTS, _ORDERS = "results ", "orders "
_NO_PERIOD = Period.of_days(date(FIRST_YEAR - 1, 1, 1), date(FIRST_YEAR - 1, 1, 1), 15)
"""The results belong to no auction, so they are checked against a period that no row can touch."""


def take(context: Context, results: SdacResults) -> Acknowledgement:
    table, digest = context.table(DAY_AHEAD), digest_of(results)
    key = row_key(results.message_id, digest)
    if key not in table:
        try:
            check_results(results)
        except Refusal as refusal:
            return acknowledge(results, digest, Receipt.of(False, refusal.reasons))
        rows = results.prices, results.network_elements, results.orders
        table[key] = DayAheadRows(context.appended_at, len(table), *rows)
        last_end = max((row.end for kind in rows for row in kind), default=None)
        retention.keep(context, _RESULTS + key, retention.DAY_AHEAD_RESULTS, after=last_end)
        if results.orders:
            retention.keep(context, _ORDERS + key, retention.REFERENCE_DAYS, after=last_end)
    return acknowledge(results, digest, Receipt(True))


def drop(context: Context, expired: str) -> None:
    """The orders go first: they are the bulk, and no forecast looks as far back for them."""
    table = context.table(DAY_AHEAD)
    if expired.startswith(_RESULTS):
        table.pop(expired.removeprefix(_RESULTS), None)
    elif expired.startswith(_ORDERS) and (key := expired.removeprefix(_ORDERS)) in table:
        table[key] = replace(table[key], orders=())


def case_as_known(context: Context, book: OrderBook) -> Case:
    """The book's case, with the day-ahead rows for its zones that were appended before its gate closed."""
    known = [rows for rows in context.table(DAY_AHEAD).values() if rows.appended_at < book.closed_at]
    known.sort(key=attrgetter("appended_at", "number"), reverse=True)
    zones, period, method = set(book.rules.zones), book.period, book.rules.method
    prices = (row for rows in known for row in rows.prices if row.zone in zones)
    elements = (
        row
        for rows in known
        for row in rows.network_elements
        if row.end <= period.start and len(zones & row.ptdf.keys()) > 1
    )
    orders: tuple[EnergyOrder, ...] = ()
    if method.uses_actual_orders or book.rules.forecasts_orders:
        own = (row for rows in known for row in rows.orders if row.zone in zones)
        wanted = (row for row in own if period.span(row)) if method.uses_actual_orders else own
        orders = corrected(wanted, attrgetter("order_id"))
    return replaced(
        book.case(orders),
        day_ahead_prices=corrected(prices, attrgetter("zone")),
        network_elements=corrected((*book.inputs.network_elements, *elements), attrgetter("element")),
    )


def check_results(results: SdacResults) -> None:
    """Raises Refusal. Settlement takes the same messages, and judges them by this too."""
    check_names(message_id=results.message_id, region=results.region)
    refuse_any(_violations(results))


def _violations(results: SdacResults) -> Iterator[str]:
    zones = {row.zone for row in results.prices} | {row.zone for row in results.orders}
    for zone in sorted(zones):
        check_names(zone=zone)
    rules = RuleBook("day-ahead", Method.MARKET_BASED, tuple(zones))
    for kind in ("prices", "network_elements", "orders"):
        # An element need not have a PTDF for every zone that has a price.
        against = replace(rules, zones=()) if kind == "network_elements" else rules
        for violation in row_violations(getattr(results, kind), against, _NO_PERIOD):
            yield f"{kind}, row {violation.index + 1}, {violation.field}: {violation.reason}"
