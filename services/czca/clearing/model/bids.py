"""The conditions of bids. Minimums, blocks and linked groups are part of `Model.accepted`."""

import numpy as np

from czca.clearing.data.axes import NONE, Axis
from czca.clearing.model.algebra import Family, Members, parameter
from czca.clearing.model.core import Model


def only_if_taken(m: Model) -> Family:
    """A bid gives MW above its minimum only if it is taken (Core 3(4)).

    divisible[a] <= (volume[a] - least[a]) * taken[a]
    """
    bids = m.data.bids
    spare_mw = parameter(bids.volume_mw - bids.least_mw)
    return Family(
        "only_if_taken",
        bids,
        lambda a: m.divisible_mw[a] - spare_mw[a] * m.is_taken(a) <= 0,
        where=bids.is_binary & (bids.volume_mw > bids.least_mw),
    )


def at_most_one(m: Model) -> Family:
    """At most one bid of an exclusive group is taken (Core 3(4)).

    sum over the bids a of group g of taken[a] <= 1
    """
    group = m.data.bids.exclusive_group
    members = Members(group)
    groups = Axis.untimed(group.max(initial=NONE) + 1)
    return Family("at_most_one", groups, lambda g: members.sum(g, m.is_taken) <= 1)


def only_with_parent(m: Model) -> Family:
    """A child is accepted only if its parent is taken (Core 3(4)).

    taken[a] <= taken[parent[a]], or for a divisible child: divisible[a] <= volume[a] * taken[parent[a]]
    """
    bids = m.data.bids
    parent = parameter(np.where(bids.parent == NONE, NONE, bids.decision[bids.parent]))
    is_divisible = parameter(1 - bids.is_binary)
    most = parameter(np.where(bids.is_binary, 1, bids.volume_mw))
    return Family(
        "only_with_parent",
        bids,
        lambda a: m.is_taken(a) + is_divisible[a] * m.divisible_mw[a] - most[a] * m.taken[parent[a]] <= 0,
        where=bids.is_child,
    )


def within_order_reserve(m: Model) -> Family:
    """Without its order, a combined bid gets only what an outside operator kept for it (All TSOs 13(2)(f)).

    sum over the bids a that draw on reserve v of accepted[a] <= reserved[v], which is 0 if there is none
    """
    auction, bids, books = m.data.auction, m.data.bids, m.data.books
    reserves, count = auction.order_reserves, len(auction.period.mtus)
    mtu = np.array([*range(count), *(auction.period.span(row).start for row in reserves)], np.int64)
    own = np.where(books.bid_reserve == NONE, m.data.slots.mtu[bids.slot], count + books.bid_reserve)
    own = np.where(bids.is_combined & (books.bid_step == NONE), own, NONE)
    members, reserved_mw = Members(own), parameter(np.array([0] * count + [r.reserved_mw for r in reserves]))
    return Family(
        "within_order_reserve",
        Axis(mtu),
        lambda v: members.sum(v, m.accepted) <= reserved_mw[v],
        where=np.bincount(own[own != NONE], minlength=len(mtu)) > 0,
    )
