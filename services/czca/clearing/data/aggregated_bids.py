"""Equal divisible bids enter the model as one aggregated bid, and share what it wins by lottery."""

from typing import Any

import numpy as np

from czca.clearing.data.axes import NONE, Axis, Slots
from czca.market.auction import Auction
from czca.market.columns import Column, Columns, Integers, columns_of, groups, spans
from czca.market.inputs.bids import Bid, lottery_order


class UnequalBids(Exception):
    """The model tells bids apart by a field in which the members of an aggregated bid differ."""


class AggregatedBids(Axis):
    """Each is some bids that differ only in owner and volume, or one bid with conditions.

    They come in lottery order, so neither the input's order nor a chosen name sways the solver.
    """

    def __init__(self, auction: Auction, slots: Slots, apart: bool = False) -> None:
        self.are_apart = apart
        """Each bid then stands alone, and `Awards.share_out` holds the lottery."""
        self.rows: Columns[Bid] = columns_of(auction, "bids")
        column = self.rows.column
        first_mtu, last_mtu = auction.period.spans(self.rows)
        mtus = np.maximum(last_mtu - first_mtu, 0)
        zone = column("zone").array(slots.zone_number.__getitem__)
        slot = slots.number(zone, self._reserves(slots), np.where(mtus > 0, first_mtu, 0))
        parent = self._parents()
        exclusive, linked = self._groups("exclusive_group"), self._groups("linked_group")
        is_binary = column("min_volume_mw").where() | (exclusive != NONE) | (linked != NONE)
        is_binary[parent[parent != NONE]] = True
        is_child = column("parent_bid_id").where()

        alone = np.where(is_binary | is_child, np.arange(len(slot)), NONE)
        order = lottery_order(self.rows, auction.seed)
        keys = slot, mtus, alone, column("price").codes, column("order_id").codes
        equal, firsts = _in_order_of_appearance(*(key[order] for key in keys))
        numbers, leaders = (np.arange(len(order)),) * 2 if apart else (equal, firsts)
        super().__init__(np.full(len(leaders), NONE))
        self._members = order[np.argsort(numbers, kind="stable")]
        self._leader = leader = order[leaders]
        self.first_ticket = order[firsts[equal[leaders]]]
        """The row that the lottery puts first among its equal bids."""
        self.of_row = np.empty_like(order)
        self.of_row[order] = numbers
        self.row_mw = column("volume_mw").array()

        self.slot, self.mtus = slot[leader], mtus[leader]
        """Its first slot, and the number of its MTUs."""
        self.offer_bid, self.offer_slot = spans(self.slot, self.slot + self.mtus)
        """It makes an offer in each of its slots."""
        self.price = column("price").take(leader)
        self.volume_mw = np.bincount(self.of_row, self.row_mw, len(leader)).astype(np.int64)
        self.is_binary, self.is_child = is_binary[leader], is_child[leader]
        """With a minimum, in a group or as a parent, accepting it at all is a decision."""
        self.is_combined = column("order_id").where()[leader]
        self.least_mw = np.maximum(column("min_volume_mw").array()[leader], 1) * self.is_binary
        self.parent = np.where(parent == NONE, NONE, self.of_row[parent])[leader]
        self.exclusive_group = np.full(len(leader), NONE)
        in_group = exclusive[leader] != NONE
        self.exclusive_group[in_group] = _in_order_of_appearance(exclusive[leader][in_group])[0]
        self.is_linked = linked[leader] != NONE
        group, firsts = groups(linked[leader], np.where(self.is_linked, 0, np.arange(len(leader))))
        self.decision = np.where(self.is_binary, firsts[group], NONE)
        """The bids of a linked group share that of the first."""

    def column(self, field: str) -> Column[Any]:
        """Any field of `Bid`. Raises UnequalBids, upon which the bids are set apart."""
        column = self.rows.column(field)
        if (column.codes != column.codes[self._leader][self.of_row]).any():
            raise UnequalBids
        return column.take(self._leader)

    def of_leaders(self, by_row: Integers) -> Integers:
        """From numbers in which the members of an aggregated bid agree."""
        return np.asarray(by_row[self._leader])

    def shared_out(self, accepted_mw: Integers) -> Integers:
        """What each row of the bids gets, as the members are filled in lottery order."""
        own, volume_mw = self.of_row[self._members], self.row_mw[self._members]
        ahead_mw = np.cumsum(volume_mw) - volume_mw - (np.cumsum(self.volume_mw) - self.volume_mw)[own]
        shares_mw = np.empty_like(volume_mw)
        shares_mw[self._members] = np.clip(accepted_mw[own] - ahead_mw, 0, volume_mw)
        return np.asarray(shares_mw)

    def price_sums(self, by_slot: Integers) -> Integers:
        """Over each one's slots."""
        running = np.concatenate([[0], np.cumsum(by_slot)])  # A difference is exact even if this wraps round.
        return np.asarray(running[self.slot + self.mtus] - running[self.slot])

    def _reserves(self, slots: Slots) -> Any:
        reserve, firsts = groups(self.rows.column("product").codes, self.rows.column("direction").codes)
        bids = map(self.rows.__getitem__, firsts.tolist())
        numbers = [slots.reserve_number[bid.product, bid.direction] for bid in bids]
        return np.asarray(numbers, np.int64)[reserve]

    def _groups(self, field: str) -> Integers:
        """Groups, like ids, belong to one BSP."""
        name, bsp = self.rows.column(field), self.rows.column("bsp")
        return np.where(name.where(), name.codes * len(bsp.values) + bsp.codes, NONE)

    def _parents(self) -> Integers:
        ids, parents, bsp = map(self.rows.column, ("bid_id", "parent_bid_id", "bsp"))
        children, rows = np.flatnonzero(parents.where()), np.full(len(self.rows), NONE)
        named = np.flatnonzero(ids.where(set(parents.values).__contains__)) if len(children) else children
        row_of = dict(
            zip(zip(bsp.take(named).tolist(), ids.take(named).tolist(), strict=True), named, strict=True)
        )
        keys = zip(bsp.take(children).tolist(), parents.take(children).tolist(), strict=True)
        rows[children] = [row_of.get(key, NONE) for key in keys]
        return rows


def _in_order_of_appearance(*keys: Integers) -> tuple[Integers, Integers]:
    """As `groups`, but numbered by their first rows."""
    group, firsts = groups(*keys)
    return np.argsort(np.argsort(firsts))[group], np.sort(firsts)
