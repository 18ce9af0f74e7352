"""Tells the operator where a border has less capacity than is held, and what to curtail."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from czca.market.firmness.excess import Excess, proposal
from czca.messages.alert_kinds import CAPACITY_BELOW_HELD
from czca.messages.auctions import Alert
from czca.messages.base import Message


def excess_alerts(found: Iterable[Excess], cause: Message, name: str) -> Iterator[Alert]:
    """One for each border direction. `name` starts their ids."""
    by_border = defaultdict(list)
    for excess in found:
        by_border[excess.border].append(excess)
    for number, border in enumerate(sorted(by_border), 1):
        auction_id, *others = {each for excess in by_border[border] for each in excess.auction_ids}
        yield Alert(
            message_id=f"{name}/alert/{CAPACITY_BELOW_HELD}/{number}",
            region=cause.region,
            caused_by=cause.message_id,
            kind=CAPACITY_BELOW_HELD,
            text=proposal(by_border[border]),
            auction_id=None if others else auction_id,
        )
