"""What the service tells the public, the BSPs and the regulators, each by its deadline."""

from dataclasses import dataclass
from datetime import date, datetime

from czca.market.amounts import Euros
from czca.market.forecast.outcome import Technique
from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.products import Product
from czca.market.publication.czc_terms import CzcTerms
from czca.market.publication.forecast_errors import ForecastAccuracy
from czca.market.publication.procured_bids import PricedBid, ProcuredStep, WithheldBids
from czca.market.result import (
    Allocation,
    BidResult,
    BorderResult,
    CzcRow,
    ProvisionalAllocation,
    Status,
    ZoneResult,
)
from czca.market.rules.parties import Interconnector, Share
from czca.market.rules.rulebook import ForecastRules, LimitRules, Method
from czca.messages.base import LargeMessage


@dataclass(frozen=True, slots=True, kw_only=True)
class Publication(LargeMessage):
    """What everything that the publication processor tells has."""

    cooperation: str
    deadline: datetime
    """The latest that the rules allow."""
    published_at: datetime | None
    """The market time at which it went out. None in a region whose clock has not started."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AuctionPublication(Publication):
    auction_id: str
    period: Period


@dataclass(frozen=True, slots=True, kw_only=True)
class CooperationPublication(Publication):
    """Announces a cooperation. A later one replaces it."""

    method: Method
    zones: tuple[str, ...]
    interconnectors: tuple[Interconnector, ...]
    """At least one for each border, with the keys by which its income is shared."""
    products: tuple[Product, ...]
    limit: LimitRules
    first_gate_opens: datetime
    timeframe: str
    duration: str
    expected_costs_and_benefits: str | None
    curtailment_key: tuple[Share, ...]
    effective_from: date | None = None
    """The first delivery day of a change. Earlier days keep the terms that were published for them."""
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class BorderOptions:
    from_zone: str
    to_zone: str
    options: ForecastRules


@dataclass(frozen=True, slots=True, kw_only=True)
class TechniquePublication(Publication):
    """How a cooperation forecasts. A later one replaces it."""

    energy: Technique | None
    """For the value of CZC for energy, unless an auction's inputs call for another. None if it is actual."""
    forecasts_bids: bool
    """The value for balancing is forecast, from the bids of a reference day."""
    options: ForecastRules
    borders: tuple[BorderOptions, ...]
    """The border directions that have options of their own."""
    effective_from: date | None = None
    """The first delivery day of a change."""
    reason: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class PostponementPublication(AuctionPublication):
    closes: datetime | None
    """When the gate now closes."""
    reason: str
    opens: datetime | None = None
    """When it opens, if it has not yet."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CancellationPublication(AuctionPublication):
    """Stands in place of the results."""

    reason: str
    withdraws: int | None = None
    """The run whose results were published, and no longer hold."""


@dataclass(frozen=True, slots=True, kw_only=True)
class TermsPublication(AuctionPublication):
    """The limits and forecast values, before the clearing starts."""

    terms: CzcTerms
    """Its limits are the cooperation's own: earlier auctions are not yet deducted."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AllocationPublication(AuctionPublication):
    """What both steps publish (EBGL 12(3)(h))."""

    method: Method
    status: Status
    degraded: bool
    """An input was missing, or the auction fell back."""
    decided_at: datetime | None
    terms: CzcTerms


@dataclass(frozen=True, slots=True, kw_only=True)
class AvailableCzcPublication(AllocationPublication):
    """Two-step methods: tells all BSPs the CZC within which their bids will be bought."""

    allocations: tuple[ProvisionalAllocation, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class ResultPublication(AllocationPublication):
    """The firm CZC with its market values, and each zone's prices and volumes."""

    allocations: tuple[Allocation, ...]
    zones: tuple[ZoneResult, ...]
    run: int = 1
    replaces: int | None = None
    """The run whose results were published, and no longer hold."""
    reason: str | None = None
    """Why the auction was run again."""
    borders: tuple[BorderResult, ...] = ()
    """With the values of CZC, and where the scarcity share was used."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BspNotice(AuctionPublication):
    """One BSP's own results, for every bid that it had in the auction."""

    bsp: str
    bids: tuple[BidResult, ...]
    procured: tuple[PricedBid, ...] = ()
    """Those of which something was accepted."""
    rejected: tuple[Bid, ...] = ()
    """The others, as they were offered."""
    run: int = 1
    replaces: int | None = None
    """The run whose notice no longer holds."""
    withdrawn: bool = False
    """The auction's result is withdrawn. The notice lists no bid, and nothing is awarded."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ProcuredBidsPublication(AuctionPublication):
    """The merit order of what was bought."""

    steps: tuple[ProcuredStep, ...]
    withheld_zones: tuple[str, ...]
    """Their TSOs withhold their bids, with their regulators' approval."""
    run: int = 1
    replaces: int | None = None
    """The run whose bids were published. After its withdrawal, there are no steps."""


@dataclass(frozen=True, slots=True)
class CzcUse(CzcRow):
    """What became of one product's CZC in one MTU. The last four volumes add up to the first."""

    allocated_mw: int
    used_mw: int
    released_mw: int
    returned_mw: int
    curtailed_mw: int


@dataclass(frozen=True, slots=True, kw_only=True)
class UsePublication(AuctionPublication):
    """One delivery day of an auction."""

    day: date
    revision: int
    """From 1. A higher one is a correction, which repeats the first one's deadline."""
    czc: tuple[CzcUse, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class BenefitPublication(AuctionPublication):
    """What an auction cost the day-ahead market, and saved in balancing. None awaits day-ahead prices."""

    revision: int
    """From 1. A higher one is a correction, which repeats the first one's deadline."""
    bid_saving: Euros
    """Against every zone buying for itself. The bid cost itself would give withheld bids away."""
    day_ahead_loss: Euros | None
    """The CZC that was kept from the day-ahead market, at the actual spread."""
    benefit_without_shortfall: Euros | None
    """The saving less the loss."""
    avoided_shortfall: Euros
    """At the demand's price, which would swamp the rest."""
    benefit: Euros | None
    congestion_income: Euros


@dataclass(frozen=True, slots=True, kw_only=True)
class ForecastReport(Publication):
    """A year's forecast values against the actual ones."""

    year: int
    forecasts: tuple[ForecastAccuracy, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class WithheldBidsReport(Publication):
    """What one TSO withheld in a year, for its regulator alone."""

    year: int
    tso: str
    withheld: tuple[WithheldBids, ...]
