"""Every family of constraints. Prices, explanations, curtailments and the LP file follow from these lists."""

from collections.abc import Callable, Collection

from czca.clearing.data.aggregated_bids import UnequalBids
from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.priorities import Priorities
from czca.clearing.model import bids, borders, control_blocks, energy, priorities, zones
from czca.clearing.model.algebra import Family
from czca.clearing.model.core import Model
from czca.market.auction import Auction

Families = Collection[Callable[[Model], Family]]

CAPS: Families = ()
"""Upper bounds on sums of accepted MW. The lottery and the fallback keep within them."""
CONTROL_BLOCKS = control_blocks.half_stays_inside, control_blocks.sharing_within_incident
PROTECTED_MINIMUMS = zones.exports_only_if_allowed, zones.exporter_holds_minimum
BEYOND_BIDS = (
    zones.covered,
    zones.holds,
    zones.holds_shared,
    # An explanation names the first of these limits that is in the way.
    zones.local_minimum,
    zones.local_substitute,
    *PROTECTED_MINIMUMS,
    borders.margin,
    *CONTROL_BLOCKS,
    borders.exchange_limit,
    borders.sharing_band,
    borders.within_provisional,
    borders.border_limit,
    energy.outbid_limit,
    energy.within_outbid,
    energy.capacity,
    energy.energy_balance,
    energy.positions_add_up,
    energy.coupled_margin,
    energy.room_upward,
    energy.room_downward,
    priorities.limit_in_turn,
    priorities.margin_in_turn,
    priorities.above_ordinary_limit,
    priorities.shortfall_avoided,
    priorities.within_demand_price,
)
FAMILIES = (
    bids.only_if_taken,
    bids.at_most_one,
    bids.only_with_parent,
    bids.within_order_reserve,
    *CAPS,
    *BEYOND_BIDS,
)


def state_model(
    auction: Auction, without: Families = (), settled: Priorities | None = None, apart: bool = False
) -> tuple[Model, list[Family]]:
    model = Model(AuctionData(auction, settled or Priorities(), apart))
    try:
        return model, [family(model) for family in FAMILIES if family not in without]
    except UnequalBids:
        return state_model(auction, without, settled, apart=True)
