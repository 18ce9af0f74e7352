"""Standard balancing capacity bids."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from operator import attrgetter

import numpy as np

from czca.market.amounts import Euros
from czca.market.columns import Columns, Integers
from czca.market.products import Direction, Product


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

    @property
    def key(self) -> tuple[str, str]:
        return self.bsp, self.bid_id

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """An auction's bids are pickled for the solver's process, and a dataclass's own way is slow."""
        return Bid, _values(self)


_values = attrgetter(*Bid.__slots__)


def lottery_order(bids: Columns[Bid], seed: int) -> Integers:
    """The rows in the order of their tickets, which anyone can recompute from the seed."""
    names = zip(bids.column("bsp").tolist(), bids.column("bid_id").tolist(), strict=True)
    tickets = [hashlib.sha256(f"{seed}\n{bsp}\n{bid_id}".encode()).digest() for bsp, bid_id in names]
    return np.argsort(np.array(tickets, "S32"), kind="stable")
