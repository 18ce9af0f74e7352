"""czca send, and czca dead-letters, which sends again what a processor could not take."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, show_answer, show_answers
from czca.cli.options import Actor, Broker, Timeout, Zone, actor_of
from czca.cli.terminal import print_table, say, warn

if TYPE_CHECKING:
    from czca.formats.tables.reader import Table
    from czca.service.live_auctions import LiveAuction
    from czca.service.sending.czc_reports import Reported
    from czca.service.sending.revisions import Revised, Step


KINDS = "{kinds}"
"""Stands for `kinds_help` until the help is shown, since the registry is slow to import."""


def kinds_help() -> str:
    from czca.market.inputs.registry import Carrier, send_kinds

    kinds: dict[str, list[str]] = {}
    for kind, (_, sent) in send_kinds().items():
        of_a_region = sent.message in (Carrier.SDAC, Carrier.REPORT)
        heading = "For a whole region" if of_a_region else f"From {sent.message.sender}"
        kinds.setdefault(heading, []).append(kind)
    return " ".join(f"{heading}: {', '.join(names)}." for heading, names in kinds.items())


def send(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=KINDS)],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="In any form that a case folder takes.")],
    auction: Annotated[str | None, typer.Option(metavar="ID", help="The auction that it is for.")] = None,
    region: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For what is the whole region's. Default: the auction's."),
    ] = None,
    sender: Annotated[str | None, typer.Option(metavar="NAME", help="The TSO or BSP that sends it.")] = None,
    document: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The document to replace. Default: its mRID, or KIND/ and FILE's name.",
        ),
    ] = None,
    zone: Zone = None,
    timeout: Timeout = 60,
    broker: Broker = None,
    correction: Annotated[
        bool, typer.Option("--correction", help="A TSO's file after the gate. It acts only through a rerun.")
    ] = False,
    actor: Actor = None,
) -> None:
    """Send a file to a live service, and wait for the answer. A changed file replaces the earlier one."""
    from czca.market.inputs.registry import Carrier, send_kinds
    from czca.service.live_auctions import find_auction
    from czca.service.repairs import row_action
    from czca.service.sending import czc_reports, file_messages, xml_bids
    from czca.service.sending.revisions import Document, corrected_document, revise

    if (found := send_kinds().get(kind.lower().replace("_", "-"))) is None:
        raise typer.BadParameter(f"there is no kind {kind!r}. Choose from {', '.join(send_kinds())}.")
    spec, sent = found
    for_an_auction = sent.message in (Carrier.BIDS, Carrier.TSO)
    of_awards = sent.message in (Carrier.TRANSFER, Carrier.UNAVAILABILITY)
    if auction is None and (for_an_auction or of_awards or region is None):
        raise typer.BadParameter(
            f"{kind} needs --auction{'' if for_an_auction or of_awards else ' or --region'}."
        )
    if sender is None and (sent.message is Carrier.TSO or of_awards):
        raise typer.BadParameter(f"{kind} needs --sender, the {'sender' if of_awards else 'TSO'}'s name.")
    if sender is not None and not (for_an_auction or of_awards):
        raise typer.BadParameter(f"{kind} takes no --sender.")
    if correction and sent.message is not Carrier.TSO:
        raise typer.BadParameter(
            f"{kind} takes no --correction: only a TSO's inputs do, and no bid can change."
        )
    if document is not None and (of_awards or sent.message is Carrier.MANUAL):
        raise typer.BadParameter(f"{kind} takes no --document: a row that is sent again changes nothing.")
    if document is not None and sent.message is Carrier.SDAC:
        raise typer.BadParameter(f"{kind} takes no --document: later rows correct earlier ones.")
    if zone is not None and sent.field != "prices":
        raise typer.BadParameter(f"{kind} takes no --zone.")
    name = document or f"{kind.lower().replace('_', '-')}/{file.name}"

    client = czca.Client(broker)
    live = None if auction is None else find_auction(client, auction, region)
    region = live.gate.region if live else region or ""
    own_ids: set[str] = set()
    if live and sent.field == "bids" and xml_bids.has_xml(file):
        if document is None:
            _send_bid_documents(client, live, file, sender, timeout)
            return
        own_ids = xml_bids.document_ids(file)
        warn(f"With --document, the file replaces {name} and its own mRID whole, and changes no other bids.")
    zones = (
        [] if live else sorted({name for gate in client.auctions(region=region) for name in gate.rules.zones})
    )
    table, warnings = file_messages.checked_rows(file, spec, live.gate if live else None, zone, zones)
    warn(*warnings)

    if live and for_an_auction:
        wanted: list[Document]
        if sent.message is Carrier.BIDS:
            wanted = [*file_messages.bid_submissions(table, sent.field, live.gate, sender)]
        else:
            submission = file_messages.tso_submission(table, sent.field, live.gate, sender or "")
            wanted = [replace(submission, correction=correction)]
            if correction and document is None:
                name = corrected_document(client, live, sender or "", name)
        is_late = sent.message is Carrier.TSO and live.gate.state is czca.GateState.CLOSED and not correction
        advice = " After the gate, send it with --correction and have the auction rerun." if is_late else ""
        _report_documents(revise(client, live, name, wanted, timeout, own_ids), sent.field, name, advice)
    elif not table.rows:
        raise czca.CaseError(f"{table.file}: it has no rows, so there is nothing to send.")
    elif sent.message is Carrier.REPORT:
        reported = czc_reports.report(client, table.rows, name, region, auction, timeout, actor_of(actor))
        _report_events(table, reported)
    elif of_awards or sent.message is Carrier.MANUAL:
        rows = (row_action(row, region, auction, sender or actor_of(actor)) for row in table.rows)
        answers = zip(table.lines, client.send_all(rows, timeout_s=timeout), strict=True)
        show_answers([(f"{table.file}, line {line}", answer) for line, answer in answers])
    else:
        answer = client.send(file_messages.sdac_results(table, sent.field, region), timeout_s=timeout)
        show_answer(f"{table.file} for {region}, {_rows(len(table.rows))}", answer)


def _send_bid_documents(
    client: "czca.Client", live: "LiveAuction", file: Path, sender: str | None, timeout_s: float
) -> None:
    from czca.service.sending import xml_bids

    try:
        documents, warnings = xml_bids.checked_documents(file, live.gate, sender)
    except czca.CaseError as error:
        warn(*xml_bids.reject(client, live, file, sender, error.problems, timeout_s))
        raise
    warn(*warnings)
    answers = xml_bids.submit(client, live, documents, timeout_s)
    if any(step.repeat for step, _ in answers):
        warn("A document that was accepted before changes nothing: any later revision or update still holds.")
    show_answers([(_described(step, "bids"), answer) for step, answer in answers])


def _report_events(table: "Table[czca.CzcEvent]", reported: "list[Reported]") -> None:
    again = "send it alone under another --document."
    if all(each.repeat for each in reported):
        warn(f"Nothing changes: every row was sent before, and later reports hold. To repeat one, {again}")
    answers = [
        (
            f"{table.file}, line {line}: {row.event} {row.volume_mw} MW, {row.from_zone} to {row.to_zone}"
            + (", sent before" if each.repeat else ""),
            each.answer,
        )
        for row, line, each in zip(table.rows, table.lines, reported, strict=True)
    ]
    show_answers(answers, f" A row keeps its answer. To have it judged anew, {again}")


def _report_documents(revised: "Revised", field: str, name: str, advice: str) -> None:
    for bsp in revised.left_standing:
        warn(
            f"{bsp} is no longer in the file, and its {name} still stands. "
            f"To withdraw it, send a header alone with --sender and --document {name}."
        )
    show_answers([(_described(step, field), answer) for step, answer in revised.answers], advice)


def _described(step: "Step", field: str) -> str:
    from czca.service.sending.revisions import is_empty, sender_of

    document = step.document
    rows = getattr(getattr(document, "inputs", document), field)
    content = (
        "withdrawn" if is_empty(document) and not getattr(document, "header", None) else _rows(len(rows))
    )
    unchanged = ", unchanged" if step.repeat else ""
    return (
        f"{sender_of(document)}, {document.document_id}, revision {document.revision}: {content}{unchanged}"
    )


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def dead_letters(
    resend: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Send this letter's message again, with the right key and partition."
        ),
    ] = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """List records that a processor could not take, or resend one."""
    from czca.service import dead_letters as letters

    client = czca.Client(broker)
    if resend is None:
        found = {each.letter.message_id: each for each in letters.read(client)}
        if not found:
            say("There are no dead letters.")
            return
        print_table(
            ("Id", "Appended", "Can be resent", "Reason"),
            (
                (
                    letter_id,
                    each.letter.appended_at.isoformat(timespec="milliseconds"),
                    f"yes, {type(each.message).__name__}" if each.message else "no",
                    each.letter.reason,
                )
                for letter_id, each in found.items()
            ),
        )
        return
    try:
        message = letters.resendable(client, resend)
    except letters.NotResent as hindrance:
        raise CheckFailed(str(hindrance)) from None
    if answer := letters.resend(client, message, timeout):
        show_answer(f"{resend}, sent again", answer)
    else:
        say(f"Stored: {resend}, sent again. A {type(message).__name__} gets no answer.")
