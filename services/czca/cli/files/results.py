"""czca clear and replay, which make a result, and verify, settle, report and xml, which read one."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, interruptibly, sigterm_as_ctrl_c
from czca.cli.options import AlsoParquet, CaseFolder, EphemeralBroker, NewResultFolder, ResultFolder
from czca.cli.terminal import progress, say, warn

_MAX_VIOLATIONS = 50


def clear(
    case: CaseFolder,
    out: NewResultFolder,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Add the result as one Excel workbook.")] = False,
    lp: Annotated[bool, typer.Option("--lp", help="Add the optimisation model as an LP file.")] = False,
    parquet: AlsoParquet = False,
) -> None:
    """Clear an auction from files, and write the verified result."""
    from czca.cli.summary import print_summary
    from czca.formats.results.czc_values import czc_values_table
    from czca.formats.results.folder import check_destination
    from czca.market.columns import columns_of

    with progress("Reading the case") as step:
        inputs = _read(case)
        check_destination(out)
        step(f"Clearing {len(columns_of(inputs, 'bids')):,} bids in {len(inputs.period.mtus):,} MTUs")
        result = interruptibly(partial(czca.clear, inputs))
        step("Writing the result")
        more: dict[str, str | bytes] = {**czc_values_table(inputs, result)}
        if xlsx:
            from czca.formats.results.workbook import WORKBOOK, workbook_bytes

            more[WORKBOOK] = workbook_bytes(inputs, result)
        if parquet:
            from czca.formats.tables.frames import parquet_files

            more |= parquet_files(result.to_frames())
        if lp:
            from czca.clearing.lp_file import lp_files

            more |= lp_files(inputs, result)
        czca.write_result(result, out, more_tables=more)
    print_summary(inputs, result)
    say(f"Verified, and written to {out}")


def replay(case: CaseFolder, out: NewResultFolder, broker: EphemeralBroker = None) -> None:
    """Send a case through Kafka, from its gate to its settlement.

    It writes what the output topics say: the result, the ledger and the settlement. A folder `actions` in the
    case has the steps of a bad day.
    """
    from czca.cli.bad_day import print_steps
    from czca.cli.summary import print_delivery, print_summary
    from czca.formats.cases.actions import FILE, read_actions
    from czca.formats.cases.folder import read_czc_events
    from czca.formats.problems import Problems, placed
    from czca.formats.results.czc_values import czc_values_table
    from czca.formats.results.folder import check_destination
    from czca.formats.results.tables import LEDGER, SETTLEMENT, delivery_tables
    from czca.market.columns import replaced
    from czca.market.result import with_bids
    from czca.service.replay.run import replay as replay_case

    with sigterm_as_ctrl_c(), progress("Reading the case") as step:
        inputs, problems = _read(case), Problems()
        events = read_czc_events(case, inputs, problems)
        actions = read_actions(case, inputs, problems)
        problems.raise_if_any()
        check_destination(out, (LEDGER, SETTLEMENT))
        replayed = replay_case(inputs, broker, step, lambda _: events.rows, actions)
        step("Writing the result")
        refusals = [
            placed(events.file, events.lines[number], "", f"refused: {' '.join(reasons)}")
            for number, reasons in replayed.refusals.items()
        ]
        refused_steps = (
            f"{FILE}, step {number}: refused: {' '.join(each.remarks)}"
            for number, each in enumerate(replayed.played, 1)
            if not each.accepted
        )
        warnings = (*problems.warnings, *replayed.warnings, *refused_steps, *refusals)
        result = replaced(replayed.result, warnings=(*replayed.result.warnings, *warnings))
        more = czc_values_table(inputs, result) | delivery_tables(replayed.entries, replayed.lines)
        czca.write_result(with_bids(result, replayed.bids), out, more_tables=more)
    if actions:
        print_steps(replayed)
    print_summary(inputs, replayed.result)
    print_delivery(replayed, inputs.period.mtu_hours)
    warn(*warnings)
    left_out = f". The ledger and the settlement lack {len(refusals):,} of the events" if refusals else ""
    say(f"Verified, and written to {out}{left_out}")


def verify(
    case: CaseFolder,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The result folder to check.")],
) -> None:
    """Check a result against the rules of its case.

    The check shares no code with the solver.
    """
    from czca.formats.results.folder import ResultContradiction

    with progress("Reading the case and the result") as step:
        inputs = _read(case)
        try:
            outcome = czca.read_result(result, inputs)
        except ResultContradiction as contradiction:
            violations = list(contradiction.problems)
        else:
            step("Checking the result")
            violations = czca.verify(inputs, outcome)
    if violations:
        shown, rest = violations[:_MAX_VIOLATIONS], violations[_MAX_VIOLATIONS:]
        more = [f"... and {len(rest):,} more."] if rest else []
        raise CheckFailed("\n".join([f"{result} breaks the rules:", *shown, *more]))
    say(f"{result} keeps every rule of {inputs.rules.name}. Its cost is {outcome.cost:,.2f} EUR.")


def settle(case: CaseFolder, result: ResultFolder) -> None:
    """Add the payments to a result, without a broker.

    They are those of `czca replay` when nothing happens in delivery.
    """
    from czca.cli.summary import print_payments
    from czca.formats.cases.actions import has_actions
    from czca.formats.cases.folder import read_czc_events
    from czca.formats.problems import Problems
    from czca.formats.results.folder import add_table
    from czca.formats.results.tables import LEDGER, SETTLEMENT, settlement_text
    from czca.market.settlement.whole_auction import settled

    with progress("Checking the case and the result") as step:
        inputs, outcome = _read_verified(case, result)
        if (result / LEDGER).exists():
            raise czca.CaseError(
                f"{result}: a replay has settled it, with what happened in delivery. Use its {SETTLEMENT}."
            )
        step("Settling")
        lines = settled(inputs, outcome)
        add_table(result, SETTLEMENT, settlement_text(lines))
    print_payments(lines)
    if read_czc_events(case, inputs, Problems()).lines or (
        case.is_dir() and any(map(has_actions, case.iterdir()))
    ):
        warn("The case's events and actions are not in these payments. `czca replay` plays them.")
    say(f"Written to {result / SETTLEMENT}")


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
        inputs, outcome = _read_verified(case, result)
        ledger = read_ledger(result, inputs)
        from czca.dashboard.report import auction_report

        text = interruptibly(lambda: auction_report(inputs, outcome, ledger, with_bids=bids, on_step=step))
        write_folder(out.parent, {out.name: text}, replacing=[out.name])
    content = "It names bids and BSPs." if bids else "It names no bid; --bids adds them and their curves."
    say(f"Written to {out}. {content}")


def xml(
    case: CaseFolder,
    result: ResultFolder,
    codes: Annotated[Path, typer.Option(metavar="FILE", help="A TOML file with the parties' EIC codes.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="A new or empty folder.")],
) -> None:
    """Write a result as ENTSO-E documents.

    They hold each BSP's results, the procured capacity, and the cross-zonal capacity (CZC).
    """
    from czca.formats.entsoe.eic import read_codes
    from czca.formats.entsoe.exports import result_documents
    from czca.formats.folders import check_empty, write_folder
    from czca.formats.results.tables import read_ledger

    with progress("Checking the case and the result") as step:
        known = read_codes(codes)
        check_empty(out)
        inputs, outcome = _read_verified(case, result)
        step("Writing the documents")
        documents = result_documents(inputs, outcome, read_ledger(result, inputs), known, datetime.now(UTC))
        if documents:
            write_folder(out, dict(documents))
    say(f"Documents written to {out}: {len(documents):,}")


def _read(case: Path) -> "czca.Case":
    from czca.formats.cases.folder import read_auction

    return read_auction(case)


def _read_verified(case: Path, result: Path) -> tuple["czca.Case", "czca.Result"]:
    """Raises CaseError, or CheckFailed with the first violation."""
    inputs = _read(case)
    outcome = czca.read_result(result, inputs)
    if violations := czca.verify(inputs, outcome):
        raise CheckFailed(f"{result} is not a sound result of {case}: {violations[0]}\nRun `czca verify`.")
    return inputs, outcome
