"""Puts the families of constraints together."""

from collections.abc import Sequence

import pyomo.core as pyo

from czca.clearing.data.aggregated_bids import AggregatedBid
from czca.clearing.deadline import Deadline
from czca.clearing.model import borders, zones
from czca.clearing.model.bids import add_bids
from czca.clearing.model.control_blocks import add_control_blocks
from czca.clearing.model.core import Model, total
from czca.clearing.model.energy import OrderBooks, add_energy_market
from czca.market.auction import Auction


def build_model(
    auction: Auction, lots: Sequence[AggregatedBid], deadline: Deadline
) -> tuple[Model, OrderBooks]:
    """Minimise the cost of bids, of CZC taken from energy, and of shortfall (Core 9(3))."""
    model = Model(auction, deadline)
    add_bids(model, lots)
    borders.add_exchange(model)
    borders.add_sharing(model)
    zones.add_substitution(model)
    zones.add_demand(model)
    zones.add_holdings(model)
    zones.add_local_minimums(model)
    borders.add_border_limits(model)
    borders.add_provisional_limits(model)
    borders.add_network_elements(model)
    add_control_blocks(model)
    books = add_energy_market(model)
    model.block.cost = pyo.Objective(expr=total(*model.costs))
    return model, books
