"""czca compare and czca backtest"""

import re
from datetime import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import interruptibly, sigterm_as_ctrl_c
from czca.cli.options import AlsoParquet, CaseFolder, day_option
from czca.cli.terminal import complain, progress, say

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
        typer.Option(
            metavar="FOLDER", help="Also write the tables and the report. An interrupted study goes on there."
        ),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this method. Repeat it for more.")
    ] = None,
    forecast: Annotated[
        list[str] | None,
        typer.Option(metavar="TECHNIQUE", help="One of `czca backtest`, such as blend. Repeat it for more."),
    ] = None,
    threshold: Annotated[
        list[float] | None, typer.Option(metavar="EUR/MWH", help="On every border. Repeat it for more.")
    ] = None,
    edition: Annotated[
        list[int] | None, typer.Option(metavar="1|2", help="Of the rules on prices. Repeat it for both.")
    ] = None,
    extend_supply: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PRICE|FACTOR",
            help="Give each zone more supply at a price such as 50, or at a factor on its dearest bid "
            "such as 1.5x. One value makes a range from 1x; repeat it for another range.",
        ),
    ] = None,
    results: Annotated[bool, typer.Option("--results", help="Add each scenario's result folders.")] = False,
    parquet: AlsoParquet = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
) -> None:
    """Show what each method and limit would have cost and saved.

    The case may have any run of days.
    """
    shares = [_share(text) for text in limit or ()]
    if out is None and (results or parquet):
        raise typer.BadParameter("--results and --parquet need --out.")

    from czca.cli.summary import print_comparison
    from czca.formats.cases.study import read_study
    from czca.formats.results.comparison_folder import StudyFolder
    from czca.studies.comparison.plan import DEFAULT_SHARES, plan_of
    from czca.studies.comparison.study import run_study

    plan = plan_of(
        shares or DEFAULT_SHARES,
        method or (),
        forecast or (),
        threshold or (),
        edition or (),
        extend_supply or (),
    )
    folder = None if out is None else StudyFolder(out)
    with sigterm_as_ctrl_c(), progress("Reading the case") as step, read_study(case) as inputs:
        step("Clearing")
        study = partial(
            run_study,
            inputs,
            plan,
            on_step=lambda name: step(f"Clearing: {name}"),
            keeps_results=results,
            workers=workers,
            scheduler=scheduler,
            saved=folder,
        )
        try:  # Where other processes solve, Ctrl-C gets through by itself and they are ended in good order.
            comparison = interruptibly(study) if workers == 1 or len(inputs.periods) == 1 else study()
        except KeyboardInterrupt:
            if folder:
                complain(f"What is done is kept in {out}, and the same command goes on from there.")
            raise
        if folder:
            from czca.dashboard.study_report import study_report

            step("Writing the report")
            more: dict[str, str | bytes] = {}
            if parquet:
                from czca.formats.tables.frames import parquet_files

                more = parquet_files(comparison.to_frames())
            folder.write(comparison, study_report(comparison), more)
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
