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
