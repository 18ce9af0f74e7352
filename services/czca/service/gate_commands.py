"""Postpones or cancels an auction: through the scheduler until it opens, and then through intake."""

import uuid
from collections.abc import Iterable
from datetime import datetime

from czca.market.case import CaseError
from czca.market.periods import Period
from czca.market.value_checks import quoted
from czca.messages.actions import PlannedCancellation, PlannedPostponement
from czca.messages.gates import Cancellation, GateOpened, Postponement
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import Acknowledgement
from czca.processors.scheduler.commands import parts_of
from czca.service.connection import Connection
from czca.service.cooperations import declarations
from czca.service.live_auctions import one_region
from czca.service.repairs import head


def postpone(
    client: Connection,
    auction_id: str,
    closes: datetime,
    opens: datetime | None,
    actor: str,
    reason: str,
    region: str | None,
    timeout_s: float,
) -> Acknowledgement:
    region, is_planned = _find(client, auction_id, region)
    if is_planned:
        action = PlannedPostponement(
            **head(region, actor, reason), auction_id=auction_id, closes=closes, opens=opens
        )
        answer = client.send(action, timeout_s=timeout_s)
        if answer.accepted or opens or not _has_opened(client, auction_id, region):
            return answer
    elif opens:
        raise CaseError(f"{quoted(auction_id)} is not waiting to open, so only its closure can move.")
    command = Postponement(
        message_id=f"postponement/{uuid.uuid4().hex}",
        region=region,
        auction_id=auction_id,
        closes=closes,
        reason=reason,
        actor=actor,
    )
    return client.send(command, timeout_s=timeout_s)


def cancel(
    client: Connection, auction_id: str, actor: str, reason: str, region: str | None, timeout_s: float
) -> Acknowledgement:
    region, is_planned = _find(client, auction_id, region)
    if is_planned:
        action = PlannedCancellation(**head(region, actor, reason), auction_id=auction_id)
        answer = client.send(action, timeout_s=timeout_s)
        if answer.accepted or not _has_opened(client, auction_id, region):
            return answer
    command = Cancellation(
        message_id=f"cancellation/{uuid.uuid4().hex}",
        region=region,
        auction_id=auction_id,
        reason=reason,
        actor=actor,
    )
    return client.send(command, timeout_s=timeout_s)


def covering(gates: Iterable[GateChanged], cooperation: str, period: Period) -> list[GateChanged]:
    """The cooperation's auctions that deliver in some of the period."""
    return [
        gate
        for gate in gates
        if gate.rules.name == cooperation
        and gate.state is not GateState.CANCELLED
        and not gate.round_of
        and period.span(gate.period)
    ]


def _find(client: Connection, auction_id: str, region: str | None) -> tuple[str, bool]:
    """Its region, and whether it is for the scheduler to answer."""
    states = (each.message for each in client.read("gate-states", region=region))
    gates = [each for each in states if isinstance(each, GateChanged)]
    opened = {each.region for each in gates if each.auction_id == auction_id}
    if not opened and (parts := parts_of(auction_id)):
        planned = [where for where, name in declarations(client._reader, region) if name == parts[0]]
        own = (
            g for g in gates if g.state is GateState.OPEN and (parts_of(g.auction_id) or ("",))[0] == parts[0]
        )
        # A day before the cooperation's first auction was never planned.
        if planned and min((gate.period.days[0] for gate in own), default=parts[1]) <= parts[1]:
            return one_region(auction_id, region, sorted(planned)), True
    return region or one_region(auction_id, None, sorted(opened)), False


def _has_opened(client: Connection, auction_id: str, region: str) -> bool:
    """The opening won the race, so intake has it before anything that is sent now."""
    events = (each.message for each in client.read("gate-events", region=region))
    return any(isinstance(each, GateOpened) and each.auction_id == auction_id for each in events)
