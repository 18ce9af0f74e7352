"""Makes actions, and waits for what follows from them."""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import TypedDict, TypeVar

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.case import CaseError
from czca.market.firmness.entries import LedgerPage
from czca.market.firmness.position import Excess, excesses, joined_excesses
from czca.market.products import Border
from czca.market.settlement.lines import ManualLine
from czca.messages.actions import (
    CurtailmentConfirmation,
    FurtherRound,
    ManualBooking,
    StatusRequest,
    TransferConfirmation,
    UnavailabilityReport,
)
from czca.messages.base import Action, Message
from czca.messages.ledger import CzcPosition
from czca.messages.readiness import Readiness
from czca.messages.runs import RoundOrdered
from czca.messages.scheduling import MarketTime
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement
from czca.service.connection import Connection, NoAnswer
from czca.service.live_auctions import find_auction
from czca.streaming.client.reader import Received

Awaited = TypeVar("Awaited", bound=Message)

_CLOCKS_DIFFER = timedelta(hours=1)
"""Ours and the broker's, at the very most."""


class Head(TypedDict):
    message_id: str
    region: str
    actor: str
    reason: str


class AuctionHead(Head):
    auction_id: str


def head(region: str, actor: str, reason: str = "") -> Head:
    """Its id is new each time. The state of the service keeps a second attempt from acting twice."""
    return Head(message_id=f"action/{uuid.uuid4().hex}", region=region, actor=actor, reason=reason)


def head_for(
    client: Connection, auction_id: str, region: str | None, actor: str, reason: str = ""
) -> AuctionHead:
    region = region or find_auction(client, auction_id, None).gate.region
    return AuctionHead(**head(region, actor, reason), auction_id=auction_id)


def row_action(
    row: Transfer | Unavailability | ManualLine, region: str, auction_id: str | None, actor: str
) -> Action:
    fields = head(region, actor)
    if isinstance(row, ManualLine):
        return ManualBooking(**fields, line=row, auction_id=auction_id)
    if isinstance(row, Transfer):
        return TransferConfirmation(**fields, auction_id=auction_id or "", transfer=row)
    return UnavailabilityReport(**fields, auction_id=auction_id or "", unavailability=row)


def readiness(client: Connection, request: StatusRequest, timeout_s: float) -> Readiness:
    if not (answer := client.send(request, timeout_s=timeout_s)).accepted:
        raise CaseError(*answer.reasons)
    return _caused_by(client, request, "readiness", Readiness, timeout_s)


def open_round(
    client: Connection, action: FurtherRound, timeout_s: float
) -> tuple[Acknowledgement, GateChanged | None]:
    if not (answer := client.send(action, timeout_s=timeout_s)).accepted:
        return answer, None
    order = _caused_by(client, action, "run-states", RoundOrdered, timeout_s)
    return answer, _caused_by(client, order, "gate-states", GateChanged, timeout_s)


def excesses_in(client: Connection, region: str) -> list[Excess]:
    """Time does not rewrite every position, so the market's clock says which are over."""
    records = (received.message for received in client.read("czc-positions", region=region))
    latest = {each.record_key(): each for each in records if isinstance(each, CzcPosition)}
    recent = client.read("market-time", region=region, since=datetime.now(UTC) - _CLOCKS_DIFFER)
    times = [each.message.now for each in recent if isinstance(each.message, MarketTime)]
    now = max((*times, *(each.at for each in latest.values() if each.at)), default=None)
    return excesses_of(latest.values(), now)


def excesses_of(positions: Iterable[CzcPosition], now: datetime | None) -> list[Excess]:
    by_border: dict[Border, list[Excess]] = defaultdict(list)
    for each in {each.record_key(): each for each in positions}.values():
        capacities = tuple(quarter.capacity_mw for quarter in each.quarters)
        for excess in excesses(
            LedgerPage(each.from_zone, each.to_zone, each.start, capacities, each.entries), now
        ):
            by_border[excess.border].append(excess)
    return [excess for border in sorted(by_border) for excess in joined_excesses(by_border[border])]


def confirmations(
    region: str, found: Iterable[Excess], tso: str, actor: str, reason: str
) -> Iterator[CurtailmentConfirmation]:
    by_border: dict[Border, list[Excess]] = defaultdict(list)
    for excess in found:
        if excess.curtailable_mw:
            by_border[excess.border].append(excess)
    for border, own in sorted(by_border.items()):
        yield CurtailmentConfirmation(
            **head(region, actor, reason),
            from_zone=border.from_zone,
            to_zone=border.to_zone,
            start=min(each.start for each in own),
            end=max(each.end for each in own),
            most_mw=max(each.curtailable_mw for each in own),
            tso=tso,
        )


def _caused_by(
    client: Connection, cause: Message, topic: str, kind: type[Awaited], timeout_s: float
) -> Awaited:
    found: list[Awaited] = []

    def take(received: Received) -> None:
        if isinstance(received.message, kind) and received.message.caused_by == cause.message_id:
            found.append(received.message)

    since = datetime.now(UTC) - _CLOCKS_DIFFER
    if not client.gather(
        topic, region=cause.region, since=since, take=take, is_done=lambda: bool(found), timeout_s=timeout_s
    ):
        raise NoAnswer(
            f"The service accepted it, but nothing followed on {topic} within {timeout_s:g} s. "
            "Check that `czca serve` runs all processors, and look at `czca alerts`."
        )
    return found[0]
