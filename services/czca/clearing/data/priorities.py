"""What earlier solves of an auction have settled, where its rule book ranks goals above the cost."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from czca.clearing.data.axes import NONE, Axis, Slots
from czca.market.auction import BorderMtu, Route
from czca.market.columns import Integers


@dataclass(frozen=True)
class Priorities:
    turn: int | None = None
    """Of the products that now get CZC, by their place in `limit.product_order`. Later ones get none."""
    reserved_mw: Mapping[Route, int] = field(default_factory=dict)
    """What the products of earlier turns have taken."""
    ordinary_limit_mw: Mapping[BorderMtu, int] = field(default_factory=dict)
    """As few MW as possible are allocated above these."""
    least_shortfall_mw: Mapping[tuple[int, Decimal], int] = field(default_factory=dict)
    """By MTU and demand price."""
    most_accepted_mw: Integers | None = None
    """By aggregated bid."""


class Shortages(Axis):
    """Each MTU and demand price for which the least shortfall is known."""

    def __init__(self, slots: Slots, priorities: Priorities) -> None:
        least_mw = priorities.least_shortfall_mw
        super().__init__(np.array([mtu for mtu, _ in least_mw], np.int64))
        self.least_mw = np.array(list(least_mw.values()), np.int64)
        self.of_slot = np.full(len(slots), NONE)
        if least_mw:
            number = {key: number for number, key in enumerate(least_mw)}
            keys = zip(slots.mtu.tolist(), slots.demand_price.tolist(), strict=True)
            self.of_slot[:] = [number.get(key, NONE) for key in keys]
