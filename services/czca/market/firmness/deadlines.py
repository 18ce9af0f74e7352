"""What the passing of time does to the ledger. Repeating a step changes nothing."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from czca.market.firmness.changes import Change, Draft
from czca.market.firmness.entries import Entry, Firmness, Ledger, entries_in
from czca.market.firmness.offers import platforms_for
from czca.market.firmness.timing import EARLIEST_DEADLINE, is_open
from czca.market.periods import Timed
from czca.market.products import Border


def pass_time(
    ledger: Ledger, stretches: Iterable[tuple[Iterable[Border], Timed]], since: datetime | None, now: datetime
) -> Change:
    """Release what no report has claimed by its deadline, move offers on, and close the MTUs that are over.

    `stretches` say where the ledger has entries, and `since` up to when this was done already.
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
