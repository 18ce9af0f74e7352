"""What one more MW of each border would save the balancing market, and what kept it from that MW."""

from typing import NamedTuple

import numpy as np

from czca.clearing.causes.findings import Findings
from czca.clearing.causes.merit_orders import NEVER, MeritOrders
from czca.clearing.causes.network import Network, Paths
from czca.clearing.data.axes import NONE
from czca.clearing.data.volumes import Volumes
from czca.clearing.model.algebra import Members
from czca.clearing.model.zones import LOCAL_MINIMUM
from czca.clearing.optimise import Optimum
from czca.market.causes import Cause
from czca.market.columns import Column, Integers, Mask

_CHOICES = 2
"""Of origins and of ends for each route, beside its own zones."""


class Moves(NamedTuple):
    """Each takes one more MW over a border, in its first step."""

    border: Integers
    origin: Integers
    """The slot that gives the MW."""
    steps: Integers
    saving: Integers
    """In the balancing market."""
    gain: Integers
    """That, less what the CZC of other borders costs."""


def moves_over_borders(volumes: Volumes, paths: Paths, orders: MeritOrders, among: Mask) -> Moves:
    """Only those that save something, over the borders that are marked."""
    routes = volumes.data.routes
    asked, offered = orders.asked[paths.origin], orders.wanted.highest[paths.end]
    supplies = _best(paths, paths.end, np.where(asked < NEVER, asked + paths.cost, NEVER))
    uses = _best(paths, paths.origin, np.where(offered > -NEVER, paths.cost - offered, NEVER))

    exchanges = np.flatnonzero(routes.can_exchange & among[routes.border])
    own, supply = supplies.of(routes.source[exchanges])
    # What a zone holds for itself is shared at no cost. The path that stays in its slot stands for that.
    most_mw = np.minimum(volumes.held_mw, volumes.data.slots.demand_mw)[routes.source]
    shares = np.flatnonzero(routes.can_share & among[routes.border] & (volumes.sharing_mw < most_mw))
    stays = np.flatnonzero(paths.origin == paths.end)[routes.source[shares]]
    route, step = np.append(exchanges[own], shares), np.append(exchanges[own], len(routes) + shares)
    price, supply = np.append(asked[supply], 0 * shares), np.append(supply, stays)

    own, use = uses.of(routes.sink[route])
    kept = (offered[use] > price[own]) & (paths.visited[supply[own]] & paths.visited[use] == 0)
    own, use = own[kept], use[kept]
    saving, supply = offered[use] - price[own], supply[own]
    steps = np.column_stack([step[own], paths.steps[supply], paths.steps[use]])
    gain = saving - paths.cost[supply] - paths.cost[use]
    return Moves(routes.border[route[own]], paths.origin[supply], steps, saving, gain)


def _best(paths: Paths, slot: Integers, cost: Integers) -> Members:
    order = np.lexsort((cost, slot))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(slot[order], slot[order])
    return Members(np.where(((rank < _CHOICES) | (paths.origin == paths.end)) & (cost < NEVER), slot, NONE))


def balancing_values(network: Network, open_moves: Moves, count: int) -> Integers:
    """By border, in millionths (Core 8(2))."""
    gain = open_moves.gain.copy()
    gain[network.blocking(open_moves.steps, with_more_czc=0)[0]] = 0
    values = np.zeros(count, np.int64)
    np.maximum.at(values, open_moves.border, gain)
    return values


def border_causes(
    optimum: Optimum, network: Network, paths: Paths, orders: MeritOrders, near: Moves, is_below: Mask
) -> Column[str | None]:
    """Other borders' limits count only if the rest of the grid, as it is, leaves nothing to gain.

    The `paths` lead through limits, and the `near` moves do not.
    """
    volumes, data = optimum.volumes, optimum.volumes.data
    found, each = Findings(optimum, len(data.borders)), np.arange(len(data.borders))
    found.is_open &= is_below
    near_and_far = near, moves_over_borders(volumes, paths, orders, is_below)
    for moves in near_and_far:
        gains = found.is_open[moves.border] & (moves.gain > network.cost[moves.steps[:, 0]])
        move, row = network.blocking(moves.steps[gains])
        found.add_limits(moves.border[gains][move], row)
        is_coupled = data.books.is_coupled[data.borders.mtu]
        found.otherwise(Cause.SEARCH_GAP, np.isin(each, moves.border[gains]) & ~is_coupled)
    if data.auction.rules.limit.protect_local_minimums:
        unprotected = MeritOrders(volumes, keeps_minimums=False)
        moves = moves_over_borders(volumes, paths, unprotected, found.is_open)
        gains = (moves.gain > network.cost[moves.steps[:, 0]]) & (unprotected.asked < orders.asked)[
            moves.origin
        ]
        move, row = network.blocking(moves.steps[gains])
        found.add_limits(moves.border[gains][move], row)
        found.add_named(
            LOCAL_MINIMUM.name, moves.border[gains], moves.origin[gains], lambda s: data.slots.slot(s).zone
        )
    for moves in near_and_far:
        is_dear = network.is_paid[moves.steps]
        is_dear[:, 0] |= data.books.is_coupled[data.borders.mtu[moves.border]] & (moves.gain > 0)
        own, position = np.nonzero(is_dear & found.is_open[moves.border, None])
        found.add_energy_values(moves.border[own], network.border[moves.steps[own, position]])

    routes = data.routes
    cheapest = np.minimum(orders.asked, orders.curve(orders.room_mw).lowest)[routes.source]
    dearest = np.maximum(orders.wanted.highest, orders.curve(volumes.accepted_mw).highest)[routes.sink]
    would_gain = routes.can_exchange & (dearest - cheapest > network.cost[: len(routes)])
    found.otherwise(Cause.BID_CONDITIONS, np.isin(each, routes.border[would_gain]))
    is_wanted = routes.can_exchange & (orders.wanted.highest[routes.sink] > network.cost[: len(routes)])
    is_sold_out = orders.curve(orders.room_mw).lowest[routes.source] == NEVER
    found.otherwise(Cause.NO_BIDS_LEFT, np.isin(each, routes.border[is_wanted & is_sold_out]))
    found.otherwise(Cause.NO_GAIN)
    return found.column()
