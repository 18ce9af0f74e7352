"""What the accepted bids must earn: each by itself, or under edition 2 with its family."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.data.volumes import Volumes
from czca.clearing.deadline import Deadline
from czca.clearing.solver.program import Floats
from czca.market.columns import Integers, Mask, groups, spans

_ASKED = NONE
"""Among a family's MW by slot, the key of what it asks."""


class Costs(NamedTuple):
    """For each rule: sum of weight * price[slot] >= needed"""

    rule: Integers
    slot: Integers
    weight: Floats
    needed: Floats


def stands_alone(volumes: Volumes) -> Mask:
    """The accepted bids that may lose nothing by themselves."""
    bids, is_won = volumes.data.bids, volumes.accepted_mw > 0
    if volumes.data.auction.rules.edition == 1:
        return is_won
    has_family = bids.is_linked.copy()
    has_family[bids.parent[is_won & (bids.parent != NONE)]] = True
    return np.asarray(is_won & (~has_family | (volumes.accepted_mw > bids.least_mw)))


def uncovered_costs(volumes: Volumes, least: Integers, deadline: Deadline) -> Costs:
    """Prices only rise from the least ones, so only the blocks and families that lose at those matter."""
    bids = volumes.data.bids
    asked = volumes.asked * bids.mtus
    losing = np.flatnonzero(stands_alone(volumes) & (bids.price_sums(least) < asked))
    losing = losing[np.argsort(-asked[losing], kind="stable")]
    losing = losing[groups(bids.slot[losing], bids.mtus[losing])[1]]  # the dearest of those in the same slots
    block, block_slots = spans(bids.slot[losing], bids.slot[losing] + bids.mtus[losing])

    rules, slots, weights, needed = (
        block.tolist(),
        block_slots.tolist(),
        [1] * len(block),
        asked[losing].tolist(),
    )
    prices = least.tolist()
    for family in _families(volumes, deadline) if volumes.data.auction.rules.edition > 1 else ():
        own_mw = {slot: mw for slot, mw in family.items() if slot != _ASKED}
        if sum(mw * prices[slot] for slot, mw in own_mw.items()) < family[_ASKED]:
            rules += [len(needed)] * len(own_mw)
            slots += own_mw
            weights += own_mw.values()
            needed.append(family[_ASKED])
    return Costs(
        np.array(rules, np.int64),
        np.array(slots, np.int64),
        np.array(weights, float),
        np.array(needed, float),
    )


def _families(volumes: Volumes, deadline: Deadline) -> Iterator[Counter[int]]:
    """A bid's family is its linked group and their accepted children, and theirs in turn."""
    bids = volumes.data.bids
    unit = np.where(bids.decision == NONE, np.arange(len(bids)), bids.decision)  # a linked group, or one bid
    won = np.flatnonzero((volumes.accepted_mw > 0) & (bids.is_binary | bids.is_child))
    totals: dict[int, Counter[int]] = defaultdict(Counter)
    children: dict[int, set[int]] = defaultdict(set)
    parents: dict[int, set[int]] = defaultdict(set)
    columns = (
        unit,
        np.append(unit, NONE)[bids.parent],
        bids.slot,
        bids.mtus,
        volumes.accepted_mw,
        volumes.asked,
    )
    for own, parent, slot, mtus, mw, asked in zip(*(each[won].tolist() for each in columns), strict=True):
        totals[own].update({**dict.fromkeys(range(slot, slot + mtus), mw), _ASKED: mw * mtus * asked})
        if parent not in (NONE, own):
            children[parent].add(own)
            parents[own].add(parent)

    # A branch with one parent is added up once, so that a long chain takes no more time than its bids.
    leaves = [own for own in totals if not children[own] and len(parents[own]) < 2]
    for own in leaves:
        deadline.check()
        yield (total := totals.pop(own))
        for parent in parents[own]:
            totals[parent].update(total)
            children[parent].remove(own)
            if not children[parent] and len(parents[parent]) < 2:
                leaves.append(parent)
    for head in totals:
        deadline.check()
        members, seen, total = [head], {head}, Counter[int]()
        for own in members:
            total.update(totals[own])
            members += children[own] - seen
            seen |= children[own]
        yield total
