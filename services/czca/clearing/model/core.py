"""The model's variables and its objective, and the sums through which its families of constraints meet."""

from typing import Any

import numpy as np

from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.axes import NONE, Axis, cents, premium
from czca.clearing.model.algebra import Expression, Index, Members, Rule, Variable, parameter
from czca.clearing.solver.program import ROUTE_WEIGHT, Domain, Floats
from czca.market.columns import Mask

SCARCITY_OVER_PRICE_LIMIT = 1_000
"""A MW above an ordinary limit weighs like so many MW at the price limit, to rank before the cost."""


class Model:
    """A rule's index is a for an aggregated bid, s for a slot, b for a border, and r for a route."""

    def __init__(self, data: AuctionData) -> None:
        self.data = data
        self.variables: list[Variable] = []
        self.upper: list[Floats] = []
        self.tie_break: list[Floats] = []
        bids, slots, routes, books = data.bids, data.slots, data.routes, data.books
        binary, integer, continuous = Domain.BINARY, Domain.INTEGER, Domain.CONTINUOUS

        spare_mw = bids.volume_mw - bids.least_mw
        self.taken = self._add("taken", bids, binary, 1, bids.decision == np.arange(len(bids)))
        self.divisible_mw = self._add("divisible_mw", bids, integer, spare_mw, spare_mw > 0)
        # A tie goes to energy (Core 9(5)). Then: cover demand, substitute less, send no flow in a circle.
        own_need_mw, takes_czc = slots.demand_mw[routes.source], ROUTE_WEIGHT
        self.exchange_mw = self._add("exchange_mw", routes, integer, np.inf, routes.can_exchange, takes_czc)
        self.sharing_mw = self._add("sharing_mw", routes, integer, own_need_mw, routes.can_share, takes_czc)
        any_need_mw = np.bincount(slots.mtu, slots.demand_mw)[data.substitutions.mtu]
        self.substitution_mw = self._add("substitution_mw", data.substitutions, integer, any_need_mw, tie=0.1)
        self.shortfall_mw = self._add("shortfall_mw", slots, integer, slots.demand_mw, slots.has_demand, 0.4)
        self.block_order_taken = self._add("block_order_taken", books.blocks, binary, 1)
        self.step_order_mw = self._add("step_order_mw", books.steps, continuous, books.step_volume / 1e6)
        self.flow_mw = self._add("flow_mw", books.flows, continuous, books.capacity_mw, tie=0.03)
        self.outbid_mw = self._add("outbid_mw", data.borders, continuous, np.inf, self._can_outbid())
        """CZC that the activation value alone wins from the order books, needed or not."""
        is_flow_based = books.is_flow_based[books.mtu]
        self.position_mw = self._add("position_mw", books, continuous, books.position_range_mw, is_flow_based)
        """A zone's net position, counted from the most that it could import."""
        is_protected = (slots.min_local_mw > 0) & data.auction.rules.limit.protect_local_minimums
        self.may_export = self._add("may_export", slots, binary, 1, is_protected)
        is_scarce = data.borders.array(data.priorities.ordinary_limit_mw) != NONE
        self.scarcity_mw = self._add(
            "scarcity_mw", data.borders, continuous, data.borders.limit_mw, is_scarce
        )
        self.avoidable_mw = self._add("avoidable_mw", data.shortages, continuous, slots.demand_mw.sum())

        self._least_mw, self._decision = parameter(bids.least_mw), parameter(bids.decision)
        self._offers, self._offer_bid = Members(bids.offer_slot), parameter(bids.offer_bid)
        self._over, self._into, self._out_of = map(Members, (routes.border, routes.sink, routes.source))
        self._as_slower = Members(data.substitutions.slower)
        self._as_faster = Members(data.substitutions.faster)
        self._most_import_mw = parameter(books.most_import_mw)
        is_outbid = self.outbid_mw.column[:-1] != NONE
        self._unless_outbid = parameter(np.where(is_outbid, NONE, np.arange(len(data.borders))))
        self._pairs, self._pair_border = (
            Members(data.elements.pair_element),
            parameter(data.elements.pair_border),
        )
        self._pair_load = parameter(data.elements.pair_load)

    def is_taken(self, a: Index) -> Expression:
        return self.taken[self._decision[a]]

    def accepted(self, a: Index) -> Expression:
        """A bid that is taken gives its minimum, and any whole volume above it."""
        return self._least_mw[a] * self.is_taken(a) + self.divisible_mw[a]

    def bought(self, s: Index) -> Expression:
        """A block gives its volume in each of its MTUs."""
        return self._offers.sum(s, lambda offer: self.accepted(self._offer_bid[offer]))

    def imported(self, s: Index) -> Expression:
        """Capacity moves border by border, so passing through a zone takes CZC on each."""
        return self._into.sum(s, self.exchange_mw) - self._out_of.sum(s, self.exchange_mw)

    def shared_in(self, s: Index) -> Expression:
        return self._into.sum(s, self.sharing_mw)

    def held(self, s: Index) -> Expression:
        gained, given = (role.sum(s, self.substitution_mw) for role in (self._as_slower, self._as_faster))
        return self.bought(s) + self.imported(s) + (gained - given)

    def routed(self, r: Index) -> Expression:
        return self.exchange_mw[r] + self.sharing_mw[r]

    def allocated(self, b: Index) -> Expression:
        return self._over.sum(b, self.routed)

    def withheld(self, b: Index) -> Expression:
        """From the order books."""
        return self.allocated(self._unless_outbid[b]) + self.outbid_mw[b]

    def load(self, e: Index, czc_mw: Rule) -> Expression:
        """On a network element, from so many MW on each border. Relief counts for nothing."""
        return self._pairs.sum(e, lambda pair: self._pair_load[pair] * czc_mw(self._pair_border[pair]))

    def net_position(self, n: Index) -> Expression:
        return self.position_mw[n] - self._most_import_mw[n]

    def costs(self) -> list[tuple[Axis, Floats, Rule]]:
        """Minimise the cost of bids, of CZC taken from energy, and of shortfall (Core 9(3)).

        Each term is an axis, a price in cents per MW and MTU, and the MW.
        """
        data, books = self.data, self.data.books
        order_cents, blocks = books.sign * cents(books.price), books.block_order
        block_cents = order_cents[blocks] * books.block_mtus * books.volume[blocks] / 1e6
        scarcity_cents = SCARCITY_OVER_PRICE_LIMIT * 100 * float(data.auction.rules.price_limit)
        return [
            (data.bids, cents(data.bids.price) * data.bids.mtus, self.accepted),
            (data.borders, cents(data.borders.weights(data.auction.energy_values)), self.allocated),
            (data.slots, cents(data.slots.demand_price), self.shortfall_mw.__getitem__),
            (books.steps, order_cents[books.step_order], self.step_order_mw.__getitem__),
            (books.blocks, block_cents, self.block_order_taken.__getitem__),
            (data.borders, cents(data.borders.rules.map(premium)), self.outbid_mw.__getitem__),
            (data.borders, np.full(len(data.borders), scarcity_cents), self.scarcity_mw.__getitem__),
            # A MW may cross a border for each zone on its way to a shortfall.
            (
                data.shortages,
                np.full(len(data.shortages), scarcity_cents * len(data.slots.zones)),
                self.avoidable_mw.__getitem__,
            ),
        ]

    def _can_outbid(self) -> Mask:
        borders, routes = self.data.borders, self.data.routes
        is_open = routes.can_exchange & (routes.exchange_limit_mw != 0)
        is_open |= routes.can_share & (routes.band_mw > 0)
        has_route = np.bincount(routes.border, is_open, len(borders)) > 0
        is_contested = self.data.books.is_coupled[borders.mtu] & (borders.limit_mw > 0)
        return has_route & is_contested & borders.rules.where(lambda border: premium(border) < 0)

    def _add(
        self, name: str, axis: Axis, domain: Domain, upper: Any, where: Mask | bool = True, tie: float = 0
    ) -> Variable:
        variable = Variable(name, axis, domain, sum(map(len, self.upper)), where)
        self.variables.append(variable)
        self.upper.append(np.broadcast_to(upper, len(axis))[variable.indices].astype(float))
        self.tie_break.append(np.full(len(variable.indices), tie, float))
        return variable
