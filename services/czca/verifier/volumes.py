"""The MW of a result, with the sums that the rules speak of, and how a violation names their place."""

from collections import Counter, defaultdict

from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyOrder
from czca.market.periods import local_text


class Volumes:
    """Changed only through its methods, so that the sums stay true. A negative change undoes one."""

    def __init__(self) -> None:
        self.accepted: Counter[Slot] = Counter()
        self.shortfall: Counter[Slot] = Counter()
        self.exchanged: Counter[Route] = Counter()
        self.shared: Counter[Route] = Counter()
        self.net_import: Counter[Slot] = Counter()
        self.shared_in: Counter[Slot] = Counter()
        self.allocated: Counter[BorderMtu] = Counter()
        self.shared_out: defaultdict[Slot, Counter[Route]] = defaultdict(Counter)
        self.stands_in_for: defaultdict[Slot, Counter[Slot]] = defaultdict(Counter)
        self._held: Counter[Slot] = Counter()

    def held(self, slot: Slot) -> int:
        return self._held.get(slot, 0)

    def cover(self, slot: Slot) -> int:
        return self._held.get(slot, 0) + self.shared_in.get(slot, 0)

    def from_abroad(self, slot: Slot) -> int:
        return self.net_import.get(slot, 0) + self.shared_in.get(slot, 0)

    def accept(self, slot: Slot, mw: int) -> None:
        self.accepted[slot] += mw
        self._held[slot] += mw

    def go_short(self, slot: Slot, mw: int) -> None:
        self.shortfall[slot] += mw

    def exchange(self, route: Route, mw: int) -> None:
        self.exchanged[route] += mw
        self.allocated[route.czc] += mw
        for slot, change_mw in ((route.sink, mw), (route.source, -mw)):
            self.net_import[slot] += change_mw
            self._held[slot] += change_mw

    def share(self, route: Route, mw: int) -> None:
        self.shared[route] += mw
        self.allocated[route.czc] += mw
        self.shared_in[route.sink] += mw
        self.shared_out[route.source][route] += mw

    def substitute(self, faster: Slot, slower: Slot, mw: int) -> None:
        self.stands_in_for[faster][slower] += mw
        self._held[faster] -= mw
        self._held[slower] += mw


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
