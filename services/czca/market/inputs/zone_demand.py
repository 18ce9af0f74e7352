"""The demand of a zone that several TSOs share (Core 5(2)): the sum of what each states."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from czca.market.inputs.rows import Demand
from czca.market.periods import Period, local_text, mtus_text
from czca.market.products import Direction, Product
from czca.market.rules.parties import Parties

ALL_TSOS = "all"
"""The sender of a document that holds a whole case."""


class Stretch(NamedTuple):
    """A time throughout which the same rows hold for one zone, product and direction."""

    start: datetime
    end: datetime
    indexes: tuple[int, ...]


def stretches(rows: Sequence[Demand], zones: Collection[str]) -> Iterator[Stretch]:
    """Of the rows in these zones."""
    edges: dict[tuple[str, Product, Direction], dict[float, tuple[datetime, set[int]]]] = defaultdict(dict)
    for index, row in enumerate(rows):
        # By timestamp, since the two local times of autumn's repeated hour compare equal.
        if row.zone in zones and row.start.timestamp() < row.end.timestamp():
            for time in (row.start, row.end):
                own = edges[row.zone, row.product, row.direction]
                own.setdefault(time.timestamp(), (time, set()))[1].add(index)
    for _, by_time in sorted(edges.items()):
        holding: set[int] = set()
        for (start, changing), (end, _) in pairwise(by_time[at] for at in sorted(by_time)):
            holding ^= changing
            if holding:
                yield Stretch(start, end, tuple(sorted(holding)))


def summed(rows: Sequence[Demand], start: datetime, end: datetime) -> Demand:
    """Volumes and local minimums add up. The checks refuse differing prices; else the highest would hold."""
    prices = [row.price for row in rows if row.volume_mw] or [None]
    return replace(
        rows[0],
        start=start,
        end=end,
        volume_mw=sum(row.volume_mw for row in rows),
        min_local_mw=sum(row.min_local_mw for row in rows),
        price=None if None in prices else max(price for price in prices if price is not None),
        tso=None,
    )


def zone_demand(rows: Sequence[Demand], parties: Parties) -> Sequence[Demand]:
    """Rows of whole zones, which do not overlap."""
    if not (shared := parties.shared_zones):
        return rows
    sums = (summed([rows[i] for i in each.indexes], each.start, each.end) for each in stretches(rows, shared))
    return [*(row for row in rows if row.zone not in shared), *sums]


def missing_demand(rows: Sequence[Demand], parties: Parties, period: Period) -> list[str]:
    """A sentence for each TSO that has no row where another TSO of its zone has one."""
    gaps: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for each in stretches(rows, parties.shared_zones):
        first, mtus = rows[each.indexes[0]], period.span(replace(rows[0], start=each.start, end=each.end))
        for tso in {*parties.tsos_of(first.zone)} - {rows[i].tso for i in each.indexes} if mtus else ():
            gaps[first.zone, tso][f"{first.product} {first.direction}"] += mtus
    sentences = []
    for (zone, tso), by_reserve in sorted(gaps.items()):
        lacking = {mtu for own in by_reserve.values() for mtu in own}
        sentences.append(
            f"{tso} has stated no demand for {', '.join(by_reserve)} in {zone} in {mtus_text(len(lacking))}, "
            f"from {local_text(period.start_of(min(lacking)))}, though another TSO of the zone has. "
            "If it has none, give 0 MW."
        )
    return sentences
