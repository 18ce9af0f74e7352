"""Each of the checker's checks fails on a log that was doctored against it."""

from dataclasses import replace
from datetime import timedelta

import pytest

from czca.market.firmness.events import EventKind
from czca.market.result import Status
from czca.messages import actions
from czca.messages.auctions import (
    Alert,
    AuctionCancelled,
    AuctionResult,
    Decision,
    FirstStepResult,
    OrderBookClosed,
)
from czca.messages.base import Action, DeadLetter
from czca.messages.gates import GateClosed, GateOpened
from czca.messages.ledger import CzcReport, LedgerCause, LedgerChanged
from czca.messages.publications import BspNotice, ResultPublication
from czca.messages.runs import AwardChanged, CurtailmentReplaced, RunChanged
from czca.messages.settlements import AccountClosed, SettlementBooked, StatementIssued
from czca.messages.submissions import Acknowledgement, BidSubmission
from czca.processors.registry import PROCESSORS
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.reader import Received
from czca.streaming.client.settings import KafkaSettings
from tests.support.faults import checker, market
from tests.support.faults.reference import differences
from tests.support.memory import MemoryHost

REGION = "hansa"


@pytest.fixture(scope="module")
def topics():
    """One region's round, in which every batch is sent twice."""
    host, catalogue, received = MemoryHost(*PROCESSORS.values()), load_catalogue(), []
    for steps in ([market.opening(1)], market.Round(1, market.DAYS[0], host.log).steps()):
        for message in (m for step in steps for batch in step.batches for m in [*batch, *batch]):
            at = host.now
            for each in (message, *host.send(message)):
                received.append(Received(catalogue.topic_of(type(each)).name, each, at))
    return [each for each in received if each.message.region == REGION]


def first(topics, kind, where=lambda _: True):
    return next(each for each in topics if isinstance(each.message, kind) and where(each.message))


def without(topics, record):
    return [each for each in topics if each is not record]


def changed(topics, record, **changes):
    return [
        replace(each, message=replace(each.message, **changes)) if each is record else each for each in topics
    ]


def messages(topics, kind=object):
    return [each.message for each in topics if isinstance(each.message, kind)]


def test_a_sound_run_has_no_finding(topics):
    assert checker.findings(topics) == {}


def test_the_market_gives_the_checks_something_to_find(topics):
    settings = KafkaSettings(partitions=len(market.REGIONS))
    assert len({settings.partition_of(region) for region in market.REGIONS}) == len(market.REGIONS)
    results = messages(topics, AuctionResult)
    assert [(m.result.status, bool(m.result.allocations)) for m in results].count((Status.OPTIMAL, True)) == 5
    last = first(topics, FirstStepResult).message
    limits = {(row.from_zone, row.start): row.limit_mw for row in last.terms.limits}
    assert any(row.allocated_mw == limits[row.from_zone, row.start] for row in last.first_step.allocations)
    for kind in (BidSubmission, CzcReport):
        assert {ok for each, ok in checker.verdicts(topics) if isinstance(each.message, kind)} == {
            True,
            False,
        }
    causes = {m.cause for m in messages(topics, LedgerChanged)}
    assert causes >= {EventKind.RETURN, EventKind.CURTAIL, LedgerCause.DEADLINE}
    assert any(m.transfer for m in messages(topics, AccountClosed))
    assert {m.kind for m in messages(topics, Alert)} == {
        *("implausible", "result_held", "correction_waiting"),
        *("capacity_below_held", "demand_uncovered"),
    }


def test_the_market_repairs_its_day_with_every_action(topics):
    verdicts = {(type(r.message), ok) for r, ok in checker.verdicts(topics) if isinstance(r.message, Action)}
    assert verdicts == {
        (kind, True)
        for kind in (
            *(actions.Approval, actions.Rerun, actions.Withdrawal, actions.CurtailmentConfirmation),
            *(actions.FurtherRound, actions.TransferConfirmation, actions.UnavailabilityReport),
            actions.ManualBooking,
        )
    }
    states = {m.state for m in messages(topics, RunChanged)}
    assert states == {"held", "published", "clearing", "replaced", "withdrawn"}
    assert [(m.run, bool(m.reverses)) for m in messages(topics, AwardChanged)][2:] == [(1, True), (2, False)]
    assert messages(topics, CurtailmentReplaced)
    assert {m.kind for m in messages(topics, StatementIssued)} >= {"statement", "debit_note"}


def test_a_lost_a_doubled_and_an_unasked_answer_are_found(topics):
    answer, bid = first(topics, Acknowledgement, lambda m: m.document_id), first(topics, BidSubmission)
    for doctored in (without(topics, answer), [*topics, answer], without(topics, bid)):
        assert len(list(checker.answered_once(doctored))) == 1


@pytest.mark.parametrize("kind", [GateOpened, GateClosed])
@pytest.mark.parametrize("shift", [timedelta(seconds=-1), timedelta(seconds=1)])
def test_an_answer_that_does_not_follow_from_the_append_time_is_found(topics, kind, shift):
    gate = first(topics, kind)
    moved = [replace(each, appended_at=each.appended_at + shift) if each is gate else each for each in topics]
    assert list(checker.gate_fair(moved))


def test_a_bid_that_is_missing_or_changed_in_its_auction_is_found(topics):
    closed, outcome = first(topics, OrderBookClosed), first(topics, AuctionResult)
    book, result = closed.message.book, outcome.message.result
    dearer = replace(book.bids[0], price=book.bids[0].price + 1)
    for doctored in (
        changed(topics, closed, book=replace(book, bids=book.bids[1:])),
        changed(topics, closed, book=replace(book, bids=(dearer, *book.bids[1:]))),
        changed(topics, outcome, result=replace(result, bids=result.bids[1:])),
    ):
        assert len(list(checker.bids_in_auction(doctored))) == 1


@pytest.mark.parametrize("name", ["result", "step-1/result", "run-2/result", "round-2/result", "withdrawal"])
def test_a_lost_and_a_doubled_result_are_found(topics, name):
    record = first(topics, Decision | AuctionCancelled, lambda m: m.message_id.endswith(name))
    for doctored in (without(topics, record), [*topics, record]):
        assert len(list(checker.one_result(doctored))) == 1


def test_a_lost_and_a_doubled_statement_are_found(topics):
    statement = first(topics, StatementIssued)
    for doctored in (without(topics, statement), [*topics, statement]):
        assert list(checker.statements_add_up(doctored))


def test_a_doubled_output_and_a_dead_letter_are_found(topics):
    notice = first(topics, BspNotice)
    origin = {"processor": "intake", "topic": "bid-submissions", "partition": 0, "offset": 0}
    letter = DeadLetter(
        message_id="x",
        region=REGION,
        appended_at=notice.appended_at,
        key=None,
        value=None,
        reason="",
        **origin,
    )
    for extra in (notice, Received("dead-letters", letter, notice.appended_at)):
        assert len(list(checker.written_once([*topics, extra]))) == 1


def test_one_megawatt_over_the_shared_limit_is_found(topics):
    change = first(topics, LedgerChanged, lambda m: m.cause is LedgerCause.FIRST_STEP)
    more = [
        replace(e, allocated_mw=e.allocated_mw + 1, held_mw=e.held_mw + 1) for e in change.message.entries
    ]
    assert list(checker.within_limits(changed(topics, change, entries=tuple(more))))


def test_another_result_ledger_answer_or_payment_than_without_faults_is_found(topics):
    outcome, booking = first(topics, AuctionResult), first(topics, SettlementBooked)
    result, (line, *lines) = outcome.message.result, booking.message.lines
    report = first(topics, CzcReport).message
    answers = [
        r for r in topics if r.topic == "acknowledgements" and r.message.caused_by == report.message_id
    ]
    doctored = {
        "results": changed(topics, outcome, result=replace(result, cost=result.cost + 1)),
        "LedgerChanged": without(
            topics, first(topics, LedgerChanged, lambda m: m.cause is LedgerCause.RETURN)
        ),
        "money": changed(topics, booking, lines=(replace(line, amount=line.amount + 1), *lines)),
        "answer": changed(without(topics, answers[1]), answers[0], accepted=False),
        "RunChanged": without(topics, first(topics, RunChanged, lambda m: m.state == "withdrawn")),
        "AwardChanged": without(topics, first(topics, AwardChanged)),
        "statements": changed(topics, first(topics, StatementIssued), total=0),
        "alert": without(topics, first(topics, Alert)),
        "notice": without(topics, first(topics, BspNotice)),
        "published": without(topics, first(topics, ResultPublication)),
    }
    for name, its in doctored.items():
        [difference] = differences(messages(its), messages(topics))
        assert difference.startswith(f"('{name}'")
    assert checker.findings(doctored["money"]).keys() == {"same_outcome", "statements_add_up"}
