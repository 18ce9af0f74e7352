"""czca compare and czca backtest"""

import re
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.exits import interruptibly
from czca.cli.options import CaseFolder, day_option
from czca.cli.terminal import progress, say

_PERCENTAGE = re.compile(r"([0-9]{1,3}(?:\.[0-9]{1,4})?)\s*(%?)")


def compare(
    case: CaseFolder,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PERCENT", help="A limit such as 15%. Repeat it for more. Default: 5%, 10% and 20%."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Also write the table as CSV, with notes and charts."),
    ] = None,
) -> None:
    """Show what each method and limit would have cost and saved."""
    shares = [_share(text) for text in limit or ()]

    from czca.cli.summary import print_comparison
    from czca.formats.results.comparison_folder import check_destination, write_comparison

    with progress("Reading the case") as step:
        inputs = czca.read_case(case)
        if out is not None:
            check_destination(out)
        from czca.studies.comparison import study  # only now, so that bad input loads no solver

        comparison = interruptibly(
            lambda: study.compare(
                inputs, shares or study.DEFAULT_SHARES, on_step=lambda name: step(f"Clearing: {name}")
            )
        )
    if out is not None:
        from czca.dashboard.studies import comparison_report

        write_comparison(comparison, comparison_report(comparison), out)
    print_comparison(comparison)
    say("Every result was verified." + ("" if out is None else f" Written to {out}"))


def _share(text: str) -> Decimal:
    match = _PERCENTAGE.fullmatch(text.strip())
    if not match or (number := Decimal(match[1])) > 100:
        raise typer.BadParameter(f"{text!r} is no percentage from 0% to 100%.", param_hint="--limit")
    if 0 < number <= 1 and not match[2]:
        # case.toml writes 10% as 0.1.
        either = f"{(number * 100).normalize():f}% or {number}%"
        raise typer.BadParameter(f"{text} could mean {either}. Add the % sign.", param_hint="--limit")
    return number / 100


def backtest(
    prices: Annotated[
        Path,
        typer.Argument(metavar="PRICES", help="A file of day-ahead prices, or a case folder."),
    ],
    border: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ZONE:ZONE", help="Both directions are tested. Repeat it for more. Default: the case's."
        ),
    ] = None,
    first_day: Annotated[datetime | None, day_option("Default: the history's second day.")] = None,
    last_day: Annotated[datetime | None, day_option("Included. Default: its last day.")] = None,
    mtu_minutes: Annotated[
        int | None, typer.Option(metavar="15|30|60", help="Default: the case's, or the finest in the table.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write every figure as CSV, and charts.")
    ] = None,
) -> None:
    """Test each forecast technique on past day-ahead prices."""
    from czca.cli.files.backtesting import run

    run(prices, border or [], first_day and first_day.date(), last_day and last_day.date(), mtu_minutes, out)
