"""Why each bid won no more: who would have taken its next MW, and what stood in the way."""

import numpy as np

from czca.clearing.causes.findings import Findings
from czca.clearing.causes.merit_orders import NEVER, Curve, MeritOrders
from czca.clearing.causes.network import Network, Paths
from czca.clearing.data.axes import NONE, millionths
from czca.clearing.model.algebra import Members
from czca.clearing.optimise import Optimum
from czca.market.causes import Cause
from czca.market.columns import Column, Integers, Mask


def bid_causes(optimum: Optimum, network: Network, paths: Paths, orders: MeritOrders) -> Column[str | None]:
    """By aggregated bid."""
    volumes, data = optimum.volumes, optimum.volumes.data
    bids, is_won = data.bids, volumes.accepted_mw > 0
    found, takers = Findings(optimum, len(bids)), _Takers(optimum, paths, orders)
    found.is_open &= volumes.accepted_mw < bids.volume_mw
    found.otherwise(Cause.ORDER_MISSING, ~data.is_usable)
    found.otherwise(
        Cause.EXCLUSIVE_GROUP,
        ~is_won
        & np.isin(bids.exclusive_group, bids.exclusive_group[is_won & (bids.exclusive_group != NONE)]),
    )

    move, row = network.blocking(paths.steps)
    blocking, is_blocked = Members(move), np.bincount(move, minlength=len(paths.end)) > 0
    has_room = orders.room_mw >= orders.needed_mw
    is_free = found.is_open & has_room & ~orders.lacks_parent & (is_won | ~bids.is_linked)
    bid, path = takers.of(is_free, orders.wanted, volumes.asked)
    own, entry = blocking.of(path)
    found.add_limits(bid[own], row[entry])

    is_grouped = bids.is_linked | (bids.exclusive_group != NONE) | np.isin(np.arange(len(bids)), bids.parent)
    is_block = bids.mtus > 1
    for cause, rivals in (
        (Cause.LOST_TO_BLOCK, is_block),
        (Cause.LOST_TO_GROUP, is_grouped & ~is_block),
        (Cause.LOST_TO_MINIMUM, ~is_grouped & ~is_block),
    ):
        loser, _ = takers.of(
            is_free & orders.can_rise, orders.curve(orders.held_mw * rivals), volumes.asked, ~is_blocked
        )
        found.add(cause, np.bincount(loser, minlength=len(bids)) > 0)

    # Its price would do for some MW that are bought or short, so its own terms kept it out.
    fits = takers.would_gain(orders.wanted) | takers.would_gain(orders.curve(orders.held_mw), ~is_blocked)
    found.otherwise(Cause.ORDER_VOLUME, fits & ~has_room)
    found.otherwise(Cause.PARENT_REJECTED, fits & orders.lacks_parent)
    found.otherwise(Cause.LINKED_GROUP, fits & bids.is_linked & ~is_won)
    found.otherwise(Cause.BLOCK, fits & is_block)
    found.otherwise(Cause.MINIMUM_VOLUME, fits & (orders.needed_mw > 1))

    # Beside order books, a whole MW can cost energy more than the last one did.
    is_dear = network.is_paid | np.append(data.books.is_coupled[data.borders.mtu], False)[network.border]
    dearer, way = takers.of(is_free & found.is_open, orders.wanted, volumes.asked, is_czc_free=True)
    for among in (network.is_paid, is_dear):
        own, position = np.nonzero(among[paths.steps[way]] & found.is_open[dearer, None])
        found.add_energy_values(dearer[own], network.border[paths.steps[way[own], position]])
    would_gain = np.bincount(bid, minlength=len(bids)) > 0
    found.otherwise(Cause.ORDER_VOLUME, would_gain & (data.books.bid_step != NONE))
    found.otherwise(Cause.SEARCH_GAP, would_gain)

    premium = millionths(bids.price)
    paid_by_energy, _ = takers.of(
        found.is_open & (volumes.asked > premium), orders.wanted_at(premium), premium
    )
    found.otherwise(Cause.ENERGY_PROFIT, np.bincount(paid_by_energy, minlength=len(bids)) > 0)
    is_above = (volumes.shortfall_mw[bids.slot] > 0) & (
        volumes.asked > millionths(data.slots.demand_price)[bids.slot]
    )
    found.otherwise(Cause.DEMAND_PRICE, is_above & ~is_won)
    found.otherwise(Cause.NOT_NEEDED, is_won | ~takers.reach_a_demand())
    found.otherwise(Cause.PRICE)
    return found.column()


class _Takers:
    """The slots that a bid's next MW could reach, and in which they would replace dearer ones."""

    def __init__(self, optimum: Optimum, paths: Paths, orders: MeritOrders) -> None:
        self._volumes, self._paths, self._orders = optimum.volumes, paths, orders
        self._from = Members(paths.origin)

    def of(
        self, bids: Mask, curve: Curve, asked: Integers, ways: Mask | bool = True, is_czc_free: bool = False
    ) -> tuple[Integers, Integers]:
        """Each bid with each such path, if its MTUs want more than its zone's cheaper bids give.

        A block that can rise by 1 MW needs only enough of them to pay for it.
        """
        all_bids, paths, orders = self._volumes.data.bids, self._paths, self._orders
        cost = np.minimum(paths.cost, 0) if is_czc_free else paths.cost
        worth = np.where(ways, curve.highest[paths.end] - cost, -NEVER)
        bid, slot = all_bids.offer_bid, all_bids.offer_slot
        best = self._best(worth)
        offers = np.flatnonzero(bids[bid] & (asked[bid] < best[slot]))
        bid, slot = bid[offers], slot[offers]
        offer, path = self._from.of(slot)
        gains = worth[path] > asked[bid[offer]]
        offer, path = offer[gains], path[gains]
        wanted_mw = np.bincount(
            offer, curve.above_mw(paths.end[path], asked[bid[offer]] + cost[path]), len(bid)
        )
        is_wanted = wanted_mw - orders.offered.below_mw(slot, asked[bid]) >= orders.needed_mw[bid]
        earned = np.bincount(bid, np.minimum(best, orders.offered.lowest)[slot] * is_wanted, len(all_bids))
        pays = np.bincount(bid, is_wanted, len(all_bids)) == all_bids.mtus
        pays |= (orders.needed_mw == 1) & (earned > asked * all_bids.mtus)
        kept = (pays[bid] & is_wanted)[offer]
        return bid[offer[kept]], path[kept]

    def would_gain(self, curve: Curve, ways: Mask | bool = True) -> Mask:
        """The bids whose first MW would, in any of their MTUs."""
        bids, paths = self._volumes.data.bids, self._paths
        best = self._best(np.where(ways, curve.highest[paths.end] - paths.cost, -NEVER))
        gains = self._volumes.asked[bids.offer_bid] < best[bids.offer_slot]
        return np.bincount(bids.offer_bid, gains, len(bids)) > 0

    def reach_a_demand(self) -> Mask:
        data = self._volumes.data
        return np.asarray(self._best(data.slots.demand_mw[self._paths.end])[data.bids.slot] > 0)

    def _best(self, by_path: Integers) -> Integers:
        best = np.full(len(self._volumes.data.slots), -NEVER)
        np.maximum.at(best, self._paths.origin, by_path)
        return best
