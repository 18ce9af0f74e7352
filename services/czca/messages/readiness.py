"""How an auction would fare if its gate closed now."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.forecast.outcome import Forecast
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.messages.auctions import OrderBook
from czca.messages.base import LargeMessage


@dataclass(frozen=True, slots=True)
class Draft:
    """An open auction's order book so far. Its bids are only the MW on offer in each zone and MTU."""

    book: OrderBook
    bids: int
    bsps: int
    at: datetime | None
    """The market's time, if the region has one yet."""
    due: datetime | None
    """When the next gate closes: that of step 1, or the bids'."""
    requested: bool
    """An operator waits for the answer."""
    suspended: tuple[str, ...] = ()
    """BSPs whose bids are not counted for that reason."""
    combined: tuple[Bid, ...] = ()
    """One without a name or a price for each order and MTU that combined bids draw on."""


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderBookDrafted(LargeMessage):
    """Starts a check of an open auction's readiness."""

    draft: Draft


@dataclass(frozen=True, slots=True, kw_only=True)
class DraftForecast(LargeMessage):
    """A draft, and the forecast that it would get now."""

    draft: Draft
    forecast: Forecast
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Readiness(LargeMessage):
    """What an open auction still lacks. It replaces the auction's earlier one."""

    auction_id: str
    at: datetime | None
    """The market's time of the inputs that were checked, if the region has one yet."""
    due: datetime | None
    """When the next gate closes: that of step 1, or the bids'."""
    bids: int
    bsps: int
    missing: tuple[str, ...] = ()
    """Inputs without which the auction would allocate less CZC, or buy nothing."""
    implausible: tuple[str, ...] = ()
    uncovered: tuple[Demand, ...] = ()
    """The MW that the bids cannot cover, even with all the imports that the limits allow."""
    notes: tuple[str, ...] = ()
    """What is worth a look, but may well be right."""

    @property
    def is_ready(self) -> bool:
        return not (self.missing or self.implausible or self.uncovered)
