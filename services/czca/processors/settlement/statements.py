"""Notes every booking for its parties' monthly statements, and issues those and their notes†."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from czca.market.periods import local_day
from czca.market.settlement.account import month_end
from czca.market.settlement.statements import month_of
from czca.messages.scheduling import MarketTime
from czca.messages.settlements import SettlementBooked, StatementIssued
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.retention import drop_rows
from czca.processors.settlement.tables import (
    AUCTIONS,
    ISSUED,
    LAST_STATEMENT,
    LONGEST_WAIT,
    UNISSUED,
    IssuedStatement,
    UnissuedLines,
)

_ONLY_ROW = ""


def note(context: Context, booked: SettlementBooked) -> SettlementBooked:
    """Only totals are kept. The lines stay on their topic."""
    auction = context.table(AUCTIONS).get(booked.auction_id or "")
    undated = booked.month or local_day(auction.period.start if auction else booked.at or context.appended_at)
    amounts: dict[tuple[date, str], list[Decimal]] = defaultdict(list)
    for line in booked.lines:
        amounts[month_of(line) or undated.replace(day=1), line.party].append(line.amount)
    table = context.table(UNISSUED)
    for (month, party), own in amounts.items():
        old = table.get(key := row_key(month.isoformat(), party)) or UnissuedLines(month, party)
        table[key] = UnissuedLines(
            month, party, old.total + sum(own), old.line_count + len(own), (*old.bookings, booked.message_id)
        )
    return replace(booked, on_statements=True)


def issue(context: Context, time: MarketTime) -> Iterator[StatementIssued]:
    unissued, issued, last = context.table(UNISSUED), context.table(ISSUED), context.table(LAST_STATEMENT)
    for key, lines in list(unissued.items()):
        if time.now < month_end(lines.month):
            continue
        del unissued[key]
        own = last[_ONLY_ROW] = IssuedStatement(last[_ONLY_ROW].number + 1 if last else 1, lines.month)
        first = issued.setdefault(key, own)
        note_kind = "debit_note" if lines.total < 0 else "credit_note"
        yield StatementIssued(
            **time.leads_to(f"statement/{own.number}"),
            number=own.number,
            kind="statement" if first is own else note_kind,
            party=lines.party,
            month=lines.month,
            at=time.now,
            total=lines.total,
            line_count=lines.line_count,
            bookings=lines.bookings,
            corrects=None if first is own else first.number,
        )


def forget_old(context: Context, time: MarketTime) -> None:
    """By then no auction of that month is left, not even a year's contract, and no manual line is taken."""
    drop_rows(context.table(ISSUED), lambda each: month_end(each.month) + 2 * LONGEST_WAIT <= time.now)
