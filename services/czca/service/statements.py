"""Joins the issued statements, which hold only totals, with the settlement lines that they froze."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import chain

from czca.market.amounts import ZERO
from czca.market.periods import local_day
from czca.market.settlement.lines import Line
from czca.market.settlement.statements import Statement, StatementLine, month_of
from czca.messages.settlements import SettlementBooked, StatementIssued
from czca.messages.states import GateChanged
from czca.service.connection import Connection
from czca.streaming.client.reader import Received

TOPICS = ("gate-states", "statements", "settlements")
"""In the order of reading. A statement follows its bookings, so none can name one that is not read."""

_Booking = tuple[str, list[StatementLine]]
"""Its id, and one party's lines of one month."""


class StatementMismatch(Exception):
    """The settlement lines do not add up to what a statement has frozen."""


def read_statements(
    client: Connection, month: date, party: str | None, region: str | None
) -> list[Statement]:
    log = chain.from_iterable(client.read(topic, region=region) for topic in TOPICS)
    return statements_of(log, month, party)


def statements_of(log: Iterable[Received], month: date, party: str | None = None) -> list[Statement]:
    """By region and party: the statement, its notes, and a draft of the rest. `log` is in TOPICS' order."""
    month = date(month.year, month.month, 1)
    first_days: dict[tuple[str, str | None], date] = {}
    frozen_in: dict[tuple[str, str, str], date] = {}
    issued: dict[tuple[str, str], list[StatementIssued]] = defaultdict(list)
    bookings: dict[tuple[str, str], list[_Booking]] = defaultdict(list)
    for received in log:
        match message := received.message:
            case GateChanged():
                first_days[message.region, message.auction_id] = local_day(message.period.start)
            case StatementIssued() if party in (None, message.party):
                frozen_in |= {(message.region, message.party, b): message.month for b in message.bookings}
                if message.month == month:
                    issued[message.region, message.party].append(message)
            case SettlementBooked():
                booked_on = local_day(message.at or received.appended_at)
                day = first_days.get((message.region, message.auction_id), booked_on)
                for name, lines in _by_party(message, month, party, frozen_in, day).items():
                    bookings[message.region, name].append((message.message_id, lines))
    return [
        statement
        for key in sorted({*issued, *bookings})
        for statement in _of_party(*key, month, issued[key], bookings[key])
    ]


def _by_party(
    booked: SettlementBooked,
    month: date,
    party: str | None,
    frozen_in: Mapping[tuple[str, str, str], date],
    day: date,
) -> dict[str, list[StatementLine]]:
    """Lines of 0.1.0 have no delivery. The statement that names them decides, and until then `day`."""
    found = defaultdict(list)
    for line in booked.lines:
        if party in (None, line.party):
            frozen = frozen_in.get((booked.region, line.party, booked.message_id))
            if (month_of(line) or booked.month or frozen or day.replace(day=1)) == month:
                found[line.party].append(_statement_line(booked, line))
    return found


def _of_party(
    region: str, party: str, month: date, issued: Sequence[StatementIssued], bookings: Sequence[_Booking]
) -> Iterator[Statement]:
    for frozen in issued:
        named, lines, later = Counter(frozen.bookings), [], []
        for booking_id, own in bookings:
            named[booking_id] -= 1
            if named[booking_id] >= 0:
                lines += own
            else:
                later.append((booking_id, own))
        bookings = later
        _check(frozen, lines)
        yield Statement(
            region=region,
            party=party,
            month=month,
            kind=frozen.kind,
            number=frozen.number,
            issued_at=frozen.at,
            corrects=frozen.corrects,
            total=frozen.total,
            lines=tuple(lines),
        )
    if rest := tuple(line for _, own in bookings for line in own):
        yield Statement(
            region=region,
            party=party,
            month=month,
            kind="draft",
            number=None,
            issued_at=None,
            corrects=issued[0].number if issued else None,
            total=sum((line.amount for line in rest), ZERO),
            lines=rest,
        )


def _check(frozen: StatementIssued, lines: Sequence[StatementLine]) -> None:
    total = sum((line.amount for line in lines), ZERO)
    if (len(lines), total) != (frozen.line_count, frozen.total):
        raise StatementMismatch(
            f"No. {frozen.number} of {frozen.region}, to {frozen.party}, was issued for "
            f"{frozen.total:,.2f} EUR with a line count of {frozen.line_count:,}, but the topic settlements "
            f"gives {total:,.2f} EUR and {len(lines):,}. Check whether records of that topic were deleted, "
            "and restore them from a backup."
        )


def _statement_line(booked: SettlementBooked, line: Line) -> StatementLine:
    reason = ", ".join(filter(None, (line.subject, line.detail)))
    if booked.reverses or line.adjustment:
        reason = f"{'Reverses' if booked.reverses else 'Adjusts'}: {reason}"
    return StatementLine(
        auction_id=booked.auction_id,
        run=booked.run,
        start=line.start,
        end=line.end,
        place=line.place,
        product=line.product,
        direction=line.direction,
        volume_mw=line.volume_mw,
        price=line.price,
        counterparty=line.counterparty,
        amount=line.amount,
        item=line.kind or line.item.value,
        reason=reason,
        booking_id=booked.message_id,
    )
