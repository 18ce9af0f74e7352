"""czca statement"""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed
from czca.cli.options import Broker, OnlyRegion
from czca.cli.terminal import print_table, progress, say, warn


def statement(
    month: Annotated[
        datetime, typer.Option(metavar="YYYY-MM", formats=["%Y-%m"], help="The month of delivery.")
    ],
    party: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this party's, with their lines.")
    ] = None,
    region: OnlyRegion = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write each as CSV and xlsx, to a new or empty folder."),
    ] = None,
    broker: Broker = None,
) -> None:
    """Show a month's statements, with credit and debit notes.

    What is not yet issued is a draft. The exit status is 1 if the lines do not add up to what was issued.
    """
    from czca.formats.folders import check_empty, write_folder
    from czca.formats.results.statement_files import statement_files

    if out:
        check_empty(out)
    try:
        with progress("Reading the settlement"):
            found = czca.Client(broker).statements(month.date(), party=party, region=region)
    except czca.StatementMismatch as mismatch:
        raise CheckFailed(str(mismatch)) from None
    if not found:
        if party:
            raise czca.CaseError(
                f"Nothing is booked for {party!r} in {month:%Y-%m}. Without --party, all parties are listed."
            )
        say(f"Nothing is booked for {month:%Y-%m}.")
        return
    _print_totals(found)
    if out:
        files = dict(statement_files(found))
        write_folder(out, files)
        say(f"{len(files):,} files are written to {out}")
    elif party:
        say("")
        _print_lines(found)
    if any(each.number is None for each in found):
        warn("A DRAFT is not issued, and may still change. It gets a number once its month is over.")


def _print_totals(statements: Sequence["czca.Statement"]) -> None:
    from czca.market.periods import local_text

    totals = _aligned([f"{each.total:,.2f}" for each in statements])
    print_table(
        ("Region", "Party", "Number", "Kind", "Issued", "Lines", "Received, EUR"),
        (
            (
                each.region,
                each.party,
                _number(each),
                (each.kind.replace("_", " ") if each.number else "not yet issued")
                + (f", to no. {each.corrects}" if each.corrects else ""),
                local_text(each.issued_at) if each.issued_at else "",
                len(each.lines),
                total,
            )
            for each, total in zip(statements, totals, strict=True)
        ),
    )


def _print_lines(statements: Sequence["czca.Statement"]) -> None:
    from czca.formats.tables.writer import decimal_text
    from czca.market.periods import local_text

    rows = [(each, line) for each in statements for line in each.lines]
    amounts = _aligned([f"{line.amount:,.2f}" for _, line in rows])
    what = "Number", "Auction", "Run", "From", "To", "Place", "Product", "MW", "Price"
    print_table(
        (*what, "Counterparty", "Received, EUR", "Item", "Reason"),
        (
            (
                _number(each),
                line.auction_id or "",
                str(line.run or ""),
                *(local_text(time) if time else "" for time in (line.start, line.end)),
                line.place,
                f"{line.product} {line.direction}" if line.product else "",
                "" if line.volume_mw is None else decimal_text(line.volume_mw, 6),
                "" if line.price is None else decimal_text(line.price, 2),
                line.counterparty,
                amount,
                line.item,
                line.reason,
            )
            for (each, line), amount in zip(rows, amounts, strict=True)
        ),
    )


def _number(statement: "czca.Statement") -> str:
    return str(statement.number or "DRAFT")


def _aligned(amounts: Sequence[str]) -> list[str]:
    width = max(map(len, amounts))
    return [amount.rjust(width) for amount in amounts]
