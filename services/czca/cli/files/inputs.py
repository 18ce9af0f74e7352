"""czca init and czca convert, which write input files."""

import os
import shlex
import sys
from enum import StrEnum
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any

import typer

import czca
from czca.cli.options import Zone
from czca.cli.terminal import progress, say, warn

_DOWNLOADS = "downloads"


def init(
    example: Annotated[
        str,
        typer.Argument(
            metavar="EXAMPLE",
            help="A case: four-methods. A rule book: hansa, core, greece-italy, greece-italy-inverted, "
            "italy-north or co-optimised. Files for a study: downloads.",
        ),
    ] = "four-methods",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="A new or empty folder for a case, a new file for a rule book. Default: the example's name.",
        ),
    ] = None,
) -> None:
    """Write a commented case or rule book to start from.

    Its figures are synthetic. Nothing is ever overwritten.
    """
    from czca.formats.cases.cooperation_files import EXAMPLES
    from czca.formats.folders import check_empty, contents, write_folder

    examples = {path.stem: path for path in sorted(EXAMPLES.iterdir())}
    if example == _DOWNLOADS:
        from czca.service.demo.downloads import synthetic_downloads

        check_empty(out := out or Path(example))
        write_folder(out, synthetic_downloads())
        say(f"Written to {out}. With a case.toml beside them, `czca compare` studies them.")
        return
    if (source := examples.get(example)) is None:
        raise typer.BadParameter(
            f"there is no example {example!r}. Choose from {', '.join([*examples, _DOWNLOADS])}. "
            "--out names the copy."
        )
    out = out or Path(source.name)
    if source.is_dir():
        check_empty(out)
        write_folder(out, {path.name: path.read_bytes() for path in sorted(source.iterdir())})
        say(f"Written to {out}. Clear it with: czca clear {shlex.quote(str(out))} --out result")
    else:
        contents(out.parent)
        if os.path.lexists(out):
            raise czca.CaseError(f"{out}: it exists already. Name a new file with --out.")
        write_folder(out.parent, {out.name: source.read_bytes()})
        say(f"Written to {out}. Run it with: czca serve --rule-book {shlex.quote(str(out))}")


class Kind(StrEnum):
    PRICES = "prices"
    CAPACITY = "capacity"
    BIDS = "bids"
    DEMAND = "demand"
    ELEMENTS = "elements"


def convert(
    kind: Annotated[
        Kind,
        typer.Argument(
            metavar="KIND",
            case_sensitive=False,
            help="What the files hold: prices, capacity, bids, demand or elements.",
        ),
    ],
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="ENTSO-E XML, CSV, .xlsx, Parquet, or a zip of those."),
    ],
    zone: Zone = None,
    border: Annotated[
        str | None,
        typer.Option(metavar="FROM:TO", help="The border direction of a capacity that names none."),
    ] = None,
) -> None:
    """Print downloads as clean CSV.

    Each file keeps its own resolution.
    """
    from czca.formats.any_file import read_without_rules
    from czca.formats.tables.writer import table_text
    from czca.market.inputs.rows import NetworkElement

    if zone is not None and kind is not Kind.PRICES:
        raise typer.BadParameter(f"{kind} takes no --zone.")
    ends = border.partition(":")[::2] if border else None
    if ends and (kind is not Kind.CAPACITY or not all(ends)):
        raise typer.BadParameter("it is for capacity, and is written like NL:DK1.", param_hint="--border")
    kinds: dict[Kind, tuple[type[Any], tuple[str, ...]]] = {
        Kind.PRICES: (czca.DayAheadPrice, ("zone", "start")),
        Kind.CAPACITY: (czca.Capacity, ("from_zone", "to_zone", "start")),
        Kind.BIDS: (czca.Bid, ()),
        Kind.DEMAND: (czca.Demand, ("zone", "product", "direction", "start")),
        Kind.ELEMENTS: (NetworkElement, ("start", "element")),
    }
    row_type, order = kinds[kind]
    with progress("Reading the files"):
        rows, warnings = read_without_rules(files, row_type, zone, ends)
        text = table_text(row_type, sorted(rows, key=attrgetter(*order)) if order else rows)
    warn(*warnings)
    sys.stdout.buffer.write(text.encode())  # UTF-8 and line feeds, whatever the console's habits
    sys.stdout.buffer.flush()
