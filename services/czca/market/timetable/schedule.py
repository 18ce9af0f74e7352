"""A cooperation's timetable in local time, and the auctions that it gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from enum import StrEnum

from czca.market.periods import CET, DAY, at_local
from czca.market.timetable.timeframes import AuctionTimes
from czca.market.value_checks import LAST_YEAR

_CLOCKS_JUMP_TO = time(3)


class Cadence(StrEnum):
    """How much one auction contracts for. A week starts on the weekday of the first delivery day."""

    DAY = "day"
    WEEK = "week"
    MONTH = "month"


@dataclass(frozen=True, slots=True)
class Moment:
    """A Central European clock time, some days before an auction's first delivery day."""

    days_before: int
    at: str
    """As in 09:00."""

    def on(self, first_day: date) -> datetime:
        """A time that the day lacks comes when the clocks jump, and one that it has twice is the first†."""
        day, clock = first_day - self.days_before * DAY, time.fromisoformat(self.at)
        instant = at_local(day, clock)
        return instant if instant.astimezone(CET).time() == clock else at_local(day, _CLOCKS_JUMP_TO)

    def __str__(self) -> str:
        return f"{self.at} on D-{self.days_before}"


DEFAULT_COUPLING_DEADLINE = Moment(1, "12:45")
"""It leaves a quarter of an hour to tell the BSPs with the day-ahead results†."""


@dataclass(frozen=True, slots=True)
class Timetable:
    """When a cooperation's gates open and close."""

    every: Cadence
    first_delivery_day: date
    opens: Moment
    closes: Moment
    first_step: Moment | None = None
    """When the two-step methods allocate CZC."""
    coupling_deadline: Moment | None = None
    """The wait for an outside coupling operator ends: after 12:00 and by 13:00 on D-1, by default 12:45†."""
    last_delivery_day: date | None = None
    """Ends the cooperation. It must be the last day of a contracting period."""

    def first_days(self, earliest: date | None = None) -> Iterator[date]:
        """The first delivery day of each auction, from `earliest` on."""
        day = max(self.first_delivery_day, earliest or self.first_delivery_day)
        if self.every is Cadence.WEEK:
            day += (self.first_delivery_day - day).days % 7 * DAY
        elif self.every is Cadence.MONTH and day.day != 1:
            day = self.last_day(day) + DAY
        while day <= (self.last_delivery_day or date(LAST_YEAR, 1, 1)):
            yield day
            day = self.last_day(day) + DAY

    def last_day(self, first_day: date) -> date:
        if self.every is Cadence.MONTH:
            return (first_day.replace(day=1) + 32 * DAY).replace(day=1) - DAY
        return first_day + 6 * DAY if self.every is Cadence.WEEK else first_day

    def times(self, first_day: date) -> AuctionTimes:
        following = next(self.first_days(first_day + DAY), None)
        return AuctionTimes(
            opens=self.opens.on(first_day),
            closes=self.closes.on(first_day),
            first_step=self.first_step.on(first_day) if self.first_step else None,
            next_gate=self.closes.on(following) if following else None,
        )

    @property
    def in_words(self) -> str:
        first_step = f"CZC is allocated at {self.first_step}, " if self.first_step else ""
        return (
            f"One auction for each {self.every}. The gate opens at {self.opens}, {first_step}and the gate "
            f"closes at {self.closes}, in Central European time. D is the auction's first delivery day."
        )

    @property
    def duration_in_words(self) -> str:
        end = f" to {self.last_delivery_day}" if self.last_delivery_day else ", with no end date"
        return f"Delivery from {self.first_delivery_day}{end}."
