"""The newest statement of a border's capacity holds for all auctions."""

import random
from dataclasses import replace
from decimal import Decimal
from itertools import count

import pytest

from czca.market.inputs.rows import Capacity
from czca.market.periods import QUARTER
from czca.market.rules.rulebook import Method
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.gates import Cancellation
from czca.messages.ledger import CapacityStated, CzcPosition
from czca.processors.firmness import FIRMNESS
from czca.service.replay.documents import time_message
from tests.support import market_day as day
from tests.support.delivery import answer, entries, market, report, stored
from tests.support.memory import MemoryHost
from tests.support.schedules import local

START, END = day.hour()


def inputs(capacity_mw=1000, demand_mw=40):
    return replace(day.INPUTS, capacity=(day.capacity(capacity_mw),), demand=(day.demand(demand_mw),))


def opened(auction_id, capacity_mw=1000):
    """DK2 would import 40 MW, and all auctions together may take 10% of the capacity."""
    return day.up_to_the_gate(auction_id, inputs=inputs(capacity_mw))


def reported(kind, volume_mw, auction_id=None):
    return report(kind, volume_mw, auction_id, start=START, end=END)


def quarters(host):
    return [each for each in host.messages(CzcPosition) if each.start == START][-1].quarters


def position(host):
    return quarters(host)[0].capacity_mw, quarters(host)[0].left_for_trade_mw


def allocated(host):
    return [sum(row.allocated_mw for row in m.result.allocations) for m in host.messages(AuctionResult)]


def proposals(host):
    return [alert.text for alert in host.messages(Alert) if alert.kind == "capacity_below_held"]


@pytest.fixture
def host():
    """Two auctions for one hour. The first has closed, and holds 40 MW."""
    host = market()
    host.send(*opened("a"), *opened("b"), day.closing("a"))
    return host


def test_a_later_auction_does_not_erase_a_reported_trip(host):
    host.send(reported("capacity", 20), day.closing("b"))
    assert (allocated(host), position(host)) == ([40, 0], (20, 0))
    assert "it is 20 MW, not 1000" in " ".join(host.messages(AuctionResult)[-1].result.warnings)


def test_a_trip_may_be_reported_while_every_gate_is_open():
    host = market()
    host.send(*opened("a"))
    assert answer(host, reported("capacity", 200, "a")).accepted
    host.send(day.closing("a"))
    assert (allocated(host), position(host), proposals(host)) == ([20], (200, 180), [])


def test_a_document_of_one_auction_holds_at_once_for_the_ledger_and_the_other_auctions(host):
    host.send(*opened("c", 500))
    assert position(host) == (500, 460)
    host.send(day.closing("b"))
    assert (allocated(host), position(host)) == ([40, 10], (500, 450))


@pytest.mark.parametrize(
    ("revision", "capacity_mw"),
    [
        (inputs(900), 900),
        (inputs(), 1000),
        (inputs(demand_mw=30), 20),
        (
            replace(
                inputs(), capacity=(replace(day.capacity(1000), end=END), replace(day.capacity(5), start=END))
            ),
            20,
        ),
    ],
    ids=["a new figure", "sent again as it was", "new demand", "other hours"],
)
def test_a_revision_undoes_a_trip_only_if_it_means_to(host, revision, capacity_mw):
    host.send(reported("capacity", 20), day.tso(revision, "b", revision=2), day.closing("b"))
    assert position(host)[0] == capacity_mw
    assert allocated(host)[1] == (0 if capacity_mw == 20 else revision.demand[0].volume_mw)


def test_a_repeated_figure_still_lowers_a_higher_one(host):
    host.send(reported("capacity", 2000), day.tso(inputs(demand_mw=30), "b", revision=2))
    assert position(host)[0] == 1000


def test_a_withdrawn_figure_gives_way_to_the_one_before_it(host):
    host.send(day.tso(inputs(20), "b", revision=2), day.tso(replace(inputs(), capacity=()), "b", revision=3))
    assert position(host) == (1000, 960)


@pytest.mark.parametrize(("stated_mw", "capacity_mw"), [(10_000, 1000), (500, 500)])
def test_a_cancelled_auctions_figure_can_only_lower_the_capacity(host, stated_mw, capacity_mw):
    host.send(*opened("c", stated_mw))
    host.send(Cancellation(message_id="typo", region=day.REGION, auction_id="c", reason="a wrong figure"))
    assert position(host)[0] == capacity_mw
    host.send(day.closing("b"))
    assert host.messages(AuctionResult)[-1].capacity[0].capacity_mw == capacity_mw


def test_a_later_auction_does_not_bring_back_what_was_curtailed(host):
    host.send(reported("curtail", 30), day.closing("b"))
    assert (allocated(host), position(host)) == ([40, 40], (970, 920))


def test_a_trip_during_the_clearing_holds_in_the_ledger_and_raises_the_alert(host):
    host.send(day.closing("b"))
    ledger = MemoryHost(FIRMNESS, now=host.now)
    first, second = host.messages(AuctionResult)
    ledger.send(*host.messages(CapacityStated), first, reported("capacity", 50), second)
    assert position(ledger) == (50, 0)
    assert ["50 MW for 80 MW: curtail 30 MW" in text for text in proposals(ledger)] == [True]


def test_a_capacity_below_what_is_held_proposes_the_curtailment_and_cuts_nothing(host):
    (warning,) = answer(host, reported("capacity", 25)).reasons
    assert "25 MW for 40 MW: curtail 15 MW" in warning
    assert (proposals(host), entries(host)[0].held_mw) == ([warning], 40)
    assert answer(host, reported("curtail", 15)).reasons == ()
    assert (len(proposals(host)), position(host)) == (1, (25, 0))


def test_a_document_with_a_capacity_below_what_is_held_raises_the_alert_too(host):
    host.send(day.tso(inputs(39), "b", revision=2))
    assert ["curtail 1 MW" in text for text in proposals(host)] == [True]


def test_the_alert_comes_again_each_day_until_the_curtailment(host):
    def day_begins(date):
        host.send(time_message(day.REGION, local(f"{date} 00:00")))
        return len(proposals(host))

    day_begins("03-07")
    host.send(reported("capacity", 25))
    assert [day_begins("03-08"), day_begins("03-09")] == [2, 3]
    host.send(reported("curtail", 15))
    assert day_begins("03-10") == 3


def test_a_trip_between_two_steps_is_proposed_again_once_the_czc_is_firm():
    host = market()
    case = day.case_of(Method.INVERTED)
    given = replace(inputs(600, 100), reference_bids=case.reference_bids)
    host.send(day.sdac(orders=day.orders()), *day.up_to_the_gate("a", case.rules, given), day.first_step())
    host.send(reported("capacity", 10), day.closing())
    early, firm = proposals(host)
    assert ("none can be curtailed yet" in early, "curtail 50 MW" in firm) == (True, True)
    assert position(host) == (10, 0)


def test_statements_leave_the_tables(host):
    host.send(reported("capacity", 20), day.closing("b"), time_message(day.REGION, local("04-01 00:00")))
    assert "capacity_statements" not in stored(host, FIRMNESS)


@pytest.mark.parametrize("seed", range(12))
def test_in_any_order_the_ledger_and_each_clearing_have_the_figure_stated_last(seed):
    dice, host, newest_mw = random.Random(seed), market(), [Decimal(1000)] * 4
    figures, revisions, still_open = count(1), count(2), ["a", "b", "c"]
    host.send(*(message for auction_id in still_open for message in opened(auction_id)))
    while still_open:
        action, mw = dice.random(), dice.choice([0, 300, 700]) + next(figures)
        if action < 0.4:
            first, last = sorted(dice.sample(range(5), 2))
            span = {"start": START + first * QUARTER, "end": START + last * QUARTER}
            assert answer(host, report("capacity", mw, **span)).accepted
            newest_mw[first:last] = [mw] * (last - first)
        elif action < 0.7:
            row = Capacity("SE4", "DK2", START, END, Decimal(mw))
            given = replace(inputs(), capacity=(row,))
            assert answer(host, day.tso(given, dice.choice(still_open), revision=next(revisions))).accepted
            newest_mw = [mw] * 4
        else:
            room_mw = max(0, min(newest_mw) // 10 - sum(allocated(host)))
            host.send(day.closing(still_open.pop(dice.randrange(len(still_open)))))
            assert allocated(host)[-1] == min(40, room_mw)
        if held_mw := sum(allocated(host)):
            assert [(q.capacity_mw, q.left_for_trade_mw) for q in quarters(host)] == [
                (mw, max(0, mw - held_mw)) for mw in newest_mw
            ]
            assert held_mw <= min(newest_mw) or proposals(host)
