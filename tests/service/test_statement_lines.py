"""Statements with their lines, and their files. Delivery is on 10 June."""

import csv
import io
from dataclasses import astuple, replace
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from czca.formats.results.statement_files import statement_files
from czca.market.settlement.lines import Line, ManualLine
from czca.messages.actions import ManualBooking
from czca.messages.settlements import SettlementBooked
from czca.messages.states import GateChanged
from czca.processors.settlement import SETTLEMENT
from czca.service.statements import TOPICS, StatementMismatch, statements_of
from tests.support.cases import AFRR, DAY, UP, interval
from tests.support.delivery import exchange, time
from tests.support.memory import MemoryHost
from tests.support.received import received
from tests.support.repairs import (
    agreed,
    balances,
    cleared,
    correction,
    head,
    rerun,
    unavailability,
    with_demand,
    withdrawal,
)

JULY = time(days=21)


def manual(amount=10, payer="DK2-bsp", payee="TSO of DK2", days=0, reason="A test failed."):
    row = ManualLine(payer, payee, Decimal(amount), *interval((24 * days, 24 * days + 1)), reason)
    return ManualBooking(**head(), line=row)


def statements(log, party=None, month=DAY):
    return statements_of(received(log, TOPICS), month, party)


def headings(log, party="DK2-bsp", **more):
    return [(s.kind, s.number, s.corrects, s.total, len(s.lines)) for s in statements(log, party, **more)]


def test_a_month_goes_from_a_draft_to_its_statement_and_on_to_notes():
    host = cleared(exchange())
    assert headings(host.log) == [("draft", None, None, 2000, 1)]
    host.send(JULY, manual(10))
    issued = ("statement", 1, None, 2000, 1)
    assert headings(host.log) == [issued, ("draft", None, 1, -10, 1)]
    host.send(time(1, days=21), manual(4, "TSO of DK2", "DK2-bsp"), time(2, days=21))
    assert headings(host.log) == [issued, ("debit_note", 5, 1, -10, 1), ("credit_note", 7, 1, 4, 1)]


def test_a_line_stands_in_the_month_of_its_delivery():
    host = cleared(exchange(), manual(7, days=21), JULY)
    assert headings(host.log) == [("statement", 1, None, 2000, 1)]
    assert headings(host.log, month=date(2026, 7, 31)) == [("draft", None, None, -7, 1)]
    assert not statements(host.log, month=date(2026, 5, 1))


def test_a_line_says_what_was_delivered_at_which_price_and_for_whom():
    ((line,),) = (each.lines for each in statements(cleared(exchange()).log, "SE4-bsp"))
    assert (line.auction_id, line.run, line.start, line.end) == ("a", 1, *interval())
    assert (line.place, line.product, line.direction) == ("SE4", AFRR, UP)
    assert (line.volume_mw, line.price, line.counterparty, line.amount) == (400, 5, "TSO of SE4", 2000)


def test_the_statements_of_a_bad_day_equal_its_lines():
    wrong = with_demand(exchange(), "DK2", 450)
    host = cleared(wrong, correction(exchange()), rerun(), *agreed(), unavailability(20), manual(), JULY)
    found = statements(host.log)
    assert {each.party: each.total for each in found} == balances(host)
    assert {each.kind for each in found} == {"statement"}
    assert [(line.run, line.amount, line.reason) for line in found[0].lines] == [
        (1, 5000, "bid 'b1' of 'DK2-bsp'"),
        (1, -5000, "Reverses: bid 'b1' of 'DK2-bsp'"),
        (2, 2000, "bid 'b1' of 'DK2-bsp'"),
        (None, -10, "A test failed."),
    ]
    assert {"transfer", "unavailability"} < {line.item for line in found[1].lines}


def test_a_withdrawn_auction_leaves_statements_of_zero():
    assert headings(cleared(exchange(), withdrawal(), JULY).log) == [("statement", 1, None, 0, 2)]


def test_lines_without_a_delivery_follow_their_auction_until_a_statement_names_them():
    today = cleared(exchange())
    (booked,) = today.messages(SettlementBooked)
    lines = tuple(Line(*astuple(line)[:6]) for line in booked.lines)
    host = MemoryHost(SETTLEMENT)
    host.send(replace(booked, on_statements=False, at=time(days=-20).now, lines=lines))
    gates = today.messages(GateChanged)
    assert headings([*gates, *host.log]) == [("draft", None, None, 2000, 1)]
    host.send(JULY)  # Settlement no longer has the auction, and goes by the day of the booking.
    assert headings([*gates, *host.log]) == []
    assert headings([*gates, *host.log], month=date(2026, 5, 1)) == [("statement", 1, None, 2000, 1)]


@pytest.mark.parametrize("damage", ["lost", "changed"])
def test_lines_that_do_not_add_up_to_the_statement_fail(damage):
    host = cleared(exchange(), JULY)
    (booked,) = host.messages(SettlementBooked)
    log = [each for each in host.log if each is not booked]
    if damage == "changed":
        log.append(replace(booked, lines=tuple(replace(e, amount=e.amount + 1) for e in booked.lines)))
    with pytest.raises(StatementMismatch, match=r"No\. 1 of hansa, to DK2-bsp, was issued for 2,000\.00"):
        statements(log)


def test_users_text_stays_text_and_names_no_other_folder():
    parties = ["=1+1", "../a", "a", "A"]
    host = cleared(exchange(), *(manual(payee=name, reason="=SUM(A1)") for name in parties))
    files = dict(statement_files(each for each in statements(host.log) if each.party in parties))
    assert len({name.lower() for name in files}) == 8
    assert not any("/" in name or ".." in name for name in files)
    text, workbook = (data for name, data in files.items() if "_1-1_" in name)
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["party"], row["reason"], row["amount"]) == ("'=1+1", "'=SUM(A1)", "10.00")
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(workbook)) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


def test_a_draft_says_so_in_every_file_and_an_issued_statement_never_changes():
    host = cleared(exchange())
    (csv_name, text), (_, workbook) = statement_files(statements(host.log, "DK2-bsp"))
    (row,) = csv.DictReader(io.StringIO(text))
    assert (csv_name.endswith("_draft.csv"), row["kind"], row["number"]) == (True, "draft", "")
    assert openpyxl.load_workbook(io.BytesIO(workbook))["summary"]["A2"].value == "DRAFT"
    host.send(JULY)
    issued = dict(statement_files(statements(host.log, "DK2-bsp")))
    host.send(manual(), time(1, days=21))
    assert issued.items() < dict(statement_files(statements(host.log, "DK2-bsp"))).items()
