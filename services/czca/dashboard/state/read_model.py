"""All that the dashboard remembers. It follows from the topics alone, and every part of it has a bound."""

import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial

from czca.dashboard.state.incidents import Incident, Incidents
from czca.dashboard.state.records import AuctionRecord, Clearance, Payments, Postponed
from czca.dashboard.state.submissions import Submissions
from czca.dashboard.state.uncovered import with_uncovered
from czca.dashboard.state.updates import (
    Update,
    added,
    checked,
    ledger_updates,
    paid,
    run_changed,
    run_cleared,
    summed,
    updated,
)
from czca.market.periods import Period
from czca.market.rules.rulebook import RuleBook
from czca.messages.auctions import Alert, AlertChanged, AuctionCancelled, AuctionReady, Decision
from czca.messages.base import DeadLetter, Message
from czca.messages.ledger import LedgerChanged
from czca.messages.publications import AuctionPublication
from czca.messages.readiness import Readiness
from czca.messages.runs import CorrectionAccepted, RunChanged, RunCleared, RunFailed
from czca.messages.scheduling import MarketTime
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked, StatementIssued
from czca.messages.states import AuctionRescheduled, CooperationPlanned, GateChanged, GateState
from czca.messages.submissions import Acknowledgement, BidSubmission, TsoSubmission

DEFAULT_HISTORY = 7
MOST_UNDELIVERED = 1000
MOST_WITHOUT_A_CLOCK = 100
"""Both of one region. Without a clock, none is known to be delivered."""
MOST_GATES = MOST_STATEMENTS = 50_000
MOST_WAITING = 1000
_LONGEST_WAIT = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class RegionTime:
    now: datetime
    appended_at: datetime
    is_real: bool = False


@dataclass(frozen=True, slots=True)
class KnownGate:
    """All that is remembered of an auction that is no longer kept."""

    gate: GateChanged
    opened_at: datetime

    @property
    def key(self) -> str:
        return f"{self.gate.region}/{self.gate.auction_id}"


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
    resolved: tuple[Incident, ...] = ()
    dropped_incidents: int = 0
    older: tuple[KnownGate, ...] = ()
    """The auctions that are not kept, and can be loaded."""
    rescheduled: tuple[AuctionRescheduled, ...] = ()
    """Postponed auctions that have yet to open."""
    statements: tuple[StatementIssued, ...] = ()
    """The latest first."""
    bsp: str | None = None
    """The visitor's, who then sees its bids, payments and statements beside what is public."""

    def market_time(self, record: AuctionRecord) -> datetime | None:
        """A real clock goes on even if the scheduler does not say so."""
        if (clock := self.clocks.get(record.region)) is None:
            return None
        return max(clock.now, datetime.now(UTC)) if clock.is_real else clock.now

    def find(self, key: str | None) -> AuctionRecord | None:
        return next((record for record in self.auctions if record.key == key), None)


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
        self._gates: dict[tuple[str, str], KnownGate] = {}
        self._rule_books: dict[tuple[str, str], RuleBook] = {}
        """Each cooperation's latest, which its gates share."""
        self._rescheduled: dict[tuple[str, str], AuctionRescheduled] = {}
        self._statements: deque[StatementIssued] = deque(maxlen=MOST_STATEMENTS)
        self._snapshots: dict[tuple[Clearance, str | None], tuple[tuple[int, int], Snapshot]] = {}
        self._incidents = Incidents()
        self._submissions = Submissions()
        self._waiting: deque[tuple[tuple[str, str], Update]] = deque(maxlen=MOST_WAITING)
        """For auctions whose gate has not been read yet."""

    def snapshot(self, clearance: Clearance, bsp: str | None = None) -> Snapshot:
        with self._lock:
            version = self.version, datetime.now(UTC).hour  # Dead letters age.
            known = self._snapshots.get((clearance, bsp))
            if known is None or known[0] != version:
                self._snapshots = {key: each for key, each in self._snapshots.items() if each[0] == version}
                known = self._snapshots[clearance, bsp] = version, self._snapshot(clearance, bsp)
            return known[1]

    def _snapshot(self, clearance: Clearance, bsp: str | None) -> Snapshot:
        is_operator = clearance is Clearance.OPERATOR
        kept = sorted((record for record in self._auctions.values() if record.gate), key=_rank, reverse=True)
        seen = (record.seen_by(bsp) if bsp else record.seen_with(clearance) for record in kept)
        records = [
            _as_postponed(each, self._rescheduled.get((each.region, each.auction_id))) for each in seen
        ]
        found = self._incidents.current() if clearance >= Clearance.TOTALS else []
        found = found if is_operator else [each.without_text() for each in found]
        incidents = tuple(each for each in found if each.state != "resolved")
        alerted = {(each.region, each.auction_id) for each in incidents if each.kind == "demand_uncovered"}
        return Snapshot(
            clearance,
            tuple(with_uncovered(records, alerted)),
            dict(self._clocks),
            tuple(self._plans[key] for key in sorted(self._plans)),
            tuple(self._accounts[key] for key in sorted(self._accounts)) if is_operator else (),
            incidents,
            tuple(each for each in found if each.state == "resolved"),
            self._incidents.dropped if found else 0,
            tuple(each for key, each in self._gates.items() if key not in self._auctions),
            tuple(
                each for key, each in self._rescheduled.items() if each.postponed and key not in self._gates
            ),
            tuple(each for each in self._statements if is_operator or each.party == bsp),
            bsp,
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
                self._change(
                    key,
                    lambda record: replace(update(record), changed_at=max(at, record.changed_at or at)),
                    at,
                )
                self.version += 1

    def _add(self, message: Message, appended_at: datetime) -> None:
        region = message.region
        match message:
            case MarketTime():
                if region not in self._clocks or message.now >= self._clocks[region].now:
                    self._clocks[region] = RegionTime(message.now, appended_at, message.real)
                    self._trim(region)
            case CooperationPlanned():
                self._plans[region, message.rules.name] = message
            case Alert() | AlertChanged() | DeadLetter():
                self._incidents.add(message, appended_at)
            case RunChanged():
                self._change((region, message.auction_id), partial(run_changed, message), appended_at)
            case RunCleared() | RunFailed() | CorrectionAccepted():
                self._change((region, message.auction_id), partial(run_cleared, message), appended_at)
            case Readiness():
                self._change(
                    (region, message.auction_id), partial(checked, message, appended_at), appended_at
                )
            case AuctionRescheduled():
                self._rescheduled[region, message.auction_id] = message
            case StatementIssued():
                self._statements.appendleft(replace(message, bookings=()))
            case GateChanged():
                self._add_gate(message, appended_at)
            case LedgerChanged():
                for auction_id, update in ledger_updates(message):
                    self._change((region, auction_id), update, appended_at)
            case SettlementBooked(auction_id=str(auction_id)):
                self._change((region, auction_id), partial(paid, summed(message.lines)), appended_at)
            case SettlementBooked(month=date() as month) | AccountClosed(month=month):
                self._add_to_account(message, month)
            case AuctionReady(book=book):
                self._add_to_auction(message, book.auction_id, book.period, appended_at)
            case Decision() | AuctionCancelled() | AuctionPublication() | AuctionRealised():
                self._add_to_auction(message, message.auction_id, message.period, appended_at)

    def _add_gate(self, gate: GateChanged, at: datetime) -> None:
        key, cooperation = (gate.region, gate.auction_id), (gate.region, gate.rules.name)
        if self._rule_books.get(cooperation) != gate.rules:
            self._rule_books[cooperation] = gate.rules
        gate, known = replace(gate, rules=self._rule_books[cooperation]), self._gates.get(key)
        is_same = known and known.gate.period == gate.period and gate.state is not GateState.OPEN
        self._gates[key] = KnownGate(gate, known.opened_at if known and is_same else at)
        if len(self._gates) > MOST_GATES:
            del self._gates[next(iter(self._gates))]
        self._add_to_auction(gate, gate.auction_id, gate.period, at)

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
        most = self._history + (MOST_UNDELIVERED if clock else MOST_WITHOUT_A_CLOCK)
        surplus = max(0, delivered - self._history, len(records) - most)
        for record in records[:surplus]:
            del self._auctions[region, record.auction_id]
        if records[surplus:]:
            first_month = min(record.period.days[0] for record in records[surplus:]).replace(day=1)
            month_before = (first_month - timedelta(days=1)).replace(day=1)
            for key in [key for key in self._accounts if key[0] == region and key[2] < month_before]:
                del self._accounts[key]


def _as_postponed(record: AuctionRecord, moved: AuctionRescheduled | None) -> AuctionRecord:
    """If that was before it opened."""
    if record.postponed or not (moved and moved.postponed and moved.period == record.period):
        return record
    return replace(record, postponed=Postponed(moved.earlier_times.closes, moved.reason))


def _rank(record: AuctionRecord) -> tuple[datetime, str, str]:
    return record.period.end, record.auction_id, record.region
