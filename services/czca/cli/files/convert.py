"""czca convert"""

import sys
from enum import StrEnum
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any

import typer


class Kind(StrEnum):
    PRICES = "prices"
    CAPACITY = "capacity"
    BIDS = "bids"


def convert(
    kind: Annotated[
        Kind,
        typer.Argument(
            metavar="KIND", case_sensitive=False, help="What the files hold: prices, capacity or bids."
        ),
    ],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="ENTSO-E XML, CSV, .xlsx, or a zip of XML or CSV.")
    ],
    zone: Annotated[
        str | None, typer.Option("--zone", metavar="ZONE", help="The zone of a price table that names none.")
    ] = None,
) -> None:
    """Print downloaded prices, capacities or bids as clean CSV.

    Each file keeps its own resolution.
    """
    from czca.cli.terminal import progress, warn
    from czca.formats.any_file import check_without_rules, read_rows
    from czca.formats.problems import Problems
    from czca.formats.tables.writer import table_text
    from czca.market.inputs.bids import Bid
    from czca.market.inputs.checks import MAX_BIDS
    from czca.market.inputs.rows import Capacity, DayAheadPrice

    if zone is not None and kind is not Kind.PRICES:
        raise typer.BadParameter(f"{kind} takes no --zone.")
    kinds: dict[Kind, tuple[type[Any], tuple[str, ...]]] = {
        Kind.PRICES: (DayAheadPrice, ("zone", "start")),
        Kind.CAPACITY: (Capacity, ("from_zone", "to_zone", "start")),
        Kind.BIDS: (Bid, ()),
    }
    (row_type, order), problems = kinds[kind], Problems()
    with progress("Reading the files"):
        table = read_rows(
            files, row_type, problems, zone=zone, most_rows=MAX_BIDS if row_type is Bid else None
        )
        check_without_rules(table, problems)
        problems.raise_if_any()
        text = table_text(row_type, sorted(table.rows, key=attrgetter(*order)) if order else table.rows)
    for warning in problems.warnings:
        warn(warning)
    sys.stdout.buffer.write(text.encode())  # UTF-8 and line feeds, whatever the console's habits
    sys.stdout.buffer.flush()
