"""The firmness processor's state."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.awards.rounds import ActualCost, CoverLoss
from czca.market.firmness.changes import CzcVolume
from czca.market.firmness.entries import LedgerPage
from czca.market.inputs.rows import Demand, NetworkElement
from czca.market.periods import Period
from czca.market.products import Border
from czca.market.rules.parties import Parties
from czca.messages.auctions import AuctionResult, RerunOrder
from czca.messages.ledger import CzcReport
from czca.messages.receipts import Receipt
from czca.messages.runs import AwardChanged, CorrectionAccepted, RunCleared
from czca.processor_contract import Table
from czca.processors import registers, retention
from czca.processors.actions import ANSWERED
from czca.processors.capacity_statements import STATEMENTS
from czca.processors.open_alerts import OPEN_ALERTS


@dataclass(frozen=True, slots=True)
class BookedBorder:
    from_zone: str
    to_zone: str


@dataclass(frozen=True, slots=True)
class BookedAuction:
    """Says where an auction's pages are, and whose they are."""

    cooperation: str
    period: Period
    zones: tuple[str, ...]
    parties: Parties
    directions: tuple[BookedBorder, ...]
    decided: bool
    """It has its result, or was cancelled."""
    kept_from: datetime
    """The end of its period, or its booking if that came later."""
    coupled: bool = False
    """It took its CZC in the day-ahead coupling."""
    review_days: int = 30
    reviewed_at: datetime | None = None
    """Of a contract of more than a day: when its last review was due, or when it was booked."""

    @property
    def borders(self) -> list[Border]:
        return [Border(each.from_zone, each.to_zone) for each in self.directions]


@dataclass(frozen=True, slots=True)
class BookedGrid:
    """The network elements on which an auction took its CZC."""

    elements: tuple[NetworkElement, ...]


@dataclass(frozen=True, slots=True)
class AnsweredReport:
    digest: str
    receipt: Receipt
    kept_from: datetime | None
    """None until the region has a market time."""


@dataclass(frozen=True, slots=True)
class HeldRun:
    run: int
    deadline: datetime | None
    """None until the region has a market time."""
    order: RerunOrder | None
    """None for a first run."""
    approved_by: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class AuctionRuns:
    latest: int
    """0 if the auction was cancelled before it was cleared."""
    in_force: int | None
    bsps: tuple[str, ...] = ()
    """No public reason may name them."""
    clearing: RerunOrder | None = None
    held: HeldRun | None = None
    rerun_at: datetime | None = None
    """When the broker appended its last accepted rerun."""


@dataclass(frozen=True, slots=True)
class KeptOutcome:
    """The last run that was in force, or else the first."""

    outcome: AuctionResult


@dataclass(frozen=True, slots=True)
class Round:
    auction_id: str
    period: Period
    known_losses: int
    """How many of the first auction's `losses` had happened when it opened."""
    demand: tuple[Demand, ...] = ()
    """Where it has changed the auction's. That lapses if the round is cancelled or withdrawn."""


@dataclass(frozen=True, slots=True)
class AwardState:
    """What has become of the run in force. A round has only the first three."""

    changes: tuple[AwardChanged, ...] = ()
    cuts: tuple[CzcVolume, ...] = ()
    reduced: tuple[AwardChanged, ...] = ()
    """Reports of more unavailable MW than this run awards. A later run may award them again."""
    is_duplicate: bool = False
    """It awarded another auction's MW again, so its demand goes with its withdrawal."""
    rounds: tuple[Round, ...] = ()
    losses: tuple[CoverLoss, ...] = ()
    actual_costs: tuple[ActualCost, ...] = ()
    """As settlement was last told."""


@dataclass(frozen=True, slots=True)
class PendingTransfer:
    actor: str
    """The BSP that has confirmed it."""


@dataclass(frozen=True, slots=True)
class WaitingReports:
    """Those that came while a rerun of their CZC was being cleared, in their order."""

    reports: tuple[CzcReport, ...]


RUNS = Table("runs", AuctionRuns)
OUTCOMES = Table("outcomes", KeptOutcome)
HELD = Table("held_runs", RunCleared)
AWARDS = Table("awards", AwardState)
CORRECTIONS = Table("corrections", CorrectionAccepted)
"""These five are keyed by auction id."""
PENDING_TRANSFERS = Table("pending_transfers", PendingTransfer)
"""By `row_key(auction_id, digest)`."""
WAITING = Table("waiting_reports", WaitingReports)
"""By the id of the auction whose rerun they wait for."""
PAGES = Table("ledger", LedgerPage)
"""By `page_key`."""
AUCTIONS = Table("auctions", BookedAuction)
GRIDS = Table("grids", BookedGrid)
"""Both by auction id."""
ANSWERS = Table("answers", AnsweredReport)
"""By `row_key(tso, message_id)` if the report was accepted, else by `row_key(tso, message_id, digest)`."""
TABLES = (
    PAGES,
    AUCTIONS,
    GRIDS,
    ANSWERS,
    RUNS,
    OUTCOMES,
    HELD,
    AWARDS,
    CORRECTIONS,
    PENDING_TRANSFERS,
    WAITING,
    ANSWERED,
    OPEN_ALERTS,
    *registers.TABLES,
    STATEMENTS,
    retention.FORGOTTEN,
    *retention.TABLES,
)
