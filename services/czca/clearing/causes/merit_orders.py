"""What each slot would give for one more MW, and what it would ask for one, with all decisions held."""

import numpy as np

from czca.clearing.data.axes import NONE, millionths
from czca.clearing.data.volumes import Volumes
from czca.market.columns import Integers, Mask

NEVER = 2**55
"""Beyond any price, in millionths."""


class Curve:
    """MW at prices, in each slot."""

    def __init__(self, slot_count: int, slot: Integers, price: Integers, volume_mw: Integers) -> None:
        slot, price, volume_mw = (each[volume_mw > 0] for each in (slot, price, volume_mw))
        self.highest, self.lowest = np.full(slot_count, -NEVER), np.full(slot_count, NEVER)
        np.maximum.at(self.highest, slot, price)
        np.minimum.at(self.lowest, slot, price)
        self._prices = np.unique(price)
        keys = self._key(slot, np.searchsorted(self._prices, price))
        order = np.argsort(keys)
        self._keys, self._sums_mw = keys[order], np.append(0, np.cumsum(volume_mw[order]))

    def above_mw(self, slot: Integers, price: Integers) -> Integers:
        return self._up_to_mw(slot + 1, 0) - self._up_to_mw(
            slot, np.searchsorted(self._prices, price, "right")
        )

    def below_mw(self, slot: Integers, price: Integers) -> Integers:
        return self._up_to_mw(slot, np.searchsorted(self._prices, price)) - self._up_to_mw(slot, 0)

    def _key(self, slot: Integers, rank: Integers | int) -> Integers:
        return slot * (len(self._prices) + 1) + rank

    def _up_to_mw(self, slot: Integers, rank: Integers | int) -> Integers:
        return np.asarray(self._sums_mw[np.searchsorted(self._keys, self._key(slot, rank))])


class MeritOrders:
    def __init__(self, volumes: Volumes, keeps_minimums: bool = True) -> None:
        data, self._volumes = volumes.data, volumes
        bids, slots, accepted_mw = data.bids, data.slots, volumes.accepted_mw
        is_won, is_single = accepted_mw > 0, bids.mtus == 1
        self.lacks_parent: Mask = bids.is_child & ~np.append(is_won, False)[bids.parent]
        self.needed_mw = np.where(is_won, 1, np.maximum(bids.least_mw, 1))
        """The least by which each aggregated bid could rise."""
        self.room_mw = np.minimum(bids.volume_mw - accepted_mw, _order_room_mw(volumes))
        self.can_rise: Mask = is_single & (is_won | ~bids.is_binary) & ~self.lacks_parent
        self._falling_mw = np.where(is_single, np.maximum(accepted_mw - bids.least_mw, 0), 0)
        self.held_mw = accepted_mw - self._falling_mw
        """What only another decision would give up."""

        self.offered = self.curve(self.room_mw * self.can_rise)
        self.wanted = self.wanted_at(volumes.asked)
        kept_mw = slots.min_local_mw * (keeps_minimums and data.auction.rules.limit.protect_local_minimums)
        spare = np.where(volumes.surplus_mw > 0, 0, millionths(slots.demand_price))
        self.asked = np.minimum(self.offered.lowest, np.where(volumes.held_mw > kept_mw, spare, NEVER))
        """For one MW: by a bid, from a surplus, or by going short."""

    def wanted_at(self, prices: Integers) -> Curve:
        """What one more MW would replace: an accepted bid, at these prices, or a shortfall."""
        bids, slots = self._volumes.data.bids, self._volumes.data.slots
        return Curve(
            len(slots),
            np.append(bids.slot, np.arange(len(slots))),
            np.append(prices, millionths(slots.demand_price)),
            np.append(self._falling_mw, self._volumes.shortfall_mw),
        )

    def curve(self, volume_mw: Integers) -> Curve:
        """Of so many MW of each aggregated bid."""
        bids, asked = self._volumes.data.bids, self._volumes.asked
        return Curve(
            len(self._volumes.data.slots), bids.offer_slot, asked[bids.offer_bid], volume_mw[bids.offer_bid]
        )


def _order_room_mw(volumes: Volumes) -> Integers:
    """The MW of each bid's order that no combined bid has yet."""
    data, books = volumes.data, volumes.data.books
    room_mw = np.where(data.is_usable, data.bids.volume_mw, 0)
    reserved_mw = np.array([row.reserved_mw for row in data.auction.order_reserves], np.int64)
    for source, whole_mw in ((books.bid_step, books.step_volume // 10**6), (books.bid_reserve, reserved_mw)):
        own = source != NONE
        taken_mw = np.bincount(source[own], volumes.accepted_mw[own], len(whole_mw)).astype(np.int64)
        room_mw[own] = (whole_mw - taken_mw)[source[own]]
    return room_mw
