"""czca follow"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import fields, is_dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.json_lines import print_json
from czca.cli.options import Broker, OnlyAuction, OnlyRegion, time_option
from czca.cli.terminal import warn


def follow(
    topics: Annotated[list[str], typer.Argument(metavar="TOPIC", help="Such as acknowledgements.")],
    region: OnlyRegion = None,
    auction: OnlyAuction = None,
    since: Annotated[datetime | None, time_option("Default: the oldest record.")] = None,
    once: Annotated[bool, typer.Option("--once", help="End with what is there now.")] = False,
    xml: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write ENTSO-E documents there instead.")
    ] = None,
    codes: Annotated[Path | None, typer.Option(metavar="FILE", help="The EIC codes for --xml.")] = None,
    broker: Broker = None,
    proof: Annotated[
        bool, typer.Option("--proof", help="Print each one's signed records instead, for `czca keys check`.")
    ] = False,
    bsp: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only what is addressed to this BSP.")
    ] = None,
) -> None:
    """Print the messages of some topics, each as a line of JSON. It goes on until Ctrl-C."""
    from czca.service.connection import settings_of
    from czca.service.proofs import proof_text
    from czca.streaming.avro.readable import to_json
    from czca.streaming.catalogue import load_catalogue
    from czca.streaming.client.reader import Reader

    known = sorted(topic.name for topic in load_catalogue().topics)
    if unknown := [topic for topic in topics if topic not in known]:
        raise typer.BadParameter(f"there is no topic {unknown[0]!r}. Choose from {', '.join(known)}.")
    if (xml is None) != (codes is None):
        raise typer.BadParameter("--xml and --codes go together. Give both.")
    if proof and xml:
        raise typer.BadParameter("give --proof or --xml, not both.")
    reader = Reader(settings_of(broker), keeps_records=proof)
    registers = czca.Client(broker).registers(region=region).values() if bsp else ()
    parties = (register.find("bsp", bsp or "") for register in registers)
    names = {bsp, *(name for party in parties if party for name in party.names)}
    after = reader.before(since, *topics, region=region)
    log = reader.follow(
        *topics, region=region, after=after, to_the_end=once, skipped=lambda error: warn(error.reason)
    )
    with closing(log), _document_folder(xml, codes) if xml and codes else nullcontext() as write_documents:
        for received in log:
            message = received.message
            if (since and received.appended_at < since) or (auction and not _is_about(message, auction)):
                continue
            if bsp and names.isdisjoint(getattr(message, field, None) for field in ("bsp", "sender")):
                continue
            if proof:
                print(proof_text(received), flush=True)
                continue
            if write_documents:
                write_documents(received)
                continue
            line = {
                "topic": received.topic,
                "appended_at": received.appended_at.isoformat(timespec="milliseconds"),
                "type": type(message).__name__,
                "message": to_json(message),
            }
            print_json(line)


def _is_about(value: object, auction_id: str) -> bool:
    """It names the auction, or something in it does, as a ledger's entries do."""
    if isinstance(value, tuple):
        return any(_is_about(each, auction_id) for each in value)
    if named := getattr(value, "auction_id", None):
        return bool(named == auction_id)
    return is_dataclass(value) and any(_is_about(getattr(value, f.name), auction_id) for f in fields(value))


@contextmanager
def _document_folder(folder: Path, codes: Path) -> Iterator[Callable[["czca.Received"], None]]:
    """Gives a function that writes a message's documents. One party without a code holds up no other."""
    from czca.formats.entsoe.eic import read_codes
    from czca.formats.entsoe.exports import MessageDocuments
    from czca.formats.folders import contents, write_folder

    documents, left_out = MessageDocuments(read_codes(codes)), 0
    contents(folder)

    def write(received: "czca.Received") -> None:
        nonlocal left_out
        try:
            files = dict(documents.of(received.message, received.appended_at))
        except czca.CaseError as error:
            left_out += 1
            warn(f"No document for the message {received.message.message_id!r}: {error}")
            return
        if files:
            write_folder(folder, files, replacing=files)
            print(*(folder / name for name in files), sep="\n", flush=True)

    yield write
    if left_out:
        raise czca.CaseError(
            f"Messages without a document: {left_out:,}. Add their codes, and run this again."
        )
