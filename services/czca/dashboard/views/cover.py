"""The bids received so far against the demand, in each MTU."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import groupby

import numpy as np

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Block, Card, Cell, Table, Text, empty, locked
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.visit import Query
from czca.market.columns import Integers
from czca.market.inputs.rows import Demand
from czca.market.periods import Period
from czca.market.products import Direction, Product

_MOST_PLOTS = 2
_MOST_TIMES = 6
_LEGEND = {
    "blue": "Its own bids cover it",
    "orange": "It needs imports",
    "vermilion": "All zones together offer too little",
    "shade1": "Offered, with no demand",
}


@dataclass(frozen=True, slots=True)
class Level:
    """MTUs in a row with the same volumes."""

    start: datetime
    end: datetime
    offered_mw: int
    demand_mw: int


@dataclass(frozen=True, slots=True)
class Cover:
    """One zone and reserve. The means are over the MTUs in which any zone needs that reserve."""

    zone: str
    product: Product
    direction: Direction
    mean_offered_mw: Decimal
    mean_demand_mw: Decimal
    short_mtus: int
    """Those in which the zone's own bids are below its demand."""
    levels: tuple[Level, ...]


def bid_count(record: AuctionRecord) -> int | None:
    return None if record.documents is None else sum(each.bids for each in record.documents.values())


def covers(record: AuctionRecord) -> list[Cover]:
    found, totals = [], _totals(record)
    for key, own in record.levels_mw.items():
        needed = totals[key[1:]][1] > 0
        offered, demand = (Decimal(f"{row[needed if needed.any() else ...].mean():.1f}") for row in own)
        found.append(Cover(*key, offered, demand, int((own[0] < own[1]).sum()), _levels(record.period, own)))
    return found


def gaps_in_all_zones(record: AuctionRecord) -> Iterator[str]:
    for reserve, total in _totals(record).items():
        for each in _levels(record.period, total) if (total[0] < total[1]).any() else ():
            if each.offered_mw < each.demand_mw:
                when = words.interval(each.start, each.end)
                yield f"{words.reserve(*reserve)}, {when}, {each.offered_mw:,} MW against {each.demand_mw:,}"


def uncovered_in_words(rows: Sequence[Demand]) -> str:
    """Rows of one reserve that follow each other are told as one."""
    stretches: list[list[Demand]] = []
    for row in sorted(rows, key=lambda row: (row.zone, row.product, row.direction, row.start)):
        last = stretches[-1][-1] if stretches else None
        if last and (last.zone, last.product, last.direction, last.end) == (
            row.zone,
            row.product,
            row.direction,
            row.start,
        ):
            stretches[-1].append(row)
        else:
            stretches.append([row])
    texts = []
    for own in sorted(stretches, key=lambda own: own[0].start)[:_MOST_TIMES]:
        first, volumes = own[0], [row.volume_mw for row in own]
        texts.append(
            f"{words.between(min(volumes), max(volumes))} MW of "
            f"{words.reserve(first.product, first.direction)} "
            f"in {first.zone}, {words.interval(first.start, own[-1].end)}"
        )
    rest = len(stretches) - len(texts)
    return "; ".join(texts) + (f"; and {rest:,} more" if rest else "")


def cover_card(record: AuctionRecord, query: Query, page_name: str = "cover") -> Card:
    title = f"Bids against demand: {record.auction_id}"
    if record.documents is None:
        return Card(title, [locked("Bids received need")])
    if not record.levels_mw:
        return empty(title, "No bid and no demand has been accepted yet.")
    period, totals = record.period, _totals(record)
    x, blocks = axes.delivery_time(period, period.mtus), list[Block]()
    if len(record.levels_mw) <= _MOST_PLOTS:
        blocks += (_plot(_name(key), own, x, period) for key, own in record.levels_mw.items())
    else:
        strips = [_strip(_name(key), own, totals[key[1:]]) for key, own in record.levels_mw.items()]
        blocks.append(charts.Heat("Whether each zone's demand is covered, in each MTU", x, strips, _LEGEND))
    levels = [
        (key, level)
        for key, own in record.levels_mw.items()
        for level in _levels(period, own)
        if level.offered_mw or level.demand_mw
    ]
    levels.sort(key=lambda each: each[1].offered_mw >= each[1].demand_mw)
    shown, pages = paged(levels, query, page_name, size=8)
    rows: list[list[Cell]] = [
        [
            _name(key),
            words.interval(each.start, each.end),
            *(f"{mw:,}" for mw in (each.offered_mw, each.demand_mw)),
            f"{each.demand_mw - each.offered_mw:,}" if each.offered_mw < each.demand_mw else "",
        ]
        for key, each in shown
    ]
    table = Table(
        ["Zone and product", "Time", "Offered (MW)", "Demand (MW)", "Lacks at home (MW)"], rows, (2, 3, 4)
    )
    note = Text("Every bid counts in full, in an exclusive group too.", "note")
    return Card(title, [*blocks, table, *pages, note])


def _name(key: tuple[str, Product, Direction]) -> str:
    return f"{key[0]} {words.reserve(*key[1:])}"


def _totals(record: AuctionRecord) -> dict[words.Reserve, Integers]:
    totals = defaultdict[words.Reserve, Integers](lambda: np.zeros((2, len(record.period.mtus)), np.int64))
    for key, own in record.levels_mw.items():
        totals[key[1:]] += own
    return totals


def _levels(period: Period, volumes_mw: Integers) -> tuple[Level, ...]:
    found, first = [], 0
    for (offered_mw, demand_mw), equal in groupby(volumes_mw.T.tolist()):
        last = first + len(list(equal))
        found.append(Level(period.start_of(first), period.start_of(last), offered_mw, demand_mw))
        first = last
    return tuple(found)


def _plot(name: str, own: Integers, x: axes.Axis, period: Period) -> charts.Plot:
    offered, demand = own.tolist()
    lines = [
        charts.Line("Offered", charts.by_mtu(offered), charts.SKY, "area"),
        charts.Line("Demand", charts.by_mtu(demand), charts.INK),
    ]
    hints = charts.hints(words.mtu_labels(period, period.mtus), {"offered": offered, "demand": demand})
    y = axes.amounts(f"{name} (MW)", [*offered, *demand])
    return charts.Plot(f"What is offered and needed of {name}, in each MTU", x, y, lines, hints)


def _strip(name: str, own: Integers, total: Integers) -> charts.Strip:
    def cell(offered: int, demand: int, all_offered: int, all_demand: int) -> tuple[str, str] | None:
        lacking = "vermilion" if all_offered < all_demand else "orange"
        colour = lacking if offered < demand else "blue" if demand else "shade1"
        return (colour, f"Offered {offered:,} MW, demand {demand:,} MW") if offered or demand else None

    return charts.Strip(name, [cell(*each) for each in np.vstack([own, total]).T.tolist()])
