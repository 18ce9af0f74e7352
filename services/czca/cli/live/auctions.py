"""czca auctions"""

from czca.cli.live.common import Broker, OnlyRegion
from czca.cli.tables import print_table
from czca.cli.terminal import say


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
