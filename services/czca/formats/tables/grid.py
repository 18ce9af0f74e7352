"""A sheet as columns, each with what its heading or else its values say that it means."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice

import numpy as np

from czca.formats.problems import Source
from czca.formats.tables import words
from czca.formats.tables.cell_text import Cell, is_blank
from czca.formats.tables.headings import Heading, Role, headings_of
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.times import clock_named, is_time, names_its_clock, unix_time
from czca.formats.tables.units import is_rate, is_unit
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.columns import Column
from czca.market.value_checks import quoted

_RESOLUTION = re.compile(r"PT\d+[MH]|\d+ ?min", re.IGNORECASE)
_IDENTIFIER = re.compile(r"\d\d")
_MAY_BE_ZONES = (Role.UNKNOWN, Role.MARKET, Role.KIND)
_SAMPLE = 100


@dataclass(frozen=True, eq=False)
class GridColumn:
    heading: Heading
    encoded: Column[Cell]
    zones: Sequence[str]

    @cached_property
    def cells(self) -> Sequence[Cell]:
        return self.encoded.tolist()

    @cached_property
    def values(self) -> dict[str, Cell]:
        """Each distinct text that is not blank, and a cell that has it."""
        texts = ((str(cell).strip(), cell) for cell in self.encoded.values)
        return {text: cell for text, cell in texts if not is_blank(text)}

    @cached_property
    def role(self) -> Role:
        sample = list(islice(self.values, _SAMPLE))
        if self.heading.role in _MAY_BE_ZONES and any(labelled_zone(t, self.zones) for t in sample):
            return Role.AREA
        if self.heading.role is not Role.UNKNOWN or not sample:
            return self.heading.role
        if_all: dict[Role, Callable[[str], object]] = {
            Role.UNIT: is_unit,
            Role.TIME_ZONE: clock_named,
            Role.RESOLUTION: _RESOLUTION.fullmatch,
            Role.OTHER_TIME: lambda text: (is_time(text) and ":" in text) or unix_time(text),
        }
        if_any: dict[Role, Callable[[str], object]] = {
            Role.UNIT: is_rate,
            Role.KIND: lambda text: words.MARKET.fullmatch(text) or words.FORECAST.fullmatch(text),
            Role.CANCELLED: words.NOT_IN_FORCE.fullmatch,
            Role.INDIVISIBLE: words.INDIVISIBLE.fullmatch,
        }
        found = [role for role, fits in if_all.items() if all(map(fits, sample))]
        plain = [text for text in self.values if not _IDENTIFIER.search(text)]
        found = found or [role for role, fits in if_any.items() if any(map(fits, plain))]
        return found[0] if found else Role.UNKNOWN

    @property
    def has_own_offsets(self) -> bool:
        return all(map(names_its_clock, islice(self.values, _SAMPLE)))

    @property
    def names_its_clock(self) -> bool:
        return bool(self.heading.clock) or self.has_own_offsets


@dataclass(frozen=True, slots=True)
class Grid:
    source: Source
    sheet: Sheet
    lines: Sequence[int]
    columns: Sequence[GridColumn]

    def having(self, *roles: Role) -> list[GridColumn]:
        return [column for column in self.columns if column.role in roles]

    def only(self, kept: Sequence[bool]) -> "Grid":
        columns = [
            replace(column, encoded=column.encoded.take(np.array(kept, bool))) for column in self.columns
        ]
        return replace(self, lines=list(compress(self.lines, kept)), columns=columns)

    def line_of(self, column: GridColumn, value: str) -> int:
        return self.lines[column.cells.index(column.values[value])]


def grid_of(sheet: Sheet, source: Source, fractions: Sequence[int] = ()) -> Grid:
    """`fractions` are the positions of the columns that have decimals."""
    width, kept, zones = len(sheet.header), [True] * len(sheet.lines), source.zones
    for index, row in sheet.long_rows.items():
        if _is_shifted(row, width, fractions if sheet.delimiter == "," else ()):
            advice = f"Put quotation marks around any value that holds {quoted(sheet.delimiter)}."
            reason = f"the row has {len(row)} cells, but the header {width}. {advice}"
            source.refuse(reason, sheet.lines[index])
            kept[index] = False
    pairs = zip(headings_of(sheet.header, zones), sheet.columns, strict=True)
    grid = Grid(source, sheet, sheet.lines, [GridColumn(heading, own, zones) for heading, own in pairs])
    return grid if all(kept) else grid.only(kept)


def _is_shifted(row: Sequence[Cell], width: int, fractions: Sequence[int]) -> bool:
    """Empty cells at the end are harmless, unless a bare decimal comma may have pushed them there."""
    texts = [str(cell).strip() for cell in row]
    return any(texts[width:]) or any(texts[i][-1:].isdigit() and texts[i + 1].isdigit() for i in fractions)
