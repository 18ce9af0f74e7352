"""What combined bids draw on: a coupled sell order, or the MW that an outside operator has kept for them."""

from collections.abc import Iterable

import numpy as np

from czca.market.columns import Columns, Mask
from czca.market.products import Direction
from czca.market.result import OrderReserve
from czca.market.rules.rulebook import Coupling, Method
from czca.verifier.arrays import MILLION, NONE, Numbers, find, numbers, shared_keys, sums
from czca.verifier.awards import Awards
from czca.verifier.day_ahead import DayAhead
from czca.verifier.rows import RowReader, Table

_KEY = ("order_id", "zone", "direction")


def read_reserves(reader: RowReader, rows: Iterable[OrderReserve]) -> Columns[OrderReserve]:
    table, rules = Table("Order reserve", Columns.of(OrderReserve, rows)), reader.auction.rules
    if rules.coupling is not Coupling.OUTSIDE or rules.method is not Method.CO_OPTIMISED:
        reader.refuse(table, range(len(table.rows)), "only an outside operator that co-optimises keeps any")
    elif table.rows:
        reader.cells(table, table.rows.together(*_KEY).codes)
    return table.rows


class Combined:
    """Arrays go by bid. It also tells the market what the bids leave of their orders."""

    def __init__(self, awards: Awards, market: DayAhead | None, reserves: Columns[OrderReserve]) -> None:
        bids, period = awards.bids, awards.axes.period
        self.has_source: Mask = np.zeros(len(bids), bool)
        self.is_above_reserve: Mask = np.zeros(len(bids), bool)
        self.energy_profit: Numbers = np.zeros(len(bids), np.int64)
        if not awards.is_combined.any():
            return
        mtu, count = period.spans(bids)[0], len(period.mtus)
        if market is not None:
            ours, theirs = shared_keys(bids, market.orders, _KEY[:2])
            fits = (market.sign > 0) & ~market.is_block
            fill = find(np.where(fits, theirs[market.order] * count + market.mtu, -2), ours * count + mtu)
            self.has_source = own = fill != NONE
            is_up = bids.column("direction").where(lambda direction: direction is Direction.UP)
            up, down = (sums(fill[own], (awards.mw * side)[own], len(fits)) for side in (is_up, ~is_up))
            market.least, market.most = down * MILLION, market.volume - up * MILLION
            market.is_combined[fill[own]] = True
            self.energy_profit = np.maximum(0, np.where(is_up, 1, -1) * np.append(market.gain, 0)[fill])
        elif reserves:
            ours, theirs = shared_keys(bids, reserves, _KEY)
            row = find(theirs * count + period.spans(reserves)[0], ours * count + mtu)
            self.has_source = own = row != NONE
            is_above = sums(row[own], awards.mw[own], len(reserves)) > numbers(reserves.column("reserved_mw"))
            self.is_above_reserve = np.append(is_above, False)[row]
            self.energy_profit = np.append(numbers(reserves.column("energy_profit"), MILLION), 0)[row]
