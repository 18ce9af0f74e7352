"""Edition 2: the rules that single out the prices which deny the least profit to plain bids."""

import numpy as np

from czca.market.columns import Mask, spans
from czca.verifier.arrays import CENT, Numbers
from czca.verifier.least_squares import Rules, solve_cone
from czca.verifier.outcome import Outcome

_REACH = 50
"""Cents around the stated prices. Right prices are within one of the best, so no more need be searched."""
_CLEAR = 1e3
"""By this factor a rule's slack and its dual must differ, to say which of them is zero."""


def narrowed(outcome: Outcome, rules: Rules, is_free: Mask, least: Numbers) -> tuple[Rules | None, Mask]:
    """The rules with those added, or None if nothing is proven; and the prices that are proven to be far off.

    An interior-point solver ends inside the set of best prices, where each rule has either slack or a dual.
    """
    stated, cells = outcome.price.ravel().astype(float), np.flatnonzero(is_free)
    profits, left_mw = _profits(outcome, is_free, least)
    gain, reach = profits.slack(stated) / CENT, _REACH * profits.sizes()
    is_near, is_denied = np.abs(gain) < reach, gain >= reach
    own = rules.slack(stated) / CENT < _REACH * rules.sizes()
    near, binding = profits.take(is_near), rules.take(own)

    # The columns are the prices' changes in cents, and then what each near bid is denied per MW.
    column, count, extra = np.cumsum(is_free) - 1, len(cells), np.arange(is_near.sum())
    box = np.arange(count)
    blocks = (
        (binding.rule, column[binding.cell], binding.factor, binding.slack(stated) / CENT),
        (
            np.append(near.rule, extra),
            np.append(column[near.cell], count + extra),
            np.append(-near.factor, extra >= 0),
            -gain[is_near],
        ),
        (extra, count + extra, np.ones(len(extra)), np.zeros(len(extra))),
        (box, box, np.ones(count), np.full(count, _REACH)),
        (box, box, -np.ones(count), np.full(count, _REACH)),
    )
    starts = np.cumsum([0, *(len(block[3]) for block in blocks)])
    rows = np.concatenate([block[0] + start for block, start in zip(blocks, starts, strict=False)])
    columns, values, slacks = (np.concatenate([block[n] for block in blocks]) for n in (1, 2, 3))
    linear = np.bincount(column[profits.cell], (left_mw * is_denied)[profits.rule], count)
    found = solve_cone(
        np.append(linear, left_mw[is_near]), (rows, columns, values), slacks, outcome.seconds_left
    )
    slack, dual = np.array(found.s), np.array(found.z)
    is_far = np.zeros(len(is_free), bool)
    is_unclear = np.maximum(slack, dual) < _CLEAR * np.minimum(slack, dual)
    if str(found.status) not in ("Solved", "AlmostSolved") or is_unclear.any():
        return None, is_far

    is_met, is_reached, is_nothing, is_lowest, is_highest = np.split(dual > slack, starts[1:-1])
    is_far[cells] = is_lowest | is_highest
    at_least, at_most = is_denied.copy(), ~is_denied & ~is_near
    at_least[is_near], at_most[is_near] = is_reached, is_nothing
    added = binding.take(is_met).reversed(), profits.take(at_least), profits.take(at_most).reversed()
    return Rules.joined(rules, *added), is_far


def _profits(outcome: Outcome, is_free: Mask, least: Numbers) -> tuple[Rules, Numbers]:
    """For each plain bid with MW left, the rule that it would make a profit, and those MW."""
    awards = outcome.awards
    is_usable = ~awards.is_combined | outcome.combined.has_source
    can_gain = awards.by_book(is_free.astype(np.int64))[awards.book] > 0
    bids = np.flatnonzero(awards.is_plain & is_usable & ~awards.is_filled & can_gain)
    first = awards.book_cell[awards.book[bids]]
    rule, cell = spans(first, first + awards.length[bids])
    asked = (outcome.asked * awards.length)[bids].astype(float)
    profits = Rules(rule, cell, np.ones(len(rule)), asked).with_fixed(~is_free, least)
    return profits, (awards.volume - awards.mw)[bids].astype(float)
