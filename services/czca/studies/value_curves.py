"""What each MW of one border direction is worth in one MTU, to balancing and to energy (Hansa, figure 1).

The clearing's own model is solved as a linear program, again and again, with this border's share held at
each number of MW. All other borders are free to adapt within their limits.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

import numpy as np

from czca.clearing.data.aggregated_bids import aggregate_bids
from czca.clearing.deadline import Deadline
from czca.clearing.model.build import build_model
from czca.clearing.model.core import total
from czca.clearing.model.energy import weight
from czca.clearing.model.matrix import Matrix
from czca.clearing.solver.highs import Highs
from czca.market.amounts import ZERO, Fine
from czca.market.auction import Auction, BorderMtu
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import OrderKind
from czca.market.periods import Period

Value = TypeVar("Value")
_NOISE_CENTS = 1e-3


@dataclass(frozen=True, slots=True)
class Stretch:
    """Each MW above `from_mw`, up to `to_mw`, has this value in EUR/MWh."""

    from_mw: int
    to_mw: int
    value: Fine


Curve = tuple[Stretch, ...]


def value_of(curve: Curve, mw: int) -> Decimal | None:
    """Of one MW, counted from 1."""
    return next((stretch.value for stretch in curve if stretch.from_mw < mw <= stretch.to_mw), None)


def one_mtu(auction: Auction, mtu: int) -> Auction:
    """That MTU as an auction of its own, in which it is MTU 0. Bids and orders are not yet cut to it."""
    start, end = auction.period.interval(mtu)

    def only(values: Mapping[Any, Value]) -> dict[Any, Value]:
        return {key._replace(mtu=0): value for key, value in values.items() if key.mtu == mtu}

    return replace(
        auction,
        period=Period(start, end, auction.period.mtu_minutes),
        bids=[bid for bid in auction.bids if bid.start < end and start < bid.end],
        demand=only(auction.demand),
        capacity_mw=only(auction.capacity_mw),
        limit_mw=only(auction.limit_mw),
        energy_values=only(auction.energy_values),
        sharing_mw=only(auction.sharing_mw),
        exchange_limit_mw=only(auction.exchange_limit_mw),
        network_elements={0: auction.network_elements.get(mtu, ())},
        orders=[order for order in auction.orders if order.start < end and start < order.end],
    )


def has_conditions(bid: Bid, period: Period) -> bool:
    tied = bid.exclusive_group or bid.linked_group or bid.parent_bid_id
    return bool(tied or bid.min_volume_mw) or bid.end - bid.start > period.step


def all_divisible(auction: Auction) -> Auction:
    """Of `one_mtu`. An exclusive group stays one, or its unit would count several times."""
    return replace(auction, bids=[_divisible(bid, bid.exclusive_group) for bid in auction.bids])


def as_decided(auction: Auction, accepted_mw: Mapping[tuple[str, str], int]) -> Auction:
    """Of `one_mtu`. Blocks and yes/no decisions are held as they were cleared, and the rest can move."""
    parents = {(bid.bsp, bid.parent_bid_id) for bid in auction.bids}

    def pieces(bid: Bid) -> Iterator[Bid]:
        taken_mw, plain = accepted_mw.get(bid.key, 0), _divisible(bid)
        is_block = bid.end - bid.start > auction.period.step
        decided = bid.min_volume_mw or bid.exclusive_group or bid.linked_group or bid.key in parents
        if not (is_block or decided):
            if not bid.parent_bid_id or accepted_mw.get((bid.bsp, bid.parent_bid_id)):
                yield plain
        elif taken_mw:
            held_mw = taken_mw if is_block else max(bid.min_volume_mw, 1)
            yield replace(plain, volume_mw=held_mw, price=ZERO)  # It is paid for, whatever the border gets.
            if not is_block and bid.volume_mw > held_mw:
                yield replace(plain, volume_mw=bid.volume_mw - held_mw)

    return replace(auction, bids=[piece for bid in auction.bids for piece in pieces(bid)])


def _divisible(bid: Bid, group: str | None = None) -> Bid:
    return replace(bid, min_volume_mw=0, exclusive_group=group, linked_group=None, parent_bid_id=None)


class BorderValues:
    """Of an auction from `one_mtu`. Each side's curve is drawn while the other keeps what it got."""

    def __init__(self, auction: Auction, czc: BorderMtu, allocated_mw: int, up_to_mw: int) -> None:
        self._auction, self._czc = auction, czc
        self._allocated_mw, self._up_to_mw = allocated_mw, up_to_mw
        others = tuple(b for b in auction.rules.borders if (b.from_zone, b.to_zone) != czc[:2])
        own = replace(auction.rules.border(*czc[:2]), threshold=ZERO, activation_value=ZERO)
        free_of_charge = replace(
            auction,
            rules=replace(auction.rules, borders=(*others, own)),
            limit_mw={**auction.limit_mw, czc: up_to_mw},
            energy_values={**auction.energy_values, czc: ZERO},
            orders=[replace(order, kind=OrderKind.STEP) for order in auction.orders],
        )
        deadline = Deadline.after(auction.rules.search.deadline_seconds)
        model, books = build_model(free_of_charge, aggregate_bids(free_of_charge), deadline)
        shares = [model.continuous("granted_mw").add(0, up_to_mw)]
        if volumes := model.allocated.get(czc):
            model.constraints("within_granted")[0] = total(*volumes) - shares[0] <= 0
        if czc in books.flows:
            shares.append(books.flows[czc])
            if volumes:
                del model.block.capacity[czc]  # The two shares are set apart, by their bounds.
        matrix = Matrix(model)
        self._columns, self._highs = matrix.columns(shares), Highs(matrix.program, deadline)

    def balancing(self) -> Curve:
        return _slopes(lambda mw: self._cost(mw, self._allocated_mw), self._up_to_mw, -1)

    def next_for_balancing(self) -> Decimal:
        mw = self._allocated_mw
        return _euros(self._cost(mw, mw) - self._cost(mw + 1, mw))

    def energy(self) -> Curve:
        """What balancing must beat, so with any threshold and less any activation value."""
        auction, czc = self._auction, self._czc
        curve: Sequence[Stretch] = ()
        if len(self._columns) > 1:
            up_to_mw = min(self._up_to_mw, int(auction.capacity_mw[czc]))
            curve = _slopes(lambda mw: self._cost(self._allocated_mw, mw), up_to_mw, 1)
        elif czc in auction.energy_values:
            curve = [Stretch(0, self._up_to_mw, auction.energy_values[czc])]
        return tuple(replace(stretch, value=weight(auction, czc, stretch.value)) for stretch in curve)

    def _cost(self, granted_mw: int, taken_from_energy_mw: int) -> float:
        left_mw = max(0.0, float(self._auction.capacity_mw.get(self._czc, 0)) - taken_from_energy_mw)
        upper = np.array([granted_mw, left_mw][: len(self._columns)], float)
        self._highs.set_bounds(self._columns, np.zeros(len(upper)), upper)
        self._highs.solve()
        return self._highs.bound


def _slopes(cost_at: Callable[[int], float], up_to_mw: int, sign: int) -> Curve:
    """The cost is convex, so it is straight wherever its middle lies on the chord."""
    cost = cache(cost_at)
    curve: list[Stretch] = []
    open_ranges = [(0, up_to_mw)] if up_to_mw else []
    while open_ranges:
        low, high = open_ranges.pop()
        middle, slope = (low + high) // 2, (cost(high) - cost(low)) / (high - low)
        if cost(low) + slope * (middle - low) - cost(middle) > _NOISE_CENTS:
            open_ranges += [(middle, high), (low, middle)]
        elif curve and curve[-1].value == _euros(sign * slope):
            curve[-1] = replace(curve[-1], to_mw=high)
        else:
            curve.append(Stretch(low, high, _euros(sign * slope)))
    return tuple(curve)


def _euros(cents: float) -> Decimal:
    return Decimal(max(0, round(cents * 100))).scaleb(-4)
