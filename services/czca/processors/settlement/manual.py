"""Books an operator's manual line†."""

from collections.abc import Iterator
from datetime import timedelta

from czca.market.amounts import CENT
from czca.market.settlement.lines import Line, ManualLine, between
from czca.market.value_checks import MAX_PERIOD_DAYS, number_violation, quoted, text_violation, time_violation
from czca.messages.actions import ManualBooking
from czca.messages.digest import content_digest
from czca.messages.settlements import SettlementBooked
from czca.processor_contract import Context
from czca.processors.actions import Taken
from czca.processors.answers import Refusal, last_part, refuse_any
from czca.processors.retention import market_time
from czca.processors.settlement.tables import AUCTIONS, ISSUED, MANUAL_LINES, UNISSUED, BookedManualLine

MOST_EUROS = 1_000_000_000
REACH = timedelta(days=MAX_PERIOD_DAYS)
"""How far from the present a manual line's delivery may start."""


def book(context: Context, action: ManualBooking) -> Taken:
    row, now = action.line, market_time(context)
    refuse_any(_violations(row))
    if now and abs(row.start - now) > REACH:
        raise Refusal(f"start: it must lie within {REACH.days} days of today.")
    auction = context.table(AUCTIONS).get(action.auction_id or "")
    if action.auction_id is not None and auction is None:
        raise Refusal(
            "auction_id: settlement has no such auction, or no longer. Correct it, or leave it out."
        )
    name = f"manual/{content_digest((row, action.auction_id))[:16]}"
    if name in context.table(MANUAL_LINES):
        return ["This line was booked before, and nothing changes. To book it again, give another reason."]
    known = {last_part(key)[1] for key in (*context.table(UNISSUED), *context.table(ISSUED))}
    strangers = [party for party in (row.payer, row.payee) if party not in known]
    context.table(MANUAL_LINES)[name] = BookedManualLine(row.start)
    line = Line("", row.item, row.reason, row.amount, kind="manual", start=row.start, end=row.end)
    yield SettlementBooked(
        **action.leads_to(f"{name}/settlement"),
        cooperation=auction.rules.name if auction else "",
        at=now,
        auction_id=action.auction_id,
        lines=between(row.payer, row.payee, line),
        actor=action.actor,
    )
    return [
        f"{quoted(party)} has had no payment lately. If that is a slip, book the line the other way round."
        for party in strangers
    ]


def _violations(row: ManualLine) -> Iterator[str]:
    found = {
        "payer": text_violation(row.payer),
        "payee": text_violation(row.payee) or (row.payee == row.payer and "it must not be the payer."),
        "amount": number_violation(row.amount, CENT, MOST_EUROS, 2),
        "start": time_violation(row.start, 15),
        "end": time_violation(row.end, 15) or (row.end <= row.start and "it must lie after the start."),
        "reason": text_violation(row.reason),
    }
    return (f"{field}: {violation}" for field, violation in found.items() if violation)
