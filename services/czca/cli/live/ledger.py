"""czca ledger"""

from typing import Annotated

import typer

from czca.cli.live.common import Broker
from czca.cli.terminal import print_table, say

_VOLUMES = ("allocated", "held", "used", "released", "returned", "curtailed")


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
    from czca.service.client import Client
    from czca.service.live_auctions import find_auction

    if auction is None and region is None:
        raise typer.BadParameter("give an AUCTION or --region.")
    client = Client(broker)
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
