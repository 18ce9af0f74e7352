"""Each border direction's limit, values and cause, and the causes of the bids."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from czca.clearing.causes.bids import bid_causes
from czca.clearing.causes.borders import balancing_values, border_causes, moves_over_borders
from czca.clearing.causes.merit_orders import MeritOrders
from czca.clearing.causes.network import Network, Paths
from czca.clearing.data.axes import exact, intervals, millionths
from czca.clearing.optimise import Optimum
from czca.market.auction import Auction, BorderMtu
from czca.market.columns import Column, Columns
from czca.market.result import BorderResult


class Diagnosis:
    """Of an optimum, at the energy values that it was weighed with."""

    def __init__(self, auction: Auction, optimum: Optimum, values: Mapping[BorderMtu, Decimal]) -> None:
        self._auction, self._optimum, self._values = auction, optimum, values
        self._network = Network(optimum, millionths(optimum.volumes.data.borders.weights(values)))
        self._orders = MeritOrders(optimum.volumes)

    def bid_causes(self) -> Column[str | None]:
        return bid_causes(self._optimum, self._network, self._paths, self._orders)

    def borders(self) -> Columns[BorderResult]:
        volumes, network, orders = self._optimum.volumes, self._network, self._orders
        borders = volumes.data.borders
        limit_mw = borders.array(self._auction.limit_mw).clip(0)
        is_below = volumes.border_mw < limit_mw
        near = moves_over_borders(volumes, network.paths(through_limits=False), orders, limit_mw >= 0)
        columns = {
            "from_zone": borders.direction.map(lambda zones: zones[0]),
            "to_zone": borders.direction.map(lambda zones: zones[1]),
            **intervals(self._auction.period, borders.mtu, borders.mtu + 1),
            "limit_mw": Column.of_numbers(limit_mw, int),
            "allocated_mw": Column.of_numbers(volumes.border_mw, int),
            "scarcity_mw": Column.of_numbers(np.maximum(volumes.border_mw - limit_mw, 0), int),
            "balancing_value": exact(balancing_values(network, near, len(borders))),
            "energy_value": Column.of(map(self._values.get, borders.czc)),
            "cause": border_causes(self._optimum, network, self._paths, orders, near, is_below),
        }
        return Columns(BorderResult, columns)

    @cached_property
    def _paths(self) -> Paths:
        return self._network.paths(through_limits=True)


def after_both_steps(first: Iterable[BorderResult], second: Iterable[BorderResult]) -> list[BorderResult]:
    """Step 1 weighed the CZC against energy within the limit. Step 2 knows the actual bids."""
    earlier = {(row.from_zone, row.to_zone, row.start): row for row in first}

    def joined(row: BorderResult) -> BorderResult:
        before = earlier[row.from_zone, row.to_zone, row.start]
        cause = row.cause
        if row.allocated_mw >= before.limit_mw:
            cause = None
        elif cause is None:
            cause = f"{before.cause}; provisional_allocation" if row.balancing_value else before.cause
        scarcity_mw = max(0, row.allocated_mw - before.limit_mw)
        return replace(
            before,
            allocated_mw=row.allocated_mw,
            scarcity_mw=scarcity_mw,
            balancing_value=row.balancing_value,
            cause=cause,
        )

    return [joined(row) for row in second if (row.from_zone, row.to_zone, row.start) in earlier]
