"""What BSPs, TSOs and the day-ahead market send, and the answer that every sender gets."""

from dataclasses import dataclass

from czca.market.columns import Rows
from czca.market.inputs.bid_updates import DocumentHeader
from czca.market.inputs.bids import Bid
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import (
    Capacity,
    DayAheadPrice,
    Demand,
    EnergyOrder,
    EnergyValue,
    NetworkElement,
    ProductLimit,
)
from czca.messages.base import LargeMessage, Message

MOST_SUBMISSIONS_OF_A_BSP = 10_000
MOST_BIDS_OF_A_BSP = 100_000
MOST_BIDS_IN_AN_AUCTION = 500_000


@dataclass(frozen=True, kw_only=True)
class BidSubmission(LargeMessage):
    """One revision of a BSP's document, accepted or rejected whole. An empty one withdraws it."""

    auction_id: str
    bsp: str
    """Its name, or in a region with a party register also its EIC or an alias."""
    document_id: str
    revision: int
    """From 1. A higher one replaces the whole document."""
    bids: Rows[Bid] = Rows(Bid)
    """A group, and a parent with its children, stand in one document."""
    unit_offers: tuple[UnitOffer, ...] = ()
    """They are converted into bids."""
    header: DocumentHeader | None = None
    """Of an ENTSO-E document, which also updates and cancels bids in the BSP's other ENTSO-E documents."""
    withdraws: tuple[str, ...] = ()
    """The ids of other documents of the BSP, which are withdrawn if this one is accepted."""
    faults: tuple[str, ...] = ()
    """Why the gateway could not read the BSP's document. It is then rejected with these reasons."""


@dataclass(frozen=True, slots=True)
class TsoInputs:
    """What TSOs put into one auction."""

    demand: tuple[Demand, ...] = ()
    capacity: tuple[Capacity, ...] = ()
    sharing: tuple[ProductLimit, ...] = ()
    exchange_limits: tuple[ProductLimit, ...] = ()
    energy_values: tuple[EnergyValue, ...] = ()
    """They replace the forecast."""
    network_elements: tuple[NetworkElement, ...] = ()
    """The margins of the contracting period."""
    reference_bids: tuple[Bid, ...] = ()
    """Bids of earlier days. If there are any, they replace those of the cooperation's earlier auctions."""
    warnings: tuple[str, ...] = ()
    """Remarks on these inputs, which the result repeats. They are not published."""


@dataclass(frozen=True, slots=True, kw_only=True)
class TsoSubmission(LargeMessage):
    """One revision of a TSO's document, accepted or rejected whole. An empty one withdraws it."""

    auction_id: str
    tso: str
    document_id: str
    revision: int
    """From 1. A higher one replaces the whole document."""
    inputs: TsoInputs
    correction: bool = False
    """It comes after the gate, and acts only through a rerun."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SdacResults(LargeMessage):
    """Day-ahead data of any days, for all of a region's auctions. Later rows correct earlier ones."""

    prices: tuple[DayAheadPrice, ...] = ()
    network_elements: tuple[NetworkElement, ...] = ()
    """With their shadow prices."""
    orders: tuple[EnergyOrder, ...] = ()
    """Those of past days serve forecasts. Those of a delivery day are coupled by its auction."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Acknowledgement(Message):
    """The answer to the message that `caused_by` names. Every record sent in gets one, a repeat too."""

    accepted: bool
    reasons: tuple[str, ...] = ()
    """Why it was rejected. If it was accepted: warnings, such as what could not be converted."""
    auction_id: str | None = None
    sender: str | None = None
    """The BSP or TSO of a submission, or the actor of an action, who alone may see this. For a party with
    several names, it is the one under which the auction has its documents."""
    document_id: str | None = None
    revision: int | None = None

    @property
    def is_unasked(self) -> bool:
        """It comes at the closure, and leaves out an accepted document of a BSP that is suspended."""
        return "/answer/" not in self.message_id
