"""Standard balancing capacity bids, and how one BSP's bids may refer to each other."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from operator import attrgetter

import numpy as np

from czca.market.amounts import Euros
from czca.market.columns import Columns, Integers, groups, matches
from czca.market.products import Direction, Product
from czca.market.value_checks import quoted


class BidKind(StrEnum):
    """What a cooperation may allow (Core 3(4)). One bid can be of several kinds."""

    DIVISIBLE = "divisible"
    MINIMUM = "minimum"
    BLOCK = "block"
    EXCLUSIVE = "exclusive"
    LINKED = "linked"
    CHILD = "child"


@dataclass(frozen=True, slots=True)
class Bid:
    """An offer of balancing capacity. Ids, groups and parents are scoped to the BSP."""

    bid_id: str
    bsp: str
    """The balancing service provider."""
    zone: str
    product: Product
    direction: Direction
    start: datetime
    end: datetime
    volume_mw: int
    """Whole MW, at least 1."""
    price: Euros
    """EUR per MW and hour."""
    min_volume_mw: int = 0
    """Nothing is accepted, or at least this. Equal to the volume, it makes the bid indivisible."""
    exclusive_group: str | None = None
    """At most one bid of the group is accepted."""
    linked_group: str | None = None
    """All bids of the group are accepted, or none."""
    parent_bid_id: str | None = None
    """The bid is accepted only if its parent is."""
    tso: str | None = None
    """The connecting TSO, which pays the BSP. It is needed, and read, only where TSOs share the zone."""
    order_id: str | None = None
    """Makes it a combined bid, which draws on the same MW as this day-ahead sell order of its zone and MTU.
    Its price is then a premium on the energy profit that it gives up."""

    @property
    def key(self) -> tuple[str, str]:
        return self.bsp, self.bid_id

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A forecast's bids leave the solver's process as rows, and a dataclass's own pickling is slow."""
        return Bid, _values(self)


_values = attrgetter(*Bid.__slots__)


def lottery_order(bids: Columns[Bid], seed: int) -> Integers:
    """The rows in the order of their tickets, which anyone can recompute from the seed."""
    names = zip(bids.column("bsp").tolist(), bids.column("bid_id").tolist(), strict=True)
    tickets = [hashlib.sha256(f"{seed}\n{bsp}\n{bid_id}".encode()).digest() for bsp, bid_id in names]
    return np.argsort(np.array(tickets, "S32"), kind="stable")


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
