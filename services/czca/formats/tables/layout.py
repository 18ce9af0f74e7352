"""Finding a row type's columns in a sheet, and its cells in those columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from czca.formats.field_types import Field, columns_for, fields_of
from czca.formats.problems import Source, closest, name_key
from czca.formats.tables.cell_text import Cell, is_blank
from czca.formats.tables.extra_columns import check_extra_columns, coupled_rows
from czca.formats.tables.grid import GridColumn, grid_of
from czca.formats.tables.headings import Role, headings_of
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.time_columns import HOW_TO_NAME, clocks_of
from czca.formats.tables.times import MARKET_CLOCK, is_time, split_clock
from czca.formats.tables.units import AMOUNT, ANY_PRICE, IN_WORDS, POWER, is_unit, split_unit, unit_key
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.columns import Column
from czca.market.inputs.registry import ACTION_TABLES, TABLES
from czca.market.inputs.rows import DayAheadPrice, NetworkElement
from czca.market.value_checks import quoted

INPUT_TYPES = frozenset(table.row_type for table in TABLES)
_SENT_TYPES = INPUT_TYPES | {table.row_type for table in ACTION_TABLES}
"""The other tables are results, to which another program may add any columns."""
DETAILS = (Role.CONTINGENCY, Role.DIRECTION)
"""They tell the constraints of one line apart."""


@dataclass(frozen=True, slots=True)
class Cells:
    """A table's cells under the clean names of their columns, ready to be parsed."""

    by_column: Mapping[str, Column[Cell]]
    lines: Sequence[int]
    delimiter: str | None
    clocks: Mapping[str, str]
    """The time zone of each column of times."""
    day_first: bool = False
    """The publisher is known to write 03/04 for 3 April."""
    heading: Callable[[int, str], str] = lambda index, name: name
    """What the file calls the column of a row's cell."""


def known_columns(row: Sequence[Cell], row_type: type, zones: Sequence[str]) -> int:
    fields = columns_for(row_type, has_shared_zones=False)
    return len({column_name(cell, fields, zones) for cell in row} - {None})


def looks_like_input(row: Sequence[Cell]) -> bool:
    """Whether it is the header of an input table, even if some columns are missing or misnamed."""
    headings = headings_of(row, ())
    roles = {each.role for each in headings if unit_key(each.unit) not in ("mw", "mwh", "gwh")}
    if roles & {Role.INTERVAL, Role.START, Role.DATE, Role.INDEX} and roles & {Role.ZONE, Role.PRICE}:
        return not any(is_time(cell) for cell in row)
    return any(
        known_columns(row, kind, ()) >= max(3, sum(field.required for field in fields_of(kind)) * 0.6)
        for kind in INPUT_TYPES
    )


def column_name(heading: Cell, fields: Sequence[Field], zones: Sequence[str]) -> str | None:
    """The clean name of a heading. A mapping such as `ptdf` has a column for each zone."""
    text = str(heading).strip()[:300]
    bare, unit = split_unit(text)
    plain, with_unit = name_key(text), (name_key(bare), name_key(bare + unit))
    for field in fields:
        key = name_key(field.name)
        if field.type.base is Mapping:
            if match := re.fullmatch(rf"{field.name}[\s_-]*(.+)", text, re.IGNORECASE):
                return f"{field.name}_{labelled_zone(match[1], zones) or match[1]}"
        elif (
            key == plain
            or (field.type.base is datetime and key == name_key(split_clock(text)[0]))
            or (key in with_unit and unit_key(unit) in _units_of(field))
        ):
            return field.name
    return None


def _units_of(field: Field) -> frozenset[str]:
    if field.type.base is Decimal and not field.name.endswith("_mw"):
        return AMOUNT if field.name == "amount" else ANY_PRICE
    return POWER if field.name.endswith("_mw") else frozenset()


def _renaming(heading: str, field: Field) -> str:
    """A new name alone would make the values mean something else, if the old one states how to read them."""
    unit = split_unit(heading)[1]
    if field.type.base is datetime:
        return f"If it is {field.name}, name it so. {HOW_TO_NAME} If not, give it a less similar name."
    if unit and unit_key(unit) not in _units_of(field):
        wanted = IN_WORDS[_units_of(field) or ANY_PRICE]
        return (
            f"Its unit is {quoted(unit)}. If it is {field.name}, convert it to {wanted} and then name it so."
        )
    return f"If it is {field.name}, name it so; if not, give it a less similar name."


def _cautions(unknown: Sequence[str], missing: Sequence[Field]) -> Iterator[str]:
    """What would be lost if one of the unknown columns were just renamed as a missing one."""
    headings = headings_of(unknown, ())
    elsewhere = [each for each in headings if each.clock not in (None, MARKET_CLOCK)]
    if elsewhere and any(field.type.base is datetime for field in missing):
        yield f"{quoted(elsewhere[0].text)} is not in Central European time. {HOW_TO_NAME}"
    foreign = [
        each for each in headings if is_unit(each.unit) and unit_key(each.unit) not in POWER | ANY_PRICE
    ]
    if foreign and any(map(_units_of, missing)):
        yield f"{quoted(foreign[0].text)} would first have to be converted to MW or EUR per MW and hour."


def find_columns(sheet: Sheet, source: Source, fields: Sequence[Field]) -> dict[str, int] | None:
    """Each column's position by its clean name; None if the header has errors."""
    before, line = source.problems.count, sheet.header_line
    positions: dict[str, int] = {}
    unknown = []
    for position, heading in enumerate(sheet.header):
        name = column_name(heading, fields, source.zones)
        if name is None:
            unknown += [heading] if heading else []
        elif positions.setdefault(name, position) != position:
            both = f"{quoted(sheet.header[positions[name]])} and {quoted(heading)}"
            advice = f" {HOW_TO_NAME}" if name in ("start", "end") else ""
            source.refuse(f"the column is there twice, as {both}. Keep the right one.{advice}", line, name)
    plain = [field for field in fields if field.type.base is not Mapping]
    if not positions:
        wanted = ", ".join(field.name for field in plain if field.required)
        reason = f"no header row was found. It needs the columns {wanted}."
        source.refuse(" ".join([reason, *_cautions(sheet.header, plain)]), line)
        return None
    absent = {field.name: field for field in plain if field.name not in positions}
    meant = {
        heading: closest(heading, absent) or closest(split_unit(heading)[0], absent) for heading in unknown
    }
    for heading, name in meant.items():
        if name:
            advice = _renaming(heading, absent[name])
            source.refuse(f"the column {quoted(heading)} is unknown. {advice}", line, name)
    for name, field in absent.items():
        if field.required and name not in meant.values():
            reason = " ".join(["the column is missing. Add it.", *_cautions(unknown, [field])])
            source.refuse(reason, line, name)
    return positions if source.problems.count == before else None


def cells_by_column(sheet: Sheet, source: Source, row_type: type) -> Cells | None:
    """None if the header has errors. Raises CaseError for prices without any of the day-ahead market."""
    fields = columns_for(row_type, source.has_shared_zones)
    if not (positions := find_columns(sheet, source, fields)):
        return None
    fractions = [positions[f.name] for f in fields if f.type.base is Decimal and f.name in positions]
    grid = grid_of(sheet, source, fractions)
    if row_type is DayAheadPrice:
        grid = coupled_rows(grid)
    own = {name: grid.columns[position] for name, position in positions.items()}
    cells = {name: column.encoded for name, column in own.items()}
    if row_type not in _SENT_TYPES:
        clocks = {name: column.heading.clock or MARKET_CLOCK for name, column in own.items()}
        return Cells(cells, grid.lines, sheet.delimiter, clocks)
    extras = [column for column in grid.columns if column not in own.values()]
    if row_type is NetworkElement:
        details = [each for role in DETAILS for each in extras if each.role is role]
        cells["element"] = Column.of(constraint_names(own["element"], details))
        extras = [column for column in extras if column not in details]
    clocks = clocks_of(grid, own["start"], own["end"], extras)
    unknown = check_extra_columns(grid, own, extras, row_type)
    if names := [quoted(column.heading.text) for column in unknown if column.heading.text]:
        absent = [f.name for f in fields if f.name not in own and f.type.base is not Mapping]
        others = f" The other known columns are {', '.join(absent)}." if absent else ""
        source.warn(f"not read: {', '.join(names[:10])}.{others}", sheet.header_line)
    return Cells(cells, grid.lines, sheet.delimiter, clocks)


def constraint_names(lines: GridColumn, details: Sequence[GridColumn]) -> Sequence[Cell]:
    """A constraint is a line under one outage and in one direction. A line with only one keeps its name."""
    rows = [
        (str(line).strip(), ", ".join(text for cell in more if not is_blank(text := str(cell).strip())))
        for line, *more in zip(lines.cells, *(column.cells for column in details), strict=True)
    ]
    constraints = Counter(line for line, _ in set(rows))
    return [
        f"{line} ({detail})" if line and detail and constraints[line] > 1 else cell
        for cell, (line, detail) in zip(lines.cells, rows, strict=True)
    ]
