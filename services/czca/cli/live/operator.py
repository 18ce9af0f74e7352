"""czca postpone and czca cancel"""

import uuid
from datetime import datetime
from typing import Annotated

import typer

from czca.cli.live.common import Auction, Broker, Region, Timeout, instant, show_answer

Reason = Annotated[str, typer.Option(metavar="TEXT", help="It is published, so it must name no BSP.")]


def postpone(
    auction: Auction,
    closes: Annotated[
        datetime,
        typer.Option(metavar="TIME", parser=instant, help="Like 2026-03-10T10:00, in Central European time."),
    ],
    reason: Reason,
    region: Region = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """Move an open gate's closure to a later time."""
    from czca.market.periods import local_text
    from czca.market.value_checks import time_fault
    from czca.messages.commands import Postponement
    from czca.service.client import Client
    from czca.service.live_auctions import find_auction

    if fault := "a gate closes on a whole minute." if closes.second else time_fault(closes, 1):
        raise typer.BadParameter(fault, param_hint="--closes")
    client = Client(broker)
    command = Postponement(
        message_id=f"postponement/{uuid.uuid4().hex}",
        region=region or find_auction(client, auction, None).gate.region,
        auction_id=auction,
        closes=closes,
        reason=reason,
    )
    show_answer(
        f"the postponement of {auction} to {local_text(closes)}", client.send(command, timeout_s=timeout)
    )


def cancel(
    auction: Auction, reason: Reason, region: Region = None, timeout: Timeout = 60, broker: Broker = None
) -> None:
    """End an auction without a result. Its gate must not have had its closing event."""
    from czca.messages.commands import Cancellation
    from czca.service.client import Client
    from czca.service.live_auctions import find_auction

    client = Client(broker)
    command = Cancellation(
        message_id=f"cancellation/{uuid.uuid4().hex}",
        region=region or find_auction(client, auction, None).gate.region,
        auction_id=auction,
        reason=reason,
    )
    show_answer(f"the cancellation of {auction}", client.send(command, timeout_s=timeout))
