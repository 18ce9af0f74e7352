"""A processor's copy of the region's statements of capacity."""

from collections.abc import Iterable, MutableMapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from czca.market.columns import replaced
from czca.market.inputs.capacity_statements import (
    CapacityStatement,
    QuarterCapacities,
    newest_capacity,
    restated,
    revised,
)
from czca.market.periods import Timed
from czca.messages.auctions import OrderBook
from czca.messages.ledger import CapacityStated
from czca.processor_contract import Context, Table
from czca.processors import retention


@dataclass(frozen=True, slots=True)
class KeptStatement:
    """What one document or report states."""

    statements: tuple[CapacityStatement, ...]
    """The oldest first."""
    auction_id: str | None
    number: int
    """Orders those of one millisecond."""
    start: datetime
    end: datetime


STATEMENTS = Table("capacity_statements", KeptStatement)
"""By source."""

_RETENTION_KEY = "capacity\n"
"""No auction's id has a line break."""


def keep(
    context: Context,
    stated: CapacityStated,
    kept: timedelta = retention.FINISHED_AUCTIONS,
    only_lowers: bool = False,
) -> list[KeptStatement]:
    """Returns the statements that came and went. A repeat changes nothing."""
    changed = _enter(context.table(STATEMENTS), stated, only_lowers)
    if changed and stated.rows:
        end = max(row.end for row in stated.rows)
        retention.keep(context, _RETENTION_KEY + stated.source, kept, after=end)
    return changed


def _enter(
    table: MutableMapping[str, KeptStatement], stated: CapacityStated, only_lowers: bool = False
) -> list[KeptStatement]:
    old, rows = table.get(stated.source), stated.rows
    if old and old.statements[-1].at > stated.stated_at:
        return []
    if not rows:
        return [table.pop(stated.source)] if old else []
    number = 1 + max((each.number for each in table.values()), default=0)
    start, end = min(row.start for row in rows), max(row.end for row in rows)
    statement = CapacityStatement(stated.stated_at, rows, only_lowers or stated.cancelled)
    new = KeptStatement((statement,), stated.auction_id, number, start, end)
    if old and stated.cancelled:
        new = replace(old, statements=tuple(replace(each, only_lowers=True) for each in old.statements))
    elif old and not stated.confirms:
        new = replace(new, statements=revised(old.statements, statement, new))
    if old and old.statements == new.statements:
        return []
    table[stated.source] = new
    return [old, new] if old else [new]


def drop(context: Context, expired: str) -> None:
    if expired.startswith(_RETENTION_KEY):
        context.table(STATEMENTS).pop(expired.removeprefix(_RETENTION_KEY), None)


def newest(context: Context, within: Timed, more: Iterable[CapacityStated] = ()) -> QuarterCapacities:
    """`more` count as if they had been stated, and are not kept."""
    table = dict(context.table(STATEMENTS))
    for stated in more:
        _enter(table, stated)
    found = [
        (statement, kept)
        for kept in table.values()
        if kept.start < within.end and within.start < kept.end
        for statement in kept.statements
    ]
    # Within a millisecond a report comes last, since the processors see the two kinds in different orders.
    found.sort(key=lambda each: (each[0].at, each[1].auction_id is None, each[1].number))
    return newest_capacity((statement for statement, _ in found), within)


def with_newest_capacity(context: Context, book: OrderBook) -> OrderBook:
    inputs = book.inputs
    capacity, warnings = restated(inputs.capacity, book.period, newest(context, book.period, book.statements))
    if not warnings:
        return book
    return replaced(book, inputs=replace(inputs, capacity=capacity, warnings=(*inputs.warnings, *warnings)))
