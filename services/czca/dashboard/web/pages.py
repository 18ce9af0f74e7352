"""The views of a live service, by their addresses."""

from collections.abc import Callable
from dataclasses import dataclass

from czca.dashboard.drawing.cards import Page
from czca.dashboard.views.alerts import alerts_page
from czca.dashboard.views.auction import auction_page
from czca.dashboard.views.bids import bids_page
from czca.dashboard.views.firmness import firmness_page
from czca.dashboard.views.listing import listing_page
from czca.dashboard.views.money import money_page
from czca.dashboard.views.now import now_page
from czca.dashboard.views.runs import runs_page
from czca.dashboard.views.streams import streams_page
from czca.dashboard.views.visit import Unavailable, Visit
from czca.dashboard.views.why import why_page


@dataclass(frozen=True, slots=True)
class View:
    path: str
    name: str
    cards: Callable[[Visit], Page]
    is_of_one_auction: bool = True
    """The others change with time alone."""
    is_in_menu: bool = True

    def page(self, visit: Visit) -> Page:
        try:
            return self.cards(visit)
        except Unavailable as unavailable:
            return unavailable.page


VIEWS = (
    View("", "Now", now_page, is_of_one_auction=False),
    View("alerts", "Alerts", alerts_page, is_of_one_auction=False),
    View("auctions", "Auctions", listing_page, is_of_one_auction=False),
    View("auction", "Result", auction_page),
    View("why", "Why", why_page),
    View("bids", "Bids", bids_page),
    View("firmness", "Firmness", firmness_page),
    View("money", "Money", money_page),
    View("runs", "Runs", runs_page, is_in_menu=False),
    View("streams", "Streams", streams_page, is_of_one_auction=False),
)
