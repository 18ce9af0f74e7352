"""The time zone of a table's times, from all that its headings, its title and its other columns say."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from czca.formats.tables.grid import Grid, GridColumn
from czca.formats.tables.headings import Role
from czca.formats.tables.times import (
    MARKET_CLOCK,
    TimeReader,
    Unsettled,
    clock_named,
    split_interval,
    unix_time,
)
from czca.market.value_checks import quoted

HOW_TO_NAME = (
    "Name the columns of times with their time zone, as in start (CET), start (EET) or start (UTC), "
    "or give each time its offset."
)
_TIMES = (Role.INTERVAL, Role.START, Role.END, Role.INDEX, Role.DATE, Role.OTHER_TIME)
_PLACES = (
    "finnish|helsinki|uk|british|london|irish|portuguese|greek|baltic|(?:east|west)ern european|greenwich"
)
_CLOCKS_IN_TITLE = re.compile(
    r"(?<!:\d\d )(?<!:\d\d \()\b(?:"  # not the time of an export
    r"(Europe/\w+|UTC|GMT|EES?T|WET|BST|MSK|OES?Z|WES?Z)"
    r"|(?<=in )(WEST|utc|gmt|ees?t)"
    r"|(?i:(?:time ?zone|zeitzone) ?[:=] ?(?!central)([\w/]+))"
    rf"|(?i:({_PLACES})(?: \w+)? time)"
    r")\b"
)
_FURTHEST_CLOCK = timedelta(hours=3)


def clocks_of(
    grid: Grid, start: GridColumn, end: GridColumn | None, extras: Sequence[GridColumn]
) -> dict[str, str]:
    """The time zone in which `start` and `end` are read, where a cell names none."""
    line, own = grid.sheet.header_line, {"start": start, "end": end or start}
    stated = _stated_beside(grid, start, extras)
    clocks = {name: column.heading.clock or stated or MARKET_CLOCK for name, column in own.items()}
    in_title = {clock_named("".join(name)) for name in _CLOCKS_IN_TITLE.findall(grid.sheet.title)}
    elsewhere = {*in_title, *clocks.values()} != {MARKET_CLOCK}
    for column in dict.fromkeys(own.values()):
        if elsewhere and not stated and not column.names_its_clock:
            reason = (
                "the file names another time zone, but this column would be read as Central European time."
            )
            grid.source.refuse(f"{reason} {HOW_TO_NAME}", line, column.heading.text)
    for other in extras:
        if other.role in _TIMES and (end or other.role is not Role.END):
            name = "end" if other.role is Role.END else "start"
            is_certain = bool(stated) or own[name].names_its_clock
            if _disagree(own[name], clocks[name], is_certain, other, grid.source.days):
                heading = quoted(own[name].heading.text or "the unnamed column")
                reason = f"its times differ from those of {heading}. Keep the right ones. {HOW_TO_NAME}"
                grid.source.refuse(reason, line, other.heading.text)
    return clocks


def _stated_beside(grid: Grid, start: GridColumn, extras: Sequence[GridColumn]) -> str | None:
    """The time zone that a column of its own gives."""
    stated = None
    for column in extras:
        for value in column.values if column.role is Role.TIME_ZONE and not start.has_own_offsets else ():
            clock = clock_named(value)
            if clock is None or clock != (stated or start.heading.clock or clock):
                reason = f"it is {quoted(value)}, which is not one known time zone for all rows."
                advice = "Give each time its offset, as in 2026-06-10T10:00+02:00."
                grid.source.refuse(f"{reason} {advice}", grid.line_of(column, value), column.heading.text)
                break
            stated = clock
    return stated


def _disagree(own: GridColumn, clock: str, is_certain: bool, other: GridColumn, days: Sequence[date]) -> bool:
    """Whether `other` shows the same moments by another clock. Times far apart are of something else."""
    if is_certain and not other.names_its_clock:
        return False
    shifted = False
    for gap in _gaps(own, clock, other, days):
        if gap > _FURTHEST_CLOCK or gap % timedelta(hours=1):
            return False
        shifted |= bool(gap)
    return shifted


def is_near(own: GridColumn, other: GridColumn, days: Sequence[date]) -> bool:
    """They differ by no more than Europe's clocks do."""
    return all(gap <= _FURTHEST_CLOCK for gap in _gaps(own, own.heading.clock or MARKET_CLOCK, other, days))


def _gaps(own: GridColumn, clock: str, other: GridColumn, days: Sequence[date]) -> Iterator[timedelta]:
    """How far apart the two columns are, in each row where both have a date and a time of day."""
    times = TimeReader([split_interval(text)[0] for text in (*own.values, *other.values)], days)

    def instants(cell: object, clock: str) -> Sequence[datetime]:
        text = split_interval(str(cell))[0]
        if instant := unix_time(text):
            return (instant,)
        try:
            time = times.time(text, clock)
        except ValueError:
            return ()
        return () if ":" not in text else time.instants if isinstance(time, Unsettled) else (time,)

    for one, another in dict.fromkeys(zip(own.cells, other.cells, strict=True)):
        theirs = instants(another, other.heading.clock or clock)
        if apart := [abs(a - b) for a in instants(one, clock) for b in theirs]:
            yield min(apart)
