"""Placing rows whose local times fall in the hour that autumn repeats or spring lacks."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise

from czca.formats.tables.times import Unsettled
from czca.market.periods import CET, HOUR

Time = datetime | Unsettled


def in_missing_hour(start: Time, end: Time) -> bool:
    """The whole row lies between 02:00 and 03:00 of the night on which that hour does not exist."""
    if not isinstance(start, Unsettled) or start.repeated:
        return False
    if isinstance(end, Unsettled):
        return start.clock < end.clock < start.clock + HOUR
    return end == _jump(start)


def across_missing_hour(time: Time) -> Time:
    """02:00 is the moment at which the clocks jump, so it can bound a row. 02:15 cannot."""
    if isinstance(time, Unsettled) and not time.repeated and time.instants[0] == _jump(time):
        return _jump(time)
    return time


def day_of(time: Time) -> date:
    return _clock(time).date()


def settled(day: Sequence[tuple[Time, Time]]) -> list[tuple[datetime, datetime]] | None:
    """The intervals of the rows that touch the repeated hour, among one series' rows of that day.

    The rows must run oldest first or newest first, unless their ends tell the two hours apart.
    """
    rows = [row for row in day if Unsettled in map(type, row)]
    clocks = [_clock(start) for start, _ in day]
    found = []
    for step in (1, -1):
        intervals = _through_repeated_hour(rows[::step])
        # The clock goes back only from one row of the repeated hour to another.
        in_order = all(
            a < b or (isinstance(one[0], Unsettled) and isinstance(other[0], Unsettled))
            for (a, one), (b, other) in pairwise(list(zip(clocks, day, strict=True))[::step])
        )
        if intervals and (in_order or len(set(rows)) == len(rows)):
            found.append(intervals[::step])
    return found[0] if len(found) == 1 else None


def passes_once(day: Sequence[tuple[Time, Time]]) -> bool:
    """A series that was cut to 24 hours a day, whose rows in the repeated hour may be either's or a mean."""
    repeated = [start.clock for start, _ in day if isinstance(start, Unsettled) and start.repeated]
    clocks = [_clock(start) for start, _ in day]
    return (
        bool(repeated)
        and len({*clocks}) == len(clocks)
        and min(clocks) < min(repeated) <= max(repeated) < max(clocks)
    )


def _clock(time: Time) -> datetime:
    return time.clock if isinstance(time, Unsettled) else time.astimezone(CET).replace(tzinfo=None)


def _through_repeated_hour(rows: Sequence[tuple[Time, Time]]) -> list[tuple[datetime, datetime]] | None:
    """The intervals of one series' rows that touch the repeated hour, summer time first.

    None unless the rows are in order and go through that hour twice without a gap.
    """
    repeated = [start for start, _ in rows if isinstance(start, Unsettled)]
    half = len(repeated) // 2
    if not half or repeated[:half] != repeated[half:] or not all(start.repeated for start in repeated):
        return None
    summer = [start.instants[0] for start in repeated[:half]]
    winter = [start.instants[1] for start in repeated[half:]]
    lead = [start for start, _ in rows[:1] if isinstance(start, datetime)]
    starts, last_end = [*lead, *summer, *winter], rows[-1][1]
    if len(starts) != len(rows) or isinstance(last_end, Unsettled) or repeated[0].clock.minute:
        return None
    intervals = list(zip(starts, [*starts[1:], last_end], strict=True))
    for (start, end), (_, written) in zip(intervals, rows, strict=True):
        # The last row of summer time ends at 02:00 by the clock, but many write 03:00.
        meant = written.instants if isinstance(written, Unsettled) else (written,)
        if start >= end or not (end in meant or (end == winter[0] and written == end + HOUR)):
            return None
    return intervals


def _jump(time: Unsettled) -> datetime:
    return time.instants[0].replace(minute=0, second=0, microsecond=0)
