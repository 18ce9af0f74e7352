"""Edition 2: a bid's family is its linked group and their accepted children, and theirs in turn."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from czca.market.columns import Mask
from czca.verifier.arrays import NONE
from czca.verifier.outcome import Outcome


class Family(NamedTuple):
    head: int
    """One of its first bids."""
    asked: int
    mw: Counter[int]
    """By cell."""


def bears_own_cost(outcome: Outcome) -> Mask:
    """The accepted bids that may lose nothing by themselves."""
    awards = outcome.awards
    if outcome.auction.rules.edition == 1:
        return awards.is_accepted
    is_carried = (awards.linked != NONE) | np.isin(
        np.arange(len(awards.mw)), awards.parent[awards.is_accepted]
    )
    return np.asarray(awards.is_accepted & (~is_carried | (awards.mw > np.maximum(awards.minimum, 1))))


def families(outcome: Outcome) -> list[Family]:
    """Those of the bids that a family may carry."""
    awards, heads = outcome.awards, np.flatnonzero(outcome.awards.is_accepted & ~bears_own_cost(outcome))
    group = np.where(
        awards.linked == NONE, np.arange(len(awards.mw)), len(awards.mw) + awards.linked
    ).tolist()
    first, length, mw, asked, parent = (
        each.tolist()
        for each in (awards.book_cell[awards.book], awards.length, awards.mw, outcome.asked, awards.parent)
    )
    members: dict[int, list[int]] = defaultdict(list)
    below: dict[int, set[int]] = defaultdict(set)
    for bid in np.flatnonzero(awards.is_accepted & ~awards.is_plain).tolist() if len(heads) else ():
        members[group[bid]].append(bid)
        if parent[bid] != NONE and group[parent[bid]] != group[bid]:
            below[group[parent[bid]]].add(group[bid])
    parent_count = Counter(child for children in below.values() for child in children)

    found: dict[int, Family] = {}
    trees: set[int] = set()  # Nothing in these can be reached in two ways, so their sums can be reused.
    order = [own for own in members if not parent_count[own]]
    for own in order:
        order += (child for child in below[own] if parent_count[child] == 1)
    for head in dict.fromkeys([*reversed(order), *members]):
        outcome.seconds_left()
        reached, seen, total, cell_mw = [head], {head}, 0, Counter[int]()
        for own in reached:
            if own in trees:
                total += found[own].asked
                cell_mw.update(found[own].mw)
                continue
            for bid in members[own]:
                total += asked[bid] * mw[bid] * length[bid]
                cell_mw.update(dict.fromkeys(range(first[bid], first[bid] + length[bid]), mw[bid]))
            reached += below[own] - seen
            seen |= below[own]
        found[head] = Family(members[head][0], total, cell_mw)
        if all(child in trees and parent_count[child] == 1 for child in below[head]):
            trees.add(head)
    return [found[own] for own in dict.fromkeys(group[head] for head in heads.tolist())]
