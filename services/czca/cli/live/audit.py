"""czca audit"""

from typing import Annotated

import typer

import czca
from czca.cli.json_lines import AsJson, print_json
from czca.cli.live.queries import FromArchive
from czca.cli.options import Auction, Broker, Region
from czca.cli.terminal import print_table, progress, warn

_PUBLIC_EVENTS = ("gate", "publication")


def audit(
    auction: Auction,
    bsp: Annotated[str | None, typer.Option(metavar="NAME", help="Only what this BSP may see.")] = None,
    region: Region = None,
    json: AsJson = False,
    broker: Broker = None,
    archive: FromArchive = None,
) -> None:
    """Show who sent, decided and published what, and why.

    It is one timeline of an auction and its further rounds.
    """
    from czca.market.periods import precise_text
    from czca.service.archived import ArchiveClient
    from czca.streaming.avro.readable import to_json

    with progress("Reading the topics"):
        client = czca.Client(broker) if archive is None else ArchiveClient(archive)
        events = client.audit(auction, bsp=bsp, region=region)
    if json:
        for event in events:
            print_json(to_json(event))
    else:
        print_table(
            ("Time", "Auction", "Who", "Event", "Answer", "What"),
            (
                (
                    precise_text(e.at),
                    e.auction_id or "",
                    e.actor or "unnamed",
                    e.event,
                    e.answer or "",
                    _what(e),
                )
                for e in events
            ),
        )
    if bsp is not None and all(event.event in _PUBLIC_EVENTS for event in events):
        warn(f"{bsp!r} sent nothing to {auction}, and was told nothing. Check the name.")


def _what(event: "czca.AuditEvent") -> str:
    version = f"Cleared by czca {event.version}." if event.version else ""
    reason = f"Reason: {event.reason}" if event.reason else ""
    remarks = f"Answer: {' '.join(event.remarks)}" if event.remarks else ""
    return " ".join(filter(None, (event.text, version, reason, remarks)))
