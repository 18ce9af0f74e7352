"""Intake's state. A gate's key is its auction's id, and its other rows' keys start with `row_key(id)`."""

from dataclasses import dataclass
from datetime import datetime

from czca.market.awards.obligations import Obligation
from czca.market.columns import Rows, columns_of
from czca.market.inputs.bid_updates import DocumentHeader
from czca.market.inputs.bids import Bid
from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.receipts import Receipt
from czca.messages.submissions import TsoInputs
from czca.processor_contract import Table
from czca.processors import registers, retention
from czca.processors.actions import ANSWERED
from czca.processors.answers import last_part
from czca.processors.open_alerts import OPEN_ALERTS
from czca.processors.registers import Register


@dataclass(frozen=True, slots=True)
class Closure:
    """What a rerun repeats of the closing event."""

    time: datetime
    seed: int


@dataclass(frozen=True, slots=True)
class Gate:
    """An auction that was opened."""

    rules: RuleBook
    period: Period
    closes_at: datetime | None
    """As stated at the opening, until the closing event settles it."""
    first_step_at: datetime | None
    closed: bool = False
    """Its order book, or its cancellation, has gone out."""
    first_step_closed: bool = False
    times: AuctionTimes | None = None
    postponed: bool = False
    cancelled: bool = False
    register: Register | None = None
    """As it was at the opening, if the cooperation is a declared one."""
    finished_at: datetime | None = None
    """The market's time when it was closed or cancelled."""
    closure: Closure | None = None
    first_step_time: datetime | None = None
    """Step 1's `gate_time`."""
    round_of: str | None = None

    def shut_since(self, now: datetime) -> datetime | None:
        return _passed(self.closes_at, self.closed, now)

    def first_step_shut_since(self, now: datetime) -> datetime | None:
        return _passed(self.first_step_at, self.first_step_closed, now) or self.shut_since(now)


@dataclass(frozen=True)
class BidDocument:
    """The latest accepted revision, with its unit offers converted."""

    revision: int
    bids: Rows[Bid] = Rows(Bid, required=True)
    units: tuple[str, ...] = ()
    header: DocumentHeader | None = None
    """Of an ENTSO-E document. Later ones may have taken bids out of it."""

    def names(self) -> set[str]:
        """No other document of the BSP may have these. Two would each take a unit's whole headroom."""
        names = {f"unit '{unit}'" for unit in self.units}
        for field in ("bid_id", "exclusive_group", "linked_group"):
            kind, values = field.replace("_", " "), columns_of(self, "bids").column(field).values
            names.update(f"{kind} '{value}'" for value in values if value is not None)
        return names


@dataclass(frozen=True, slots=True)
class Tally:
    """Of one BSP in an auction, or of all its BSPs."""

    bids: int = 0
    submissions: int = 0


@dataclass(frozen=True, slots=True)
class OfferedVolumes:
    """What a BSP's documents take of one prequalified volume, in each MTU."""

    volumes_mw: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class TsoDocument:
    """The latest accepted revision."""

    tso: str
    document_id: str
    revision: int
    inputs: TsoInputs


@dataclass(frozen=True, slots=True)
class Correction:
    document: TsoDocument
    at: datetime
    """When the broker appended it."""


@dataclass(frozen=True, slots=True)
class Obligations:
    """What BSPs owed in a further round's period when it opened."""

    rows: tuple[Obligation, ...]


@dataclass(frozen=True, slots=True)
class LastDraft:
    at: datetime | None = None
    is_stale: bool = True


@dataclass(frozen=True, slots=True)
class TsoDocuments:
    """Those of one auction. They are few, and each is checked against all the others."""

    documents: tuple[TsoDocument, ...] = ()
    at_first_step: tuple[TsoDocument, ...] | None = None
    """As they were when step 1's time came, if they have changed since."""
    corrections: tuple[Correction, ...] = ()
    """Those that no rerun has taken yet, in their order."""
    corrected_in: int = 0
    """The first run that has all the other corrections."""


def _names_in_scope(key: str, document: BidDocument) -> list[str]:
    scope, _ = last_part(key)
    return [scope + name for name in document.names()]


GATES = Table("gates", Gate)
RECEIPTS = Table("receipts", Receipt)
BID_DOCUMENTS = Table("bid_documents", BidDocument, aliases=_names_in_scope)
TSO_DOCUMENTS = Table("tso_documents", TsoDocuments)
TALLIES = Table("tallies", Tally)
OFFERED = Table("offered_volumes", OfferedVolumes)
OBLIGATIONS = Table("obligations", Obligations)
"""By `row_key(auction_id, bsp)`."""
DRAFTS = Table("drafts", LastDraft)
"""By the id of each auction whose gate is open."""
USED_IDS = Table("used_ids", retention.RetentionEnd)
"""Of the auctions that have left intake, and that settlement still has."""
TABLES = (
    GATES,
    RECEIPTS,
    BID_DOCUMENTS,
    TSO_DOCUMENTS,
    TALLIES,
    OFFERED,
    OBLIGATIONS,
    DRAFTS,
    ANSWERED,
    OPEN_ALERTS,
    *registers.TABLES,
    USED_IDS,
    retention.FORGOTTEN,
    *retention.TABLES,
)


def _passed(moment: datetime | None, settled: bool, now: datetime) -> datetime | None:
    return moment if moment is not None and (settled or moment <= now) else None
