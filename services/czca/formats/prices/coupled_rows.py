"""Price downloads mix several auctions. Only the rows of the day-ahead market coupling are read."""

import re

from czca.formats.problems import Problems
from czca.formats.tables import words
from czca.formats.tables.grid import Grid, GridColumn
from czca.formats.tables.headings import Role
from czca.formats.tables.words import flag
from czca.formats.text_files import file_error
from czca.market.value_checks import quoted


def coupled_rows(grid: Grid, problems: Problems) -> Grid:
    """Raises CaseError if the table has only others."""
    for position in range(len(grid.columns)):
        column = grid.columns[position]
        if column.heading.role in (Role.MARKET, Role.KIND):
            others = {value for value in column.values if words.INTRADAY.match(value)}
            none_left = "no row is of the day-ahead market. Download those prices."
        elif column.role is Role.SEQUENCE and numbers_auctions(column):  # 2 is a local auction
            others = {value for value in column.values if re.findall(r"\d+", value)[:1] not in ([], ["1"])}
            none_left = "no row is of sequence 1, the market coupling. Download that one."
        else:
            continue
        if others:
            kept = [str(cell).strip() not in others for cell in column.cells]
            if not any(kept):
                raise file_error(f"{grid.file}, {column.heading.text}", none_left)
            if column.role is not Role.SEQUENCE:
                kinds = ", ".join(map(quoted, sorted(others)[:5]))
                reason = f"the rows of {kinds} are left out: {kept.count(False):,} of {len(kept):,}."
                problems.warn(grid.file, None, column.heading.text, reason)
            grid = grid.only(kept)
    return grid


def numbers_auctions(column: GridColumn) -> bool:
    """And not the rows: a day has at most three auctions of one kind."""
    return all(
        number in ("1", "2", "3") for value in column.values for number in re.findall(r"\d+", flag(value))
    )
