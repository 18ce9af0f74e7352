"""What a BSP may offer, and how much its bids take of that."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.products import Direction, Product

Reserve = tuple[str, Product, Direction]
"""A zone, a product and a direction."""


@dataclass(frozen=True, slots=True)
class PrequalifiedVolume:
    """The most that a BSP may offer at one time, in one auction."""

    bsp: str
    zone: str
    product: Product
    direction: Direction
    volume_mw: int

    @property
    def reserve(self) -> Reserve:
        return self.zone, self.product, self.direction


def offered_mw(bids: Iterable[Bid], period: Period) -> dict[Reserve, list[int]]:
    """For each MTU, the most of one BSP's bids that could be accepted. An exclusive group counts once."""
    offered: dict[Reserve, list[int]] = defaultdict(lambda: [0] * len(period.mtus))
    groups: dict[tuple[Reserve, str], list[Bid]] = defaultdict(list)
    for bid in bids:
        reserve = bid.zone, bid.product, bid.direction
        if bid.exclusive_group is None:
            _add(offered[reserve], period.span(bid), bid.volume_mw)
        else:
            groups[reserve, bid.exclusive_group].append(bid)
    for (reserve, _), group in groups.items():
        counted: set[int] = set()
        for bid in sorted(group, key=lambda bid: -bid.volume_mw):
            mtus = set(period.span(bid)) - counted
            _add(offered[reserve], mtus, bid.volume_mw)
            counted |= mtus
    return dict(offered)


def _add(totals: list[int], mtus: Iterable[int], volume_mw: int) -> None:
    for mtu in mtus:
        totals[mtu] += volume_mw
