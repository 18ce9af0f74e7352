"""czca report"""

from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import interruptibly
from czca.cli.files.cases import CaseFolder, ResultFolder, read_verified
from czca.cli.terminal import progress, say


def report(
    case: CaseFolder,
    result: ResultFolder,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HTML file.")] = Path("report.html"),
    bids: Annotated[
        bool, typer.Option("--bids", help="Add the bids, their BSPs, and the curves that follow from them.")
    ] = False,
) -> None:
    """Write an auction's charts as one HTML file.

    It can be mailed. By default it names no bid.
    """
    from czca.formats.folders import contents, write_folder
    from czca.formats.results.tables import read_ledger

    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise typer.BadParameter("name a file that ends in .html.", param_hint="--out")
    with progress("Checking the case and the result") as step:
        contents(out.parent)
        inputs, outcome = read_verified(case, result)
        ledger = read_ledger(result, inputs)
        from czca.dashboard.report import auction_report

        text = interruptibly(lambda: auction_report(inputs, outcome, ledger, with_bids=bids, on_step=step))
        write_folder(out.parent, {out.name: text}, replacing=[out.name])
    content = "It names bids and BSPs." if bids else "It names no bid; --bids adds them and their curves."
    say(f"Written to {out}. {content}")
