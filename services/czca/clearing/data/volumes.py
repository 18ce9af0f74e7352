"""The megawatts that a clearing chose, and what follows from them for each zone and border."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.axes import millionths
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
    energy_profit: Integers | int = 0
    """What each aggregated bid gives up in the day-ahead market, in millionths."""

    @classmethod
    def local(cls, data: AuctionData, accepted_mw: Integers) -> "Volumes":
        none = np.zeros(len(data.routes), np.int64)
        return cls(data, accepted_mw, none, none, np.zeros(len(data.substitutions), np.int64))

    @cached_property
    def asked(self) -> Integers:
        """By aggregated bid, in millionths."""
        return np.asarray(millionths(self.data.bids.price) + self.energy_profit)

    @cached_property
    def bought_mw(self) -> Integers:
        """By slot, as are the next four."""
        bids = self.data.bids
        return self.data.slots.sum(bids.offer_slot, self.accepted_mw[bids.offer_bid])

    @cached_property
    def net_import_mw(self) -> Integers:
        slots, routes = self.data.slots, self.data.routes
        return slots.sum(routes.sink, self.exchange_mw) - slots.sum(routes.source, self.exchange_mw)

    @cached_property
    def held_mw(self) -> Integers:
        slots, pairs = self.data.slots, self.data.substitutions
        gained_mw, given_mw = (slots.sum(role, self.substitution_mw) for role in (pairs.slower, pairs.faster))
        return np.asarray(self.bought_mw + self.net_import_mw + gained_mw - given_mw)

    @cached_property
    def surplus_mw(self) -> Integers:
        """A shortfall is negative."""
        slots = self.data.slots
        return np.asarray(self.held_mw + slots.sum(self.data.routes.sink, self.sharing_mw) - slots.demand_mw)

    @cached_property
    def shortfall_mw(self) -> Integers:
        return np.maximum(-self.surplus_mw, 0)

    @cached_property
    def border_mw(self) -> Integers:
        routed_mw = self.exchange_mw + self.sharing_mw
        return np.bincount(self.data.routes.border, routed_mw, len(self.data.borders)).astype(np.int64)

    @cached_property
    def allocated_mw(self) -> Counter[BorderMtu]:
        """It holds no zeros."""
        taken_mw = zip(self.data.borders.czc, self.border_mw.tolist(), strict=True)
        return Counter({czc: mw for czc, mw in taken_mw if mw})
