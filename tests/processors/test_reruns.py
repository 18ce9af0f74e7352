"""Corrections, reruns and withdrawals."""

from dataclasses import replace

import pytest

from czca.market.rules.parties import IncomeRule, Parties, Tso
from czca.market.rules.rulebook import Method
from czca.messages.auctions import Alert, AuctionReady
from czca.messages.ledger import CapacityNotice, CzcPosition, LedgerChanged
from czca.messages.publications import (
    BspNotice,
    CancellationPublication,
    ProcuredBidsPublication,
    ResultPublication,
    WithheldBidsReport,
)
from czca.messages.runs import RerunOrdered, RunChanged, RunCleared
from czca.messages.settlements import SettlementBooked
from czca.messages.submissions import Acknowledgement
from czca.processor_contract import SolverFailed
from czca.processors.auction import AUCTION
from czca.processors.firmness import FIRMNESS
from czca.service.replay.documents import time_message
from tests.support import market_day
from tests.support.cases import border
from tests.support.delivery import REGION, auction, entries, exchange, report, time, volumes
from tests.support.memory import CATALOGUE, MemoryHost
from tests.support.repairs import (
    EVE,
    accept,
    approval,
    balances,
    cleared,
    correction,
    holding,
    open_alerts,
    refusal,
    rerun,
    result_in_force,
    service,
    states,
    with_demand,
    withdrawal,
)

ACCOUNT = {"parties": Parties(congestion_income=IncomeRule.MONTHLY_ACCOUNT)}
LARGE, SMALL = exchange(), with_demand(exchange(), "DK2", 30)


def positions(host):
    """As a consumer of 0.1.0 keeps them."""
    latest = {
        (p.from_zone, p.to_zone, p.start): p for n in host.messages(CapacityNotice) for p in n.positions
    }
    return {key: each.left_for_trade_mw for key, each in latest.items()}


@pytest.mark.parametrize(("wrong", "right"), [(LARGE, SMALL), (SMALL, LARGE)])
def test_a_rerun_leaves_what_the_right_inputs_would_have(wrong, right):
    host, ideal = cleared(wrong), cleared(right)
    before = balances(host)
    assert "only once an operator reruns" in accept(host, correction(right))
    assert (balances(host), set(open_alerts(host))) == (
        before,
        {"correction_waiting", *["demand_uncovered"] * (right is LARGE)},
    )
    accept(host, rerun())
    assert (balances(host), positions(host)) == (balances(ideal), positions(ideal))
    assert entries(host) == [replace(entry, run=2) for entry in entries(ideal)]
    assert result_in_force(host).result == result_in_force(ideal).result
    host.send(time(12, days=-1))
    assert (states(host), open_alerts(host)) == ({1: "replaced", 2: "published"}, {})


@pytest.mark.parametrize("method", Method)
def test_under_every_method_the_months_payments_are_those_of_the_right_inputs(method):
    right = market_day.case_of(method)
    prices = (*right.day_ahead_prices, *market_day.prices(0, 40, 43), *market_day.prices(1, 40, 43))
    right = replace(
        with_demand(right, "DK2", 10), rules=replace(right.rules, **ACCOUNT), day_ahead_prices=prices
    )
    start, end = time_message(REGION, right.gate_closure), time_message(REGION, market_day.hour(days=30)[0])
    host = service(start, *auction(with_demand(right, "DK2", 100)))
    accept(host, correction(right), rerun())
    host.send(end)
    assert balances(host) == balances(service(start, *auction(right), end)) != {}


def test_history_is_not_rewritten_and_each_correction_names_what_it_replaces():
    host = cleared(LARGE, correction(SMALL), rerun())
    first, reversal, second = host.messages(SettlementBooked)
    assert (reversal.reverses, reversal.run, second.run) == (first.message_id, 1, 2)
    assert [line.amount for line in reversal.lines] == [-line.amount for line in first.lines]
    change = host.messages(LedgerChanged)[-1]
    assert [entry.held_mw for entry in (*change.reversed, *change.entries)] == [200, 30]
    assert [(each.czc.volume_mw, each.timeframe) for each in change.returns] == [(170, "day_ahead")]
    for kind in (ResultPublication, ProcuredBidsPublication, BspNotice):
        assert {(each.run, each.replaces) for each in host.messages(kind)} == {(1, None), (2, 1)}
    assert host.messages(ResultPublication)[-1].reason == "A figure was wrong."
    ids = [each.message_id for each in host.log if not isinstance(each, Acknowledgement)]
    assert len(ids) == len(set(ids))


def test_a_dry_run_changes_nothing_and_gives_what_the_rerun_then_does():
    tripped = replace(LARGE, capacity=(border("SE4", "DK2", 500, hours=(10, 11))[0],))
    host = cleared(LARGE, correction(tripped))
    *others, dry = host.send(rerun(dry_run=True, reason=""))
    assert {type(each).__name__ for each in others} == {
        "RerunOrdered",
        "Acknowledgement",
        "OrderBookClosed",
        "AuctionReady",
    }
    assert dry.outcome.result.allocations[0].allocated_mw == 50
    host.send(*auction(LARGE, "b"))
    assert not result_in_force(host, "b").result.allocations
    host = cleared(LARGE, correction(tripped), rerun())
    assert result_in_force(host).result == dry.outcome.result


def test_a_rerun_takes_no_czc_that_a_later_auction_holds():
    host = cleared(SMALL, *auction(with_demand(LARGE, "DK2", 120), "b"), correction(LARGE), rerun())
    assert [entry.held_mw for entry in entries(host)] == [80, 120]


def test_what_a_rerun_frees_is_free_for_later_auctions():
    host = cleared(LARGE, correction(SMALL), rerun(), *auction(LARGE, "b"))
    assert [entry.held_mw for entry in entries(host)] == [30, 170]


def test_a_withdrawal_frees_its_czc_even_if_it_changes_another_auctions_offer():
    host = cleared(SMALL, *auction(LARGE, "b"), report("release", 30, "a"), report("capacity", 180))
    accept(host, withdrawal(auction_id="b"), report("capacity", 2000))
    host.send(*auction(LARGE, "c"))
    assert [entry.held_mw for entry in entries(host)] == [0, 0, 170]


def test_a_rerun_takes_no_czc_that_the_day_ahead_market_has_had():
    host = cleared(SMALL, time(12, days=-1), correction(LARGE), rerun())
    assert [volumes(entry) for entry in entries(host)] == [(30, 0, 0, 0, 0)]


def test_a_rerun_takes_no_czc_that_was_returned_or_curtailed_and_ends_the_curtailments_cost():
    host = cleared(LARGE, report("return", 30), report("curtail", 50), rerun(), *auction(LARGE, "b"))
    assert [volumes(entry) for entry in entries(host)] == [(120, 0, 0, 30, 50), (30, 0, 0, 0, 0)]
    costs = [
        line
        for each in host.messages(SettlementBooked)
        for line in each.lines
        if line.item == "curtailment_cost"
    ]
    assert [line.amount for line in costs] == [-1000, 1000]


def test_a_held_run_that_needs_more_czc_cannot_be_approved_after_the_day_ahead_gate():
    small = replace(SMALL, rules=exchange(rules=holding(deadline_minutes=600)).rules)
    host = cleared(small, approval(), correction(LARGE), rerun(), time(12, days=-1))
    assert "day-ahead market has had" in open_alerts(host)["hold_expired"].text
    assert (states(host), entries(host)[0].held_mw) == ({1: "published", 2: "cancelled"}, 30)


@pytest.mark.parametrize(
    ("before", "action", "reason"),
    [
        ([time(0)], rerun(), "delivery started"),
        ([time(0)], withdrawal(), "delivery started"),
        ([time(0)], correction(SMALL), "Too late"),
        ([report("use", 50)], rerun(), "use has been reported"),
        ([report("release", 50)], withdrawal(), "released to other TSOs"),
        ([rerun()], rerun(actor="second operator"), "latest run is 2"),
        ([rerun()], withdrawal(), "neither published nor held"),
        ([withdrawal()], rerun(), "cancelled or withdrawn"),
        ([withdrawal()], withdrawal(), "cancelled or withdrawn"),
        ([], rerun(reason="se4-bsp has complained."), "must not name the BSP"),
        ([], rerun(reason=""), "Say why"),
        ([], rerun(actor=""), "actor: it is empty"),
        ([], rerun(auction_id="b"), "no result yet"),
        ([], replace(correction(SMALL), correction=False), "Too late: the gate closed"),
        ([], correction(SMALL, revision=1), "revision"),
    ],
)
def test_an_action_in_the_wrong_state_is_refused_and_changes_nothing(before, action, reason):
    assert reason in refusal(cleared(LARGE, *before), action)


def test_a_repeat_gets_the_same_answer_and_acts_once():
    action = rerun()
    host = cleared(LARGE, action)
    (answer,) = host.send(action)
    assert (answer.accepted, len(host.messages(RerunOrdered))) == (True, 1)
    early = approval()
    host = service(EVE, early, *auction(exchange(rules=holding())))
    assert "no result yet" in refusal(host, early)


def test_a_report_that_follows_a_rerun_is_judged_on_the_new_run_however_long_that_takes():
    action = rerun()
    ahead = cleared(LARGE, correction(SMALL), action)
    slow = MemoryHost(FIRMNESS)
    slow.send(EVE, ahead.messages("auction-results")[0], action)
    assert slow.send(report("use", 100), report("use", 20)) == []
    assert "being cleared" in refusal(slow, rerun(2, actor="second operator"))
    slow.send(*ahead.messages(RunCleared))
    assert [each.accepted for each in slow.messages(Acknowledgement)[-2:]] == [False, True]
    assert [volumes(entry) for entry in entries(slow)] == [(0, 20, 10, 0, 0)]


@pytest.mark.parametrize("first", ["ledger", "run-states"])
@pytest.mark.parametrize(
    ("actions", "left_mw"),
    [
        ([rerun(), report("return", 30)], 30),
        ([rerun(), report("curtail", 30)], 0),
        ([report("curtail", 30), withdrawal()], 170),
    ],
)
def test_a_later_auction_gets_what_is_left_whichever_topic_is_read_first(first, actions, left_mw):
    """One transaction may hold both, and then nothing orders the ledger against the runs' states."""
    host = cleared(LARGE)
    late = MemoryHost(AUCTION)
    late.send(*host.messages(AuctionReady))
    written = host.send(*actions)
    late.send(*(each for each in written if isinstance(each, AuctionReady)))
    topics = {kind: CATALOGUE.topic_of(kind).name for kind in (LedgerChanged, RunChanged)}
    late.send(*sorted((m for m in written if type(m) in topics), key=lambda m: topics[type(m)] != first))
    late.send(*(each for each in host.send(*auction(LARGE, "b")) if isinstance(each, AuctionReady)))
    assert sum(row.allocated_mw for row in result_in_force(late, "b").result.allocations) == left_mw


def test_a_correction_that_is_appended_after_the_rerun_waits_for_the_next():
    host = cleared(LARGE)
    (order,) = (each for each in host.fork().send(rerun()) if isinstance(each, RerunOrdered))
    host.now += host.now - host.now.replace(second=0, microsecond=0)
    host.send(correction(SMALL))
    (run,) = (each for each in host.send(order) if isinstance(each, RunCleared))
    assert run.outcome.result.allocations[0].allocated_mw == 200


def test_a_rerun_that_falls_back_replaces_no_result():
    def failing(work, seconds):
        raise SolverFailed("It took too long.")

    host = cleared(LARGE)
    before, host.solve = balances(host), failing
    host.send(rerun())
    assert (balances(host), states(host)) == (before, {2: "failed"})
    assert "run 1 stays" in open_alerts(host)["rerun_failed"].text


def test_a_withdrawal_leaves_no_payment_no_czc_and_no_award():
    prices = tuple(
        replace(row, start=LARGE.period.start, end=LARGE.period.end) for row in market_day.prices(0, 1, 9)
    )
    parties = Parties(
        (Tso("north", ("SE4",), withholds_bids=True),), congestion_income=IncomeRule.MONTHLY_ACCOUNT
    )
    case = exchange(rules={"parties": parties}, day_ahead_prices=prices)
    host = cleared(case, time(13, days=-1), report("curtail", 20))
    accept(host, withdrawal())
    host.send(time(days=2), time(days=40), time(days=300))
    assert (balances(host), [entry.held_mw for entry in entries(host)]) == ({}, [0])
    assert not any(p.allocated_mw for q in host.messages(CzcPosition)[-1].quarters for p in q.products)
    assert {(n.bsp, n.bids) for n in host.messages(BspNotice) if n.withdrawn} == {
        ("DK2-bsp", ()),
        ("SE4-bsp", ()),
    }
    assert host.messages(CancellationPublication)[0].withdraws == 1
    assert not host.messages(WithheldBidsReport)
    assert {each.kind for each in host.messages(Alert)} == {"demand_uncovered"}
