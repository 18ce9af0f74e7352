"""How a fault names its place. Ids are quoted, so that users' text stays text in a log."""

from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyOrder
from czca.market.periods import local_text


def time_text(auction: Auction, mtu: int) -> str:
    return local_text(auction.period.start_of(mtu))


def slot_text(auction: Auction, slot: Slot) -> str:
    return f"{slot.zone}, {slot.product} {slot.direction}, {time_text(auction, slot.mtu)}"


def border_text(auction: Auction, czc: BorderMtu) -> str:
    return f"Border {czc.from_zone} to {czc.to_zone}, {time_text(auction, czc.mtu)}"


def route_text(auction: Auction, route: Route) -> str:
    reserve = f"{route.product} {route.direction}"
    return f"{reserve} from {route.provider} for {route.receiver}, {time_text(auction, route.mtu)}"


def bid_text(bid: Bid) -> str:
    place = f"{bid.zone}, {bid.product} {bid.direction}, {local_text(bid.start)}"
    return f"Bid {bid.bid_id!r} of {bid.bsp!r} ({place})"


def order_text(auction: Auction, order: EnergyOrder, mtu: int) -> str:
    return f"Order {order.order_id!r} ({order.zone}, {order.side}, {time_text(auction, mtu)})"
