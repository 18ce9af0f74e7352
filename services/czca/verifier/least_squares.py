"""The prices with the least sum of squares above given floors and spreads.

Floors and spreads alone have one solution that is lowest everywhere, and it is found exactly. Only blocks
and families that lose money at it call for a quadratic program, over the prices that they can push up.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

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


class Rules(NamedTuple):
    """For each rule: sum of factor * price[cell] >= needed"""

    rule: Integers
    cell: Integers
    factor: Numbers
    needed: Numbers

    @staticmethod
    def joined(*parts: "Rules") -> "Rules":
        starts = np.cumsum([0, *(len(part.needed) for part in parts)])
        moved = (part._replace(rule=part.rule + start) for part, start in zip(parts, starts, strict=False))
        return Rules(*map(np.concatenate, zip(*moved, strict=True)))

    @staticmethod
    def floors(cells: Integers, prices: Numbers) -> "Rules":
        return Rules(np.arange(len(cells)), cells, np.ones(len(cells)), prices[cells].astype(float))

    def take(self, kept: Mask) -> "Rules":
        own = kept[self.rule]
        return Rules(
            (np.cumsum(kept) - 1)[self.rule[own]], self.cell[own], self.factor[own], self.needed[kept]
        )

    def reversed(self) -> "Rules":
        return self._replace(factor=-self.factor, needed=-self.needed)

    def sizes(self) -> Numbers:
        return np.bincount(self.rule, np.abs(self.factor), len(self.needed))

    def slack(self, prices: Numbers) -> Numbers:
        terms = self.factor * prices[self.cell].astype(float)
        return np.asarray(np.bincount(self.rule, terms, len(self.needed)) - self.needed)

    def with_fixed(self, is_fixed: Mask, prices: Numbers) -> "Rules":
        own, needed = ~is_fixed[self.cell], -self.slack(np.where(is_fixed, prices, 0))
        return Rules(self.rule[own], self.cell[own], self.factor[own], needed)


def liftable_rules(least: Numbers, spreads: Spreads, costs: Rules) -> tuple[Mask, Rules]:
    """The prices that these costs may lift, and all rules on them."""
    liftable = np.zeros(len(least), bool)
    liftable[costs.cell] = True
    while (reached := liftable[spreads.low] & ~liftable[spreads.high]).any():
        liftable[spreads.high[reached]] = True
    low, high, at_least = spreads.take(liftable[spreads.low])
    each = np.arange(len(low))
    gaps = Rules(
        np.tile(each, 2), np.append(high, low), np.repeat([1.0, -1.0], len(low)), at_least.astype(float)
    )
    return liftable, Rules.joined(costs, gaps, Rules.floors(np.flatnonzero(liftable), least))


def least_squares(rules: Rules, count: int, seconds_left: SecondsLeft) -> Numbers | None:
    """The prices, of so many cells, that the rules are about. None if no answer is proven."""
    is_bound = np.bincount(rules.rule, minlength=len(rules.needed)) == 1
    _, cell, factor, needed = rules.take(is_bound)
    lower, upper = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(lower, cell[factor > 0], (needed / factor)[factor > 0])
    np.minimum.at(upper, cell[factor < 0], (needed / factor)[factor < 0])
    rules = rules.take(~is_bound).with_fixed(lower >= upper, lower)
    rules = rules.take(rules.sizes() > 0)
    prices, own = np.ceil(lower).astype(np.int64), np.unique(rules.cell)
    if len(own):
        ceilings = Rules.floors(own[np.isfinite(upper[own])], upper).reversed()
        rules = Rules.joined(rules, ceilings, Rules.floors(own, lower))
        found = _solve(
            (rules.rule, np.searchsorted(own, rules.cell), rules.factor), rules.needed, seconds_left
        )
        if found is None:
            return None
        prices[own] = found
    return prices


def solve_cone(
    cost: Numbers,
    entries: Sequence[Numbers],
    slack: Numbers,
    seconds_left: SecondsLeft,
    squares: bool = False,
    regularisation: float = 1e-11,
    tolerance: float = 1e-12,
) -> Any:
    """By Clarabel, which the model does not use. It minimises cost x (+ x x / 2) for A x >= -slack."""
    import clarabel  # only now: many results have no block that loses money

    (row, column, value), diagonal = entries, np.arange(len(cost))
    settings, cones = clarabel.DefaultSettings(), [clarabel.NonnegativeConeT(len(slack))]
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.time_limit, settings.static_regularization_constant = seconds_left(), regularisation
    quadratic = _matrix(diagonal, diagonal, np.full(len(cost), float(squares)))
    found = clarabel.DefaultSolver(
        quadratic, cost, _matrix(row, column, -value), slack, cones, settings
    ).solve()
    seconds_left()  # no proof must not be the clock's doing
    return found


def _solve(entries: Sequence[Numbers], needed: Numbers, seconds_left: SecondsLeft) -> Numbers | None:
    """The solver's answer counts only with a proof of its accuracy.

    For prices x that meet the rules A x >= b, and any multipliers y >= 0, the squared distance from x to the
    optimum is at most |x - A'y|^2 + 2 y (A x - b), which is twice the duality gap. Each solve after the first
    seeks only the change to the one before, so that its rounding errors shrink with that change.
    """
    rule, price, factor = entries
    origin = needed[-price.max() - 1 :]  # the last rules are the floors
    for unit, regularisation in [(max(MILLION, (needed / np.bincount(rule)).max()), 1e-11), *_CORRECTIONS]:
        slack = np.bincount(rule, factor * origin[price]) - needed
        bounds = np.minimum(slack / unit, _FAR)
        found = solve_cone(origin / unit, entries, bounds, seconds_left, True, regularisation, 1e-14)
        change, multipliers = np.array(found.x) * unit, np.maximum(0, found.z) * unit
        prices, slack = origin + change, slack + np.bincount(rule, factor * change[price])
        residual = prices - np.bincount(price, factor * multipliers[rule])
        gap = np.sum(residual**2) + 2 * np.sum(multipliers * np.abs(slack))
        if slack.min() >= -1 and gap <= PROVEN_WITHIN**2:
            return np.array(np.ceil(prices), np.int64)
        if np.isfinite(prices).all():
            origin = prices.round()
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
