"""The auction processor's state, all keyed by auction id."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

from czca.market.auction import held_by_mtu
from czca.market.inputs.rows import HeldCzc
from czca.market.periods import Period
from czca.market.publication.czc_terms import CzcTerms
from czca.market.result import Allocation, FirstStep, ProvisionalAllocation
from czca.messages.auctions import AuctionReady
from czca.messages.receipts import Receipt
from czca.processor_contract import Context, Table
from czca.processors import retention
from czca.processors.capacity_statements import STATEMENTS
from czca.processors.open_alerts import OPEN_ALERTS


@dataclass(frozen=True, slots=True)
class PendingRun:
    """The CZC of a run that is held, or on its way into force."""

    run: int
    czc: tuple[HeldCzc, ...]


@dataclass(frozen=True, slots=True)
class Holding:
    """The CZC that an auction holds, provisional or firm. It counts against later auctions' limits."""

    period: Period
    czc: tuple[HeldCzc, ...]
    final: bool
    """The auction has its result, or is cancelled."""
    cooperation: str = ""
    pending: tuple[PendingRun, ...] = ()
    curtailed: tuple[HeldCzc, ...] = ()
    """The part of `czc` that is gone from the grid, and so goes on counting whatever run is in force."""

    @property
    def most(self) -> tuple[HeldCzc, ...]:
        """What it holds whichever of its runs comes into force."""
        if not self.pending:
            return self.czc
        most_mw = held_by_mtu(self.period, self.czc)
        for run in self.pending:
            most_mw |= held_by_mtu(self.period, (*run.czc, *self.curtailed))
        return tuple(
            HeldCzc(*czc[:2], *self.period.interval(czc.mtu), mw) for czc, mw in sorted(most_mw.items())
        )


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


@dataclass(frozen=True, slots=True)
class DemandZones:
    """Those that have had a demand in any of a cooperation's auctions."""

    zones: tuple[str, ...] = ()


HOLDINGS = Table("holdings", Holding)
PROVISIONAL = Table("provisional", Provisional)
AWAITED = Table("awaited_couplings", AwaitedCoupling)
DEADLINES = Table("passed_deadlines", PassedDeadline)
RECEIPTS = Table("receipts", Receipt)
"""Of accepted coupling answers, by `row_key(auction_id, digest)`."""
DEMAND_ZONES = Table("demand_zones", DemandZones)
"""By the cooperation's name."""
TABLES = (
    DEMAND_ZONES,
    HOLDINGS,
    PROVISIONAL,
    AWAITED,
    DEADLINES,
    RECEIPTS,
    STATEMENTS,
    OPEN_ALERTS,
    retention.FORGOTTEN,
    *retention.TABLES,
)


def held_in(context: Context, period: Period, but: str) -> tuple[HeldCzc, ...]:
    """By any other auction of any cooperation in the region (Core 9(8))."""
    holdings = (
        each for key, each in context.table(HOLDINGS).items() if key != but and period.span(each.period)
    )
    return tuple(row for holding in holdings for row in holding.most if period.span(row))


def czc_of(rows: Iterable[Allocation | ProvisionalAllocation]) -> tuple[HeldCzc, ...]:
    return tuple(HeldCzc(row.from_zone, row.to_zone, row.start, row.end, row.allocated_mw) for row in rows)
