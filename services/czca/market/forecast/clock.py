"""Matching the MTUs of two days by local clock time, through 23- and 25-hour days."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from czca.market.columns import Columns, Integers
from czca.market.periods import CET, DAY, Period, Timed, at_local, local_day

Row = TypeVar("Row", bound=Timed)


@lru_cache(maxsize=4096)
def whole_day(day: date, mtu_minutes: int) -> Period:
    return Period.of_days(day, day, mtu_minutes)


def clock_times(mtu_minutes: int) -> range:
    """A clock time is the number that an MTU has on a 24-hour day."""
    return range(24 * 60 // mtu_minutes)


def clock_time(instant: datetime, mtu_minutes: int) -> int:
    local = instant.astimezone(CET)
    return (local.hour * 60 + local.minute) // mtu_minutes


def clock_times_of(day: date, mtu_minutes: int) -> list[int]:
    """The clock time of each of the day's MTUs."""
    period = whole_day(day, mtu_minutes)
    return [clock_time(period.start_of(mtu), mtu_minutes) for mtu in period.mtus]


@lru_cache(maxsize=4096)
def mtus_by_clock_time(day: date, mtu_minutes: int) -> tuple[int, ...]:
    """The day's MTU at each clock time. A skipped time takes the MTU before it, a repeated one the first."""
    times, mtus = clock_times_of(day, mtu_minutes), list[int]()
    for time in clock_times(mtu_minutes):
        mtus.append(times.index(time) if time in times else mtus[-1])
    return tuple(mtus)


def mtus_by_day(period: Period, mtus: Iterable[int]) -> dict[date, list[int]]:
    days = defaultdict(list)
    for mtu in sorted(mtus):
        days[local_day(period.start_of(mtu))].append(mtu)
    return dict(days)


def rows_by_day(rows: Iterable[Row], first_day: date, last_day: date) -> dict[date, list[Row]]:
    """The rows that touch each of these days. Nothing outside them is kept."""
    start, end = at_local(first_day), at_local(last_day + DAY)
    days = defaultdict(list)
    for row in rows:
        if row.start < end and row.end > start:
            day = local_day(max(row.start, start))
            while day <= last_day and whole_day(day, 60).start < row.end:
                days[day].append(row)
                day += DAY
    return dict(days)


class Move:
    """Lays a reference day over some MTUs of one delivery day."""

    def __init__(self, reference_day: date, period: Period, mtus: Collection[int]) -> None:
        self._period = period
        self._reference = whole_day(reference_day, period.mtu_minutes)
        sources = mtus_by_clock_time(reference_day, period.mtu_minutes)
        self._targets: dict[int, list[int]] = defaultdict(list)
        for mtu in sorted(mtus):
            self._targets[sources[clock_time(period.start_of(mtu), period.mtu_minutes)]].append(mtu)

    def mtus(self, row: Timed) -> list[int]:
        """The delivery MTUs whose reference MTU the row touches."""
        return sorted(mtu for source in self._reference.span(row) for mtu in self._targets.get(source, ()))

    def intervals(self, row: Timed) -> list[tuple[datetime, datetime]]:
        """Where a bid or an order lands. One that lies wholly in a time that is needed twice is repeated.

        It holds for an MTU only if it holds at its start, or four quarters would add up in one hour.
        """
        sources = [s for s in self._reference.span(row) if self._reference.start_of(s) >= row.start]
        targets = [self._targets[source] for source in sources if source in self._targets]
        if len({len(mtus) for mtus in targets}) == 1:
            copies = [sorted(mtus) for mtus in zip(*targets, strict=True)]
        else:
            copies = [sorted(mtu for mtus in targets for mtu in mtus)]
        return [interval for mtus in copies for interval in runs(self._period, mtus)]


def runs(period: Period, mtus: Iterable[int]) -> list[tuple[datetime, datetime]]:
    """The unbroken intervals that these ascending MTUs make."""
    intervals: list[tuple[datetime, datetime]] = []
    for mtu in mtus:
        start, end = period.interval(mtu)
        if intervals and intervals[-1][1] == start:
            start = intervals.pop()[0]
        intervals.append((start, end))
    return intervals


def rows_of_days(rows: Columns[Any]) -> Iterator[tuple[date, Integers]]:
    """The indexes of the rows that start on each day, in the order of the days."""
    days = rows.column("start").map(local_day)
    order = np.argsort(days.ranks(), kind="stable")
    edges = np.flatnonzero(np.diff(days.codes[order])) + 1
    yield from zip(sorted(days.values), np.split(order, edges), strict=False)
