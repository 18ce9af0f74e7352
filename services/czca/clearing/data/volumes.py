"""The megawatts that a clearing chose, and what follows from them for each zone and border."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from czca.clearing.data.auction_data import AuctionData
from czca.market.auction import BorderMtu
from czca.market.columns import Integers


@dataclass(frozen=True)
class Volumes:
    data: AuctionData
    accepted_mw: Integers
    """By aggregated bid."""
    exchange_mw: Integers
    sharing_mw: Integers
    """By route."""
    substitution_mw: Integers

    @classmethod
    def local(cls, data: AuctionData, accepted_mw: Integers) -> "Volumes":
        none = np.zeros(len(data.routes), np.int64)
        return cls(data, accepted_mw, none, none, np.zeros(len(data.substitutions), np.int64))

    @cached_property
    def bought_mw(self) -> Integers:
        """By slot, as are the next two."""
        bids = self.data.bids
        return self.data.slots.sum(bids.offer_slot, self.accepted_mw[bids.offer_bid])

    @cached_property
    def net_import_mw(self) -> Integers:
        slots, routes = self.data.slots, self.data.routes
        return slots.sum(routes.sink, self.exchange_mw) - slots.sum(routes.source, self.exchange_mw)

    @cached_property
    def shortfall_mw(self) -> Integers:
        slots, pairs = self.data.slots, self.data.substitutions
        cover_mw = self.bought_mw + self.net_import_mw + slots.sum(self.data.routes.sink, self.sharing_mw)
        cover_mw += slots.sum(pairs.slower, self.substitution_mw)
        cover_mw -= slots.sum(pairs.faster, self.substitution_mw)
        return np.asarray(np.maximum(slots.demand_mw - cover_mw, 0))

    @cached_property
    def allocated_mw(self) -> Counter[BorderMtu]:
        """It holds no zeros."""
        borders = self.data.borders
        taken_mw = np.bincount(self.data.routes.border, self.exchange_mw + self.sharing_mw, len(borders))
        return Counter({czc: int(mw) for czc, mw in zip(borders.czc, taken_mw.tolist(), strict=True) if mw})
