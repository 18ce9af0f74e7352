"""A group of TSOs that holds auctions by one rule book and one timetable, and what its BSPs may offer."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.products import Direction, Product
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.schedule import Timetable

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


@dataclass(frozen=True, slots=True)
class Cooperation:
    """All that the service needs to run a cooperation's auctions. It may name BSPs, so it is confidential."""

    region: str
    rules: RuleBook
    timetable: Timetable
    prequalified: tuple[PrequalifiedVolume, ...] = ()
    """If none is listed, any BSP may bid any volume."""
    expected_costs_and_benefits: str | None = None
    """It is published."""

    def auction_id(self, first_day: date) -> str:
        return f"{self.rules.name}-{first_day}"

    def period(self, first_day: date) -> Period:
        return Period.of_days(first_day, self.timetable.last_day(first_day), self.rules.mtu_minutes)
