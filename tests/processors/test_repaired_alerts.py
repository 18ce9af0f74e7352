"""A repaired day leaves no critical alert open, and one that is half repaired does."""

from dataclasses import replace

import pytest

from czca.messages.actions import AlertAction, StatusRequest
from czca.messages.readiness import Readiness
from czca.messages.runs import RoundOrdered
from tests.support.cases import bid
from tests.support.delivery import auction, exchange, time
from tests.support.repairs import (
    accept,
    approval,
    cleared,
    correction,
    further_round,
    head,
    holding,
    open_alerts,
    refusal,
    rerun,
    round_bids,
    round_closure,
    with_demand,
    withdrawal,
)

SHORT = with_demand(exchange(), "DK2", 580)
"""DK2 lacks 80 MW."""


def test_a_rerun_resolves_the_alerts_of_the_run_that_it_replaces():
    host = cleared(SHORT)
    host.send(rerun(dry_run=True))
    assert open_alerts(host)["shortfall"].run == 1
    host.send(rerun())
    assert open_alerts(host)["shortfall"].run == 2
    host.send(correction(exchange()), rerun(2))
    assert open_alerts(host) == {}


@pytest.mark.parametrize(("offered_mw", "left"), [(80, set()), (50, {"shortfall", "demand_uncovered"})])
def test_a_round_resolves_the_shortfall_and_names_what_it_leaves(offered_mw, left):
    host = cleared(
        SHORT, further_round(), round_bids(bid("spare", "DK2", offered_mw, 35)), time(9), round_closure()
    )
    assert set(open_alerts(host)) == left


def test_a_zone_that_has_had_a_demand_is_missed_until_it_sends_one():
    def missing(case):
        host = cleared(exchange(), *auction(case, "b")[:-1])
        found = host.send(StatusRequest(**head(), auction_id="b"))
        return next(each for each in found if isinstance(each, Readiness)).missing

    without = replace(exchange(), demand=tuple(row for row in exchange().demand if row.zone != "SE4"))
    assert missing(without)[0].startswith("No demand has come for SE4")
    assert missing(with_demand(exchange(), "SE4", 0)) == ()


HELD = exchange(rules=holding())


def test_a_correction_waits_until_a_run_that_has_it_is_in_force():
    host = cleared(HELD, approval(), correction(with_demand(HELD, "DK2", 370)), rerun(), withdrawal(2))
    assert set(open_alerts(host)) == {"correction_waiting", "demand_uncovered"}
    accept(host, rerun(2), approval(3))
    assert open_alerts(host) == {}


def test_a_held_run_is_not_approved_over_a_correction():
    host = cleared(HELD, correction(with_demand(HELD, "DK2", 30)))
    assert "sent a correction that run 1 lacks" in refusal(host, approval())
    accept(host, rerun(), approval(2))


def test_after_a_withdrawal_a_round_buys_the_corrected_demand():
    host = cleared(SHORT, correction(exchange()), withdrawal(), further_round())
    assert set(open_alerts(host)) == {"demand_uncovered"}
    (order,) = host.messages(RoundOrdered)
    assert {row.zone: row.volume_mw for row in order.inputs.demand} == {"DK2": 300, "SE4": 200}


def test_an_operator_can_decide_against_a_correction():
    host = cleared(exchange(), correction(with_demand(exchange(), "DK2", 299)))
    alert_id = open_alerts(host)["correction_waiting"].message_id
    accept(host, AlertAction(**head(), alert_id=alert_id, resolves=True))
    assert open_alerts(host) == {}


def test_withdrawing_an_auction_that_awarded_twice_leaves_nothing_to_buy():
    host = cleared(exchange(), *auction(exchange(), "b"))
    assert "awarded_twice" in open_alerts(host)
    accept(host, withdrawal(auction_id="b"))
    assert open_alerts(host) == {}
    assert "No demand is uncovered" in refusal(host, further_round(auction_id="b"))
