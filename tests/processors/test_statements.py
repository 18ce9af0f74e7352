"""Monthly statements, their notes, and manual lines. Delivery is on 10 June."""

from dataclasses import astuple, replace
from decimal import Decimal
from operator import attrgetter

import pytest

from czca.market.settlement.lines import Line, ManualLine
from czca.messages.actions import ManualBooking
from czca.messages.settlements import SettlementBooked, StatementIssued
from czca.processors.settlement import SETTLEMENT
from tests.support.cases import AFRR, DAY, UP, interval
from tests.support.delivery import exchange, lines, time
from tests.support.memory import MemoryHost
from tests.support.repairs import accept, balances, cleared, head, refusal

JULY = time(days=21)


def manual(amount=10, payer="DK2-bsp", payee="TSO of DK2", days=0, **more):
    row = ManualLine(payer, payee, Decimal(amount), *interval((24 * days, 24 * days + 1)), "A test failed.")
    return ManualBooking(**head(), line=row, **more)


def totals(host):
    return {each.party: each.total for each in host.messages(StatementIssued)}


def test_each_party_gets_one_numbered_statement_when_the_month_is_over():
    host = cleared(exchange(), manual(), manual(days=25), time(23.9, days=20))
    assert not totals(host)
    host.send(JULY, time(1, days=21))
    assert totals(host) == {"DK2-bsp": 1990, "SE4-bsp": 2000, "TSO of DK2": -4490, "TSO of SE4": 500}
    assert [(each.number, each.kind, each.month) for each in host.messages(StatementIssued)] == [
        (number, "statement", DAY.replace(day=1)) for number in (1, 2, 3, 4)
    ]


def test_a_later_line_is_a_note_to_the_frozen_statement():
    host = cleared(exchange(), JULY, manual(), time(1, days=21))
    notes = [
        (each.number, each.kind, each.total, each.corrects) for each in host.messages(StatementIssued)[4:]
    ]
    assert notes == [(5, "debit_note", -10, 1), (6, "credit_note", 10, 3)]


def test_a_line_says_what_was_delivered_and_for_whom():
    by_item = {(line.party, line.item): line for line in lines(cleared(exchange()))}
    paid, imported = by_item["SE4-bsp", "bsp_payment"], by_item["TSO of DK2", "import"]
    delivery = attrgetter("start", "end", "place", "product", "direction", "volume_mw", "price")
    assert (paid.counterparty, *delivery(paid)) == ("TSO of SE4", *interval(), "SE4", AFRR, UP, 400, 5)
    assert delivery(imported) == (*interval(), "SE4 to DK2", AFRR, UP, 200, 20)


def test_lines_that_an_earlier_release_booked_are_on_the_statement_too():
    (booked,) = (today := cleared(exchange())).messages(SettlementBooked)
    old = replace(booked, on_statements=False, lines=tuple(Line(*astuple(line)[:6]) for line in booked.lines))
    host = MemoryHost(SETTLEMENT)
    host.send(old, JULY)
    assert totals(host) == balances(today)


def test_a_manual_line_is_booked_once_and_warns_of_a_stranger():
    host = cleared(exchange())
    assert accept(host, manual(auction_id="a")) == ""
    assert "booked before" in accept(host, manual(auction_id="a"))
    assert balances(host)["DK2-bsp"] == 1990
    assert "'DK2-bps' has had no payment" in accept(host, manual(payer="DK2-bps"))


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        (manual(-5), "amount"),
        (manual(payee="DK2-bsp"), "must not be the payer"),
        (manual(days=-400), "within 366 days"),
        (manual(auction_id="b"), "no such auction"),
    ],
)
def test_a_bad_manual_line_is_refused(action, reason):
    assert reason in refusal(cleared(exchange()), action)
