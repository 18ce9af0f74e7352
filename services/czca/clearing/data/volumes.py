"""The megawatts that a clearing chose, and what follows from them for each zone and border."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from czca.clearing.data.aggregated_bids import AggregatedBid
from czca.market.auction import Auction, BorderMtu, Route, Slot


@dataclass(frozen=True)
class Volumes:
    """The mappings hold no zeros."""

    auction: Auction
    lots: Sequence[tuple[AggregatedBid, int]]
    """Every lot, with its accepted MW."""
    exchange_mw: Mapping[Route, int] = field(default_factory=dict)
    sharing_mw: Mapping[Route, int] = field(default_factory=dict)
    substitution_mw: Mapping[tuple[Slot, Slot], int] = field(default_factory=dict)
    """From the faster product to the slower."""

    @cached_property
    def accepted_mw(self) -> Counter[Slot]:
        accepted: Counter[Slot] = Counter()
        for lot, volume_mw in self.lots:
            if volume_mw:
                bid = lot.terms
                for mtu in lot.mtus:
                    accepted[Slot(bid.zone, bid.product, bid.direction, mtu)] += volume_mw
        return accepted

    @cached_property
    def net_import_mw(self) -> Counter[Slot]:
        imported: Counter[Slot] = Counter()
        for route, volume_mw in self.exchange_mw.items():
            imported[route.sink] += volume_mw
            imported[route.source] -= volume_mw
        return imported

    @cached_property
    def from_abroad_mw(self) -> Counter[Slot]:
        """Net imports and sharing together."""
        from_abroad = self.net_import_mw.copy()
        for route, volume_mw in self.sharing_mw.items():
            from_abroad[route.sink] += volume_mw
        return from_abroad

    @cached_property
    def shortfall_mw(self) -> Counter[Slot]:
        cover = self.from_abroad_mw.copy()
        cover.update(self.accepted_mw)
        for (faster, slower), volume_mw in self.substitution_mw.items():
            cover[faster] -= volume_mw
            cover[slower] += volume_mw
        return +Counter(
            {slot: demand.volume_mw - cover[slot] for slot, demand in self.auction.demand.items()}
        )

    @cached_property
    def route_mw(self) -> Counter[Route]:
        return Counter(self.exchange_mw) + Counter(self.sharing_mw)

    @cached_property
    def allocated_mw(self) -> Counter[BorderMtu]:
        allocated: Counter[BorderMtu] = Counter()
        for route, volume_mw in self.route_mw.items():
            allocated[route.czc] += volume_mw
        return allocated
