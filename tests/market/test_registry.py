"""The registry of input tables agrees with Case and with the messages."""

from dataclasses import fields, is_dataclass

import pytest

from czca.formats.field_types import fields_of
from czca.market.case import Case
from czca.market.inputs.registry import ACTION_TABLES, CASE_TABLES, TABLES, Carrier, carried_by, send_kinds
from czca.messages.actions import ManualBooking, TransferConfirmation, UnavailabilityReport
from czca.messages.ledger import CzcReport
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission

ACTIONS = TransferConfirmation, UnavailabilityReport, ManualBooking
MESSAGES = {kind.__name__: kind for kind in (BidSubmission, TsoSubmission, SdacResults, CzcReport, *ACTIONS)}


def tables_of(kind):
    """The row type of each field that holds rows with a start."""
    held = {field.name: (field.type.item or field.type).base for field in fields_of(kind)}
    timed = {name: row for name, row in held.items() if is_dataclass(row) and name != "period"}
    return {name: row for name, row in timed.items() if "start" in {field.name for field in fields(row)}}


def test_the_tables_of_a_case_are_the_registered_ones():
    assert tables_of(Case) == {table.name: table.row_type for table in CASE_TABLES}


@pytest.mark.parametrize("carrier", Carrier)
def test_the_tables_of_a_message_are_the_registered_ones(carrier):
    message = TsoInputs if MESSAGES[carrier] is TsoSubmission else MESSAGES[carrier]
    assert tables_of(message) == {field: table.row_type for field, table in carried_by(carrier).items()}


def test_no_two_tables_share_a_name_or_a_kind_to_send():
    tables = *TABLES, *ACTION_TABLES
    assert len({table.name for table in tables}) == len(tables)
    assert len(send_kinds()) == sum(len(table.sent) for table in tables)


def test_no_table_enters_a_case_unchecked():
    assert all(table.check for table in CASE_TABLES)
