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

from czca.clearing.data.axes import weight
from czca.clearing.deadline import Deadline
from czca.clearing.model.families import state_model
from czca.clearing.model.matrix import Matrix, expressions
from czca.clearing.solver.highs import Highs, Infeasible
from czca.clearing.solver.program import NOISE, Indices, Mask
from czca.market.amounts import ZERO, Fine
from czca.market.auction import Auction, BorderMtu
from czca.market.columns import columns_of, replaced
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

    def touching(table: str) -> Any:
        first, last = auction.period.spans(rows := columns_of(auction, table))
        return rows.take((first <= mtu) & (mtu < last))

    return replaced(
        auction,
        period=Period(start, end, auction.period.mtu_minutes),
        bids=touching("bids"),
        demand=only(auction.demand),
        capacity_mw=only(auction.capacity_mw),
        limit_mw=only(auction.limit_mw),
        energy_values=only(auction.energy_values),
        sharing_mw=only(auction.sharing_mw),
        exchange_limit_mw=only(auction.exchange_limit_mw),
        scarcity_limit_mw={},
        margins=auction.margins.in_mtu(mtu),
        orders=touching("orders"),
    )


def has_conditions(bid: Bid, period: Period) -> bool:
    tied = bid.exclusive_group or bid.linked_group or bid.parent_bid_id
    return bool(tied or bid.min_volume_mw) or bid.end - bid.start > period.step


def all_divisible(auction: Auction) -> Auction:
    """Of `one_mtu`. An exclusive group stays one, or its unit would count several times."""
    return replace(auction, bids=[_divisible(bid, bid.exclusive_group) for bid in auction.bids])


def as_decided(auction: Auction, accepted_mw: Mapping[tuple[str, str], int]) -> Auction:
    """Of `one_mtu`. Blocks and binary decisions are held as they were cleared, and the rest can move."""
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
        self._deadline = Deadline.after(auction.rules.search.deadline_seconds)
        model, families = state_model(free_of_charge)
        self.matrix = matrix = Matrix(model, families, self._deadline)
        border, flow = model.data.borders.number[czc], model.data.books.flows.number.get(czc)
        allocated = expressions(model.allocated, model.data.borders)
        self._routes = allocated.columns[allocated.rows == border]
        self._flow = model.flow_mw.column[[] if flow is None else [flow]]
        # The border's two shares are set apart: that of balancing by a row of its own, the flow by its bound.
        capacity = matrix.family("capacity")
        self._shared = matrix.rows[capacity][matrix.indices[capacity] == flow]
        # Under a flow-based coupling, what is taken from energy comes off the margins instead.
        stated, margins = matrix.stated, matrix.rows[matrix.family("coupled_margin")]
        loads = np.isin(stated.rows, margins) & np.isin(stated.columns, self._routes)
        self._loaded, first = np.unique(stated.rows[loads], return_index=True)
        self._load_mw, self._ram_mw = stated.values[loads][first], stated.row_upper[self._loaded]
        matrix.stated = replace(stated, values=np.where(loads, 0, stated.values))
        self.lift(self._shared)

    def lift(self, rows: Indices) -> None:
        """From now on, do without these rows of the model."""
        program = self.matrix.program(np.append(self._shared, rows), kept=self._loaded)
        program = program.with_row(self._routes, np.ones(len(self._routes)), -np.inf, self._up_to_mw)
        self._highs = Highs(program, self._deadline)

    def rows_with_border(self) -> Mask:
        stated = self.matrix.stated
        return np.bincount(stated.rows, np.isin(stated.columns, self._routes), stated.height) > 0

    def full_rows(self) -> Mask:
        """Those that bind once balancing has one MW more."""
        stated = self.matrix.stated
        self._cost(self._allocated_mw + 1, self._allocated_mw)
        return np.asarray(stated.activity(self._highs.solve()) >= stated.row_upper - NOISE)

    def balancing(self) -> Curve:
        return _slopes(lambda mw: self._cost(mw, self._allocated_mw), self._up_to_mw, -1)

    def next_for_balancing(self) -> Decimal:
        mw = self._allocated_mw
        return _euros(self._cost(mw, mw) - self._cost(mw + 1, mw))

    def energy(self) -> Curve:
        """What balancing must beat, so with any threshold and less any activation value."""
        auction, czc = self._auction, self._czc
        curve: Sequence[Stretch] = ()
        if auction.is_coupled[0] and czc in auction.capacity_mw:
            up_to_mw = min(self._up_to_mw, int(auction.capacity_mw[czc]))
            while up_to_mw > self._allocated_mw and not self._can_take(up_to_mw):
                up_to_mw = (up_to_mw + self._allocated_mw) // 2
            curve = _slopes(lambda mw: self._cost(self._allocated_mw, mw), up_to_mw, 1)
        elif czc in auction.energy_values:
            curve = [Stretch(0, self._up_to_mw, auction.energy_values[czc])]
        border = auction.rules.border(*czc[:2])
        return tuple(replace(stretch, value=weight(stretch.value, border)) for stretch in curve)

    def _can_take(self, mw: int) -> bool:
        """Net positions can make only so much room on an element."""
        try:
            self._cost(self._allocated_mw, mw)
        except Infeasible:
            return False
        return True

    def _cost(self, granted_mw: int, taken_from_energy_mw: int) -> float:
        left_mw = max(0.0, float(self._auction.capacity_mw.get(self._czc, 0)) - taken_from_energy_mw)
        self._highs.set_bounds(self._flow, np.zeros(len(self._flow)), np.full(len(self._flow), left_mw))
        for row, left_mw in zip(
            self._loaded.tolist(), self._ram_mw - self._load_mw * taken_from_energy_mw, strict=True
        ):
            self._highs.set_row_upper(row, left_mw)
        self._highs.set_row_upper(self.matrix.stated.height, granted_mw)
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
