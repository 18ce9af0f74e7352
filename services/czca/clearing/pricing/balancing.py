"""Balancing prices: the non-negative numbers with the least sum of squares that meet these rules.

1. No accepted bid loses money; a block, on average over its MTUs.
2. Where capacity is exchanged, the spread is at least the CZC's weight.
3. Where one more MW could be exchanged, the spread is at most that weight.
4. Where a faster product stands in for a slower one, its price is at least the slower one's.

Prices are counted in millionths of a euro, so that they are exact until a block needs raising them.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from czca.clearing.data.volumes import Volumes
from czca.clearing.deadline import Deadline
from czca.clearing.errors import ClearingFailed
from czca.clearing.model.borders import room_mw
from czca.clearing.model.control_blocks import BlockReserve, crossing, import_limits_mw
from czca.clearing.model.energy import weight
from czca.clearing.pricing.least_squares import least_squares
from czca.clearing.solver.program import ProgramBuilder
from czca.market.amounts import CENT, ZERO
from czca.market.auction import BorderMtu, Route, Slot

MILLION = 1_000_000


class Spread(NamedTuple):
    """price[high] - price[low] >= least"""

    high: Slot
    low: Slot
    least: int


@dataclass(frozen=True, slots=True)
class Prices:
    by_slot: Mapping[Slot, Decimal]
    """Without an entry, zero."""
    uncapped_mtus: Sequence[int] = ()
    """Where rule 3 could not hold, and was dropped."""


def marginal_prices(
    volumes: Volumes, energy_values: Mapping[BorderMtu, Decimal], deadline: Deadline
) -> Prices:
    auction = volumes.auction
    weights = {
        czc: int(weight(auction, czc, energy_values.get(czc, ZERO)) * MILLION) for czc in auction.limit_mw
    }
    floors, blocks = _accepted_prices(volumes)
    spreads: dict[int, list[Spread]] = defaultdict(list)
    for route in volumes.exchange_mw:
        spreads[route.mtu].append(Spread(route.sink, route.source, weights[route.czc]))
    for faster, slower in volumes.substitution_mw:
        spreads[faster.mtu].append(Spread(faster, slower, 0))
    caps = defaultdict(list)
    for czc, route in _free_routes(volumes):
        deadline.check()
        caps[route.mtu].append(Spread(route.source, route.sink, -weights[czc]))

    prices: dict[Slot, float] = {}
    uncapped = []
    for mtu in auction.period.mtus:
        deadline.check()
        if (least := _least_solution(floors[mtu], spreads[mtu] + caps[mtu])) is not None:
            spreads[mtu] += caps[mtu]
        elif (least := _least_solution(floors[mtu], spreads[mtu])) is not None:
            uncapped.append(mtu)
        else:
            raise ClearingFailed("capacity is exchanged in a circle, so no prices fit")
        prices.update(least)
    prices.update(_cover_blocks(prices, blocks, spreads, deadline))
    # Half a millionth is the solver's noise, and no reason to round up.
    return Prices(
        {slot: math.ceil((price - 0.5) / 10_000) * CENT for slot, price in prices.items()}, uncapped
    )


def _accepted_prices(volumes: Volumes) -> tuple[dict[int, dict[Slot, int]], dict[tuple[Slot, ...], int]]:
    """The highest accepted price among the bids of one MTU, by MTU, and among the blocks of equal MTUs."""
    highest: dict[tuple[Slot, ...], Decimal] = defaultdict(Decimal)
    for lot, accepted_mw in volumes.lots:
        if accepted_mw:
            bid = lot.terms
            slots = tuple(Slot(bid.zone, bid.product, bid.direction, mtu) for mtu in lot.mtus)
            highest[slots] = max(highest[slots], bid.price)
    floors: dict[int, dict[Slot, int]] = defaultdict(dict)
    blocks = {}
    for slots, price in highest.items():
        if len(slots) == 1:
            floors[slots[0].mtu][slots[0]] = int(price * MILLION)
        else:
            blocks[slots] = int(price * MILLION)
    return floors, blocks


def _free_routes(volumes: Volumes) -> Iterator[tuple[BorderMtu, Route]]:
    """Where one more MW could be exchanged."""
    auction = volumes.auction
    full_blocks = _full_control_blocks(volumes)
    for czc in _free_borders(volumes):
        for product, direction in auction.reserves:
            route = Route.over(czc, product, direction)
            demand = auction.demand.get(route.sink)
            if (
                volumes.route_mw[route] < room_mw(auction, route)
                and volumes.exchange_mw.get(route, 0) < auction.exchange_limit_mw.get(route, math.inf)
                and not (
                    demand
                    and demand.min_local_mw
                    and volumes.from_abroad_mw[route.sink] >= demand.volume_mw - demand.min_local_mw
                )
                and not (full_blocks and crossing(auction, route)[1] in full_blocks)
            ):
                yield czc, route


def _free_borders(volumes: Volumes) -> Iterator[BorderMtu]:
    auction = volumes.auction
    borders_in = defaultdict(list)
    for czc in sorted(auction.limit_mw):
        borders_in[czc.mtu].append(czc)
    for mtu, borders in borders_in.items():
        used = [(czc, volumes.allocated_mw[czc]) for czc in borders if volumes.allocated_mw[czc]]
        margins = [
            (element, element.ram_mw - sum(mw * element.load(czc.from_zone, czc.to_zone) for czc, mw in used))
            for element in auction.network_elements.get(mtu, ())
        ]
        for czc in borders:
            if volumes.allocated_mw[czc] < auction.limit_mw[czc] and all(
                element.load(czc.from_zone, czc.to_zone) <= margin_mw for element, margin_mw in margins
            ):
                yield czc


def _full_control_blocks(volumes: Volumes) -> set[BlockReserve]:
    auction = volumes.auction
    if not auction.rules.control_blocks:
        return set()
    from_outside: Counter[BlockReserve | None] = Counter()
    for route, volume_mw in volumes.route_mw.items():
        left, entered = crossing(auction, route)
        from_outside[entered] += volume_mw
        from_outside[left] -= volumes.exchange_mw.get(route, 0)
    limits_mw = import_limits_mw(auction)
    entrances = {
        crossing(auction, Route.over(czc, *reserve))[1]
        for czc in auction.limit_mw
        for reserve in auction.reserves
    }
    return {key for key in entrances if key and from_outside[key] >= limits_mw[key]}


def _least_solution(floors: Mapping[Slot, int], spreads: Sequence[Spread]) -> dict[Slot, int] | None:
    """Raise prices until every spread holds (Bellman-Ford). None if they would rise for ever."""
    prices = defaultdict(int, floors)
    for _ in range(len({spread.high for spread in spreads}) + 1):
        settled = True
        for high, low, least in spreads:
            if prices[high] < prices[low] + least:
                prices[high] = prices[low] + least
                settled = False
        if settled:
            return prices
    return None


def _cover_blocks(
    least: Mapping[Slot, float],
    blocks: Mapping[tuple[Slot, ...], int],
    spreads: Mapping[int, Sequence[Spread]],
    deadline: Deadline,
) -> dict[Slot, float]:
    """Prices only rise from the least solution, so only the blocks that lose money at it matter."""
    losing = {
        slots: price
        for slots, price in sorted(blocks.items())
        if sum(least.get(slot, 0) for slot in slots) < price * len(slots)
    }
    pushes = defaultdict(list)
    for mtu in sorted({slot.mtu for slots in losing for slot in slots}):
        for spread in spreads[mtu]:
            pushes[spread.low].append(spread)
    builder = ProgramBuilder()
    column: dict[Slot, int] = {}
    reached = [slot for slots in losing for slot in slots]
    for slot in reached:
        if slot not in column:
            column[slot] = builder.add_column(least.get(slot, 0))
            reached += [spread.high for spread in pushes[slot]]
    for slot in column:
        for high, low, amount in pushes[slot]:
            builder.add_row([(column[high], 1), (column[low], -1)], amount)
    for slots, price in losing.items():
        builder.add_row([(column[slot], 1) for slot in slots], price * len(slots))
    return dict(zip(column, least_squares(builder.build(), deadline).tolist(), strict=True))
