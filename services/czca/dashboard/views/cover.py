"""The bids received so far against the demand."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Card, Table, Text, empty, locked
from czca.dashboard.state.records import AuctionRecord, Place
from czca.dashboard.state.updates import volumes_of
from czca.market.products import Direction, Product


@dataclass(frozen=True, slots=True)
class Cover:
    """One zone and reserve, over the MTUs in which any zone needs that reserve. Every bid counts in full."""

    zone: str
    product: Product
    direction: Direction
    mean_offered_mw: Decimal
    mean_demand_mw: Decimal
    short_mtus: int
    """Those in which the zone's own bids are below its demand."""


def bid_count(record: AuctionRecord) -> int | None:
    return None if record.documents is None else sum(each.bids for each in record.documents.values())


def covers(record: AuctionRecord) -> list[Cover]:
    period, count = record.period, len(record.period.mtus)
    changes = defaultdict[tuple[str, Product, Direction], list[list[int]]](
        lambda: [[0] * (count + 1), [0] * (count + 1)]
    )
    offers = (document.offered_mw for document in (record.documents or {}).values())
    for side, parts in enumerate((offers, _demand(record))):
        for volumes in parts:
            for (zone, product, direction, start, end), mw in volumes.items():
                row = changes[zone, product, direction][side]
                row[min(count, max(0, (start - period.start) // period.step))] += mw
                row[min(count, max(0, (end - period.start) // period.step))] -= mw
    levels = {key: np.cumsum(np.array(rows, float), axis=1)[:, :-1] for key, rows in changes.items()}
    found = []
    for key, (offered, demand) in sorted(levels.items()):
        needed = np.any([level[1] for other, level in levels.items() if other[1:] == key[1:]], axis=0)
        means = (Decimal(f"{row[needed if needed.any() else ...].mean():.1f}") for row in (offered, demand))
        found.append(Cover(*key, next(means), next(means), int((offered < demand).sum())))
    return found


def _demand(record: AuctionRecord) -> list[Counter[Place]]:
    """A rerun has the corrected demand, and a further round has no document for its own."""
    if record.final and record.final.run > 1:
        rows = (row for row in record.final.zones if row.demand_mw)
        return [Counter({(r.zone, r.product, r.direction, r.start, r.end): r.demand_mw for r in rows})]
    return [volumes_of(record.round_demand), *(each.demand_mw for each in (record.documents or {}).values())]


def cover_card(record: AuctionRecord) -> Card:
    title = f"Bids against demand: {record.auction_id}"
    if record.documents is None:
        return Card(title, [locked("Bids received need")])
    if not (rows := covers(record)):
        return empty(title, "No bid and no demand has been accepted yet.")
    zones = sorted({row.zone for row in rows})
    by_reserve = defaultdict(list)
    for row in rows:
        by_reserve[words.reserve(row.product, row.direction)].append(row)
    traces, totals = [], []
    for number, (name, own) in enumerate(by_reserve.items()):
        offered_mw, demand_mw = sum(r.mean_offered_mw for r in own), sum(r.mean_demand_mw for r in own)
        short = ", ".join(row.zone for row in own if row.short_mtus) or "None"
        totals.append([name, words.whole(offered_mw), words.whole(demand_mw), short])
        x, group = [row.zone for row in own], {"offsetgroup": number, "alignmentgroup": "zone"}
        colour = charts.series(number)[0]
        traces.append(charts.bars(name, x, [row.mean_offered_mw for row in own], colour, **group))
        mark = {"symbol": "diamond", "size": 8, "color": "white", "line": {"color": charts.INK, "width": 1.5}}
        demand = [row.mean_demand_mw for row in own]
        traces.append(
            charts.markers("Demand", x, demand, mark, showlegend=not number, legendrank=2000, **group)
        )
    chart = charts.chart(
        "Offered volume and demand in each zone",
        traces,
        charts.names("Zone", categoryorder="array", categoryarray=zones),
        charts.amounts("Mean volume (MW)"),
        scattermode="group",
    )
    headings = ["Product", "Offered (MW)", "Demand (MW)", "Zones that need imports"]
    note = "Means over the MTUs that have a demand. Every bid counts in full, in an exclusive group too."
    return Card(title, [chart, Table(headings, totals, (1, 2)), Text(note, "note")])
