"""The prices with the least sum of squares above given floors and spreads.

Floors and spreads alone have one solution that is lowest everywhere, and it is found exactly. Only blocks
that lose money at it call for a quadratic program, over the prices that they can push up.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from czca.market.amounts import MILLIONTH
from czca.market.auction import Slot

SecondsLeft = Callable[[], float]
"""It raises an error once there are none."""

PROVEN_WITHIN = 900
"""Millionths of a euro, in which the quadratic program is stated."""
_CORRECTIONS = [(unit, regularisation) for regularisation in (1e-11, 1e-9) for unit in (1e6, 1e4, 1e2)]
_FAR = 1e3
"""A rule with more slack than this, in a correction's unit, would only spoil the solver's scaling."""
_SETTINGS = {
    "verbose": False,
    "max_iter": 60,
    "max_threads": 1,
    "equilibrate_enable": False,
    "tol_gap_abs": 1e-16,
    "tol_gap_rel": 1e-16,
    "tol_feas": 1e-14,
    "tol_infeas_abs": 0.0,
    "tol_infeas_rel": 0.0,
    "iterative_refinement_abstol": 1e-16,
    "iterative_refinement_reltol": 1e-16,
}


class Spread(NamedTuple):
    """price[high] - price[low] >= at_least"""

    low: Slot
    high: Slot
    at_least: Decimal


class BlockFloor(NamedTuple):
    """The slots' mean price is at least this."""

    slots: Sequence[Slot]
    price: Decimal


def least_prices(floors: Mapping[Slot, Decimal], spreads: Sequence[Spread]) -> dict[Slot, Decimal] | None:
    """None if the spreads contradict each other: prices then rise for ever (Bellman-Ford)."""
    prices = dict(floors)
    for _ in range(len(prices) + 1):
        settled = True
        for low, high, at_least in spreads:
            if (needed := prices[low] + at_least) > prices[high]:
                prices[high], settled = needed, False
        if settled:
            return prices
    return None


def lift_for_blocks(
    least: Mapping[Slot, Decimal],
    spreads: Sequence[Spread],
    blocks: Sequence[BlockFloor],
    seconds_left: SecondsLeft,
) -> dict[Slot, Decimal | None]:
    """The prices that blocks may lift above the least ones; None if no answer is proven."""
    losing = [b for b in blocks if sum(least[slot] for slot in b.slots) < b.price * len(b.slots)]
    pushes = defaultdict(list)
    for spread in spreads if losing else ():
        pushes[spread.low].append(spread)
    liftable = dict.fromkeys(slot for block in losing for slot in block.slots)
    queue = list(liftable)
    for slot in queue:
        for spread in pushes[slot]:
            if spread.high not in liftable:
                liftable[spread.high] = None
                queue.append(spread.high)
    rows = [_Row(dict.fromkeys(b.slots, 1), b.price * len(b.slots)) for b in losing]
    rows += [_Row({s.high: 1, s.low: -1}, s.at_least) for slot in liftable for s in pushes[slot]]
    prices = _solve(list(liftable), least, rows, seconds_left) if rows else []
    return dict.fromkeys(liftable) if prices is None else dict(zip(liftable, prices, strict=True))


class _Row(NamedTuple):
    terms: Mapping[Slot, int]
    at_least: Decimal


def _solve(
    slots: Sequence[Slot], least: Mapping[Slot, Decimal], rows: Sequence[_Row], seconds_left: SecondsLeft
) -> list[Decimal] | None:
    """By Clarabel, which the model does not use. Its answer counts only with a proof of its accuracy.

    For prices x that meet the rules A x >= b, and any multipliers y >= 0, the squared distance from x to the
    optimum is at most |x - A'y|^2 + 2 y (A x - b), which is twice the duality gap. Each solve after the first
    seeks only the change to the one before, so that its rounding errors shrink with that change.
    """
    import clarabel  # only now: most results have no block that loses money, and the import is slow
    from scipy import sparse

    column = {slot: number for number, slot in enumerate(slots)}
    rows = [*rows, *(_Row({slot: 1}, least[slot]) for slot in slots)]
    entries = [(n, column[slot], factor) for n, row in enumerate(rows) for slot, factor in row.terms.items()]
    row_of, column_of, factors = np.array(entries).T
    rules = sparse.csc_array((factors.astype(float), (row_of, column_of)))
    needed = np.array([float(row.at_least / MILLIONTH) for row in rows])
    highest = max(1e6, (needed / np.bincount(row_of)).max())

    settings = clarabel.DefaultSettings()
    for name, value in _SETTINGS.items():
        setattr(settings, name, value)
    origin = needed[-len(slots) :]
    for unit, regularisation in [(highest, 1e-11), *_CORRECTIONS]:
        settings.time_limit, settings.static_regularization_constant = seconds_left(), regularisation
        slack = rules @ origin - needed
        found = clarabel.DefaultSolver(
            sparse.eye_array(len(slots), format="csc"),
            origin / unit,
            -rules,
            np.minimum(slack / unit, _FAR),
            [clarabel.NonnegativeConeT(len(rows))],
            settings,
        ).solve()
        change, multipliers = np.array(found.x) * unit, np.maximum(0, found.z) * unit
        prices, slack = origin + change, slack + rules @ change
        gap = np.sum((prices - rules.T @ multipliers) ** 2) + 2 * multipliers @ np.abs(slack)
        if slack.min() >= -1 and gap <= PROVEN_WITHIN**2:
            return [Decimal(price) * MILLIONTH for price in prices]
        if np.isfinite(prices).all():
            origin = prices.round()
    seconds_left()  # no proof must not be the clock's doing
    return None
