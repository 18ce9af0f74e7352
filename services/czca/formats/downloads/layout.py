"""What all downloads have in common: their times, the rows that belong, and the columns left over."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from math import gcd

import numpy as np

from czca.formats.problems import placed
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.clock_changes import Time
from czca.formats.tables.extra_columns import check_extra_columns
from czca.formats.tables.grid import Grid, GridColumn
from czca.formats.tables.headings import Role
from czca.formats.tables.layout import Cells
from czca.formats.tables.time_columns import HOW_TO_NAME, clocks_of, is_near
from czca.formats.tables.times import TimeReader, Unsettled, is_time, split_interval
from czca.formats.tables.units import POWER, unit_key
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.case import CaseError
from czca.market.columns import Column
from czca.market.periods import CET, HOUR, local_day
from czca.market.value_checks import quoted

TIMES = (Role.INTERVAL, Role.START, Role.DATE, Role.INDEX)
_STAMPED_AT_END = re.compile(
    r"(?:hour|period|interval)[ -]end(?:ing)?\b|\bend of (?:the |each )?(?:hour|period|interval)",
    re.IGNORECASE,
)
_RESOLUTION = re.compile(r"(?:PT)?(?:([0-9]{1,2}) ?h|(15|30|60) ?(?:m|min|minutes)?)", re.IGNORECASE)


class Layout:
    """A sheet, and which of its columns have been given a meaning. Methods raise CaseError."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.read: list[GridColumn] = []

    def error(self, column: GridColumn | None, reason: str, line: int | None = None) -> CaseError:
        heading = column.heading.text if column else ""
        return CaseError(placed(self.grid.source.file, line or self.grid.sheet.header_line, heading, reason))

    def only(self, *roles: Role) -> GridColumn | None:
        found = self.grid.having(*roles)
        if len(found) > 1:
            raise self.error(found[1], f"{quoted(found[0].heading.text)} means the same. Keep the right one.")
        self.read += found
        return found[0] if found else None

    def area(self, role: Role) -> GridColumn | None:
        """Of several that name the zone in different ways, the one that is understood best."""
        found = [column for column in self.grid.having(role) if column.values] or self.grid.having(role)
        return clearest(found) if found else None

    def in_mw(self, column: GridColumn) -> GridColumn:
        if unit_key(column.heading.unit or "MW") not in POWER:
            raise self.error(column, f"its unit is {quoted(column.heading.unit)}. Convert it to MW.")
        return column

    @property
    def extras(self) -> list[GridColumn]:
        return [column for column in self.grid.columns if column not in self.read]

    def check_extras(
        self, own: Mapping[str, GridColumn], row_type: type, note: str = "not read: {}."
    ) -> None:
        unknown = check_extra_columns(self.grid, own, self.extras, row_type)
        if names := [quoted(column.heading.text) for column in unknown if column.heading.text]:
            self.grid.source.warn(note.format(", ".join(names[:10])), self.grid.sheet.header_line)


class TimedLayout(Layout):
    """Each row has a start. Its end is given, or follows from a resolution or from the starts."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.time, self.end = self._time_columns(grid.source.days)
        halves = self.time.encoded.map(lambda cell: tuple(split_interval(str(cell))))
        self.starts: Sequence[Cell] = halves.map(lambda pair: pair[0]).tolist()
        self._ends = self.end.cells if self.end else None
        self.platform = self.time.role is Role.INTERVAL
        if any(len(pair) == 2 for pair in halves.values):
            self._ends, self.end = halves.map(lambda pair: pair[-1]).tolist(), None
        # A row without values is left out, but a note in it says as much as a title.
        notes = [text for text in self.time.values if not is_time(split_interval(text)[0])]
        self.grid = replace(grid, sheet=replace(grid.sheet, title=" ".join([grid.sheet.title, *notes])))
        if self._ends is None and (ending := _STAMPED_AT_END.search(self.grid.sheet.title)):
            reason = f"the title says {quoted(ending[0])}. Give the times at which the rows start."
            raise self.error(self.time, reason)

    @property
    def labels(self) -> dict[str, str]:
        return {
            "start": self.time.heading.text or "start",
            "end": (self.end or self.time).heading.text or "start",
        }

    def clocks(self) -> dict[str, str]:
        return clocks_of(self.grid, self.time, self.end, self.extras)

    def stacked(
        self,
        cells: Mapping[str, Sequence[Cell]],
        lines: Sequence[int],
        clocks: Mapping[str, str],
        headings: Mapping[str, Sequence[str]],
    ) -> Cells:
        """Several series as one table. `headings` says for each row which column its value came from."""
        labels = self.labels
        return Cells(
            {name: Column.of(own) for name, own in cells.items()},
            lines,
            self.grid.sheet.delimiter,
            clocks,
            day_first=self.platform,
            heading=lambda row, name: headings[name][row] if name in headings else labels.get(name, name),
        )

    def times(self, clocks: Mapping[str, str]) -> tuple[list[Time | None], Sequence[Cell] | None]:
        """The starts as far as they are needed and can be read, and the ends if the file states them."""
        starts, ends = self.starts, self._ends
        if ends is not None and self.platform:
            return [], ends
        times = TimeReader([*starts, *(ends or ())], self.grid.source.days)
        instants = _readable_times(starts, times, clocks["start"])
        if ends is not None:
            pairs = zip(instants, _readable_times(ends, times, clocks["end"]), ends, strict=True)
            return instants, [_mended_end(start, end) or cell for start, end, cell in pairs]
        if not (resolutions := self.grid.having(Role.RESOLUTION)):
            return instants, None
        try:
            stated = _stated_ends(instants, resolutions[0].cells)
        except ValueError as error:
            raise self.error(resolutions[0], str(error)) from None
        return instants, [end or start for end, start in zip(stated, starts, strict=True)]

    def _time_columns(self, days: Sequence[date]) -> tuple[GridColumn, GridColumn | None]:
        """Of several that give the start, one that names its time zone holds."""
        # A data frame that was read and saved again has row numbers before its first index.
        found = [
            column for role in TIMES for column in self.grid.having(role)[:: -1 if role is Role.INDEX else 1]
        ]
        found += [each for each in self.grid.having(Role.OTHER_TIME, Role.UNKNOWN) if not each.heading.text]
        found = [column for column in found if column.values] or found
        if not found:
            raise self.error(None, f"no column holds the times at which the rows start. {HOW_TO_NAME}")
        whole = [column for column in found if _has_dates_and_times(column)]
        headed = [each for each in found if each.role in TIMES[:2] and each.heading.clock and each.values]
        time = next((column for column in (*whole, *headed) if column.names_its_clock), found[0])
        for other in whole:
            if other.role in TIMES[:2] and other is not time and not is_near(time, other, days):
                advice = "Keep the column in which the rows start."
                raise self.error(other, f"its times are not those of {quoted(time.heading.text)}. {advice}")
        ends = self.grid.having(Role.END)
        alike = [end for end in ends if end.names_its_clock == time.names_its_clock]
        end = next(iter(alike or (ends if time is found[0] else ())), None)
        self.read += [time, *([end] if end else ())]
        day = next((column for column in self.grid.having(Role.DATE) if column is not time), None)
        if day and all(len(str(cell).strip()) <= 11 for cell in time.cells[:1]):
            self.read.append(day)
            heading = time.heading._replace(clock=time.heading.clock or day.heading.clock)
            joined: Column[Cell] = Column.of(f"{a} {b}" for a, b in zip(day.cells, time.cells, strict=True))
            return GridColumn(heading, joined, self.grid.source.zones), None
        return time, end


def clearest(areas: Sequence[GridColumn]) -> GridColumn:
    return min(areas, key=lambda each: sum(not labelled_zone(label, each.zones) for label in each.values))


def of_wanted_zones(grid: Grid) -> Grid:
    """A bulk file, which names the type of each area, has all Europe, with countries and control areas."""
    kept, zones = np.ones(len(grid.lines), bool), grid.source.zones
    if not (types := grid.having(Role.AREA_TYPE)):
        return grid
    for column in types:
        kept &= column.encoded.where(lambda cell: re.search("BZ|zone", str(cell), re.IGNORECASE))
    if not kept.any():  # The check of the column will say so.
        return grid
    for role in (Role.AREA, Role.FROM_AREA, Role.TO_AREA) if zones else ():
        if areas := [each for each in grid.columns if each.heading.role is role]:
            listed = (
                a.encoded.where(lambda cell: labelled_zone(str(cell).strip(), zones) in zones) for a in areas
            )
            kept &= np.logical_or.reduce(list(listed))
    if not kept.all():
        which = "of other areas than the case's bidding zones" if zones else "that are not of bidding zones"
        grid.source.warn(f"the rows {which} are left out: {(~kept).sum():,} of {len(kept):,}.")
    return grid.only(kept.tolist())


def _has_dates_and_times(column: GridColumn) -> bool:
    first = split_interval(next(iter(column.values), ""))[0]
    return is_time(first) and ":" in first


def _readable_times(cells: Sequence[Cell], times: TimeReader, clock: str) -> list[Time | None]:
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
        end_text(start, steps[local_day(instant)]) if start and instant else None
        for start, instant in zip(starts, instants, strict=True)
    ]


def _stated_ends(starts: Sequence[Time | None], resolutions: Sequence[Cell]) -> list[str | None]:
    """Raises ValueError for a resolution that cannot be read."""
    steps = {}
    for cell in dict.fromkeys(cell for cell, start in zip(resolutions, starts, strict=True) if start):
        if not (match := _RESOLUTION.fullmatch(str(cell).strip())):
            raise ValueError(f"{quoted(cell)} is no resolution. Write it like PT15M, or add a column end.")
        steps[cell] = timedelta(hours=int(match[1])) if match[1] else timedelta(minutes=int(match[2]))
    pairs = zip(starts, resolutions, strict=True)
    return [None if start is None else end_text(start, steps[cell]) for start, cell in pairs]


def _mended_end(start: Time | None, end: Time | None) -> str | None:
    """SMARD dates the end of the last row of winter time a day early."""
    if isinstance(start, datetime) and isinstance(end, datetime) and end < start:
        jump = end + timedelta(days=1)
        if start < jump <= start + HOUR and jump.astimezone(CET).dst() and not start.astimezone(CET).dst():
            return jump.isoformat()
    return None


def end_text(start: Time, step: timedelta) -> str:
    if isinstance(start, Unsettled):
        return (start.written + step).isoformat()
    return (start.astimezone(UTC) + step).isoformat()
