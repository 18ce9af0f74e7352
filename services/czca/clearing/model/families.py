"""Every family of constraints. Prices, explanations, curtailments and the LP file follow from this list."""

from czca.clearing.data.aggregated_bids import UnequalBids
from czca.clearing.data.auction_data import AuctionData
from czca.clearing.model import bids, borders, control_blocks, energy, zones
from czca.clearing.model.algebra import Family
from czca.clearing.model.core import Model
from czca.market.auction import Auction

FAMILIES = (
    bids.only_if_taken,
    bids.at_most_one,
    bids.only_with_parent,
    zones.covered,
    zones.holds,
    zones.holds_shared,
    # An explanation names the first of these limits that is in the way.
    zones.local_minimum,
    zones.local_substitute,
    borders.margin,
    control_blocks.half_stays_inside,
    control_blocks.sharing_within_incident,
    borders.exchange_limit,
    borders.sharing_band,
    borders.within_provisional,
    borders.border_limit,
    energy.outbid_limit,
    energy.within_outbid,
    energy.capacity,
    energy.energy_balance,
)


def state_model(auction: Auction, bids_apart: tuple[str, ...] = ()) -> tuple[Model, list[Family]]:
    model = Model(AuctionData(auction, bids_apart))
    try:
        return model, [family(model) for family in FAMILIES]
    except UnequalBids as unequal:
        return state_model(auction, (*bids_apart, unequal.field))
