"""Delivery days and market time units (MTU). Times are aware, in UTC; intervals are half-open."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, Protocol
from zoneinfo import ZoneInfo

import numpy as np

from czca.market.columns import Columns, Integers, spans

CET = ZoneInfo("Europe/Brussels")
MTU_MINUTES = (15, 30, 60)
QUARTER, HOUR, DAY = timedelta(minutes=15), timedelta(hours=1), timedelta(days=1)


class Timed(Protocol):
    """Any row that holds from its start to its end."""

    @property
    def start(self) -> datetime: ...
    @property
    def end(self) -> datetime: ...


def at_local(day: date, clock: time = time()) -> datetime:
    """The instant of a Central European clock time, by default the day's start."""
    return datetime.combine(day, clock, CET).astimezone(UTC)


def local_day(instant: datetime) -> date:
    return instant.astimezone(CET).date()


def local_text(instant: datetime) -> str:
    """Market time with its offset, as files and messages to people show it."""
    return instant.astimezone(CET).isoformat(timespec="minutes")


def precise_text(instant: datetime) -> str:
    """The same to the millisecond, on which the gate is judged."""
    return instant.astimezone(CET).isoformat(timespec="milliseconds")


@dataclass(frozen=True, slots=True)
class Period:
    """A contracting period, whose MTUs are numbered from 0."""

    start: datetime
    end: datetime
    mtu_minutes: int

    @classmethod
    def of_days(cls, first_day: date, last_day: date, mtu_minutes: int) -> "Period":
        return cls(at_local(first_day), at_local(last_day + DAY), mtu_minutes)

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.mtu_minutes)

    @property
    def mtu_hours(self) -> Decimal:
        return Decimal(self.mtu_minutes) / 60

    @property
    def mtus(self) -> range:
        return range((self.end - self.start) // self.step)

    @property
    def days(self) -> list[date]:
        first, last = local_day(self.start), local_day(self.end - self.step)
        return [first + n * DAY for n in range((last - first).days + 1)]

    @property
    def days_text(self) -> str:
        return " to ".join(dict.fromkeys(map(str, (self.days[0], self.days[-1]))))

    def on(self, day: date) -> "Period":
        """Its part of one of its days."""
        return Period(max(self.start, at_local(day)), min(self.end, at_local(day + DAY)), self.mtu_minutes)

    def start_of(self, mtu: int) -> datetime:
        return self.start + mtu * self.step

    def interval(self, mtu: int) -> tuple[datetime, datetime]:
        return self.start_of(mtu), self.start_of(mtu + 1)

    def span(self, row: Timed) -> range:
        """The MTUs of this period that the row touches."""
        return _span(self.start, self.end, self.mtu_minutes, row.start, row.end)

    def mtus_of(self, rows: Columns[Any]) -> set[int]:
        """Those that any of the rows touches."""
        return set(np.unique(spans(*self.spans(rows))[1]).tolist())

    def spans(self, rows: Columns[Any]) -> tuple[Integers, Integers]:
        """`span` of each row: its first MTU, and the one after its last."""
        step, count = self.step, len(self.mtus)
        first = rows.column("start").array(lambda start: (start - self.start) // step)
        last = rows.column("end").array(lambda end: -((self.start - end) // step))
        return np.maximum(first, 0), np.minimum(last, count)


@lru_cache(maxsize=16_384)  # thousands of bids share each interval
def _span(first: datetime, last: datetime, mtu_minutes: int, start: datetime, end: datetime) -> range:
    step = timedelta(minutes=mtu_minutes)
    return range((max(start, first) - first) // step, -((first - min(end, last)) // step))


def mtus_text(count: int) -> str:
    return "1 MTU" if count == 1 else f"{count:,} MTUs"
