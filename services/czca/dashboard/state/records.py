"""What is known of each auction and incident, and how much of it each kind of visitor may see."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import IntEnum
from functools import cached_property

from czca.market.auction import BorderMtu
from czca.market.case import Case
from czca.market.firmness.entries import Entry
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.bid_updates import BidSet
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import EnergyValue, HeldCzc
from czca.market.periods import Period
from czca.market.products import Border, Direction, Product
from czca.market.publication.czc_terms import BorderLimit, CzcTerms
from czca.market.result import Allocation, BidResult, ProvisionalAllocation, Result, Status, ZoneResult
from czca.market.rules.rulebook import RuleBook
from czca.market.settlement.lines import Item
from czca.messages.alert_kinds import RAISED_BY
from czca.messages.auctions import Alert, AuctionReady, AuctionResult, FirstStepResult
from czca.messages.base import DeadLetter
from czca.messages.ledger import LedgerCause
from czca.messages.publications import BenefitPublication
from czca.messages.settlements import ValueComparison
from czca.messages.states import GateChanged, GateState

INCIDENT_AGE = timedelta(days=3)
"""Long enough for a weekend."""
MOST_INCIDENTS = 500
DEAD_LETTER = "dead_letter"

_RAISED_BY = {kind: processor for processor, kinds in RAISED_BY.items() for kind in kinds}


class Clearance(IntEnum):
    """What is published; also totals and the service's health; also bids, BSPs and settlements."""

    PUBLIC = 0
    TOTALS = 1
    OPERATOR = 2


Payments = dict[tuple[str, Item], Decimal]
"""By party and item. Positive is received."""
Place = tuple[str, Product, Direction, datetime, datetime]
"""A zone, a reserve and an interval."""


@dataclass(frozen=True, slots=True)
class Document:
    """An accepted submission, without its sender or any price."""

    revision: int
    bids: int
    offered_mw: Counter[Place]
    demand_mw: Counter[Place]
    owner: str = ""
    """A hash of the BSP, if it is an ENTSO-E document, whose bids a later one may take out."""
    bid_set: BidSet | None = None


@dataclass(frozen=True, slots=True)
class LedgerMoment:
    """An auction's CZC after a change, in MWh."""

    at: datetime | None
    cause: LedgerCause
    volumes: Mapping[str, Decimal]


@dataclass(frozen=True)
class Outcome:
    """The part of a result that is published. After step 1 of two, it has only provisional CZC."""

    status: Status
    degraded: bool
    terms: CzcTerms
    allocations: tuple[Allocation, ...] = ()
    zones: tuple[ZoneResult, ...] = ()


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the clearing saw and decided. It is compared by identity."""

    case: Case
    forecast: Forecast
    earlier: tuple[HeldCzc, ...]
    result: Result
    first_case: Case
    """Step 1 may have seen another demand."""

    @cached_property
    def bids(self) -> list[tuple[Bid, BidResult]]:
        results = {(row.bsp, row.bid_id): row for row in self.result.bids}
        return [(bid, results[bid.key]) for bid in self.case.bids if bid.key in results]


@dataclass(frozen=True, slots=True)
class Sources:
    """The confidential messages of one auction."""

    first_book: AuctionReady | None = None
    book: AuctionReady | None = None
    first_step: FirstStepResult | None = None
    result: AuctionResult | None = None


@dataclass(frozen=True)
class AuctionRecord:
    region: str
    auction_id: str
    period: Period
    rules: RuleBook | None = None
    gate: GateChanged | None = None
    opened_at: datetime | None = None
    """By the broker's clock."""
    first_step: Outcome | None = None
    provisional: tuple[ProvisionalAllocation, ...] | None = None
    final: Outcome | None = None
    ledger: Mapping[object, Entry] = field(default_factory=dict)
    history: tuple[LedgerMoment, ...] = ()
    benefit: BenefitPublication | None = None

    documents: Mapping[str, Document] | None = None
    """With `values`, for Clearance.TOTALS."""
    values: Mapping[date, tuple[ValueComparison, ...]] | None = None

    sources: Sources = Sources()
    """From here on, for Clearance.OPERATOR."""
    evidence: Evidence | None = None
    payments: Payments | None = None

    @property
    def key(self) -> str:
        return f"{self.region}/{self.auction_id}"

    @property
    def outcome(self) -> Outcome | None:
        return None if self.cancelled else self.final or self.first_step

    @property
    def cancelled(self) -> bool:
        return self.gate is not None and self.gate.state is GateState.CANCELLED

    def seen_with(self, clearance: Clearance) -> "AuctionRecord":
        """Views get only this, so none can show more by mistake."""
        seen, first, result = self, self.sources.first_step, self.sources.result
        if clearance >= Clearance.TOTALS:
            seen = replace(seen, documents=self.documents or {}, values=self.values or {})
            if first and not seen.first_step:  # decided, and not yet published
                step = Outcome(first.first_step.status, bool(first.fallbacks), first.terms)
                seen = replace(seen, first_step=step, provisional=first.first_step.allocations)
            if result and not seen.final:
                final = outcome_of(result.result, result.terms, bool(result.fallbacks))
                seen = replace(seen, final=final)
        else:
            seen = replace(seen, documents=None, values=None)
        if clearance < Clearance.OPERATOR:
            return replace(seen, sources=Sources(), evidence=None, payments=None)
        return replace(seen, payments=self.payments or {})

    @cached_property
    def limits(self) -> dict[BorderMtu, BorderLimit]:
        rows = self.outcome.terms.limits if self.outcome else ()
        return {self.place_of(row): row for row in rows}

    @cached_property
    def borders(self) -> list[Border]:
        return sorted({Border(*czc[:2]) for czc in self.limits})

    @cached_property
    def allocated_mw(self) -> Counter[BorderMtu]:
        """Firm, or provisional until there is a result."""
        allocated: Counter[BorderMtu] = Counter()
        for row in self.final.allocations if self.final else self.provisional or ():
            allocated[self.place_of(row)] += row.allocated_mw
        return allocated

    @cached_property
    def energy_values(self) -> dict[BorderMtu, Decimal]:
        """Forecast, or where CZC was allocated against order books, their spread."""
        if self.outcome is None:
            return {}
        weighed = self.outcome.allocations if self.provisional is None else self.provisional
        values = {self.place_of(row): row.energy_value for row in weighed}
        return values | {self.place_of(row): row.value for row in self.outcome.terms.energy_values}

    @property
    def allocated_mwh(self) -> Decimal:
        return self.allocated_mw.total() * self.period.mtu_hours

    @property
    def shortfall_mwh(self) -> Decimal:
        return (
            sum(row.shortfall_mw for row in (self.final.zones if self.final else ())) * self.period.mtu_hours
        )

    def place_of(self, row: "BorderRow") -> BorderMtu:
        """Of a row that lasts one MTU."""
        return BorderMtu(row.from_zone, row.to_zone, (row.start - self.period.start) // self.period.step)


def outcome_of(result: Result, terms: CzcTerms, degraded: bool) -> Outcome:
    return Outcome(result.status, degraded, terms, result.allocations, result.zones)


BorderRow = Allocation | ProvisionalAllocation | BorderLimit | EnergyValue | Entry | ValueComparison


@dataclass(frozen=True, slots=True, order=True)
class Incident:
    """An alert or a dead letter, cut down to what a person needs in order to look into it."""

    at: datetime
    """By the broker's clock."""
    region: str
    kind: str
    processor: str
    auction_id: str
    text: str
    """It may name a bid. So may a dead letter's region, which is whatever key its sender chose."""

    def without_text(self) -> "Incident":
        return replace(self, text="", region="" if self.kind == DEAD_LETTER else self.region)


def incident_of(message: Alert | DeadLetter, at: datetime) -> Incident:
    region = message.region[:200]
    if isinstance(message, DeadLetter):
        text = f"{message.topic}, partition {message.partition}, offset {message.offset}: {message.reason}"
        return Incident(at, region, DEAD_LETTER, message.processor, "", text[:500])
    processor = _RAISED_BY.get(message.kind, "")
    return Incident(at, region, message.kind, processor, message.auction_id or "", message.text[:2000])
