"""Lays later day-ahead rows over earlier ones."""

import bisect
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

from czca.market.inputs.rows import DayAheadPrice, EnergyOrder, NetworkElement, OrderKind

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
