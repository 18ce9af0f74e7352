"""All that the dashboard remembers. It follows from the topics alone, and every part of it has a bound."""

import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial

from czca.dashboard.state.incidents import Incident, Incidents
from czca.dashboard.state.records import AuctionRecord, Clearance, Payments
from czca.dashboard.state.uncovered import with_uncovered
from czca.dashboard.state.updates import (
    Submissions,
    Update,
    added,
    ledger_updates,
    paid,
    run_changed,
    summed,
    updated,
)
from czca.market.periods import Period
from czca.messages.auctions import Alert, AlertChanged, AuctionCancelled, AuctionReady, Decision
from czca.messages.base import DeadLetter, Message
from czca.messages.ledger import LedgerChanged
from czca.messages.publications import AuctionPublication
from czca.messages.runs import RunChanged
from czca.messages.scheduling import MarketTime
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked
from czca.messages.states import CooperationPlanned, GateChanged
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission

DEFAULT_HISTORY = 7
MOST_UNDELIVERED = 100
"""Of one region."""
MOST_WAITING = 1000
_LONGEST_WAIT = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class RegionTime:
    now: datetime
    appended_at: datetime


@dataclass(frozen=True, slots=True)
class Account:
    """One cooperation's month."""

    region: str
    cooperation: str
    month: date
    closed: AccountClosed | None = None
    payments: Payments = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The read model at one moment, as one visitor may see it."""

    clearance: Clearance
    auctions: tuple[AuctionRecord, ...] = ()
    """The latest delivery first."""
    clocks: Mapping[str, RegionTime] = field(default_factory=dict)
    plans: tuple[CooperationPlanned, ...] = ()
    accounts: tuple[Account, ...] = ()
    incidents: tuple[Incident, ...] = ()
    """Alerts that are not resolved, and recent dead letters. The latest first."""

    def market_time(self, record: AuctionRecord) -> datetime | None:
        return clock.now if (clock := self.clocks.get(record.region)) else None


class ReadModel:
    """One thread adds messages, and any may take snapshots.

    Each region keeps the auctions that are not yet delivered, and the latest `history` that are.
    """

    def __init__(self, history: int = DEFAULT_HISTORY) -> None:
        self.version = 0
        self._history, self._lock = history, threading.Lock()
        self._auctions: dict[tuple[str, str], AuctionRecord] = {}
        self._clocks: dict[str, RegionTime] = {}
        self._plans: dict[tuple[str, str], CooperationPlanned] = {}
        self._accounts: dict[tuple[str, str, date], Account] = {}
        self._incidents = Incidents()
        self._submissions = Submissions()
        self._waiting: deque[tuple[tuple[str, str], Update]] = deque(maxlen=MOST_WAITING)
        """For auctions whose gate has not been read yet."""

    def snapshot(self, clearance: Clearance) -> Snapshot:
        with self._lock:
            records = sorted((r for r in self._auctions.values() if r.gate), key=_rank, reverse=True)
            clocks, plans = dict(self._clocks), [self._plans[key] for key in sorted(self._plans)]
            accounts = [self._accounts[key] for key in sorted(self._accounts)]
            incidents = self._incidents.current() if clearance >= Clearance.TOTALS else []
        is_operator = clearance is Clearance.OPERATOR
        alerted = {(each.region, each.auction_id) for each in incidents if each.kind == "demand_uncovered"}
        return Snapshot(
            clearance,
            tuple(with_uncovered([record.seen_with(clearance) for record in records], alerted)),
            clocks,
            tuple(plans),
            tuple(accounts) if is_operator else (),
            tuple(each if is_operator else each.without_text() for each in incidents),
        )

    def add(self, message: Message, appended_at: datetime) -> None:
        if isinstance(message, BidSubmission | TsoSubmission | Acknowledgement):
            self._add_submission(message, appended_at)
            return
        with self._lock:
            self._add(message, appended_at)
            self.version += 1

    def _add_submission(self, message: BidSubmission | TsoSubmission | Acknowledgement, at: datetime) -> None:
        key = message.region, message.auction_id or ""
        wanted = message.document_id is not None and self._may_come(key, at)
        if wanted and (update := self._submissions.add(message)):  # slow, so outside the lock
            with self._lock:
                self._change(key, update, at)
                self.version += 1

    def _add(self, message: Message, appended_at: datetime) -> None:
        region = message.region
        match message:
            case MarketTime():
                if region not in self._clocks or message.now >= self._clocks[region].now:
                    self._clocks[region] = RegionTime(message.now, appended_at)
                    self._trim(region)
            case CooperationPlanned():
                self._plans[region, message.rules.name] = message
            case Alert() | AlertChanged() | DeadLetter():
                self._incidents.add(message, appended_at)
            case RunChanged():
                self._change((region, message.auction_id), partial(run_changed, message), appended_at)
            case LedgerChanged():
                for auction_id, update in ledger_updates(message):
                    self._change((region, auction_id), update, appended_at)
            case SettlementBooked(auction_id=str(auction_id)):
                self._change((region, auction_id), partial(paid, summed(message.lines)), appended_at)
            case SettlementBooked(month=date() as month) | AccountClosed(month=month):
                self._add_to_account(message, month)
            case AuctionReady(book=book):
                self._add_to_auction(message, book.auction_id, book.period, appended_at)
            case GateChanged() | Decision() | AuctionCancelled() | AuctionPublication() | AuctionRealised():
                self._add_to_auction(message, message.auction_id, message.period, appended_at)

    def _add_to_auction(self, message: Message, auction_id: str, period: Period, at: datetime) -> None:
        key = message.region, auction_id
        record = self._auctions.get(key)
        if record is None or period.start > record.period.start:  # An id may be used again.
            record = AuctionRecord(*key, period)
            for waiting in [each for each in self._waiting if each[0] == key]:
                self._waiting.remove(waiting)
                record = waiting[1](record)
        if period == record.period:
            self._auctions[key] = updated(record, message, at)
            self._trim(message.region)

    def _add_to_account(self, message: SettlementBooked | AccountClosed, month: date) -> None:
        key = message.region, message.cooperation, month
        account = self._accounts.get(key) or Account(*key)
        if isinstance(message, AccountClosed):
            self._accounts[key] = replace(account, closed=message)
        else:
            self._accounts[key] = replace(account, payments=added(account.payments, summed(message.lines)))
        self._trim(message.region)

    def _may_come(self, key: tuple[str, str], appended_at: datetime) -> bool:
        return key in self._auctions or appended_at > datetime.now(UTC) - _LONGEST_WAIT

    def _change(self, key: tuple[str, str], update: Update, appended_at: datetime) -> None:
        if key in self._auctions:
            self._auctions[key] = update(self._auctions[key])
        elif self._may_come(key, appended_at):
            self._waiting.append((key, update))

    def _trim(self, region: str) -> None:
        """What goes would never be kept again, so a restart arrives at the same auctions."""
        clock = self._clocks.get(region)
        records = sorted((r for r in self._auctions.values() if r.region == region), key=_rank)
        delivered = sum(record.period.end <= clock.now for record in records) if clock else 0
        surplus = max(0, delivered - self._history, len(records) - self._history - MOST_UNDELIVERED)
        for record in records[:surplus]:
            del self._auctions[region, record.auction_id]
        if records[surplus:]:
            first_month = min(record.period.days[0] for record in records[surplus:]).replace(day=1)
            month_before = (first_month - timedelta(days=1)).replace(day=1)
            for key in [key for key in self._accounts if key[0] == region and key[2] < month_before]:
                del self._accounts[key]


def _rank(record: AuctionRecord) -> tuple[datetime, str, str]:
    return record.period.end, record.auction_id, record.region
