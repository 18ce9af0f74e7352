"""What is known of each auction, and how much of it each kind of visitor may see."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from enum import IntEnum
from functools import cached_property
from itertools import chain

import numpy as np

from czca.market.auction import BorderMtu
from czca.market.case import Case
from czca.market.columns import Integers, columns_of
from czca.market.firmness.entries import Entry
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.bid_updates import BidSet
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand, EnergyValue, HeldCzc
from czca.market.periods import Period
from czca.market.products import Border, Direction, Product
from czca.market.publication.czc_terms import BorderLimit, CzcTerms
from czca.market.result import (
    Allocation,
    BorderResult,
    ElementResult,
    ProvisionalAllocation,
    Result,
    Status,
    ZoneResult,
)
from czca.market.rules.rulebook import RuleBook
from czca.market.settlement.lines import Item
from czca.messages.auctions import AuctionReady, AuctionResult, FirstStepResult
from czca.messages.ledger import LedgerCause
from czca.messages.publications import BenefitPublication
from czca.messages.readiness import Readiness
from czca.messages.runs import RunChanged, RunCleared, RunFailed
from czca.messages.settlements import ValueComparison
from czca.messages.states import GateChanged, GateState
from czca.studies.bid_reasons import Judged


class Clearance(IntEnum):
    """What is published; also totals and the service's health; also bids, BSPs and settlements."""

    PUBLIC = 0
    TOTALS = 1
    OPERATOR = 2


VOLUMES = ("held", "used", "released", "returned", "curtailed")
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
    borders: frozenset[Border] = frozenset()
    """Those for which it gives a capacity."""
    has_values: bool = False
    """It gives energy values, or network elements from which they may follow."""


@dataclass(frozen=True, slots=True)
class LedgerMoment:
    """An auction's CZC after a change, in MWh."""

    at: datetime | None
    cause: LedgerCause
    volumes: Mapping[str, Decimal]


@dataclass(frozen=True, slots=True)
class LedgerMove:
    """What a change did to one entry, or alike to several that follow each other."""

    at: datetime | None
    cause: LedgerCause
    border: Border
    product: Product
    direction: Direction
    start: datetime
    end: datetime
    change_mw: tuple[int, ...]
    """For each of the `VOLUMES`."""


@dataclass(frozen=True, slots=True)
class Postponed:
    was_to_close: datetime
    reason: str


@dataclass(frozen=True, slots=True)
class Check:
    readiness: Readiness
    appended_at: datetime


@dataclass(frozen=True)
class Outcome:
    """The part of a result that is published. After step 1 of two, it has only provisional CZC."""

    status: Status
    degraded: bool
    terms: CzcTerms
    allocations: tuple[Allocation, ...] = ()
    zones: tuple[ZoneResult, ...] = ()
    run: int = 1
    borders: Sequence[BorderResult] = ()
    """A fallback has none, nor has a result of 0.1.0."""


@dataclass(frozen=True, slots=True)
class Ending:
    """An auction was cancelled, or its result was withdrawn."""

    reason: str
    withdrawn: bool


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
    def bids(self) -> list[Judged]:
        results = {(row.bsp, row.bid_id): row for row in self.result.bids}
        return [(bid, results[bid.key]) for bid in self.case.bids if bid.key in results]


@dataclass(frozen=True)
class OwnBids:
    """One BSP's way to the evidence, through which no other's bid can be reached."""

    _evidence: Evidence
    bsp: str

    @cached_property
    def bids(self) -> list[Judged]:
        return [each for each in self._evidence.bids if each[0].bsp == self.bsp]


@dataclass(frozen=True, slots=True)
class Sources:
    """The confidential messages of one auction."""

    first_book: AuctionReady | None = None
    books: Mapping[int, AuctionReady] = field(default_factory=dict)
    """By run: the one in force, and those that may yet be."""
    first_step: FirstStepResult | None = None
    result: AuctionResult | None = None
    ending: Ending | None = None
    results: Mapping[int, AuctionResult] = field(default_factory=dict)
    """Of the latest runs, in force or not."""
    dry_run: RunCleared | RunFailed | None = None
    """The latest, unless a correction or a run has come since."""
    flags: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    requests: Mapping[int, RunChanged] = field(default_factory=dict)
    """Who asked for each rerun, and why."""
    lacks_correction: bool = False
    """One has come since the latest run."""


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
    ending: Ending | None = None
    round_demand: tuple[Demand, ...] = ()
    """What a further round is to buy."""
    postponed: Postponed | None = None
    uncovered: tuple[Demand, ...] = ()
    """Its shortfall, less what later rounds have bought. Set in a snapshot."""
    rounds: tuple["AuctionRecord", ...] = ()
    """Its further rounds that are not cancelled. Set in a snapshot."""
    lacks_cover: bool = False
    """That, or an alert says that a curtailment or an outage has left demand uncovered."""
    ledger: Mapping[object, Entry] = field(default_factory=dict)
    history: tuple[LedgerMoment, ...] = ()
    moves: tuple[LedgerMove, ...] = ()
    benefit: BenefitPublication | None = None

    documents: Mapping[str, Document] | None = None
    """From here on, for Clearance.TOTALS."""
    changed_at: datetime | None = None
    """When the latest document was accepted."""
    corrected_demand: tuple[Demand, ...] | None = None
    check: Check | None = None
    elements: Sequence[ElementResult] = ()
    values: Mapping[date, tuple[ValueComparison, ...]] | None = None
    runs: Mapping[int, RunChanged] = field(default_factory=dict)
    """The latest state of each. Its reason may give a held result's figures, and is the operator's alone."""

    sources: Sources = Sources()
    """From here on, for Clearance.OPERATOR."""
    evidence: Evidence | None = None
    payments: Payments | None = None
    """A BSP sees its own."""
    own_bids: OwnBids | None = None

    @property
    def key(self) -> str:
        return f"{self.region}/{self.auction_id}"

    @property
    def outcome(self) -> Outcome | None:
        return None if self.cancelled else self.final or self.first_step

    @property
    def cancelled(self) -> bool:
        """Or withdrawn."""
        return bool(self.ending) or (self.gate is not None and self.gate.state is GateState.CANCELLED)

    @property
    def round_of(self) -> str | None:
        return self.gate.round_of if self.gate else None

    @property
    def held(self) -> RunChanged | None:
        in_force = self.final.run if self.final else 0
        found = (each for each in self.runs.values() if each.state == "held" and each.run > in_force)
        return None if self.cancelled else next(found, None)

    def seen_with(self, clearance: Clearance) -> "AuctionRecord":
        """Views get only this, so none can show more by mistake."""
        if clearance not in self._seen:
            self._seen[clearance] = self._reduced_to(clearance)
        return self._seen[clearance]

    def seen_by(self, bsp: str) -> "AuctionRecord":
        public, whole = self.seen_with(Clearance.PUBLIC), self.seen_with(Clearance.OPERATOR)
        is_told = public.final and whole.final and public.final.run == whole.final.run
        return replace(
            public,
            payments=payments_of(bsp, whole.payments or {}),
            own_bids=OwnBids(whole.evidence, bsp) if whole.evidence and is_told else None,
        )

    @cached_property
    def _seen(self) -> dict[Clearance, "AuctionRecord"]:
        return {}

    def _reduced_to(self, clearance: Clearance) -> "AuctionRecord":
        if clearance >= Clearance.TOTALS:
            seen = self._with_decisions()._in_force()
        else:
            seen = replace(self, documents=None, changed_at=None, check=None, elements=(), values=None)
            seen = replace(seen, corrected_demand=None, runs={}, sources=Sources())._in_force()
        if clearance < Clearance.OPERATOR:
            runs = {n: replace(run, actor=None, reason=None, approved_by=()) for n, run in seen.runs.items()}
            return replace(seen, runs=runs, sources=Sources(), evidence=None, payments=None)
        return replace(seen, payments=self.payments or {})

    def _with_decisions(self) -> "AuctionRecord":
        """Those that are taken, and not yet published."""
        first, result, ending = self.sources.first_step, self.sources.result, self.sources.ending
        seen = replace(self, documents=self.documents or {}, values=self.values or {})
        if first and not seen.first_step:
            step = Outcome(first.first_step.status, bool(first.fallbacks), first.terms)
            seen = replace(seen, first_step=step, provisional=first.first_step.allocations)
        if result and not (seen.final and seen.final.run >= result.run):
            final = outcome_of(result.result, result.terms, bool(result.fallbacks))
            seen = replace(seen, final=replace(final, run=result.run))
        if result and seen.final and seen.final.run == result.run:
            seen = replace(seen, elements=columns_of(result.result, "elements"))
        return replace(seen, ending=seen.ending or ending)

    def _in_force(self) -> "AuctionRecord":
        """Without what belongs to a run that was replaced or withdrawn. A rerun repeats step 1."""
        if self.ending and self.ending.withdrawn:
            return replace(self, final=None, first_step=None, provisional=None, evidence=None, elements=())
        if self.final is None or self.final.run == 1:
            return self
        if (result := self.sources.result) and result.run == self.final.run:
            return replace(self, provisional=result.result.provisional)
        return replace(self, provisional=None, evidence=None)

    @property
    def bids(self) -> list[Judged] | None:
        """Those that the visitor may see."""
        source = self.evidence or self.own_bids
        return source.bids if source else None

    @cached_property
    def levels_mw(self) -> dict[tuple[str, Product, Direction], Integers]:
        """By zone and reserve: what is offered and what is needed, in two rows with a column for each MTU."""
        period, documents, count = self.period, (self.documents or {}).values(), len(self.period.mtus)
        demand = [volumes_of(self.round_demand), *(each.demand_mw for each in documents)]
        if self.corrected_demand is not None:
            demand = [volumes_of(self.corrected_demand)]
        changes = defaultdict[tuple[str, Product, Direction], list[list[int]]](
            lambda: [[0] * (count + 1), [0] * (count + 1)]
        )
        for side, parts in enumerate(([each.offered_mw for each in documents], demand)):
            for (zone, product, direction, start, end), mw in chain.from_iterable(map(Counter.items, parts)):
                row = changes[zone, product, direction][side]
                row[min(count, max(0, (start - period.start) // period.step))] += mw
                row[min(count, max(0, (end - period.start) // period.step))] -= mw
        return {key: np.cumsum(changes[key], axis=1)[:, :-1] for key in sorted(changes)}

    @cached_property
    def short(self) -> list[ZoneResult]:
        return [row for row in self.final.zones if row.shortfall_mw] if self.final else []

    @cached_property
    def border_results(self) -> dict[BorderMtu, BorderResult]:
        return {self.place_of(row): row for row in (self.final.borders if self.final else ())}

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
        values = {czc: r.energy_value for czc, r in self.border_results.items() if r.energy_value is not None}
        values |= {self.place_of(row): row.energy_value for row in weighed}
        return values | {self.place_of(row): row.value for row in self.outcome.terms.energy_values}

    @property
    def allocated_mwh(self) -> Decimal:
        return self.allocated_mw.total() * self.period.mtu_hours

    @property
    def shortfall_mwh(self) -> Decimal:
        return sum(row.shortfall_mw for row in self.short) * self.period.mtu_hours

    def place_of(self, row: "BorderRow") -> BorderMtu:
        """Of a row that lasts one MTU."""
        return BorderMtu(row.from_zone, row.to_zone, (row.start - self.period.start) // self.period.step)


def outcome_of(result: Result, terms: CzcTerms, degraded: bool) -> Outcome:
    return Outcome(
        result.status,
        degraded,
        terms,
        result.allocations,
        result.zones,
        borders=columns_of(result, "borders"),
    )


def volumes_of(rows: Iterable[Bid | Demand]) -> Counter[Place]:
    volumes: Counter[Place] = Counter()
    for row in rows:
        volumes[row.zone, row.product, row.direction, row.start, row.end] += row.volume_mw
    return volumes


def payments_of(party: str, payments: Payments) -> Payments:
    return {key: amount for key, amount in payments.items() if key[0] == party}


BorderRow = (
    Allocation | ProvisionalAllocation | BorderLimit | EnergyValue | Entry | ValueComparison | BorderResult
)
