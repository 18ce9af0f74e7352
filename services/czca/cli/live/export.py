"""czca export"""

from collections.abc import Generator
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.live.common import Auction, Broker, Region
from czca.cli.terminal import progress, say


def export(
    auction: Auction,
    out: Annotated[Path, typer.Option(metavar="CASE", help="A new or empty folder.")],
    region: Region = None,
    broker: Broker = None,
) -> None:
    """Write a past auction's inputs as a case folder. `czca clear` turns it into the same result."""
    from czca.formats.cases.folder import read_case, write_case
    from czca.formats.folders import check_empty
    from czca.market.case import CaseError
    from czca.messages.gates import GateOpened
    from czca.service.client import settings_of
    from czca.service.export import export as export_auction
    from czca.service.live_auctions import one_region
    from czca.streaming.client.reader import Reader, Received

    check_empty(out)
    reader = Reader(settings_of(broker))

    def log(topic: str, since: datetime | None) -> Generator[Received, None, None]:
        """What no processor would take was a dead letter, and no input."""
        after = reader.before(since, topic, region=region)
        return reader.scan(topic, region=region, after=after, skipped=lambda _: None)

    with progress("Reading the input topics") as step:
        events = (received.message for received in log("gate-events", None))
        regions = {
            each.region for each in events if isinstance(each, GateOpened) and each.auction_id == auction
        }
        region = one_region(auction, region, sorted(regions))
        exported = export_auction(log, auction)
        step("Writing the case")
        write_case(exported.case, out)
        caveats = list(exported.caveats)
        try:
            read_case(out)
        except CaseError as error:
            caveats += (f"The service took what a case folder may not hold: {why}" for why in error.problems)
    say(f"{auction}: {len(exported.case.bids):,} bids, written to {out}")
    if caveats:
        raise CheckFailed("\n  ".join(("`czca clear` may not give the service's result:", *caveats)))
    say("The service's result passes verification against this case.")
