"""Follows the margin that each auction's CZC takes of the network elements."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from czca.market.amounts import ZERO
from czca.market.firmness.changes import Change
from czca.market.firmness.entries import entries_in
from czca.market.firmness.position import ElementPosition, element_positions
from czca.market.inputs.rows import NetworkElement
from czca.market.periods import Period
from czca.processor_contract import Context
from czca.processors.firmness.tables import AUCTIONS, GRIDS, PAGES, BookedGrid


def store(
    context: Context, change: Change, grids: dict[str, tuple[NetworkElement, ...]]
) -> list[ElementPosition]:
    """Stores the change's pages, and the grids that come with it. Returns the positions that this moves."""
    ledger, table, auctions = context.table(PAGES), context.table(GRIDS), context.table(AUCTIONS)
    periods = {name: auctions[name].period for name, grid in grids.items() if grid or name in table}
    for name, starts in _moved(context, change).items():
        whole = auctions[name].period
        periods.setdefault(name, Period(min(starts), max(starts) + whole.step, whole.mtu_minutes))
    before = _positions(context, periods)
    ledger.update(change.pages)
    for name, grid in grids.items():
        if not grid:
            table.pop(name, None)
        elif table.get(name) != BookedGrid(grid):
            table[name] = BookedGrid(grid)
    now = {key: replace(row, balancing_mw=ZERO) for key, row in before.items()} | _positions(context, periods)
    return [now[key] for key in sorted(now) if now[key] != before.get(key)]


def _moved(context: Context, change: Change) -> dict[str, list[datetime]]:
    """By auction with a grid, the starts of the entries that now reserve more or less."""
    ledger, grids = context.table(PAGES), context.table(GRIDS)
    starts: dict[str, list[datetime]] = {}
    for key, page in change.pages.items() if len(grids) else ():
        old, new = (
            {(e.auction_id, e.start, e.key, e.reserved_mw) for e in p.entries} if p else set()
            for p in (ledger.get(key), page)
        )
        for auction_id, start, *_ in old ^ new:
            if auction_id in grids:
                starts.setdefault(auction_id, []).append(start)
    return starts


def _positions(
    context: Context, periods: dict[str, Period]
) -> dict[tuple[str, str, datetime], ElementPosition]:
    def of(auction_id: str, period: Period) -> Iterable[ElementPosition]:
        auction, grid = (
            context.table(AUCTIONS)[auction_id],
            context.table(GRIDS).get(auction_id, BookedGrid(())),
        )
        entries = entries_in(context.table(PAGES), auction.borders, period.start, period.end)
        return element_positions(auction_id, grid.elements, auction.zones, period, entries)

    return {(row.auction_id, row.element, row.start): row for each in periods.items() for row in of(*each)}
