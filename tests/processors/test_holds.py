"""A result that waits for approval."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from czca.market.rules.rulebook import Method
from czca.market.rules.safeguards import PlausibleRange
from czca.messages.publications import BspNotice, CancellationPublication, ResultPublication
from czca.messages.runs import RunChanged, RunCleared
from tests.support import market_day
from tests.support.delivery import auction, entries, exchange, time, volumes
from tests.support.memory import CATALOGUE
from tests.support.repairs import (
    EVE,
    accept,
    answer_to,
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
    transfer,
    with_demand,
    withdrawal,
)

PAID = balances(cleared(exchange()))
INSIDE = {"operator", "tso", "auditor", "dashboard"}


def test_nothing_of_a_held_result_reaches_a_bsp_a_platform_or_the_public():
    *before, closure = auction(exchange(rules=holding()))
    host = service(EVE, *before)
    topics = {CATALOGUE.topic_of(type(each)).name for each in host.send(closure)}
    assert topics == {
        *("acknowledgements", "gate-states", "order-books", "forecasts", "publications"),
        *("cleared-runs", "run-states", "alerts"),
    }
    assert [type(each).__name__ for each in host.messages("publications")] == ["TermsPublication"]
    for kind in (RunCleared, RunChanged):
        topic = CATALOGUE.topic_of(kind)
        assert topic.confidential
        assert not {"gateway", "platform", "public", "capacity-management"} & {*topic.readers}
    assert refusal(host, transfer("SE4-bsp")) == refusal(service(EVE, *before), transfer("SE4-bsp"))


def test_an_approved_result_is_what_an_unheld_one_would_have_been():
    host = cleared(exchange(rules=holding()))
    assert "result_held" in open_alerts(host)
    accept(host, approval())
    host.send(time(10.5, days=-1))
    assert (balances(host), entries(host)) == (PAID, entries(cleared(exchange())))
    assert len(host.messages(BspNotice)) == 2
    assert (states(host), open_alerts(host)) == ({1: "published"}, {})
    assert "does not wait" in refusal(host, approval(actor="third operator"))


def test_held_czc_counts_against_the_limit_until_its_run_is_cancelled():
    host = cleared(exchange(rules=holding()), *auction(exchange(), "b"))
    assert not result_in_force(host, "b").result.allocations
    accept(host, withdrawal())
    host.send(*auction(exchange(), "c"))
    assert result_in_force(host, "c").result.allocations[0].allocated_mw == 200


def test_two_approvers_are_two_people():
    host = cleared(exchange(rules=holding(approvers=2)))
    assert "second person" in accept(host, approval(actor="Operator"))
    assert "already" in refusal(host, approval(actor="operator"))
    assert not balances(host)
    accept(host, approval())
    assert balances(host) == PAID
    assert host.messages(RunChanged)[-1].approved_by == ("Operator", "second operator")


@pytest.mark.parametrize("approvers", [1, 2])
def test_who_asked_for_a_rerun_is_not_its_only_approver(approvers):
    host = cleared(exchange(rules=holding(approvers=approvers)), rerun())
    assert answer_to(host, approval(2, "first operator")).accepted == (approvers == 2)
    assert not balances(host)
    assert "Run 2 does." in refusal(host, approval(1))
    accept(host, approval(2))
    assert (balances(host), states(host)) == (PAID, {1: "replaced", 2: "published"})
    assert host.messages(ResultPublication)[0].replaces is None


def test_only_a_flagged_result_is_held_and_its_correction_passes():
    rules = holding("flagged") | {"plausible": (PlausibleRange(("SE4",), max_demand_mw=220),)}
    assert balances(cleared(exchange(rules=rules))) == PAID
    host = cleared(with_demand(exchange(rules=rules), "SE4", 240))
    assert "240 MW" in open_alerts(host)["result_held"].text
    accept(host, correction(exchange(rules=rules)), rerun())
    assert balances(host) == PAID


@pytest.mark.parametrize(
    ("plausible", "text"),
    [
        (PlausibleRange(max_price=Decimal(19)), "price of DK2, aFRR up is 20 EUR"),
        (PlausibleRange(("SE4",), max_cost=Decimal(1999)), "paid 2,000 EUR"),
        (PlausibleRange(min_capacity_mw=2001), "SE4 to DK2 is 2,000 MW"),
    ],
)
def test_an_implausible_figure_raises_an_alert_even_if_nothing_is_held(plausible, text):
    host = cleared(exchange(rules={"plausible": (plausible,)}))
    assert text in open_alerts(host)["implausible"].text
    assert balances(host) == PAID


@pytest.mark.parametrize(("at_deadline", "paid"), [("publish", PAID), ("cancel", {})])
def test_at_the_deadline_the_rule_books_choice_applies(at_deadline, paid):
    host = cleared(exchange(rules=holding(at_deadline=at_deadline)), time(9.49, days=-1))
    assert states(host) == {1: "held"}
    host.send(time(9.5, days=-1))
    assert balances(host) == paid
    assert open_alerts(host).keys() == {"hold_expired", *(() if paid else ["demand_uncovered"])}
    assert bool(host.messages(CancellationPublication)) == (not paid)
    assert not answer_to(host, approval()).accepted


@pytest.mark.parametrize(("late_ms", "paid"), [(-1, PAID), (0, {})])
def test_on_the_real_clock_an_approval_races_the_deadline_by_its_append_time(late_ms, paid):
    host = service()
    host.send(replace(EVE, real=True), *auction(exchange(rules=holding(at_deadline="cancel"))), at=EVE.now)
    at = EVE.now + timedelta(minutes=30, milliseconds=late_ms)
    assert answer_to(host, approval(), at).accepted == bool(paid)
    assert balances(host) == paid


def test_a_hold_ends_in_time_for_the_day_ahead_market():
    host = cleared(exchange(rules=holding(deadline_minutes=600)))
    assert host.messages(RunChanged)[-1].deadline == time(11.75, days=-1).now


def test_a_held_rerun_leaves_the_published_run_in_force():
    host = cleared(
        exchange(rules=holding()), approval(), correction(with_demand(exchange(), "DK2", 100)), rerun()
    )
    assert balances(host) == PAID
    assert "Run 1 stays in force" in accept(host, withdrawal(2))
    assert (balances(host), states(host)) == (PAID, {1: "published", 2: "cancelled"})


def test_cancelling_a_held_second_step_returns_the_provisional_czc():
    case = market_day.case_of(Method.ECONOMIC_EFFICIENCY)
    host = service(*auction(replace(case, rules=replace(case.rules, **holding()))))
    assert {entry.state for entry in entries(host)} == {"provisional"}
    accept(host, withdrawal())
    assert {volumes(entry) for entry in entries(host)} == {(0, 0, 0, 60, 0)}
