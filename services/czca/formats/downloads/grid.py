"""The grid as the Transparency Platform, JAO and pandas give it: border capacities, and network elements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from math import gcd

import numpy as np

from czca.formats.downloads.layout import TIMES, TimedLayout, end_text, inferred_ends, of_wanted_zones
from czca.formats.problems import Source
from czca.formats.tables import words
from czca.formats.tables.cell_text import Cell, is_blank
from czca.formats.tables.grid import Grid, GridColumn, grid_of
from czca.formats.tables.headings import Role, headings_of
from czca.formats.tables.layout import DETAILS, Cells, constraint_names
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.units import ANY_PRICE, POWER, unit_key
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.columns import Column
from czca.market.inputs.rows import Capacity, NetworkElement
from czca.market.value_checks import quoted

_SERIES = "0"
"""pandas' name for a series that has none."""


def has_capacity(header: Sequence[Cell], zones: Sequence[str]) -> bool:
    headings = headings_of(header, zones)
    roles = {each.role for each in headings}
    is_one_series = headings[-1:] and headings[-1].text == _SERIES
    names_border = {Role.FROM_AREA, Role.TO_AREA} <= roles or len(headings) <= 3
    return bool(
        roles & {*TIMES}
        and (Role.BORDER in roles or is_one_series or (Role.CAPACITY in roles and names_border))
    )


def has_elements(header: Sequence[Cell], zones: Sequence[str]) -> bool:
    roles = {each.role for each in headings_of(header, zones)}
    return {Role.ELEMENT, Role.MARGIN, Role.PTDF} <= roles and bool(roles & {*TIMES})


def capacity_cells(sheet: Sheet, source: Source) -> Cells:
    layout = TimedLayout(of_wanted_zones(_day_ahead_rows(grid_of(sheet, source))))
    series = _border_series(layout)
    clocks = layout.clocks()
    layout.check_extras(dict(zip(("from_zone", "to_zone"), series[0], strict=False)), Capacity)
    times = {"start": layout.starts, "end": _ends(layout, clocks)}
    cells: dict[str, list[Cell]] = {name: [] for name in ("from_zone", "to_zone", "capacity_mw", *times)}
    lines, headings = list[int](), []
    for *zones, capacity in series:
        is_given = capacity.encoded.where(lambda cell: not is_blank(str(cell).strip()))
        rows = np.flatnonzero(is_given).tolist()
        if len(rows) < len(is_given):
            reason = (
                f"{len(is_given) - len(rows):,} of {len(is_given):,} rows have no value, and so no capacity."
            )
            source.warn(reason, column=capacity.heading.text)
        for own, column in zip(
            cells.values(), [*(c.cells for c in (*zones, capacity)), *times.values()], strict=True
        ):
            own += (column[row] for row in rows)
        lines += (layout.grid.lines[row] for row in rows)
        headings += [capacity.heading.text] * len(rows)
    return layout.stacked(cells, lines, clocks, {"capacity_mw": headings})


def _day_ahead_rows(grid: Grid) -> Grid:
    """A bulk file has the week, month and year ahead as well."""
    for column in (each for each in grid.columns if each.heading.role is Role.MARKET):
        others = {value for value in column.values if not words.DAY_AHEAD.search(value)}
        if others and len(others) < len(column.values):
            grid.source.warn(
                f"the rows of {', '.join(map(quoted, sorted(others)[:5]))} are left out.",
                column=column.heading.text,
            )
            return grid.only([str(cell).strip() not in others for cell in column.cells])
    return grid


def _border_series(layout: TimedLayout) -> list[tuple[GridColumn, GridColumn, GridColumn]]:
    """The zones and the capacity of each."""

    def constant(label: str) -> GridColumn:
        return replace(layout.time, encoded=Column.of([label] * len(layout.grid.lines)))

    grid, border = layout.grid, layout.grid.source.border
    if named := grid.having(Role.BORDER):
        layout.read += named
        for column in (each for each in layout.extras if unit_key(each.heading.unit) in POWER):
            raise layout.error(
                column, "it names no border direction. Head it like NL > DK1, or name it note."
            )
        series = [
            (constant(c.heading.zone_label), constant(c.heading.to_label), layout.in_mw(c)) for c in named
        ]
    else:
        capacity = layout.only(Role.CAPACITY) or grid.columns[-1]
        layout.read += capacity, *grid.having(Role.FROM_AREA, Role.TO_AREA)
        zones = layout.area(Role.FROM_AREA), layout.area(Role.TO_AREA)
        if not (zones[0] and zones[1]):
            if border:
                return [(constant(border[0]), constant(border[1]), layout.in_mw(capacity))]
            advice = "Head it like NL > DK1, or run czca convert with --border NL:DK1."
            raise layout.error(capacity, f"the file does not say which border its capacity is for. {advice}")
        series = [(zones[0], zones[1], layout.in_mw(capacity))]
    if border:
        grid.source.warn("--border is not used: the file names its borders.")
    return series


def element_cells(sheet: Sheet, source: Source) -> Cells:
    layout = TimedLayout(grid_of(sheet, source))
    grid, margin, price = layout.grid, layout.only(Role.MARGIN), layout.only(Role.SHADOW_PRICE)
    names = grid.having(Role.ELEMENT)
    assert margin is not None
    own = {"element": max(names, key=lambda each: len(each.values)), "ram_mw": layout.in_mw(margin)}
    if price and unit_key(price.heading.unit or "EUR") not in ANY_PRICE:
        raise layout.error(price, f"its unit is {quoted(price.heading.unit)}. Convert it to EUR/MWh.")
    own |= {"shadow_price": price} if price else {}
    for column in grid.having(Role.PTDF):
        label = column.heading.zone_label
        if own.setdefault(f"ptdf_{labelled_zone(label, source.zones) or label}", column) is not column:
            raise layout.error(column, "another column has this zone's PTDF. Keep the right one.")
    details = [column for role in DETAILS for column in grid.having(role)]
    layout.read += *own.values(), *names, *details
    clocks = layout.clocks()
    layout.check_extras(own, NetworkElement)
    listed = {
        "element": constraint_names(own["element"], details),
        "start": layout.starts,
        "end": _ends(layout, clocks),
    }
    cells = {name: each.encoded for name, each in own.items()} | {
        n: Column.of(each) for n, each in listed.items()
    }
    labels = layout.labels | {name: each.heading.text for name, each in own.items()}
    return Cells(
        cells, grid.lines, sheet.delimiter, clocks, layout.platform, lambda _, name: labels.get(name, name)
    )


def _ends(layout: TimedLayout, clocks: Mapping[str, str]) -> Sequence[Cell]:
    starts, stated = layout.times(clocks)
    if stated is not None:
        return stated
    if (ends := inferred_ends(starts)) is None:
        # No two starts follow each other, but a quarter past the hour can only begin a quarter hour.
        if gcd(60, *(each.minute for each in starts if isinstance(each, datetime))) != 15:
            raise layout.error(layout.time, "the times do not show how long a row lasts. Add a column end.")
        ends = [end_text(start, timedelta(minutes=15)) if start else None for start in starts]
    return [end or start for end, start in zip(ends, layout.starts, strict=True)]
