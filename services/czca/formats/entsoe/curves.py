"""From a time series' periods and positions to the interval that each point holds for."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from czca.formats.entsoe.codes import CurveType
from czca.formats.entsoe.elements import Element
from czca.formats.problems import Source
from czca.formats.text_files import file_error
from czca.market.periods import CET, QUARTER, local_text
from czca.market.value_checks import quoted

MAX_POSITIONS = 1_000_000

_CLOCK_STEP = re.compile(r"PT(?:([0-9]{1,4})H)?(?:([0-9]{1,5})M)?")
_DAYS = {"P1D": 1, "P7D": 7, "P1W": 7}
_MONTHS = {"P1M": 1, "P3M": 3, "P1Y": 12}


class Point(NamedTuple):
    element: Element
    intervals: list[tuple[datetime, datetime]]
    """One for each position that it holds for."""


class Curves:
    """Reads the series of one file. One point can stand for years, so their positions have a limit."""

    def __init__(self) -> None:
        self._positions = 0

    def points(self, series: Element, source: Source, *, gaps_are_usual: bool = False) -> Iterator[Point]:
        series.expect("curveType", list(CurveType), "Only blocks give a value for each interval.")
        lasting = series.optional("curveType") == CurveType.VARIABLE_BLOCKS
        if not series.has("Period"):
            raise series.violation("Period", "the series has none. Add one.")
        for period in series.all("Period"):
            period.refuse_misspelt(("Point",))
            intervals = list(pairwise(self._edges(period, source.file)))
            points = _by_position(period, len(intervals))
            covered = 0
            for position, following in pairwise([*sorted(points), len(intervals) + 1]):
                held = intervals[position - 1 : following - 1 if lasting else position]
                covered += len(held)
                yield Point(points[position], held)
            if covered < len(intervals) and not gaps_are_usual:
                gap = f"{len(intervals) - covered} of its {len(intervals)} positions have no value"
                rule = "Only under curveType A03 does a point hold for the positions after it."
                source.warn(f"{gap}. {rule}", period.line, "Period")

    def _edges(self, period: Element, file: str) -> list[datetime]:
        interval, resolution = period.child("timeInterval"), period.text("resolution")
        start, end = interval.time("start"), interval.time("end")
        if end <= start:
            raise interval.violation("end", f"{local_text(end)} is not after the start, {local_text(start)}.")
        if resolution in _DAYS or resolution in _MONTHS:
            self._count((end - start).days + 1, file)
            # Days follow the clock changes, unless the publisher counts them in UTC.
            candidates = [_calendar_edges(start, end, resolution, clock) for clock in (CET, UTC)]
        else:
            step = _step(period, resolution)
            self._count((end - start) // step, file)
            candidates = [[start + n * step for n in range((end - start) // step + 1)]]
        for edges in candidates:
            if (edges[0], edges[-1]) == (start, end):
                return edges
        span = f"{local_text(start)} to {local_text(end)}"
        raise period.violation(
            "resolution", f"{span} is no whole number of {resolution}. Correct one of them."
        )

    def _count(self, positions: int, file: str) -> None:
        self._positions += positions
        if self._positions > MAX_POSITIONS:
            reason = (
                f"its periods have more than the limit of {MAX_POSITIONS:,} positions. Check their dates."
            )
            raise file_error(file, reason)


def _step(period: Element, resolution: str) -> timedelta:
    if match := _CLOCK_STEP.fullmatch(resolution):
        step = timedelta(hours=int(match[1] or 0), minutes=int(match[2] or 0))
        if step and not step % QUARTER:
            return step
    known = f"whole quarter hours such as PT15M or PT1H, or {', '.join([*_DAYS, *_MONTHS])}"
    raise period.violation("resolution", f"{quoted(resolution)} cannot be read. Use {known}.")


def _calendar_edges(start: datetime, end: datetime, resolution: str, clock: tzinfo) -> list[datetime]:
    """Finland's midnight is 23:00 in market time all year, so days are counted from the nearest one."""
    local = start.astimezone(clock).replace(tzinfo=None)
    midnight = datetime.combine((local + timedelta(hours=12)).date(), time())
    edges: list[datetime] = []
    while not edges or edges[-1] < end:
        if resolution in _DAYS:
            day = midnight + timedelta(days=len(edges) * _DAYS[resolution])
        else:
            years, month = divmod(midnight.month - 1 + len(edges) * _MONTHS[resolution], 12)
            day = midnight.replace(year=midnight.year + years, month=month + 1, day=1)
        edges.append((day + (local - midnight)).replace(tzinfo=clock).astimezone(UTC))
    return edges


def _by_position(period: Element, count: int) -> dict[int, Element]:
    points: dict[int, Element] = {}
    for point in period.all("Point"):
        position = int(point.number("position", 0))
        if not 1 <= position <= count:
            raise point.violation(
                "position", f"{position} is outside its period, which has positions 1 to {count}."
            )
        if points.setdefault(position, point) is not point:
            raise point.violation("position", f"{position} is there twice in this period. Keep one.")
    if not points:
        raise period.violation("Point", "the period has none. Add one, or delete the period.")
    return points
