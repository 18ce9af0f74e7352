"""What auctions put into the ledger, and what the passing of time does to it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from czca.market.firmness.changes import Change, Draft, LedgerRefusal
from czca.market.firmness.entries import Entry, Firmness, Ledger, entries_in, page_key
from czca.market.firmness.timing import EARLIEST_DEADLINE, is_open, platforms_for
from czca.market.inputs.capacity_statements import QuarterCapacities, by_quarter
from czca.market.inputs.rows import Capacity
from czca.market.periods import Period, Timed
from czca.market.products import Border, Direction, Product, provider_and_receiver
from czca.market.result import Allocation, ProvisionalAllocation, Result
from czca.market.rules.parties import Parties

_Place = tuple[str, str, Product, Direction, datetime, datetime]


def book_first_step(
    ledger: Ledger,
    auction_id: str,
    period: Period,
    allocations: Iterable[ProvisionalAllocation],
    capacity: Iterable[Capacity],
    newest_mw: QuarterCapacities,
    parties: Parties,
    now: datetime | None,
) -> Change:
    draft = Draft(ledger, now)
    state_capacity(draft, capacity, period, newest_mw)
    for place, volume_mw in sorted(_by_place(allocations, period).items()):
        entry = _provisional(auction_id, place, volume_mw, parties)
        if _booked(draft, entry):
            raise LedgerRefusal(f"auction {auction_id} is in the ledger already.")
        draft.put(entry)
    return draft.finish()


def book_result(
    ledger: Ledger,
    auction_id: str,
    period: Period,
    result: Result,
    capacity: Iterable[Capacity],
    newest_mw: QuarterCapacities,
    parties: Parties,
    now: datetime | None,
) -> Change:
    """The CZC that the bids need becomes firm. The rest of a provisional allocation is returned."""
    draft = Draft(ledger, now)
    state_capacity(draft, capacity, period, newest_mw)
    firm = _by_place(result.allocations, period)
    allocated = firm if result.provisional is None else _by_place(result.provisional, period)
    if firm - allocated:
        raise LedgerRefusal(f"auction {auction_id} needs more CZC than its first step allocated.")
    for place, volume_mw in sorted(allocated.items()):
        entry = _provisional(auction_id, place, volume_mw, parties)
        booked = _booked(draft, entry) or entry
        if booked.cancelled:
            raise LedgerRefusal(f"auction {auction_id} was cancelled, and its CZC returned.")
        if booked.state is not Firmness.PROVISIONAL:
            raise LedgerRefusal(f"the CZC of auction {auction_id} is {booked.state} already.")
        if booked.allocated_mw != volume_mw:
            raise LedgerRefusal(
                f"the result of auction {auction_id} rests on another first step than the ledger's."
            )
        draft.give_back(replace(booked, state=Firmness.FIRM), volume_mw - firm[place], now)
    return draft.finish()


def cancel(
    ledger: Ledger, auction_id: str, borders: Iterable[Border], period: Period, now: datetime | None
) -> Change:
    """Return a cancelled auction's provisional CZC, if it has any."""
    draft = Draft(ledger, now)
    for entry in entries_in(ledger, borders, period.start, period.end):
        if entry.auction_id == auction_id and not entry.cancelled:
            if entry.state is not Firmness.PROVISIONAL:
                raise LedgerRefusal(
                    f"the CZC of auction {auction_id} is {entry.state}. Return or curtail it instead."
                )
            draft.give_back(replace(entry, cancelled=True), entry.held_mw, now)
    return draft.finish()


def restate_capacity(ledger: Ledger, newest_mw: QuarterCapacities, now: datetime | None) -> Change:
    """Only an auction's outcome adds a page."""
    draft = Draft(ledger, now)
    for (border, quarter), capacity_mw in newest_mw.items():
        if page_key(border, quarter) in ledger:
            draft.set_capacity(border, quarter, capacity_mw)
    return draft.finish()


def state_capacity(
    draft: Draft, rows: Iterable[Capacity], period: Period, newest_mw: QuarterCapacities
) -> None:
    """Where no statement says which figure is the newer, as for those of release 0.1.0, the lower holds."""
    for place, own_mw in by_quarter(rows, period):
        known_mw = draft.capacity_mw(*place)
        draft.set_capacity(
            *place, newest_mw.get(place, own_mw if known_mw is None else min(own_mw, known_mw))
        )


def _by_place(rows: Iterable[Allocation | ProvisionalAllocation], period: Period) -> Counter[_Place]:
    volumes_mw: Counter[_Place] = Counter()
    for row in rows:
        for mtu in period.span(row):
            place = row.from_zone, row.to_zone, row.product, row.direction, *period.interval(mtu)
            volumes_mw[place] += row.allocated_mw
    return +volumes_mw


def _provisional(auction_id: str, place: _Place, volume_mw: int, parties: Parties) -> Entry:
    from_zone, to_zone, _, direction, _, _ = place
    _, receiver = provider_and_receiver(from_zone, to_zone, direction)
    holder = f"TSOs of {receiver}" if parties.ambiguity(receiver) else parties.tso_of(receiver)
    return Entry(auction_id, *place, holder, Firmness.PROVISIONAL, volume_mw, volume_mw)


def _booked(draft: Draft, entry: Entry) -> Entry | None:
    return next((old for old in draft.page(entry.border, entry.start).entries if old.key == entry.key), None)


def pass_time(
    ledger: Ledger, stretches: Iterable[tuple[Iterable[Border], Timed]], since: datetime | None, now: datetime
) -> Change:
    """Release what no report has claimed by its deadline, move offers on, and close the MTUs that are over.

    `stretches` say where the ledger has entries, and `since` up to when this was done already. Repeating a
    step changes nothing.
    """
    draft = Draft(ledger, now)
    for borders, period in stretches:
        start = max(period.start, since or period.start)
        end = min(period.end, now + 2 * EARLIEST_DEADLINE)
        for entry in entries_in(ledger, borders, start, end):
            draft.put(_aged(entry, now))
    return draft.finish()


def _aged(entry: Entry, now: datetime) -> Entry:
    if entry.state is Firmness.PROVISIONAL and not entry.cancelled:
        return entry  # Its result, or its cancellation, is on the way.
    if entry.held_mw and not is_open(platforms_for(entry.product)[0], entry, now):
        entry = replace(
            entry,
            held_mw=0,
            released_mw=entry.released_mw + entry.held_mw,
            lapsed_mw=entry.lapsed_mw + entry.held_mw,
        )
    return replace(entry, state=Firmness.CLOSED) if entry.end <= now else entry
