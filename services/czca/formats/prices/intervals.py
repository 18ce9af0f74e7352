"""The ends of a price table's rows, where it gives only their starts or gets one wrong."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from math import gcd

from czca.formats.tables.cell_text import Cell
from czca.formats.tables.clock_changes import Time
from czca.formats.tables.times import TimeReader, Unsettled
from czca.market.periods import CET, HOUR, local_day
from czca.market.value_checks import quoted

_RESOLUTION = re.compile(r"(?:PT)?(?:([0-9]{1,2}) ?h|(15|30|60) ?(?:m|min|minutes)?)", re.IGNORECASE)


def readable_times(cells: Sequence[Cell], times: TimeReader, clock: str) -> list[Time | None]:
    """None where a cell has an error, which the table reader reports."""
    read: dict[Cell, Time] = {}
    for cell in set(cells):
        with suppress(ValueError):
            read[cell] = times.time(cell, clock)
    return list(map(read.get, cells))


def inferred_ends(starts: Sequence[Time | None]) -> list[str | None] | None:
    """The ends of one zone's prices; None if no two of them are near enough to show a resolution.

    Each day has the resolution that its own starts show, so a missing row stays a gap. A day with a single
    price, such as the midnight with which entsoe-py ends an answer, takes that of the day before.
    """
    instants = [start.instants[0] if isinstance(start, Unsettled) else start for start in starts]
    by_day: dict[date, set[datetime]] = defaultdict(set)
    for instant in filter(None, instants):
        by_day[local_day(instant)].add(instant)
    shown = {
        day: gcd(60, *(instant.minute for instant in own))
        for day, own in sorted(by_day.items())
        if any(instant + timedelta(minutes=step) in own for instant in own for step in (15, 30, 60))
    }
    if not shown:
        return None if by_day else [None] * len(starts)
    minutes, steps = next(iter(shown.values())), {}
    for day, own in sorted(by_day.items()):
        minutes = shown.get(day, minutes)
        steps[day] = timedelta(minutes=gcd(minutes, *(instant.minute for instant in own)))
    return [
        _text(start, steps[local_day(instant)]) if start and instant else None
        for start, instant in zip(starts, instants, strict=True)
    ]


def stated_ends(starts: Sequence[Time | None], resolutions: Sequence[Cell]) -> list[str | None]:
    """Raises ValueError for a resolution that cannot be read."""
    steps = {}
    for cell in dict.fromkeys(cell for cell, start in zip(resolutions, starts, strict=True) if start):
        if not (match := _RESOLUTION.fullmatch(str(cell).strip())):
            raise ValueError(f"{quoted(cell)} is no resolution. Write it like PT15M, or add a column end.")
        steps[cell] = timedelta(hours=int(match[1])) if match[1] else timedelta(minutes=int(match[2]))
    pairs = zip(starts, resolutions, strict=True)
    return [None if start is None else _text(start, steps[cell]) for start, cell in pairs]


def mended_end(start: Time | None, end: Time | None) -> str | None:
    """SMARD dates the end of the last row of winter time a day early."""
    if isinstance(start, datetime) and isinstance(end, datetime) and end < start:
        jump = end + timedelta(days=1)
        if start < jump <= start + HOUR and jump.astimezone(CET).dst() and not start.astimezone(CET).dst():
            return jump.isoformat()
    return None


def _text(start: Time, step: timedelta) -> str:
    if isinstance(start, Unsettled):
        return (start.written + step).isoformat()
    return (start.astimezone(UTC) + step).isoformat()
