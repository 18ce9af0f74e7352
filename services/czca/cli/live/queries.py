"""czca auctions, result, ledger and export, which only read a service's topics."""

from collections.abc import Generator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed
from czca.cli.options import Auction, Broker, OnlyRegion, Region
from czca.cli.terminal import print_table, progress, say

RunNumber = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Default: the latest that is published or held.")
]
FromArchive = Annotated[
    str | None, typer.Option(metavar="DIR", help="Read this archive of `czca archive`, and no broker.")
]
_VOLUMES = ("allocated", "held", "used", "released", "returned", "curtailed")


def result(
    auction: Auction,
    region: Region = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RESULT", help="Also write it to this folder, as `czca clear` does."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to wait while it is being cleared.")
    ] = 900,
    broker: Broker = None,
    run: RunNumber = None,
) -> None:
    """Show the result of an auction whose gate has closed."""
    from czca.cli.live.status import ending_text, print_run
    from czca.formats.results.folder import check_destination
    from czca.market.result import with_bids
    from czca.service.live_auctions import find_auction
    from czca.service.runs import read_runs

    if out:
        check_destination(out)
    client = czca.Client(broker)
    live = find_auction(client, auction, region)
    if live.gate.state in (czca.GateState.OPEN, czca.GateState.POSTPONED):
        raise CheckFailed(f"The gate of {auction} is still open, so it has no result yet.")
    with progress("Waiting for the result"):
        history = read_runs(client, live, timeout)
    if run is None and history.ending:
        raise CheckFailed(ending_text(history.ending))
    chosen = history.chosen(run)
    assert chosen.outcome is not None
    print_run(chosen, history)
    if out:
        offered, own = chosen.outcome.offered_bids, chosen.outcome.result
        czca.write_result(with_bids(own, offered) if len(offered) == len(own.bids) else own, out)
        say(f"Written to {out}")


def auctions(region: OnlyRegion = None, broker: Broker = None) -> None:
    """List a live service's auctions, and where each gate stands."""
    from czca.market.periods import local_text

    gates = czca.Client(broker).auctions(region=region)
    if not gates:
        say("No auction has been opened.")
        return
    print_table(
        ("Region", "Auction", "Method", "Delivery", "Gate", "Closes", "Reason"),
        (
            (
                gate.region,
                gate.auction_id,
                gate.rules.method,
                gate.period.days_text,
                gate.state,
                local_text(gate.times.closes) if gate.times else "by hand",
                gate.reason or "",
            )
            for gate in gates
        ),
    )


def ledger(
    auction: Annotated[
        str | None, typer.Argument(metavar="AUCTION", help="Its id. Default: all of --region.")
    ] = None,
    region: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the auction's.")] = None,
    broker: Broker = None,
) -> None:
    """Show what has become of the allocated capacity.

    It lists the entries of one auction, or of a whole region, in MW.
    """
    from czca.market.periods import local_text
    from czca.service.live_auctions import find_auction

    if auction is None and region is None:
        raise typer.BadParameter("give an AUCTION or --region.")
    client = czca.Client(broker)
    if auction is not None:
        region = find_auction(client, auction, region).gate.region
    entries = client.ledger(region or "", auction_id=auction)
    if not entries:
        say("The ledger has no such entry: no CZC is allocated, or none yet.")
        return
    print_table(
        ("Auction", "CZC", "Product", "MTU", "State", *map(str.capitalize, _VOLUMES), "On offer"),
        (
            (
                entry.auction_id,
                f"{entry.from_zone} to {entry.to_zone}",
                f"{entry.product} {entry.direction}",
                local_text(entry.start),
                entry.state,
                *(getattr(entry, f"{volume}_mw") for volume in _VOLUMES),
                f"{entry.offered_mw} to {entry.offered_to}" if entry.offered_to else "",
            )
            for entry in entries
        ),
    )


def export(
    auction: Auction,
    out: Annotated[Path, typer.Option(metavar="CASE", help="A new or empty folder.")],
    region: Region = None,
    broker: Broker = None,
    run: RunNumber = None,
    actions: Annotated[
        bool, typer.Option("--actions", help="Run 1, and all that was done after it, for `czca replay`.")
    ] = False,
    archive: FromArchive = None,
) -> None:
    """Write a past auction's inputs as a case folder. `czca clear` turns it into the same result."""
    from czca.formats.cases.actions import FOLDER, action_files
    from czca.formats.cases.folder import write_case
    from czca.formats.folders import check_empty, write_folder
    from czca.service.connection import settings_of
    from czca.service.export import export as export_auction
    from czca.service.export import openings
    from czca.service.export_actions import actions_of
    from czca.service.live_auctions import one_region
    from czca.streaming.archive.contents import Archive
    from czca.streaming.archive.reader import ArchiveReader
    from czca.streaming.client.reader import Reader

    if actions and run:
        raise typer.BadParameter("--actions starts from run 1, so leave --run out.")
    check_empty(out)
    reader = Reader(settings_of(broker)) if archive is None else ArchiveReader(Archive(archive))

    def log(topic: str, since: datetime | None) -> Generator[czca.Received, None, None]:
        return reader.decodable(topic, region=region, since=since)

    with progress("Reading the input topics") as step:
        regions = {each.region for each, _ in openings(log) if each.auction_id == auction}
        region = one_region(auction, region, sorted(regions))
        exported = export_auction(log, auction, 1 if actions else run)
        steps = actions_of(log, auction, exported.case) if actions else []
        step("Writing the case")
        write_case(exported.case, out)
        if steps:
            write_folder(out / FOLDER, dict(action_files(steps)))
        caveats = list(exported.caveats)
        try:
            czca.read_case(out)
        except czca.CaseError as error:
            caveats += (f"The service took what a case folder may not hold: {why}" for why in error.problems)
    counted = f" and {len(steps):,} steps" if actions else ""
    say(f"{auction}: {len(exported.case.bids):,} bids{counted}, written to {out}")
    if caveats:
        raise CheckFailed("\n  ".join(("`czca clear` may not give the service's result:", *caveats)))
    say("The service's result passes verification against this case.")
