"""Edition 2: of the prices that meet the rules, those that deny the least profit to plain bids."""

from dataclasses import replace

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.data.volumes import Volumes
from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import NOISE, Program
from czca.market.columns import Integers

_EURO = 1e6


def denying_least(
    rules: Program, column: Integers, least: Integers, volumes: Volumes, deadline: Deadline
) -> Program:
    """The rules, narrowed to those prices. `column` is each slot's in the rules, or NONE if it cannot rise.

    A linear program finds the least denied profit. By complementary slackness, its duals then say of every
    rule and bid on which side of it all such prices lie, so that no tolerance on the profit is needed.
    """
    bids, left_mw = volumes.data.bids, volumes.data.bids.volume_mw - volumes.accepted_mw
    is_plain = ~bids.is_binary & ~bids.is_child & (left_mw > 0) & volumes.data.is_usable
    offers = np.flatnonzero(is_plain[bids.offer_bid] & (column[bids.offer_slot] != NONE))
    open_bids, bid = np.unique(bids.offer_bid[offers], return_inverse=True)
    price, weight = column[bids.offer_slot[offers]], left_mw[open_bids].astype(float)
    # A bid is denied a profit once the prices that can rise add up to more than this.
    fixed = bids.price_sums(np.where(column == NONE, least, 0))
    threshold = (volumes.asked * bids.mtus - fixed)[open_bids].astype(float)

    each = np.arange(len(open_bids))
    scale = np.maximum(np.bincount(rules.rows, rules.values.clip(0), rules.height), 1)
    program = Program.of_rows(
        (np.append(rules.lower / _EURO, 0 * weight), np.full(rules.width + len(each), np.inf)),
        (np.append(rules.row_lower / scale, -threshold) / _EURO, np.full(rules.height + len(each), np.inf)),
        (
            np.concatenate([rules.rows, rules.height + bid, rules.height + each]),
            np.concatenate([rules.columns, price, rules.width + each]),
            np.concatenate([rules.values / scale[rules.rows], -np.ones(len(bid)), np.ones(len(each))]),
        ),
    )
    cost = np.append(np.zeros(rules.width), weight)
    highs = Highs(program, deadline, cost, presolve="off", primal_feasibility_tolerance=1e-9)
    highs.solve()
    duals = highs.row_duals
    is_held = cost - np.bincount(program.columns, duals[program.rows] * program.values, program.width) > NOISE
    is_met, is_reached = duals[: rules.height] > NOISE, duals[rules.height :] > NOISE

    at_least, at_most = (
        np.where(is_reached, threshold, -np.inf),
        np.where(is_held[rules.width :], threshold, np.inf),
    )
    lower, upper = rules.lower.copy(), np.where(is_held[: rules.width], rules.lower, np.inf)
    is_single = (np.bincount(bid) == 1)[bid]
    np.maximum.at(lower, price[is_single], at_least[bid[is_single]])
    np.minimum.at(upper, price[is_single], at_most[bid[is_single]])
    return replace(
        rules,
        lower=lower,
        upper=upper,
        row_lower=np.append(rules.row_lower, at_least),
        row_upper=np.append(np.where(is_met, rules.row_lower, np.inf), at_most),
        row_mtu=np.full(rules.height + len(each), NONE),
        rows=np.append(rules.rows, rules.height + bid[~is_single]),
        columns=np.append(rules.columns, price[~is_single]),
        values=np.append(rules.values, np.ones((~is_single).sum())),
    )
