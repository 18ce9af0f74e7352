"""Balancing prices: the non-negative numbers with the least sum of squares that meet these rules.

1. No accepted bid loses money; a block, on average over its MTUs.
2. Where capacity is exchanged, the spread is at least the CZC's weight.
3. Where one more MW could be exchanged, the spread is at most that weight.
4. Where a faster product stands in for a slower one, its price is at least the slower one's.

Under edition 2 a family may carry its members, a zone that is short has at least its demand's price, and the
least profit denied to plain bids comes before the sum of squares.

Prices are counted in millionths of a euro, so that they are exact until a block or a family raises them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from czca.clearing.data.axes import NONE, millionths
from czca.clearing.data.volumes import Volumes
from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.pricing.costs import stands_alone, uncovered_costs
from czca.clearing.pricing.denied_profit import denying_least
from czca.clearing.pricing.least_squares import least_squares
from czca.clearing.solver.program import Floats, Program
from czca.market.auction import BorderMtu
from czca.market.columns import Integers, Mask

CENT = 10_000


class Spreads(NamedTuple):
    """price[high] - price[low] >= least"""

    high: Integers
    low: Integers
    least: Integers

    def take(self, chosen: Mask) -> "Spreads":
        return Spreads(*(array[chosen] for array in self))

    def and_also(self, other: "Spreads") -> "Spreads":
        return Spreads(*map(np.concatenate, zip(self, other, strict=True)))


@dataclass(frozen=True, slots=True)
class Prices:
    by_slot: Integers
    """In millionths."""
    uncapped_mtus: tuple[int, ...] = ()
    """Where rule 3 could not hold, and was dropped."""


def marginal_prices(
    volumes: Volumes, free_routes: Mask, energy_values: Mapping[BorderMtu, Decimal], deadline: Deadline
) -> Prices:
    """The model's families say which routes are free for rule 3."""
    data, routes, pairs = volumes.data, volumes.data.routes, volumes.data.substitutions
    weights, mtu = millionths(data.borders.weights(energy_values))[routes.border], data.slots.mtu
    exchanged = Spreads(routes.sink, routes.source, weights).take(volumes.exchange_mw > 0)
    substitutes = Spreads(pairs.faster, pairs.slower, np.zeros_like(pairs.faster))
    needed = exchanged.and_also(substitutes.take(volumes.substitution_mw > 0))
    caps = Spreads(routes.source, routes.sink, -weights).take(free_routes)
    floors = highest_accepted(volumes, (data.bids.mtus == 1) & stands_alone(volumes))
    if data.auction.rules.edition > 1:
        is_priced = data.slots.demand_price.where(lambda price: price < data.auction.rules.price_limit)
        floors = np.maximum(
            floors, millionths(data.slots.demand_price) * (is_priced & (volumes.shortfall_mw > 0))
        )

    least, uncapped = _least_solution(floors, spreads := needed.and_also(caps), mtu, deadline)
    if len(uncapped):
        spreads = needed.and_also(caps.take(~np.isin(mtu[caps.high], uncapped)))
        least, unsettled = _least_solution(floors, spreads, mtu, deadline)
        if len(unsettled):
            raise ClearingFailed("capacity is exchanged in a circle, so no prices fit")
    prices = _covering_costs(least, volumes, spreads, deadline)
    # Half a millionth is the solver's noise, and no reason to round up.
    return Prices(np.ceil((prices - 0.5) / CENT).astype(np.int64) * CENT, tuple(uncapped.tolist()))


def highest_accepted(volumes: Volumes, counts: Mask | bool = True) -> Integers:
    """By slot, the highest price of the accepted bids that count."""
    bids, prices = volumes.data.bids, np.zeros(len(volumes.data.slots), np.int64)
    offers = ((volumes.accepted_mw > 0) & counts)[bids.offer_bid]
    np.maximum.at(prices, bids.offer_slot[offers], volumes.asked[bids.offer_bid[offers]])
    return prices


def _least_solution(
    floors: Integers, spreads: Spreads, mtu: Integers, deadline: Deadline
) -> tuple[Integers, Integers]:
    """Raise prices until every spread holds (Bellman-Ford). Also gives the MTUs where that never ends."""
    prices, (high, low, least) = floors.copy(), spreads
    for _ in range(np.bincount(mtu, minlength=1).max() + 1):
        deadline.check()
        if not (is_short := prices[high] < prices[low] + least).any():
            break
        np.maximum.at(prices, high[is_short], (prices[low] + least)[is_short])
    return prices, np.unique(mtu[high[is_short]])


def _covering_costs(least: Integers, volumes: Volumes, spreads: Spreads, deadline: Deadline) -> Floats:
    costs, prices = uncovered_costs(volumes, least, deadline), least.astype(float)
    if not len(costs.needed):
        return prices
    can_rise = np.zeros(len(least), bool)
    pushed = costs.slot
    while len(pushed):
        can_rise[pushed] = True
        pushed = spreads.high[can_rise[spreads.low] & ~can_rise[spreads.high]]
    high, low, amounts = spreads.take(can_rise[spreads.low])
    column, rows = np.where(can_rise, np.cumsum(can_rise) - 1, NONE), np.arange(len(high))
    row_lower = np.concatenate([amounts, costs.needed]).astype(float)
    program = Program.of_rows(
        (prices[can_rise], np.full(can_rise.sum(), np.inf)),
        (row_lower, np.full(len(row_lower), np.inf)),
        (
            np.concatenate([rows, rows, len(rows) + costs.rule]),
            column[np.concatenate([high, low, costs.slot])],
            np.concatenate([np.ones(len(rows)), -np.ones(len(rows)), costs.weight]),
        ),
    )
    if volumes.data.auction.rules.edition > 1:
        program = denying_least(program, column, least, volumes, deadline)
    prices[can_rise] = least_squares(program, deadline)
    return prices
