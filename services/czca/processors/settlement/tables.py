"""The settlement processor's state."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from czca.market.amounts import ZERO, Euros
from czca.market.awards.rounds import ActualCost
from czca.market.columns import Rows
from czca.market.firmness.changes import Curtailment
from czca.market.firmness.entries import Entry
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import DayAheadPrice, Demand, EnergyValue, NetworkElement
from czca.market.periods import Period
from czca.market.result import Result
from czca.market.rules.parties import Parties
from czca.market.rules.rulebook import RuleBook
from czca.market.settlement.account import BorderBalance, Costs
from czca.market.settlement.curtailment import Restoration, TsoShare
from czca.market.settlement.lines import Delivery, Line
from czca.processor_contract import Context, Table
from czca.processors.actions import ANSWERED
from czca.processors.retention import CLOCK, FORGOTTEN


@dataclass(frozen=True)
class KeptBids:
    """All of an auction's bids, which price a curtailment and buying locally."""

    period: Period
    gate_time: datetime
    seed: int
    bids: Rows[Bid] = Rows(Bid, required=True)
    demand: Rows[Demand] = Rows(Demand, required=True)


@dataclass(frozen=True)
class KeptResult:
    result: Result
    procured_bids: Rows[Bid] = Rows(Bid)
    """So that its payments can be reversed."""
    shared_demand: Rows[Demand] = Rows(Demand)
    """That of the zones with several TSOs, by which they share their costs."""


@dataclass(frozen=True, slots=True)
class SettledAuction:
    """What is left of a result for as long as its prices may be corrected."""

    rules: RuleBook
    period: Period
    kept_from: datetime
    """The end of its period, or its booking if that came later."""
    costs: Costs | None = None
    """None if it was cancelled."""
    has_czc: bool = False
    incomes: tuple[BorderBalance, ...] = ()
    forecast_values: tuple[EnergyValue, ...] = ()
    coupled_prices: tuple[DayAheadPrice, ...] = ()
    """The actual prices, if the auction coupled the day-ahead market itself."""
    run: int = 1
    booking_id: str | None = None
    """Of the run's own payments."""
    withdrawn: bool = False
    is_flow_based: bool = False


@dataclass(frozen=True, slots=True)
class UnpricedCurtailment:
    change_id: str
    report_id: str
    curtailment: Curtailment
    """With this auction's cuts alone."""
    late: bool
    run: int = 1
    """Whose CZC was cut."""


@dataclass(frozen=True, slots=True)
class RealisedDay:
    day: date
    revision: int
    digest: str


@dataclass(frozen=True, slots=True)
class SettlementProgress:
    unpriced: tuple[UnpricedCurtailment, ...] = ()
    restorations: tuple[Restoration, ...] = ()
    local_costs: Costs | None = None
    days: tuple[RealisedDay, ...] = ()
    left_ledger: bool = False
    """No report can change its entries any more."""


@dataclass(frozen=True, slots=True)
class LedgerHour:
    """One auction's entries. Until one is closed, only its allocation, returns and cuts are up to date."""

    entries: tuple[Entry, ...]


@dataclass(frozen=True, slots=True)
class ActualPrices:
    """The prices of one accepted message."""

    number: int
    start: datetime
    end: datetime
    prices: tuple[DayAheadPrice, ...]
    network_elements: tuple[NetworkElement, ...] = ()
    """Those with a shadow price, even one of zero."""


@dataclass(frozen=True, slots=True)
class AuctionBalances:
    auction_id: str
    balances: tuple[BorderBalance, ...]


@dataclass(frozen=True, slots=True)
class MonthlyAccount:
    cooperation: str
    month: date
    parties: Parties
    parties_from: datetime
    """The keys are those of the month's latest auction."""
    auctions: tuple[AuctionBalances, ...] = ()
    booked: tuple[Line, ...] = ()
    revision: int = 0
    """0 until it is closed."""
    income: Euros | None = None
    transfer: Euros | None = None


@dataclass(frozen=True, slots=True)
class Estimate:
    """What a curtailment would cost at the bids that the auction left."""

    report_id: str
    requester: str
    delivery: Delivery
    cost_by_zone: Mapping[str, Euros]
    shares: tuple[TsoShare, ...] = ()
    """Of the zones with several TSOs."""


@dataclass(frozen=True, slots=True)
class CurtailmentCost:
    change_id: str
    estimate: Estimate | None = None
    """None until it is priced, and once its run is no longer in force."""
    actual: ActualCost | None = None
    booked: tuple[Line, ...] = ()
    revision: int = 0


@dataclass(frozen=True, slots=True)
class UnissuedLines:
    """A party's lines of one month that are on no statement or note yet."""

    month: date
    party: str
    total: Euros = ZERO
    line_count: int = 0
    bookings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class IssuedStatement:
    number: int
    month: date


@dataclass(frozen=True, slots=True)
class BookedManualLine:
    start: datetime


LONGEST_WAIT = timedelta(days=400)
"""For a ledger that lags, or a solver that fails."""

BIDS = Table("bids", KeptBids)
RESULTS = Table("results", KeptResult)
AUCTIONS = Table("auctions", SettledAuction)
PROGRESS = Table("progress", SettlementProgress)
"""These four are keyed by auction id."""
HOURS = Table("ledger", LedgerHour)
"""By `row_key(auction_id, hour)`."""
PRICES = Table("prices", ActualPrices)
"""By `row_key(message_id, digest)`."""
ACCOUNTS = Table("accounts", MonthlyAccount)
"""By `row_key(cooperation, month)`."""
CURTAILMENTS = Table("curtailments", CurtailmentCost)
"""By `row_key(auction_id, change_id)`."""
UNISSUED = Table("unissued_lines", UnissuedLines)
ISSUED = Table("statements", IssuedStatement)
"""Both by `row_key(month, party)`."""
LAST_STATEMENT = Table("last_statement", IssuedStatement)
MANUAL_LINES = Table("manual_lines", BookedManualLine)
"""By a digest of the line."""
TABLES = (
    BIDS,
    RESULTS,
    AUCTIONS,
    PROGRESS,
    HOURS,
    PRICES,
    ACCOUNTS,
    CURTAILMENTS,
    UNISSUED,
    ISSUED,
    LAST_STATEMENT,
    MANUAL_LINES,
    ANSWERED,
    CLOCK,
    FORGOTTEN,
)


def progress_of(context: Context, auction_id: str) -> SettlementProgress:
    return context.table(PROGRESS).get(auction_id) or SettlementProgress()
