"""czca auctions and czca result"""

import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.live.common import Auction, Broker, OnlyRegion, Region
from czca.cli.terminal import print_table, progress, say, warn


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
) -> None:
    """Show the result of an auction whose gate has closed."""
    from czca.cli.summary import print_summary
    from czca.formats.results.folder import check_destination, write_result
    from czca.market.case import Case
    from czca.messages.auctions import AuctionCancelled
    from czca.messages.states import GateState
    from czca.service.client import Client, NoAnswer, settings_of
    from czca.service.live_auctions import find_auction, outcome_among
    from czca.streaming.client.reader import Reader

    if out:
        check_destination(out)
    client = Client(broker)
    live = find_auction(client, auction, region)
    region = live.gate.region
    if live.gate.state in (GateState.OPEN, GateState.POSTPONED):
        raise CheckFailed(f"The gate of {auction} is still open, so it has no result yet.")
    with progress("Waiting for the result"):
        reader, topic = Reader(settings_of(broker)), "auction-results"
        end, deadline_s = reader.end(topic, region=region), time.monotonic() + timeout
        with closing(client.read(topic, region=region, since=live.since)) as earlier:
            outcome = outcome_among(earlier, auction)
        later = reader.follow(topic, region=region, after=end, stop=lambda: time.monotonic() > deadline_s)
        with closing(later):
            outcome = outcome or outcome_among(later, auction)
    if outcome is None:
        raise NoAnswer(
            f"No result of {auction} came within {timeout:g} s. Check that `czca serve` runs the forecast "
            "and auction processors. An outside coupling operator may not have answered yet."
        )
    if isinstance(outcome, AuctionCancelled):
        raise CheckFailed(f"{auction} was cancelled: {outcome.reason}")
    print_summary(Case(outcome.rules, outcome.period, outcome.period.start), outcome.result)
    for fallback in outcome.fallbacks:
        if fallback not in outcome.result.warnings:
            warn(fallback)
    if out:
        write_result(outcome.result, out)
        say(f"Written to {out}")


def auctions(region: OnlyRegion = None, broker: Broker = None) -> None:
    """List a live service's auctions, and where each gate stands."""
    from czca.market.periods import local_text
    from czca.service.client import Client

    gates = Client(broker).auctions(region=region)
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
                " to ".join(dict.fromkeys(map(str, (gate.period.days[0], gate.period.days[-1])))),
                gate.state,
                local_text(gate.times.closes) if gate.times else "by hand",
                gate.reason or "",
            )
            for gate in gates
        ),
    )
