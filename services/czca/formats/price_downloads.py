"""Day-ahead prices in any layout whose headings we know: a column for each zone, or a column of zones.

A layout is only rearranged here, into the cells of zone, start, end and price. The table reader parses them.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from math import gcd

from czca.formats.field_types import fields_of
from czca.formats.problems import Source, placed
from czca.formats.tables.cell_text import Cell, is_blank
from czca.formats.tables.clock_changes import Time
from czca.formats.tables.extra_columns import check_extra_columns, coupled_rows
from czca.formats.tables.grid import GridColumn, grid_of
from czca.formats.tables.headings import Role, headings_of
from czca.formats.tables.layout import Cells, known_columns
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.time_columns import HOW_TO_NAME, clocks_of, is_near
from czca.formats.tables.times import TimeReader, Unsettled, is_time, split_interval
from czca.formats.tables.units import ENERGY_PRICE, unit_key
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.case import CaseError
from czca.market.columns import Column
from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import CET, HOUR, local_day
from czca.market.value_checks import quoted

_TIMES = (Role.INTERVAL, Role.START, Role.DATE, Role.INDEX)
_STAMPED_AT_END = re.compile(
    r"(?:hour|period|interval)[ -]end(?:ing)?\b|\bend of (?:the |each )?(?:hour|period|interval)",
    re.IGNORECASE,
)
_ZONE_CODE = re.compile(r"\b[A-Z]{2}(?:\d|[-_/][A-Za-z]+)?\b")
_RESOLUTION = re.compile(r"(?:PT)?(?:([0-9]{1,2}) ?h|(15|30|60) ?(?:m|min|minutes)?)", re.IGNORECASE)


def header_score(row: Sequence[Cell], zones: Sequence[str]) -> int:
    """A row of data may hold a zone too, but also numbers or times."""
    headings = headings_of(row, zones)
    roles = [heading.role for heading in headings]
    if not {Role.PRICE, Role.ZONE} & {*roles} or any(is_time(heading.text) for heading in headings):
        return 0
    return sum(role is not Role.UNKNOWN for role in roles)


def is_download(sheet: Sheet, zones: Sequence[str]) -> bool:
    """Whether the sheet has one of these layouts, and not the clean one."""
    roles = {heading.role for heading in headings_of(sheet.header, zones)}
    if known_columns(sheet.header, DayAheadPrice, zones) == len(fields_of(DayAheadPrice)):
        return False
    return Role.ZONE in roles or (Role.PRICE in roles and bool(roles & {*_TIMES}))


def says_it_has_prices(sheet: Sheet, zones: Sequence[str]) -> bool:
    """A bare table of times and zones could as well hold their load."""
    return is_download(sheet, zones) and any(
        (heading.role is Role.ZONE and "/" in heading.unit)
        or (heading.role is Role.PRICE and ("ahead" in heading.text.lower() or "Currency/" in heading.unit))
        for heading in headings_of(sheet.header, zones)
    )


def price_cells(sheet: Sheet, source: Source, zone: str | None) -> Cells:
    """`zone` is that of a table that names none. Raises CaseError if the header does not do."""
    layout = _Layout(sheet, source, zone)
    starts, ends, clocks = layout.starts, layout.ends, layout.clocks
    if ends is None or not layout.platform:
        times = TimeReader([*starts, *(ends or ())], source.days)
        instants = _readable_times(starts, times, clocks["start"])
        if ends is not None:
            pairs = zip(instants, _readable_times(ends, times, clocks["end"]), ends, strict=True)
            ends = [_mended_end(start, end) or cell for start, end, cell in pairs]
        elif resolutions := layout.grid.having(Role.RESOLUTION):
            try:
                stated = _stated_ends(instants, resolutions[0].cells)
            except ValueError as error:
                raise layout.error(resolutions[0], str(error)) from None
            ends = [end or start for end, start in zip(stated, starts, strict=True)]
    cells: dict[str, list[Cell]] = {"zone": [], "start": [], "end": [], "price": []}
    lines, price_headings = [], []
    for name, prices, rows in layout.series():
        kept = [index for index in rows if not is_blank(str(prices.cells[index]).strip())]
        if ends is not None:
            kept = list(rows)  # a gap still shows which 02:00 its neighbour is
            cells["end"] += [ends[index] for index in kept]
        elif (own := _inferred_ends([instants[index] for index in kept])) is not None:
            cells["end"] += [end or starts[index] for end, index in zip(own, kept, strict=True)]
        elif shared := _inferred_ends(instants):
            cells["end"] += [shared[index] or starts[index] for index in kept]
        else:
            raise layout.error(prices, "the times do not show how long a price lasts. Add a column end.")
        cells["zone"] += [name] * len(kept)
        cells["start"] += [starts[index] for index in kept]
        cells["price"] += [prices.cells[index] for index in kept]
        lines += [layout.grid.lines[index] for index in kept]
        price_headings += [prices.heading.text] * len(kept)
    labels = {
        "start": layout.time.heading.text or "start",
        "end": (layout.end or layout.time).heading.text or "start",
    }
    return Cells(
        {name: Column.of(column) for name, column in cells.items()},
        lines,
        sheet.delimiter,
        clocks,
        day_first=layout.platform,
        heading=lambda index, name: price_headings[index] if name == "price" else labels.get(name, name),
    )


class _Layout:
    """Which of a sheet's columns hold the times, the zones and the prices."""

    def __init__(self, sheet: Sheet, source: Source, zone: str | None) -> None:
        self._zones = source.zones
        self.grid = grid = coupled_rows(grid_of(sheet, source))
        self._read: list[GridColumn] = []
        self.time, self.end = self._time_columns(source.days)
        self.platform = self.time.role is Role.INTERVAL
        halves = [split_interval(str(cell)) for cell in self.time.cells]
        self.starts: Sequence[Cell] = [pair[0] for pair in halves]
        self.ends = self.end.cells if self.end else None
        if any(len(pair) == 2 for pair in halves):
            self.ends, self.end = [pair[-1] for pair in halves], None
        # A row without prices is left out, but a note in it says as much as a title.
        notes = [text for text in self.time.values if not is_time(split_interval(text)[0])]
        self.grid = grid = replace(grid, sheet=replace(sheet, title=" ".join([sheet.title, *notes])))
        self._prices, self._area = self._price_columns(zone)
        if self.ends is None and (ending := _STAMPED_AT_END.search(grid.sheet.title)):
            reason = f"the title says {quoted(ending[0])}. Give the times at which the prices start."
            raise self.error(self.time, reason)
        extras = [column for column in grid.columns if column not in self._read]
        self.clocks = clocks_of(grid, self.time, self.end, extras)
        own = {"zone": self._area} if self._area else {}
        unknown = check_extra_columns(grid, own, extras, DayAheadPrice)
        if names := [quoted(column.heading.text) for column in unknown if column.heading.text]:
            if self._area:
                reason = f"not read: {', '.join(names[:10])}."
            else:
                advice = "If one holds a zone's day-ahead prices, head it with that zone, such as NO1."
                reason = f"not read, as no zone: {', '.join(names[:10])}. {advice}"
            source.warn(reason, sheet.header_line)

    def series(self) -> Iterator[tuple[Cell, GridColumn, Sequence[int]]]:
        """Each zone, the column of its prices, and its rows."""
        if self._area is None:
            yield from ((each.heading.zone_label, each, range(len(each.cells))) for each in self._prices)
            return
        rows = defaultdict(list)
        for index, label in enumerate(self._area.cells):
            rows[label].append(index)
        yield from ((label, self._prices[0], own) for label, own in rows.items())

    def error(self, column: GridColumn | None, reason: str) -> CaseError:
        heading = column.heading.text if column else ""
        return CaseError(placed(self.grid.source.file, self.grid.sheet.header_line, heading, reason))

    def _time_columns(self, days: Sequence[date]) -> tuple[GridColumn, GridColumn | None]:
        """Of several that give the start, one that names its time zone holds."""
        # A data frame that was read and saved again has row numbers before its first index.
        found = [
            column for role in _TIMES for column in self.grid.having(role)[:: -1 if role is Role.INDEX else 1]
        ]
        found += [each for each in self.grid.having(Role.OTHER_TIME, Role.UNKNOWN) if not each.heading.text]
        found = [column for column in found if column.values] or found
        if not found:
            raise self.error(None, f"no column holds the times at which the prices start. {HOW_TO_NAME}")
        whole = [column for column in found if _has_dates_and_times(column)]
        headed = [each for each in found if each.role in _TIMES[:2] and each.heading.clock and each.values]
        time = next((column for column in (*whole, *headed) if column.names_its_clock), found[0])
        for other in whole:
            if other.role in _TIMES[:2] and other is not time and not is_near(time, other, days):
                advice = "Keep the column in which the prices start."
                raise self.error(other, f"its times are not those of {quoted(time.heading.text)}. {advice}")
        ends = self.grid.having(Role.END)
        alike = [end for end in ends if end.names_its_clock == time.names_its_clock]
        end = next(iter(alike or (ends if time is found[0] else ())), None)
        self._read += [time, *([end] if end else ())]
        day = next((column for column in self.grid.having(Role.DATE) if column is not time), None)
        if day and all(len(str(cell).strip()) <= 11 for cell in time.cells[:1]):
            self._read.append(day)
            heading = time.heading._replace(clock=time.heading.clock or day.heading.clock)
            joined: Column[Cell] = Column.of(f"{a} {b}" for a, b in zip(day.cells, time.cells, strict=True))
            return GridColumn(heading, joined, self._zones), None
        return time, end

    def _price_columns(self, zone: str | None) -> tuple[list[GridColumn], GridColumn | None]:
        """With the column of zones, unless each column of prices is a zone's."""
        named, priced = self.grid.having(Role.ZONE), self.grid.having(Role.PRICE)
        self._read += [*named, *priced]
        prices = self._in_euros(priced or named)
        area = self._area_column(named, zone) if priced else None
        labels = list(area.values) if area else [column.heading.zone_label for column in prices]
        held = {labelled_zone(label, self._zones) or label for label in labels}
        if zone and (others := sorted(held - {labelled_zone(zone, self._zones) or zone})):
            reason = f"--zone is not used: the file names its zones, such as {quoted(others[0])}."
            self.grid.source.warn(reason)
        return prices, area

    def _in_euros(self, columns: Sequence[GridColumn]) -> list[GridColumn]:
        """The same prices in another currency may stand beside them."""
        by_zone = defaultdict(list)
        for column in columns:
            by_zone[labelled_zone(column.heading.zone_label, self._zones)].append(column)
        chosen = []
        for same in by_zone.values():
            in_euros = [each for each in same if unit_key(each.heading.unit or "EUR") in ENERGY_PRICE]
            if not in_euros:
                raise self.error(
                    same[0], f"its unit is {quoted(same[0].heading.unit)}. Convert the prices to EUR/MWh."
                )
            if len(in_euros) > 1:
                raise self.error(in_euros[1], "the column is there twice. Keep one.")
            chosen += in_euros
        return chosen

    def _area_column(self, named: Sequence[GridColumn], zone: str | None) -> GridColumn:
        """The platform's older layout has the zone as the heading of an empty column."""
        if len(named) > 1 or (named and named[0].values):
            raise self.error(named[0], "there are prices here and in a column that names no zone. Keep one.")
        if areas := [column for column in self.grid.having(Role.AREA) if column.values]:
            area = min(
                areas, key=lambda each: sum(not labelled_zone(label, self._zones) for label in each.values)
            )
            self._read.append(area)
            return area
        if zone and not named:
            self._check_title_allows(zone)
        if name := named[0].heading.zone_label if named else zone:
            return replace(self.time, encoded=Column.of([name] * len(self.grid.lines)))
        advice = "Make the zone the heading of the prices, or run czca convert with --zone."
        raise self.error(None, f"the file does not say which zone its prices are for. {advice}")

    def _check_title_allows(self, zone: str) -> None:
        codes = _ZONE_CODE.findall(self.grid.sheet.title)
        titled = {name for code in codes if (name := labelled_zone(code, self._zones))}
        if titled and labelled_zone(zone, self._zones) not in titled:
            raise self.error(None, f"the title names {min(titled)}, and --zone {quoted(zone)}. Correct one.")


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


def _inferred_ends(starts: Sequence[Time | None]) -> list[str | None] | None:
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


def _stated_ends(starts: Sequence[Time | None], resolutions: Sequence[Cell]) -> list[str | None]:
    """Raises ValueError for a resolution that cannot be read."""
    steps = {}
    for cell in dict.fromkeys(cell for cell, start in zip(resolutions, starts, strict=True) if start):
        if not (match := _RESOLUTION.fullmatch(str(cell).strip())):
            raise ValueError(f"{quoted(cell)} is no resolution. Write it like PT15M, or add a column end.")
        steps[cell] = timedelta(hours=int(match[1])) if match[1] else timedelta(minutes=int(match[2]))
    pairs = zip(starts, resolutions, strict=True)
    return [None if start is None else _text(start, steps[cell]) for start, cell in pairs]


def _mended_end(start: Time | None, end: Time | None) -> str | None:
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
