"""The rows that keep what an earlier solve has settled. `clearing.priorities` says when they exist."""

import numpy as np

from czca.clearing.data.axes import NONE, Axis
from czca.clearing.model.algebra import Family, Members, Rule, parameter
from czca.clearing.model.core import Model
from czca.market.columns import Integers


class _Turns:
    """Each place of an axis, once for every turn after the first."""

    def __init__(self, m: Model, axis: Axis) -> None:
        data, order = m.data, m.data.auction.rules.limit.product_order
        self._m, now = m, data.priorities.turn
        count = 0 if now is None else min(now + 1, len(order))
        turn, self.place = np.indices((count, len(axis))).reshape(2, -1)
        self.turn, self.axis = turn + 1, Axis(axis.mtu[self.place])
        self.has_come = self.turn <= (now or 0)
        turns = [
            order.index(product) if product in order else len(order) for product, _ in data.slots.reserves
        ]
        of_route = np.array(turns, np.int64)[data.routes.reserve]
        reserved_mw = data.routes.array(data.priorities.reserved_mw).clip(0)
        self.earlier_mw: list[Integers] = [
            np.bincount(data.routes.border, reserved_mw * (of_route <= each), len(data.borders)).astype(int)
            for each in range(count)
        ]
        """For each of these turns, by border."""
        self._routes = Members(data.routes.border)
        self._is_later = parameter((of_route > np.arange(count)[:, None]).astype(int).ravel())
        self._offset = parameter(turn * len(data.routes))

    def later(self, i: int) -> Rule:
        """For a border, the CZC of this turn's products and of those after them."""
        return lambda b: self._routes.sum(
            b, lambda r: self._is_later[self._offset[i] + r] * self._m.routed(r)
        )


def limit_in_turn(m: Model) -> Family:
    """With `limit.product_order`, later products get what earlier ones have left of a limit (Core 9(9)).

    sum over the routes r over b from turn j on of (exchange[r] + sharing[r]) <= limit[b] - taken before j
    """
    borders = m.data.borders
    turns = _Turns(m, borders)
    left_mw = parameter((borders.limit_mw[turns.place] - np.ravel(turns.earlier_mw)) * turns.has_come)
    border = parameter(turns.place)
    return Family("limit_in_turn", turns.axis, lambda i: turns.later(i)(border[i]) <= left_mw[i])


def margin_in_turn(m: Model) -> Family:
    """They also get only what earlier ones have left of a network element's margin (Core 9(9)).

    load[e] of the products from turn j on <= max(0, ram[e]) - load[e] of what was taken before j
    """
    elements = m.data.elements
    turns = _Turns(m, elements)
    taken_mw = np.ravel([elements.load_mw(each) for each in turns.earlier_mw])
    left_mw, element = parameter((elements.ram_mw[turns.place] - taken_mw).clip(0)), parameter(turns.place)
    return Family(
        "margin_in_turn",
        turns.axis,
        lambda i: m.load(element[i], turns.later(i)) <= left_mw[i],
        where=turns.has_come & ~elements.is_coupled[turns.place],
    )


def above_ordinary_limit(m: Model) -> Family:
    """With `limit.scarcity_share`, the MW above the ordinary limit are counted (EBGL 41(2)).

    allocated[b] - scarcity[b] <= ordinary_limit[b]
    """
    ordinary_mw = m.data.borders.array(m.data.priorities.ordinary_limit_mw)
    limit_mw = parameter(ordinary_mw)
    return Family(
        "above_ordinary_limit",
        m.data.borders,
        lambda b: m.allocated(b) - m.scarcity_mw[b] <= limit_mw[b],
        where=ordinary_mw != NONE,
    )


def shortfall_avoided(m: Model) -> Family:
    """So is any shortfall that the scarcity share could have avoided (EBGL 41(2)).

    sum over the slots s of one MTU and demand price of shortfall[s] - avoidable <= least shortfall
    """
    shortages = m.data.shortages
    slots, least_mw = Members(shortages.of_slot), parameter(shortages.least_mw)
    return Family(
        "shortfall_avoided",
        shortages,
        lambda k: slots.sum(k, m.shortfall_mw) - m.avoidable_mw[k] <= least_mw[k],
    )


def within_demand_price(m: Model) -> Family:
    """To spare the scarcity share, no TSO buys above the price of its demand (All TSOs 8(4)).

    accepted[a] <= the most that an earlier solve accepted, if a is dearer than a demand that was short
    """
    bids, given = m.data.bids, m.data.priorities.most_accepted_mw
    most_mw = bids.volume_mw if given is None else given
    cap_mw = parameter(most_mw)
    return Family("within_demand_price", bids, lambda a: m.accepted(a) <= cap_mw[a], most_mw < bids.volume_mw)
