"""The moments of an auction, and an operator's commands. As events, they let a past day be replayed."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.base import Message


@dataclass(frozen=True, slots=True, kw_only=True)
class GateOpened(Message):
    """Starts an auction. Submissions count from the moment at which this is appended."""

    auction_id: str
    """Unique in the region, and public."""
    rules: RuleBook
    """Its name is the cooperation's."""
    period: Period
    closes_at: datetime | None = None
    """Nothing appended from then on counts, however late GateClosed comes. A replay states none."""
    first_step_at: datetime | None = None
    """The same for FirstStepClosed, under the two-step methods."""
    times: AuctionTimes | None = None
    """The timetable, from which the deadlines of the notices follow."""
    missed: bool = False
    """The gate's whole time passed while the service was down, so the auction is cancelled at once."""
    actor: str | None = None
    """Who sent it, if that was a person."""
    cancellation_reason: str | None = None
    """The auction was cancelled while it was planned, and never opens. `missed` is set too."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FirstStepClosed(Message):
    """Two-step methods: allocate CZC now, on forecast bids. The gate stays open for bids and demand."""

    auction_id: str
    gate_time: datetime
    """When this happens in the market's timetable. Reference days are counted back from it."""
    actor: str | None = None
    """Who sent it, if that was a person."""


@dataclass(frozen=True, slots=True, kw_only=True)
class GateClosed(Message):
    """Ends the submissions, and has the auction cleared."""

    auction_id: str
    gate_time: datetime
    """When this happens in the market's timetable. Reference days are counted back from it."""
    seed: int
    """Orders equal bids. Nobody may know it earlier."""
    actor: str | None = None
    """Who sent it, if that was a person."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingDeadline(Message):
    """An outside coupling operator that has not answered by now is waited for no longer."""

    auction_id: str


GateEvent = GateOpened | FirstStepClosed | GateClosed | CouplingDeadline


@dataclass(frozen=True, slots=True, kw_only=True)
class Postponement(Message):
    """Moves the closure of a gate that is still open. Step 1 keeps its time."""

    auction_id: str
    closes: datetime
    """The new closure, in market time."""
    reason: str
    """It is published."""
    actor: str | None = None
    """Who sent it, if that was a person."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Cancellation(Message):
    """Ends an auction without a result. It must be appended before the auction's closing event."""

    auction_id: str
    reason: str
    """It is published."""
    actor: str | None = None
    """Who sent it, if that was a person."""


Command = Postponement | Cancellation
