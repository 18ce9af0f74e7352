"""czca backtest"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

_DAY = ["%Y-%m-%d"]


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
    first_day: Annotated[
        datetime | None,
        typer.Option(metavar="YYYY-MM-DD", formats=_DAY, help="Default: the history's second day."),
    ] = None,
    last_day: Annotated[
        datetime | None,
        typer.Option(metavar="YYYY-MM-DD", formats=_DAY, help="Included. Default: its last day."),
    ] = None,
    mtu_minutes: Annotated[
        int | None, typer.Option(metavar="15|30|60", help="Default: the case's, or the finest in the table.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write every figure as CSV, and charts.")
    ] = None,
) -> None:
    """Test each forecast technique on past day-ahead prices."""
    from czca.cli.files.backtest_inputs import read_inputs
    from czca.cli.files.backtest_report import check_destination, print_report, write_report
    from czca.cli.terminal import progress, say, warn
    from czca.market.case import CaseError
    from czca.market.forecast import backtest as forecasts

    with progress("Reading the prices") as step:
        days = first_day and first_day.date(), last_day and last_day.date()
        inputs = read_inputs(prices, border or [], *days, mtu_minutes)
        if out is not None:
            check_destination(out)
        step(f"Forecasting {len(inputs.period.days):,} days for {len(inputs.borders)} border directions")
        report = forecasts.backtest(
            inputs.prices, inputs.borders, inputs.period, inputs.own_options, inputs.holidays
        )
    for warning in inputs.warnings:
        warn(warning)
    if not report.borders:
        raise CaseError(
            f"{prices}: no day can be tested. Each needs its own prices and those of an earlier day of its "
            "kind, on both sides of a border. Give a longer history."
        )
    if out is not None:
        write_report(report, inputs.period, out)
    print_report(report, inputs.period)
    if out is not None:
        say(f"Written to {out}")
