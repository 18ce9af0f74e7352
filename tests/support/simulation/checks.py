"""What must hold of all the messages of a finished simulation."""

from collections import Counter, defaultdict
from datetime import timedelta

from czca.market.rules.parties import MONTHLY_ACCOUNT, IncomeRule
from czca.market.rules.rulebook import Method
from czca.market.settlement.procurement import income_rule
from czca.messages import publications as told
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult
from czca.messages.base import DeadLetter
from czca.messages.gates import Postponement
from czca.messages.ledger import CapacityNotice, CzcReport, LedgerChanged
from czca.messages.scheduling import CooperationDeclared
from czca.messages.settlements import AccountClosed, SettlementBooked
from czca.messages.submissions import Acknowledgement, BidSubmission, SdacResults, TsoSubmission


def of(log, kind):
    return [message for message in log if isinstance(message, kind)]


def auctions_of(cooperations):
    """Each auction's id, cooperation and period."""
    return [
        (each.auction_id(day), each, each.period(day))
        for each in cooperations
        for day in each.timetable.first_days()
    ]


def check_nothing_went_wrong(log):
    """A curtailment rightly leaves demand uncovered, since no party here opens a round."""
    curtailments = {each.caused_by for each in of(log, LedgerChanged) if each.curtailment}
    expected = [a for a in of(log, Alert) if a.kind == "demand_uncovered" and a.caused_by in curtailments]
    assert of(log, Alert | DeadLetter) == expected
    answers = of(log, Acknowledgement)
    assert [answer for answer in answers if not answer.accepted] == []
    sent = of(
        log, BidSubmission | TsoSubmission | SdacResults | CzcReport | Postponement | CooperationDeclared
    )
    assert not {(m.region, m.message_id) for m in sent} - {(a.region, a.caused_by) for a in answers}


def check_one_result_each(log, cooperations):
    outcomes = of(log, AuctionResult | AuctionCancelled)
    assert Counter(m.auction_id for m in outcomes) == Counter(name for name, *_ in auctions_of(cooperations))
    allocating = {m.rules.name for m in of(log, AuctionResult) if m.result.allocations}
    assert allocating == {each.rules.name for each in cooperations}


def check_all_published_on_time(log, cooperations):
    due = Counter()
    for each in cooperations:
        due[told.CooperationPublication, each.rules.name] = 1
        due[told.TechniquePublication, each.rules.name] = int(each.rules.method is not Method.CO_OPTIMISED)
    for auction_id, each, period in auctions_of(cooperations):
        for kind in (told.TermsPublication, told.ResultPublication, told.ProcuredBidsPublication):
            due[kind, auction_id] = 1
        due[told.AvailableCzcPublication, auction_id] = int(each.rules.method.has_two_steps)
        due[told.UsePublication, auction_id] = len(period.days)
        due[told.BenefitPublication, auction_id] = 1
    due.update((told.BspNotice, m.auction_id) for m in of(log, BidSubmission))
    due.update((told.PostponementPublication, m.auction_id) for m in of(log, Postponement))

    first_versions = [m for m in of(log, told.Publication) if getattr(m, "revision", 1) == 1]
    assert [m for m in first_versions if m.published_at > m.deadline] == []
    yearly = told.ForecastReport | told.WithheldBidsReport
    found = Counter(
        (type(m), getattr(m, "auction_id", m.cooperation))
        for m in first_versions
        if not isinstance(m, yearly)
    )
    assert found == +due

    notices = {(m.region, m.caused_by): m.at for m in of(log, CapacityNotice)}
    for m in of(log, told.AllocationPublication):
        assert notices[m.region, m.caused_by] <= m.decided_at + timedelta(hours=1)


def check_account_closed(log, cooperations, month):
    """With all its prices, and with the congestion income of all the month's auctions."""
    accounts = [m for m in of(log, AccountClosed) if m.month == month]
    latest = {m.cooperation: m for m in sorted(accounts, key=lambda m: m.revision)}
    keepers = {c.rules.name for c in cooperations if income_rule(c.rules) is IncomeRule.MONTHLY_ACCOUNT}
    assert keepers
    assert latest.keys() == keepers
    for name, account in latest.items():
        results = [m for m in of(log, AuctionResult) if m.rules.name == name]
        own = [m for m in results if m.period.days[0].replace(day=1) == month]
        assert account.income == sum(row.congestion_income for m in own for row in m.result.allocations)
        assert account.transfer > 0
        auction_ids = {m.auction_id for m in own}
        bookings = [m for m in of(log, SettlementBooked) if m.cooperation == name]
        lines = [
            line for m in bookings if m.month == month or m.auction_id in auction_ids for line in m.lines
        ]
        assert sum(line.amount for line in lines if line.party == MONTHLY_ACCOUNT) == 0


def check_money_adds_up(log):
    """Each booking sums to zero, and each BSP gets what its notices said."""
    received = defaultdict(int)
    for booking in of(log, SettlementBooked):
        assert sum(line.amount for line in booking.lines) == 0, booking
        for line in booking.lines:
            received[line.party] += line.amount
    promised = defaultdict(int)
    for notice in of(log, told.BspNotice):
        promised[notice.bsp] += sum(bid.remuneration for bid in notice.bids)
    assert any(promised.values())
    assert {bsp: received[bsp] for bsp in promised} == promised
