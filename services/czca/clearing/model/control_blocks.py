"""What a load-frequency control block must keep for itself (SOGL 157, 167 and 169)."""

import numpy as np

from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.axes import NONE, Axis
from czca.clearing.model.algebra import Family, Limit, Members, parameter
from czca.clearing.model.core import Model
from czca.market.products import Direction, Product

CONTROL_BLOCK = Limit("control_block", "What a control block must keep for itself")
RESERVE_OF = {Product.AFRR: "FRR", Product.MFRR: "FRR", Product.RR: "RR"}
RESERVES = [(reserve, direction) for reserve in ("FRR", "RR") for direction in Direction]


class BlockReserves(Axis):
    """Each control block's FRR and RR, in each direction and MTU."""

    def __init__(self, data: AuctionData) -> None:
        self.blocks, slots, routes = data.auction.rules.control_blocks, data.slots, data.routes
        shape = len(self.blocks), len(RESERVES), len(data.auction.period.mtus)
        self.block, self.reserve, mtu = np.indices(shape).reshape(3, -1)
        super().__init__(mtu, lambda k: (self.blocks[self.block[k]].name, *RESERVES[self.reserve[k]], mtu[k]))

        block_of = {zone: number for number, block in enumerate(self.blocks) for zone in block.zones}
        block = np.array([block_of.get(zone, NONE) for zone in slots.zones], np.int64)[slots.zone]
        kinds = [RESERVES.index((RESERVE_OF[p], d)) if p in RESERVE_OF else NONE for p, d in slots.reserves]
        reserve = np.array(kinds, np.int64)[slots.reserve]
        is_inside = (block != NONE) & (reserve != NONE)
        of_slot = np.where(is_inside, (block * shape[1] + reserve) * shape[2] + slots.mtu, NONE)
        self.demand_mw = np.bincount(of_slot[is_inside], slots.demand_mw[is_inside], len(self))
        crosses = of_slot[routes.source] != of_slot[routes.sink]
        self.leaving = Members(np.where(crosses, of_slot[routes.source], NONE))
        self.entering = Members(np.where(crosses, of_slot[routes.sink], NONE))


def half_stays_inside(m: Model) -> Family:
    """At least half of a block's FRR, and of its RR, stays inside it (SOGL 167, 169).

    sum over the routes r into k of (exchange[r] + sharing[r]) - sum over those out of k of exchange[r]
        <= floor(demand[k] / 2)
    """
    reserves = BlockReserves(m.data)
    half_mw = parameter(reserves.demand_mw // 2)
    return Family(
        "half_stays_inside",
        reserves,
        lambda k: reserves.entering.sum(k, m.routed) - reserves.leaving.sum(k, m.exchange_mw) <= half_mw[k],
        limit=CONTROL_BLOCK,
        name_of=lambda k: reserves.blocks[reserves.block[k]].name,
    )


def sharing_within_incident(m: Model) -> Family:
    """Sharing gives a block at most 30% of its dimensioning incident as upward FRR (SOGL 157).

    sum over the routes r into k of sharing[r] <= floor(0.3 * incident[k])
    """
    reserves = BlockReserves(m.data)
    incident_mw = np.array([block.dimensioning_incident_mw for block in reserves.blocks], np.int64)
    most_mw = parameter(incident_mw[reserves.block] * 3 // 10)
    return Family(
        "sharing_within_incident",
        reserves,
        lambda k: reserves.entering.sum(k, m.sharing_mw) <= most_mw[k],
        where=reserves.reserve == RESERVES.index(("FRR", Direction.UP)),
        limit=CONTROL_BLOCK,
        name_of=lambda k: reserves.blocks[reserves.block[k]].name,
    )
