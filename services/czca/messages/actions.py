"""What operators, TSOs and BSPs do about a day that goes wrong. Each gets an `Acknowledgement`."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.inputs.rows import Demand
from czca.market.settlement.lines import ManualLine
from czca.messages.base import Action


@dataclass(frozen=True, slots=True, kw_only=True)
class AuctionAction(Action):
    auction_id: str


@dataclass(frozen=True, slots=True, kw_only=True)
class StatusRequest(AuctionAction):
    """Asks for a `Readiness` of an open auction as it stands now. It changes nothing."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedPostponement(AuctionAction):
    """Moves the gate of a scheduled auction that has not opened yet. Its reason is published."""

    closes: datetime
    """In market time. Step 1 keeps its time."""
    opens: datetime | None = None
    """Without it, the gate opens as planned."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedCancellation(AuctionAction):
    """Keeps a scheduled auction from opening. Its reason is published."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Rerun(AuctionAction):
    """Clears the same bids and seed again, with the TSOs' corrections. Its reason is published."""

    run: int
    """The auction's latest run, as the actor knows it. If a later one exists, the rerun is refused."""
    dry_run: bool = False
    """Only gives a `RunCleared`, and changes nothing."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Approval(AuctionAction):
    """One person's approval of a held run."""

    run: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Withdrawal(AuctionAction):
    """Takes a published or held run back. Its reason is published, unless an earlier run stays in force."""

    run: int


@dataclass(frozen=True, slots=True, kw_only=True)
class FurtherRound(AuctionAction):
    """Opens a linked auction for all that is uncovered from its closure on. Its reason is published."""

    closes: datetime
    """In market time."""
    demand: tuple[Demand, ...] = ()
    """A zone's whole demand, where that has changed since the auction."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CurtailmentConfirmation(Action):
    """Curtails what a border direction holds beyond its capacity, in each MTU of an interval.

    The reason must say `force majeure` or `emergency`.
    """

    from_zone: str
    to_zone: str
    start: datetime
    end: datetime
    most_mw: int
    """The largest cut that the actor has seen proposed. If more is needed by now, nothing is cut."""
    tso: str
    """The TSO that requests the curtailment, or one of its zones."""


@dataclass(frozen=True, slots=True, kw_only=True)
class TransferConfirmation(AuctionAction):
    """The actor is one of the two BSPs. The transfer takes effect with the second confirmation."""

    transfer: Transfer


@dataclass(frozen=True, slots=True, kw_only=True)
class UnavailabilityReport(AuctionAction):
    """The actor is the BSP, or the TSO of the bid's zone."""

    unavailability: Unavailability


@dataclass(frozen=True, slots=True, kw_only=True)
class ManualBooking(Action):
    """Books one amount between two parties. The same row again is a repeat."""

    line: ManualLine
    auction_id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class AlertAction(Action):
    """Acknowledges an alert, or resolves it."""

    alert_id: str
    """The alert's `message_id`."""
    resolves: bool = False
