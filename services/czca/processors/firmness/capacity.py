"""Keeps the ledger's capacities at the newest statement, and passes reported ones on to the auctions."""

from collections.abc import Iterator
from decimal import Decimal

from czca.market.firmness.booking import restate_capacity
from czca.market.firmness.changes import Change
from czca.market.firmness.events import EventKind
from czca.market.firmness.timing import LATE_REPORTS
from czca.market.inputs.rows import Capacity
from czca.market.periods import QUARTER
from czca.messages.base import Message
from czca.messages.capacity import CapacityStated
from czca.messages.ledger import CzcReport, LedgerCause
from czca.processor_contract import Context
from czca.processors import capacity_statements
from czca.processors.firmness.notices import commit
from czca.processors.firmness.tables import PAGES
from czca.processors.retention import market_time


def take_statement(context: Context, stated: CapacityStated) -> Iterator[Message]:
    """It may be older than a report that overtook it, and it may withdraw an earlier statement."""
    newest_mw = {
        place: capacity_mw
        for changed in capacity_statements.keep(context, stated, LATE_REPORTS)
        for place, capacity_mw in capacity_statements.newest(context, changed).items()
    }
    change = restate_capacity(context.table(PAGES), newest_mw, market_time(context))
    yield from commit(context, change, LedgerCause.CAPACITY, stated, stated.message_id)


def note_report(context: Context, report: CzcReport, change: Change, name: str) -> Iterator[CapacityStated]:
    """A curtailment's loss concerns only the ledger: the auctions go on counting its CZC as held."""
    event = report.event
    if event.event is EventKind.CAPACITY:
        rows = [Capacity(*event.border, event.start, event.end, Decimal(event.volume_mw))]
    elif event.event is EventKind.CURTAIL:
        rows = [
            Capacity(*event.border, quarter, quarter + QUARTER, capacity_mw)
            for page in change.pages.values()
            for quarter, capacity_mw in zip(page.quarters, page.capacity_mw, strict=True)
            if capacity_mw is not None and event.start <= quarter < event.end
        ]
    else:
        return
    stated = CapacityStated(
        message_id=f"{name}/statement",
        region=report.region,
        caused_by=report.message_id,
        source=name,
        stated_at=context.appended_at,
        rows=tuple(rows),
    )
    capacity_statements.keep(context, stated, LATE_REPORTS, only_lowers=event.event is EventKind.CURTAIL)
    if event.event is EventKind.CAPACITY:
        yield stated
