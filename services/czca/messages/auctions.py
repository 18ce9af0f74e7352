"""An auction's way through the service, from its order book to its result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, Self

from czca.market.case import Case
from czca.market.columns import Columns, Rows, columns_of, concatenated, stored_fields
from czca.market.coupling import CouplingInputs, ElementFlow
from czca.market.firmness.reruns import CzcRoom
from czca.market.forecast.outcome import Forecast
from czca.market.inputs.bids import Bid
from czca.market.inputs.registry import Carrier, carried_by
from czca.market.inputs.rows import Capacity, EnergyOrder, HeldCzc, NetworkElement
from czca.market.periods import Period
from czca.market.publication.czc_terms import CzcTerms
from czca.market.result import FirstStep, OrderReserve, ProvisionalAllocation, Result
from czca.market.rules.rulebook import RuleBook
from czca.messages.alert_kinds import AlertKind, severity_of
from czca.messages.base import LargeMessage, Message
from czca.messages.digest import content_digest
from czca.messages.ledger import CapacityStated
from czca.messages.submissions import TsoInputs


@dataclass(frozen=True, slots=True, kw_only=True)
class RerunOrder:
    """An accepted `Rerun`, with what the ledger leaves to it."""

    run: int
    """The new run's number. A dry run has the one that a rerun would get."""
    dry_run: bool
    request_id: str
    requested_at: datetime
    """By the broker's clock. Corrections that were appended later do not count."""
    actor: str
    reason: str
    room: CzcRoom
    coupled: tuple[ProvisionalAllocation, ...] = ()
    """What is left of an outside coupling operator's allocation. That operator is not asked again."""
    element_flows: tuple[ElementFlow, ...] = ()
    order_reserves: tuple[OrderReserve, ...] = ()
    """With `element_flows`, the rest of that operator's answer."""


@dataclass(frozen=True, kw_only=True)
class OrderBook:
    """All that was accepted for an auction when one of its gates closed."""

    auction_id: str
    rules: RuleBook
    period: Period
    first_step: bool
    """It is the book of step 1, which has no bids and no seed."""
    gate_time: datetime
    """By the market's timetable."""
    closed_at: datetime
    """By the broker's clock: what was appended from then on does not count."""
    seed: int
    bids: Rows[Bid] = Rows(Bid, required=True)
    inputs: TsoInputs
    rerun: RerunOrder | None = None
    """A rerun's book serves both steps of a two-step method."""
    statements: tuple[CapacityStated, ...] = ()
    """What a rerun's corrections say of capacity. A dry run states it nowhere else."""
    round_of: str | None = None
    traded_until: datetime | None = None
    """A further round gets no CZC before this, because the day-ahead market has had it."""

    @property
    def run(self) -> int:
        return self.rerun.run if self.rerun else 1

    @property
    def run_name(self) -> str:
        if self.rerun is None:
            return self.auction_id
        if self.rerun.dry_run:
            return f"{self.auction_id}/dry-run/{content_digest(self.rerun)[:12]}"
        return f"{self.auction_id}/run-{self.rerun.run}"

    @property
    def name(self) -> str:
        """Starts the ids of the messages that follow from this book."""
        return f"{self.run_name}/step-1" if self.first_step else self.run_name

    @property
    def allocates(self) -> bool:
        """CZC is taken on this book. Step 2 only buys bids within what step 1 took."""
        return self.first_step or self.rerun is not None or not self.rules.method.has_two_steps

    def case(self, energy_orders: Iterable[EnergyOrder] = ()) -> Case:
        return Case(
            rules=self.rules,
            period=self.period,
            gate_closure=self.gate_time,
            seed=self.seed,
            bids=columns_of(self, "bids"),
            energy_orders=energy_orders,
            warnings=self.inputs.warnings,
            **{table.name: getattr(self.inputs, field) for field, table in carried_by(Carrier.TSO).items()},
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderBookClosed(LargeMessage):
    """One for each gate, in the order in which the region's gates closed."""

    book: OrderBook


@dataclass(frozen=True, kw_only=True)
class AuctionReady(LargeMessage):
    """An order book, and what the day-ahead market and earlier days add to it. Step 2 adds nothing."""

    book: OrderBook
    forecast: Forecast = Forecast()
    energy_orders: Rows[EnergyOrder] = Rows(EnergyOrder)
    """The delivery day's own, under the methods that couple them."""

    def case(self) -> Case:
        return self.book.case(columns_of(self, "energy_orders"))


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingRequest(LargeMessage):
    """Asks the operator to allocate CZC between balancing and the day-ahead market. It names no BSP."""

    auction_id: str
    rules: RuleBook
    period: Period
    inputs: CouplingInputs


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingAnswer(LargeMessage):
    """The operator's allocation. The first one that is accepted holds."""

    auction_id: str
    allocations: tuple[ProvisionalAllocation, ...]
    element_flows: tuple[ElementFlow, ...] = ()
    """Under a flow-based coupling. An element without one must have room for the CZC by itself."""
    order_reserves: tuple[OrderReserve, ...] = ()
    """Combined bids are bought only within these."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision(LargeMessage):
    """What both kinds of an auction's outcome have."""

    auction_id: str
    rules: RuleBook
    period: Period
    terms: CzcTerms
    fallbacks: tuple[str, ...] = ()
    """What the auction had to do without, and why. Each has raised an alert."""
    held_before: tuple[HeldCzc, ...] = ()
    """What earlier auctions held when this one took its CZC."""
    capacity: tuple[Capacity, ...] = ()
    """As it was last stated when this auction took its CZC, before any auction's CZC."""
    version: str | None = None
    """Of the czca that cleared it. 0.1.0 gave none."""
    network_elements: tuple[NetworkElement, ...] = ()
    """The flow-based grid on which it was cleared, before any auction's CZC."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FirstStepResult(Decision):
    """The verified provisional allocation of a two-step method."""

    first_step: FirstStep


@dataclass(frozen=True, kw_only=True)
class AuctionResult(Decision):
    """An auction's verified result. That of a later run replaces it."""

    result: Result
    procured_bids: Rows[Bid] = Rows(Bid)
    """As they were offered, for every bid of which something was accepted."""
    rejected_bids: Rows[Bid] = Rows(Bid)
    """All the other bids."""
    inputs: TsoInputs = TsoInputs()
    """Its demand and exchange limits, on which a further round builds."""
    round_of: str | None = None
    """The auction of which this is a further round."""
    run: int = 1
    replaces: int | None = None
    """The run that was in force until now."""
    reason: str | None = None
    """Why the auction was run again. It is public."""
    booked: bool = False
    """The firmness processor wrote it, in one transaction with the ledger and the capacity notice."""

    @property
    def offered_bids(self) -> Columns[Bid]:
        """A result of 0.1.0 lacks the rejected ones."""
        return concatenated(Bid, (columns_of(self, name) for name in ("procured_bids", "rejected_bids")))


@dataclass(frozen=True, slots=True, kw_only=True)
class CalledOff(Message):
    """A cancellation takes the order book's way, so that it cannot overtake the auction's step 1."""

    auction_id: str
    rules: RuleBook
    period: Period
    reason: str

    def passed_on(self, kind: type["CalledOff"], message_id: str) -> "CalledOff":
        fields: dict[str, Any] = {**stored_fields(self), **self.leads_to(message_id)}
        return kind(**fields)


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderBookCancelled(CalledOff):
    """Stands in place of the order book at the gate closure."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ForecastCancelled(CalledOff):
    """Stands in place of that order book and its forecast."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AuctionCancelled(CalledOff):
    """Stands in place of a result. Provisional CZC goes back."""

    withdraws: int | None = None
    """The run that was in force until now, and whose CZC and payments are reversed."""
    booked: bool = False
    """The firmness processor wrote it, in one transaction with the ledger and the capacity notice."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Alert(Message):
    """Something that an operator must look into."""

    kind: str
    """A stable word to route by, such as `forecast_missing`. More may be added."""
    text: str
    auction_id: str | None = None
    severity: str | None = None
    """`critical`, `warning` or `info`. 0.1.0 gave none."""
    resolves_itself: bool = False
    """The service watches its cause, and resolves it when that is gone. Nobody else can."""
    run: int | None = None
    """The run whose clearing raised it. The service resolves it once that run no longer counts."""

    @classmethod
    def of(cls, cause: Message, name: str, kind: AlertKind, text: str, auction_id: str | None = None) -> Self:
        """`name` is its message id."""
        return cls(
            **cause.leads_to(name), kind=kind, text=text, auction_id=auction_id, severity=severity_of(kind)
        )

    @classmethod
    def beside(cls, answer: Message, kind: AlertKind, text: str, auction_id: str | None = None) -> Self:
        """Has the same cause as the `answer`."""
        alert = cls.of(answer, f"{answer.message_id}/alert", kind, text, auction_id)
        return replace(alert, caused_by=answer.caused_by)


AlertState = Literal["open", "acknowledged", "resolved"]


@dataclass(frozen=True, slots=True, kw_only=True)
class AlertChanged(Message):
    """An alert is open until one of these names it. Once it is resolved, it stays so."""

    alert_id: str
    """The alert's `message_id`."""
    state: str
    """`acknowledged` or `resolved`."""
    actor: str | None = None
    """None where the service resolved it."""
    reason: str = ""
    auction_id: str | None = None
