"""Checks on how one BSP's bids refer to each other: ids, parents and groups."""

from collections.abc import Iterator, Mapping

import numpy as np

from czca.market.columns import Columns, groups, matches
from czca.market.inputs.bids import Bid
from czca.market.value_checks import quoted


def link_violations(bids: Columns[Bid]) -> Iterator[tuple[int, str, str]]:
    """The index, field and reason of each violation. No reason tells of another BSP's bids."""
    bsps, ids, parents = bids.column("bsp").codes, bids.column("bid_id"), bids.column("parent_bid_id")
    indexes = np.arange(len(bids))
    group, first = groups(bsps, ids.codes)
    for index in indexes[first[group] != indexes].tolist():
        yield (
            index,
            "bid_id",
            f"{quoted(ids[index])} is used twice by this BSP. If one row replaces the other, delete the "
            "earlier one. Only if both are on offer, give each its own id.",
        )
    parent_of: dict[int, int] = {}
    if (is_child := parents.where()).any():
        found = matches((bsps, ids.codes), (bsps[is_child], parents.codes_in(ids)[is_child]))
        parent_of = dict(zip(indexes[is_child].tolist(), found.tolist(), strict=True))
    orphans = (
        (index, "parent_bid_id", f"{quoted(parents[index])} is not among this BSP's bids here.")
        for index, parent in parent_of.items()
        if parent < 0
    )
    yield from sorted([*orphans, *_linked_and_exclusive(bids)], key=lambda violation: violation[0])
    for index in _cycles(parent_of):
        yield index, "parent_bid_id", "the bid is its own parent or ancestor. Break the cycle."


def _linked_and_exclusive(bids: Columns[Bid]) -> Iterator[tuple[int, str, str]]:
    bsps, linked, exclusive = map(bids.column, ("bsp", "linked_group", "exclusive_group"))
    first: dict[tuple[str, str, str], int] = {}
    for index in np.flatnonzero(linked.where() & exclusive.where()).tolist():
        if (other := first.setdefault((bsps[index], linked[index], exclusive[index]), index)) != index:
            both = f"the bid is both linked to {quoted(bids[other].bid_id)} and exclusive of it"
            yield index, "exclusive_group", f"{both}, so neither could be accepted. Drop one group."


def _cycles(parent_of: Mapping[int, int]) -> Iterator[int]:
    """One member of each cycle."""
    reached_from: dict[int, int] = {}
    for origin in parent_of:
        index = origin
        while index in parent_of and index not in reached_from:
            reached_from[index] = origin
            index = parent_of[index]
            if reached_from.get(index) == origin:
                yield index
