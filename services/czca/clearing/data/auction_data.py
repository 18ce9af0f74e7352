"""An auction as arrays."""

from czca.clearing.data.aggregated_bids import AggregatedBids
from czca.clearing.data.axes import NONE, Borders, Elements, Routes, Slots, Substitutions
from czca.clearing.data.order_books import OrderBooks
from czca.clearing.data.priorities import Priorities, Shortages
from czca.market.auction import Auction
from czca.market.columns import columns_of


class AuctionData:
    def __init__(self, auction: Auction, priorities: Priorities, bids_apart: bool = False) -> None:
        self.auction, self.priorities = auction, priorities
        self.slots = Slots(auction, _zones(auction))
        self.bids = AggregatedBids(auction, self.slots, bids_apart)
        self.borders = Borders(auction, self.slots)
        self.routes = Routes(auction, self.slots, self.borders)
        self.substitutions = Substitutions(auction, self.slots)
        self.books = OrderBooks(auction, self.slots, self.borders, self.bids)
        self.is_usable = (
            ~self.bids.is_combined | (self.books.bid_step != NONE) | (self.books.bid_reserve != NONE)
        )
        """By aggregated bid: all but the combined ones that have nothing to draw on."""
        self.elements = Elements(auction, self.slots, self.borders)
        self.shortages = Shortages(self.slots, priorities)


def _zones(auction: Auction) -> set[str]:
    """A case that was made in Python may name zones that its rule book lacks. The verifier judges that."""
    return {
        *auction.rules.zones,
        *(zone for table in ("bids", "orders") for zone in columns_of(auction, table).column("zone").values),
        *(slot.zone for slot in auction.demand),
        *(zone for czc in (*auction.capacity_mw, *auction.limit_mw) for zone in czc[:2]),
    }
