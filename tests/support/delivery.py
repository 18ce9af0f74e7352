"""Takes the small synthetic cases through their auction, and reports on their CZC."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from itertools import count

from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.periods import at_local
from czca.messages.ledger import CzcReport, LedgerChanged, latest_entries
from czca.messages.settlements import SettlementBooked
from czca.messages.submissions import Acknowledgement
from czca.processors.auction import AUCTION
from czca.processors.firmness import FIRMNESS
from czca.processors.forecast import FORECAST
from czca.processors.intake import INTAKE
from czca.processors.settlement import SETTLEMENT
from czca.service.replay.documents import script_of, time_message
from tests.support.cases import AFRR, DAY, UP, bid, border, case, demand, interval
from tests.support.memory import MemoryHost

REGION = "hansa"
_numbers = count(1)


def market():
    return MemoryHost(INTAKE, FORECAST, AUCTION, FIRMNESS, SETTLEMENT)


def exchange(*more, product=AFRR, **fields):
    """Case 01-exchange: from 10:00 to 11:00, DK2 imports 200 MW at 20 that cost 5 in SE4."""
    return case(
        bid("b1", "DK2", 300, 20, product),
        bid("b2", "SE4", 450, 5, product),
        demand("DK2", 300, product=product),
        demand("SE4", 200, product=product),
        border("SE4", "DK2", 2000, hours=(10, 11)),
        *more,
        **fields,
    )


def auction(case, auction_id="a"):
    script = script_of(case, REGION, auction_id)
    return script.opening, *script.inputs, *script.closings


def time(hours=0, days=0):
    """Counted from the start of the delivery day."""
    return time_message(REGION, at_local(DAY + timedelta(days=days)) + timedelta(hours=hours))


def report(kind, volume_mw, auction_id=None, hours=(10, 11), **fields):
    event = CzcEvent(EventKind(kind), "SE4", "DK2", AFRR, UP, *interval(hours), volume_mw)
    if kind == "curtail":
        fields = {"tso": "SE4", "reason": "emergency"} | fields
    return CzcReport(
        message_id=f"r{next(_numbers)}", region=REGION, event=replace(event, **fields), auction_id=auction_id
    )


def answer(host, message):
    (only,) = (each for each in host.send(message) if isinstance(each, Acknowledgement))
    return only


def entries(host):
    return latest_entries(host.messages(LedgerChanged))


def volumes(entry):
    """Held, used, released, returned, curtailed."""
    return entry.held_mw, entry.used_mw, entry.released_mw, entry.returned_mw, entry.curtailed_mw


def lines(host):
    return [line for booked in host.messages(SettlementBooked) for line in booked.lines]


def amounts(booked, *items):
    """By party, without zeros."""
    totals = Counter()
    for line in booked:
        totals[line.party] += line.amount if line.item in items else 0
    return {party: amount for party, amount in totals.items() if amount}


def stored(host, processor):
    """The tables that have rows."""
    tables = {table.name: host.table(processor, table, REGION) for table in processor.tables}
    return {name: rows for name, rows in tables.items() if rows}
