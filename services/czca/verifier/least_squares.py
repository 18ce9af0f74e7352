"""The prices with the least sum of squares above given floors and spreads.

Floors and spreads alone have one solution that is lowest everywhere, and it is found exactly. Only blocks
that lose money at it call for a quadratic program, over the prices that they can push up.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from czca.market.columns import Integers, Mask
from czca.verifier.arrays import MILLION, Numbers, highest
from czca.verifier.rules import SecondsLeft

PROVEN_WITHIN = 900
"""Millionths of a euro, in which the quadratic program is stated."""
_CORRECTIONS = [(unit, regularisation) for regularisation in (1e-11, 1e-9) for unit in (1e6, 1e4, 1e2)] * 2
_FAR = 1e3
"""A rule with more slack than this, in a correction's unit, would only spoil the solver's scaling."""


class Spreads(NamedTuple):
    """price[high] - price[low] >= at_least"""

    low: Integers
    high: Integers
    at_least: Numbers

    def take(self, rows: Mask) -> "Spreads":
        return Spreads(*(each[rows] for each in self))


def least_prices(floors: Numbers, spreads: Spreads, longest_path: int) -> tuple[Numbers, Mask]:
    """By Bellman-Ford. Prices that still rise at the end are marked: their spreads contradict each other."""
    prices, rising = floors, np.zeros(len(floors), bool)
    for _ in range(longest_path + 1):
        before, prices = prices, highest(prices, spreads.high, prices[spreads.low] + spreads.at_least)
        if not (rising := prices != before).any():
            break
    return prices, rising


def lift_for_blocks(
    least: Numbers, spreads: Spreads, blocks: Sequence[Integers], needed: Numbers, seconds_left: SecondsLeft
) -> tuple[Mask, Numbers | None]:
    """The prices that blocks may lift, and what they become; None if no answer is proven.

    `blocks` pairs each block with each of its cells, whose prices must add up to what it needs.
    """
    (block, cell), liftable = blocks, np.zeros(len(least), bool)
    liftable[cell] = True
    while (reached := liftable[spreads.low] & ~liftable[spreads.high]).any():
        liftable[spreads.high[reached]] = True
    low, high, at_least = spreads.take(liftable[spreads.low])
    own = np.flatnonzero(liftable)
    spread_rule, floor_rule = np.split(len(needed) + np.arange(len(low) + len(own)), [len(low)])
    rule = np.concatenate([block, spread_rule, floor_rule, spread_rule])
    price = np.searchsorted(own, np.concatenate([cell, high, own, low]))
    factor = np.repeat([1.0, -1.0], [len(rule) - len(low), len(low)])
    bounds = np.concatenate([needed, at_least, least[own]]).astype(float)
    return liftable, _solve((rule, price, factor), bounds, seconds_left)


def _solve(entries: Sequence[Numbers], needed: Numbers, seconds_left: SecondsLeft) -> Numbers | None:
    """By Clarabel, which the model does not use. Its answer counts only with a proof of its accuracy.

    For prices x that meet the rules A x >= b, and any multipliers y >= 0, the squared distance from x to the
    optimum is at most |x - A'y|^2 + 2 y (A x - b), which is twice the duality gap. Each solve after the first
    seeks only the change to the one before, so that its rounding errors shrink with that change.
    """
    import clarabel  # only now: many results have no block that loses money

    rule, price, factor = entries
    diagonal = np.arange(price.max() + 1)
    origin = needed[-len(diagonal) :]  # the last rules are the floors
    squares, rules = _matrix(diagonal, diagonal, np.ones(len(origin))), _matrix(rule, price, -factor)
    settings, cones = clarabel.DefaultSettings(), [clarabel.NonnegativeConeT(len(needed))]
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-14
    for unit, regularisation in [(max(MILLION, (needed / np.bincount(rule)).max()), 1e-11), *_CORRECTIONS]:
        settings.time_limit, settings.static_regularization_constant = seconds_left(), regularisation
        slack = np.bincount(rule, factor * origin[price]) - needed
        bounds = np.minimum(slack / unit, _FAR)
        found = clarabel.DefaultSolver(squares, origin / unit, rules, bounds, cones, settings).solve()
        change, multipliers = np.array(found.x) * unit, np.maximum(0, found.z) * unit
        prices, slack = origin + change, slack + np.bincount(rule, factor * change[price])
        residual = prices - np.bincount(price, factor * multipliers[rule])
        gap = np.sum(residual**2) + 2 * np.sum(multipliers * np.abs(slack))
        if slack.min() >= -1 and gap <= PROVEN_WITHIN**2:
            return np.array(np.ceil(prices), np.int64)
        if np.isfinite(prices).all():
            origin = prices.round()
    seconds_left()  # no proof must not be the clock's doing
    return None


def _matrix(row: Integers, column: Integers, value: Numbers) -> SimpleNamespace:
    """What Clarabel reads of a compressed sparse column matrix. Importing scipy's takes too long."""
    order = np.lexsort((row, column))
    return SimpleNamespace(
        shape=(int(row.max()) + 1, int(column.max()) + 1),
        indptr=[0, *np.cumsum(np.bincount(column)).tolist()],
        indices=row[order].tolist(),
        data=value[order].tolist(),
        has_canonical_format=True,
    )
