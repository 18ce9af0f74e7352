"""czca close, czca postpone and czca cancel"""

import secrets
import uuid
from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from czca.cli.exits import CheckFailed
from czca.cli.live.common import Auction, Broker, Region, Timeout, instant, show_answer
from czca.cli.terminal import declined, say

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
    from czca.market.value_checks import time_violation
    from czca.messages.gates import Postponement
    from czca.service.client import Client
    from czca.service.live_auctions import find_auction

    if violation := "a gate closes on a whole minute." if closes.second else time_violation(closes, 1):
        raise typer.BadParameter(violation, param_hint="--closes")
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
    from czca.messages.gates import Cancellation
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


def close(
    auction: Auction,
    region: Region = None,
    first_step: Annotated[
        bool, typer.Option("--first-step", help="Close only step 1 of two. The gate stays open for bids.")
    ] = False,
    gate_closure: Annotated[
        datetime | None,
        typer.Option(
            metavar="TIME",
            parser=instant,
            help="The market time from which reference days are counted back. "
            "Default: the one stated at the opening, or else the method's usual one.",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Orders equal bids. Default: a random one.")
    ] = None,
    timeout: Timeout = 60,
    broker: Broker = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before closing ahead of time.")] = False,
) -> None:
    """Close an auction's gate now, and have it cleared. `czca result` shows the outcome."""
    from czca.market.periods import local_text
    from czca.market.timetable.timeframes import default_gate_closure
    from czca.messages.gates import FirstStepClosed, GateClosed
    from czca.messages.states import GateState
    from czca.service.client import Client
    from czca.service.live_auctions import find_auction

    client = Client(broker)
    gate = find_auction(client, auction, region).gate
    if gate.state is GateState.CLOSED:
        say(f"The gate of {auction} has closed already.")
        return
    if gate_closure and gate_closure > gate.period.start:
        raise typer.BadParameter("--gate-closure: the gate must close before delivery.")
    stated = gate.times and ((first_step and gate.times.first_step) or gate.times.closes)
    what = f"step 1 of {auction}" if first_step else auction
    due = gate.times and (gate.times.first_step if first_step else gate.times.closes)
    # If the rule book forbids it, the service says so.
    if due and datetime.now(UTC) < due and gate.rules.allow_early_close and not yes:
        question = f"The closure of {what} is due only at {local_text(due)}, and cannot be undone. Close now?"
        if declined(question):
            raise CheckFailed(f"Nothing was sent, and {what} stays open.")
    head: dict[str, Any] = {
        "message_id": f"close/{uuid.uuid4().hex}",
        "region": gate.region,
        "auction_id": auction,
        "gate_time": gate_closure or stated or default_gate_closure(gate.rules.method, gate.period.days[0]),
    }
    seed = secrets.randbits(63) if seed is None else seed
    event = FirstStepClosed(**head) if first_step else GateClosed(**head, seed=seed)
    show_answer(f"the closure of {what} in {gate.region}", client.send(event, timeout_s=timeout))
