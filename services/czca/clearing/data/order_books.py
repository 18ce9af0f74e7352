"""The day-ahead market's orders and borders, in the MTUs that have orders."""

import numpy as np

from czca.clearing.data.aggregated_bids import AggregatedBids
from czca.clearing.data.axes import NONE, Axis, BorderMtus, Borders, Slots, millionths
from czca.clearing.solver.program import Floats
from czca.market.auction import Auction
from czca.market.columns import Columns, columns_of, groups, matches, spans
from czca.market.combined_bids import named_rows
from czca.market.inputs.rows import EnergyOrder, OrderKind, Side
from czca.market.result import OrderReserve

SUPPLY_SIGN = {Side.SELL: 1, Side.BUY: -1}


class OrderBooks(Axis):
    """Each zone has a book in each MTU. Volumes are in millionths of a MW."""

    def __init__(self, auction: Auction, slots: Slots, borders: Borders, bids: AggregatedBids) -> None:
        self.orders: Columns[EnergyOrder] = columns_of(auction, "orders")
        column, count = self.orders.column, len(auction.period.mtus)
        self.zone, mtu = np.indices((len(slots.zones), count)).reshape(2, -1)
        super().__init__(mtu, lambda n: (slots.zones[self.zone[n]], self.mtu[n]))
        self.price, self.volume = column("price"), millionths(column("volume_mw"))
        self.sign = column("side").array(SUPPLY_SIGN.__getitem__)
        """With `price` and `volume`, by order."""
        first, last = auction.period.spans(self.orders)
        zone = column("zone").array(slots.zone_number.__getitem__)
        by_name = np.lexsort((zone, first, column("order_id").ranks()))
        order, mtus = spans(first[by_name], last[by_name])
        order = by_name[order]
        book, is_step = zone[order] * count + mtus, column("kind").where(lambda kind: kind is OrderKind.STEP)
        self.is_coupled, self.is_flow_based = auction.is_coupled, auction.is_flow_based
        """By MTU."""

        in_step = is_step[order]
        self.part_order, self.part_book = order[in_step], book[in_step]
        """A step order has a part in each of its MTUs."""
        self.bid_order = bids.of_leaders(named_rows(bids.rows, self.orders, auction.period))
        part = matches((self.part_order, self.mtu[self.part_book]), (self.bid_order, slots.mtu[bids.slot]))
        alone = np.full(len(self.part_order), NONE)
        alone[part[part != NONE]] = part[part != NONE]
        keys = self.part_book, self.sign[self.part_order], self.price.ranks()[self.part_order], alone
        self.part_step, firsts = groups(*keys)
        self.bid_step = np.append(self.part_step, NONE)[part]
        """With `bid_order`, what each combined bid draws on."""
        self.step_order, self.step_book = self.part_order[firsts], self.part_book[firsts]
        self.steps = Axis(self.mtu[self.step_book])
        """The parts of one book, side and price. One with combined bids stands alone."""
        self.step_volume = np.zeros(len(firsts), np.int64)
        np.add.at(self.step_volume, self.part_step, self.volume[self.part_order])

        self.block_order = by_name[~is_step[by_name]]
        self.blocks = Axis.untimed(len(self.block_order))
        starts = zone[self.block_order] * count
        self.offer_block, self.offer_book = spans(
            starts + first[self.block_order], starts + last[self.block_order]
        )
        """A block order makes an offer in each of its books."""
        self.block_mtus = np.bincount(self.offer_block, minlength=len(self.blocks))

        reserves = Columns.of(OrderReserve, auction.order_reserves)
        self.bid_reserve = bids.of_leaders(named_rows(bids.rows, reserves, auction.period))
        """Where an outside operator has coupled the orders: the reserve that each combined bid draws on."""

        self.trades = Axis(np.arange(count))
        """One for each MTU."""
        bought, sold = (self._volume_mw(side) + 1 for side in (-1, 1))  # so that neither bound ever binds
        self.most_import_mw, self.position_range_mw = bought, bought + sold

        has_flows = self.is_coupled & ~self.is_flow_based
        self.flows = BorderMtus(slots, (czc for czc in auction.capacity_mw if has_flows[czc.mtu]))
        self.capacity_mw = np.array([auction.capacity_mw[czc] for czc in self.flows.czc], float)
        self.flow_border = np.array([borders.number.get(czc, NONE) for czc in self.flows.czc], np.int64)
        self.flow_from = self.flows.from_zone * count + self.flows.mtu
        self.flow_to = self.flows.to_zone * count + self.flows.mtu

    def step_mw(self, sign: int) -> Floats:
        """Of each book's step orders on one side."""
        own_mw = self.step_volume * (self.sign[self.step_order] == sign) / 1e6
        return np.bincount(self.step_book, own_mw, len(self)).astype(float)

    def _volume_mw(self, sign: int) -> Floats:
        block_mw = (self.volume * (self.sign == sign) / 1e6)[self.block_order][self.offer_block]
        return np.asarray(np.ceil(self.step_mw(sign) + np.bincount(self.offer_book, block_mw, len(self))))
