"""Finds an auction on a live service, and its outcome."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from czca.market.case import CaseError
from czca.market.value_checks import quoted
from czca.messages.states import GateChanged, GateState
from czca.service.connection import Connection

_ONE_TRANSACTION = timedelta(minutes=1)


@dataclass(frozen=True, slots=True)
class LiveAuction:
    gate: GateChanged
    """Its latest state."""
    since: datetime
    """The service wrote nothing about it before this."""


def find_auction(client: Connection, auction_id: str, region: str | None) -> LiveAuction:
    """Raises CaseError unless exactly one region has it."""
    found: dict[str, LiveAuction] = {}
    for received in client.read("gate-states", region=region):
        gate = received.message
        if isinstance(gate, GateChanged) and gate.auction_id == auction_id:
            known = found.get(gate.region)
            # An id may be used again once the service has forgotten it.
            same = known if gate.state is not GateState.OPEN else None
            since = same.since if same else received.appended_at - _ONE_TRANSACTION
            found[gate.region] = LiveAuction(gate, since)
    return found[one_region(auction_id, region, sorted(found))]


def one_region(auction_id: str, region: str | None, regions: list[str]) -> str:
    """Of those that have the auction."""
    if not regions:
        where = f" in the region {quoted(region)}" if region else ""
        raise CaseError(
            f"No auction {quoted(auction_id)} has been opened{where}. `czca auctions` lists them."
        )
    if len(regions) > 1:
        raise CaseError(f"{quoted(auction_id)} is an auction in {' and '.join(regions)}. Give --region.")
    return regions[0]
