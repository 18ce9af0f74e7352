"""The auction processor's state, all keyed by auction id."""

from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

from czca.market.inputs.rows import HeldCzc
from czca.market.periods import Period
from czca.market.publication.czc_terms import CzcTerms
from czca.market.result import FirstStep
from czca.messages.auctions import AuctionReady
from czca.messages.receipts import Receipt
from czca.processor_contract import Context, Table
from czca.processors import retention
from czca.processors.capacity_statements import STATEMENTS


@dataclass(frozen=True, slots=True)
class Holding:
    """The CZC that an auction holds, provisional or firm. It counts against later auctions' limits."""

    period: Period
    czc: tuple[HeldCzc, ...]
    final: bool
    """The auction has its result, or is cancelled."""
    cooperation: str = ""


@dataclass(frozen=True, slots=True)
class AllocationBasis:
    """What CZC is allocated on. Step 2 stands on the same."""

    avro_name: ClassVar = "Footing"

    ready: AuctionReady
    earlier: tuple[HeldCzc, ...]
    terms: CzcTerms
    fallbacks: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Provisional:
    """A two-step auction between its steps."""

    footing: AllocationBasis
    first_step: FirstStep


@dataclass(frozen=True, slots=True)
class AwaitedCoupling:
    """An auction whose outside operator has been asked."""

    ready: AuctionReady
    second_step: AuctionReady | None = None
    """The actual bids, if their gate has closed meanwhile."""


@dataclass(frozen=True, slots=True)
class PassedDeadline:
    """The latest coupling deadline that overtook its order book."""

    appended_at: datetime


HOLDINGS = Table("holdings", Holding)
PROVISIONAL = Table("provisional", Provisional)
AWAITED = Table("awaited_couplings", AwaitedCoupling)
DEADLINES = Table("passed_deadlines", PassedDeadline)
RECEIPTS = Table("receipts", Receipt)
"""Of accepted coupling answers, by `row_key(auction_id, digest)`."""
TABLES = (
    HOLDINGS,
    PROVISIONAL,
    AWAITED,
    DEADLINES,
    RECEIPTS,
    STATEMENTS,
    retention.FORGOTTEN,
    *retention.TABLES,
)


def held_in(context: Context, period: Period) -> tuple[HeldCzc, ...]:
    """By any auction of any cooperation in the region (Core 9(8))."""
    holdings = (holding for holding in context.table(HOLDINGS).values() if period.span(holding.period))
    return tuple(row for holding in holdings for row in holding.czc if period.span(row))
