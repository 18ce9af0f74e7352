"""A loss of capacity, its curtailment, and the further rounds that buy what is uncovered."""

from dataclasses import replace
from decimal import Decimal

import pytest

from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.rules.rulebook import BorderRules
from czca.market.rules.safeguards import PlausibleRange
from czca.market.settlement.lines import Item
from czca.messages.auctions import Alert, OrderBookClosed
from czca.messages.ledger import CzcPosition
from czca.messages.publications import CancellationPublication
from czca.messages.states import GateChanged
from czca.service.replay.documents import time_message
from tests.support import schedules
from tests.support.cases import AFRR, UP, bid, border, case, demand, interval, long_blocks
from tests.support.delivery import REGION, amounts, auction, entries, exchange, lines, report, time, volumes
from tests.support.repairs import (
    EVE,
    accept,
    agreed,
    cleared,
    confirmation,
    further_round,
    holding,
    open_alerts,
    refusal,
    rerun,
    result_in_force,
    round_bids,
    round_closure,
    service,
    states,
    unavailability,
    with_demand,
    withdrawal,
)

TRIP = time(8), report("capacity", 120)
"""The border holds 200 MW."""


def wanted(host):
    opened = [each for each in host.messages(GateChanged) if each.round_of and each.state == "open"][-1]
    return [(row.zone, row.volume_mw) for row in opened.demand]


def curtailment_cost(host):
    return -sum(amounts(lines(host), Item.CURTAILMENT_COST).values())


def test_a_confirmation_cuts_the_excess_once_and_resolves_its_alert():
    host = cleared(exchange(), *TRIP)
    assert open_alerts(host).keys() == {"capacity_below_held"}
    assert "more than the 79 MW" in refusal(host, confirmation(79))
    assert "force majeure" in refusal(host, confirmation(reason="A trip."))
    accept(host, confirmation(80))
    assert "no firm CZC beyond" in refusal(host, confirmation(80, actor="second operator"))
    assert [volumes(entry) for entry in entries(host)] == [(120, 0, 0, 0, 80)]
    assert open_alerts(host).keys() == {"demand_uncovered"}


@pytest.mark.parametrize("cure", [report("capacity", 2000), time(11)])
def test_an_excess_alert_resolves_when_the_capacity_is_back_or_the_time_has_passed(cure):
    assert "capacity_below_held" not in open_alerts(cleared(exchange(), *TRIP, cure))


def test_a_round_buys_what_was_curtailed_and_its_cost_replaces_the_estimate():
    host = cleared(exchange(), *TRIP, confirmation())
    assert curtailment_cost(host) == 80 * 20
    assert "a-round-2" in accept(host, further_round())
    assert wanted(host) == [("DK2", 80)]
    accept(host, round_bids(bid("spare", "DK2", 100, 35)), round_bids(bid("far", "SE4", 100, 1)))
    host.send(schedules.tick(time(9).now))
    result = result_in_force(host, "a-round-2")
    assert (result.period.start, result.period.end) == interval()
    assert [(row.bid_id, row.accepted_mw) for row in result.result.bids if row.accepted_mw] == [("spare", 80)]
    assert (curtailment_cost(host), open_alerts(host)) == (80 * 35, {})
    assert "No demand is uncovered" in refusal(host, further_round(9.5))
    accept(host, withdrawal(auction_id="a-round-2"))
    assert (curtailment_cost(host), open_alerts(host).keys()) == (80 * 20, {"demand_uncovered"})


def test_a_round_that_buys_a_part_replaces_that_part_of_the_estimate():
    rules = {"price_limit": Decimal(50)}
    host = cleared(exchange(rules=rules), *TRIP, confirmation(), further_round())
    host.send(round_bids(bid("spare", "DK2", 20, 35)), time(9), round_closure())
    price = result_in_force(host, "a-round-2").result.zones[0].price
    assert curtailment_cost(host) == 60 * 20 + 20 * price
    accept(host, further_round(9.5))
    assert wanted(host) == [("DK2", 60)]


@pytest.mark.parametrize(("closes", "imported_mw"), [(11, 170), (12, 0)])
def test_a_round_gets_only_czc_that_the_day_ahead_market_has_not_had(closes, imported_mw):
    host = cleared(with_demand(exchange(), "DK2", 30))
    accept(host, further_round(closes, days=-1, demand=(demand("DK2", 300),)))
    assert wanted(host) == [("DK2", 270)]
    accept(host, round_bids(bid("near", "DK2", 300, 20)), round_bids(bid("far", "SE4", 300, 5)))
    host.send(time(closes, days=-1), round_closure(closes, days=-1))
    result = result_in_force(host, "a-round-2")
    assert (sum(row.allocated_mw for row in result.result.allocations), result.fallbacks) == (imported_mw, ())


def round_with_czc(**rules):
    """It closes a minute before the day-ahead gate, and would import 170 MW."""
    host = cleared(with_demand(exchange(rules=rules), "DK2", 30), time(11.9, days=-1))
    accept(host, further_round(11 + 59 / 60, days=-1, demand=(demand("DK2", 300),)))
    accept(host, round_bids(bid("near", "DK2", 300, 20)), round_bids(bid("far", "SE4", 300, 5)))
    return host


def test_a_round_that_is_cleared_only_after_the_day_ahead_gate_takes_no_czc_and_can_be_held_again():
    host = round_with_czc()
    (book,) = (m for m in host.fork().send(round_closure(11.99, days=-1)) if isinstance(m, OrderBookClosed))
    host.send(time(12, days=-1), book)
    assert [entry.held_mw for entry in entries(host)] == [30]
    assert host.messages(CancellationPublication)[-1].auction_id == "a-round-2"
    assert "day-ahead market has had" in open_alerts(host)["rerun_failed"].text
    assert "a-round-3" in accept(host, further_round(13, days=-1, demand=(demand("DK2", 300),)))


def test_a_held_round_takes_no_czc_once_the_day_ahead_gate_has_passed():
    host = round_with_czc(**holding("flagged"), plausible=(PlausibleRange(max_demand_mw=250),))
    host.send(round_closure(11.99, days=-1), time(12, days=-1))
    assert (states(host, "a-round-2"), [entry.held_mw for entry in entries(host)]) == ({1: "cancelled"}, [30])


@pytest.mark.parametrize(
    "ending", [[schedules.cancellation("a-round-2")], [round_closure(), withdrawal(auction_id="a-round-2")]]
)
def test_a_higher_demand_is_uncovered_until_it_is_bought_and_lapses_with_its_round(ending):
    host = cleared(exchange(), further_round(demand=(demand("DK2", 3100),)), time(9))
    assert "DK2 lacks up to 2800 MW" in open_alerts(host)["demand_uncovered"].text
    accept(host, *ending)
    assert "demand_uncovered" not in open_alerts(host)
    accept(host, report("curtail", 10), further_round(9.5))
    assert wanted(host) == [("DK2", 10)]


def test_cancelling_a_round_does_not_bring_back_the_capacity_that_its_first_auction_had():
    host = cleared(exchange(), unavailability(300), report("capacity", 3000), further_round())
    accept(host, schedules.cancellation("a-round-2"))
    assert host.messages(CzcPosition)[-1].quarters[0].capacity_mw == 3000


def test_a_round_covers_a_shortfall_and_an_outage_but_no_mtu_that_has_started():
    rows = demand("DK2", 50, hours=(8, 11)), bid("b2", "DK2", 30, 1, hours=(8, 11), bsp="SE4-bsp")
    host = cleared(case(*rows, border("SE4", "DK2", 0)), unavailability(5), further_round(8.5))
    assert wanted(host) == [("DK2", 20), ("DK2", 25)]
    assert "period" in refusal(host, round_bids(bid("late", "DK2", 20, 1, hours=(8, 10))))


def test_a_local_minimum_holds_in_a_round():
    rows = (
        demand("DK2", 100, min_local_mw=40),
        bid("b2", "DK2", 40, 9, bsp="SE4-bsp"),
        bid("far", "SE4", 99, 1),
    )
    host = cleared(case(*rows, border("SE4", "DK2", 2000)), unavailability(10), further_round(11, days=-1))
    assert [(row.volume_mw, row.min_local_mw) for row in host.messages(GateChanged)[-1].demand] == [(10, 10)]


def test_an_awarded_mw_cannot_be_offered_again():
    host = cleared(exchange(), *TRIP, confirmation(), further_round())
    assert "Only 200 MW are left" in refusal(host, round_bids(bid("b1", "DK2", 300, 20)))
    accept(host, round_bids(bid("b1", "DK2", 200, 20)))


def test_earlier_awards_and_transfers_count_against_the_prequalified_volume():
    rules = replace(exchange().rules, borders=(BorderRules("SE4", "DK2"),))
    listed = [("DK2-bsp", "DK2", 300), ("SE4-bsp", "SE4", 450), ("other", "DK2", 70)]
    prequalified = tuple(PrequalifiedVolume(bsp, zone, AFRR, UP, mw) for bsp, zone, mw in listed)
    declared = schedules.declared(replace(schedules.SOUND, rules=rules, prequalified=prequalified))
    host = service(declared, EVE, *auction(replace(exchange(), rules=rules)))
    accept(host, *agreed(50, "b1", "DK2-bsp"))
    first, second = agreed(21, "b1", "DK2-bsp")
    accept(host, first)
    assert "than it is prequalified for" in refusal(host, second)
    host.send(*TRIP, confirmation(), further_round())
    assert "prequalified for 70 MW" in refusal(host, round_bids(bid("new", "DK2", 21, 1, bsp="other")))
    assert "prequalified for 300 MW" in refusal(host, round_bids(bid("new", "DK2", 251, 1)))
    accept(host, round_bids(bid("new", "DK2", 20, 1, bsp="other")), round_bids(bid("new", "DK2", 250, 1)))


def test_one_round_is_open_at_a_time_and_its_first_auction_stays_as_it_is():
    host = cleared(exchange(), report("curtail", 10), further_round())
    assert "a-round-2 is still to come" in refusal(host, further_round(actor="second operator"))
    assert "further round builds on" in refusal(host, rerun())
    assert "further round builds on" in refusal(host, withdrawal())
    accept(host, schedules.cancellation("a-round-2"), rerun())


def test_a_second_auction_that_awards_a_bid_again_raises_an_alert():
    host = cleared(exchange(), *auction(exchange(), "b"))
    assert "'b1' of DK2-bsp has been awarded 100 MW" in open_alerts(host)["awarded_twice"].text


def test_a_long_contracts_czc_comes_up_for_review():
    long = long_blocks(7)
    long = replace(long, rules=replace(long.rules, alerts=replace(long.rules.alerts, review_days=6)))
    days = [time_message(REGION, long.gate_closure + n * (time(days=1).now - time().now)) for n in range(30)]
    host = service(days[0], *auction(long), *days[1:])
    due = [each.message_id[-10:] for each in host.messages(Alert) if each.kind == "review_due"]
    assert due == ["2026-09-29", "2026-10-05"]
