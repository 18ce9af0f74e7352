"""Applies a report to the ledger: to every MTU of its interval, or to none."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal

from czca.market.amounts import ZERO, apportion
from czca.market.firmness.booking import restate_capacity
from czca.market.firmness.changes import Change, Curtailment, CzcVolume, Draft, Ground, LedgerRefusal
from czca.market.firmness.entries import (
    Entry,
    Firmness,
    Ledger,
    Timeframe,
    Uptake,
    entries_in,
    page_key,
    pages_in,
    steps,
)
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.firmness.position import excesses
from czca.market.firmness.timing import LATE_REPORTS, closes_at, is_open
from czca.market.inputs.capacity_statements import BorderQuarter
from czca.market.periods import QUARTER, local_text
from czca.market.value_checks import (
    MAX_MW,
    MAX_PERIOD_DAYS,
    number_violation,
    quoted,
    text_violation,
    time_violation,
)

MOST_TAKERS = 50
"""Of one entry, so that an hour's position fits one record."""


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What a report is judged by, beside the ledger."""

    now: datetime | None
    """The market's time."""
    find_tso: Callable[[str], str | None]
    """The name of the TSO that a name or zone stands for."""
    coupled: Container[str]
    """The auctions that took their CZC in the day-ahead coupling, which has therefore run."""
    stated: Callable[[], Container[BorderQuarter]]
    """Where a capacity has been stated, within the report's interval."""

    def time_for(self, entry: Entry) -> datetime | None:
        if entry.auction_id not in self.coupled:
            return self.now
        gate = closes_at(Timeframe.DAY_AHEAD, entry)
        return max(self.now or gate, gate)


def apply_event(
    ledger: Ledger, event: CzcEvent, given: Circumstances, auction_id: str | None = None
) -> Change:
    """Without an auction, the volume is spread over all that match."""
    _check(event, given.now)
    if event.event is EventKind.CAPACITY:
        return _state_capacity(ledger, event, given)
    draft, entries = Draft(ledger, given.now), _matching(ledger, event, auction_id)
    tso = given.find_tso(event.tso) if event.tso else None
    if event.event is EventKind.UPTAKE:
        _take_up(draft, event, entries, tso or event.tso)  # The taker may be outside the cooperation.
        return draft.finish()
    if event.tso and tso is None:
        raise LedgerRefusal(
            f"tso: {quoted(event.tso)} is no TSO or zone of the cooperation. Correct the name."
        )
    if event.event is EventKind.CURTAIL:
        if tso is None:
            raise LedgerRefusal("tso: a curtailment must name the TSO that requests it.")
        return draft.finish(Curtailment(tso, _ground(event.reason), _curtail(draft, event, entries, given)))
    if event.product is None or event.direction is None:
        raise LedgerRefusal(
            f"product, direction: a {event.event} is of one product and direction. Give both."
        )
    if event.event is EventKind.USE:
        warnings = _use(draft, event, entries)
        return replace(draft.finish(), warnings=warnings)
    for entry, mw in _exact_shares(event, entries, _firm_mw, "firm and held").items():
        if event.event is EventKind.RETURN:
            returning = replace(entry, returned_by_holder_mw=entry.returned_by_holder_mw + mw)
            draft.give_back(returning, mw, given.time_for(entry))
        else:
            draft.put(
                replace(
                    entry,
                    held_mw=entry.held_mw - mw,
                    released_mw=entry.released_mw + mw,
                    released_by_holder_mw=entry.released_by_holder_mw + mw,
                )
            )
    return draft.finish()


def curtail_excess(ledger: Ledger, within: CzcEvent, given: Circumstances) -> Change:
    """One curtailment of all that is held beyond the capacity. `within.volume_mw` is the most in any MTU."""
    _check(within, given.now)
    found_pages = pages_in(ledger, [within.border], within.start, within.end)
    pages = {page_key(within.border, page.start): page for page in found_pages}
    changes: list[Change] = []
    for quarter in steps(within.start, within.end, QUARTER):
        # An MTU may be longer than a quarter hour, so each cut counts before the next is worked out.
        page = pages.get(page_key(within.border, quarter))
        found = [each for each in excesses(page, given.now) if each.start == quarter] if page else []
        if cut_mw := sum(each.curtailable_mw for each in found):
            if cut_mw > within.volume_mw:
                raise LedgerRefusal(
                    f"{within.border} at {local_text(quarter)}: {cut_mw} MW must go by now, which is more "
                    f"than the {within.volume_mw} MW that you confirmed. Look at the proposal again."
                )
            event = replace(within, start=quarter, end=quarter + QUARTER, volume_mw=cut_mw)
            changes.append(apply_event(pages, event, given))
            pages.update(changes[-1].pages)
    if not changes:
        raise LedgerRefusal(
            f"{within.border} holds no firm CZC beyond its capacity in that time. It may have been curtailed "
            "already, or the capacity is back."
        )
    return _merged(ledger, changes, given.now)


def _merged(ledger: Ledger, changes: Sequence[Change], now: datetime | None) -> Change:
    draft, cuts = Draft(ledger, now), list[CzcVolume]()
    for change in changes:
        for page in change.pages.values():
            draft.put_page(page)
        assert change.curtailment is not None
        curtailment = change.curtailment
        cuts += curtailment.cuts
    return draft.finish(replace(curtailment, cuts=tuple(cuts)))


def _check(event: CzcEvent, now: datetime | None) -> None:
    least_mw = 0 if event.event in (EventKind.USE, EventKind.CAPACITY) else 1
    violations = {
        "from_zone": text_violation(event.from_zone),
        "to_zone": text_violation(event.to_zone),
        "start": time_violation(event.start, 15),
        "end": time_violation(event.end, 15),
        "volume_mw": number_violation(event.volume_mw, least_mw, MAX_MW, 0),
        "tso": event.tso and text_violation(event.tso),
    }
    for field, violation in violations.items():
        if violation:
            raise LedgerRefusal(f"{field}: {violation}")
    if not timedelta(0) < event.end - event.start <= timedelta(days=MAX_PERIOD_DAYS):
        raise LedgerRefusal(f"end: it must lie after the start, by at most {MAX_PERIOD_DAYS} days.")
    if now and event.start + LATE_REPORTS <= now:
        raise LedgerRefusal(
            f"start: the ledger takes reports for {LATE_REPORTS.days} days, and this one is older."
        )


def _state_capacity(ledger: Ledger, event: CzcEvent, given: Circumstances) -> Change:
    """It cuts offers and what is left for trade, never firm CZC."""
    places, stated = [(event.border, at) for at in steps(event.start, event.end, QUARTER)], given.stated()
    for border, quarter in places:
        if page_key(border, quarter) not in ledger and (border, quarter) not in stated:
            raise LedgerRefusal(
                f"{border} at {local_text(quarter)}: no auction has been cleared here, or has a capacity "
                "here. Send this capacity to the auction, or leave the time out."
            )
    return restate_capacity(ledger, dict.fromkeys(places, Decimal(event.volume_mw)), given.now)


def _take_up(draft: Draft, event: CzcEvent, entries: Sequence[Entry], tso: str | None) -> None:
    """In the sum it stays released."""
    if not tso or event.platform is None:
        raise LedgerRefusal("tso, platform: an uptake names the TSO that took the CZC, and where. Give both.")
    offered = [entry for entry in entries if entry.offered_to is event.platform]
    shares = _exact_shares(event, offered, lambda entry: entry.offered_mw, f"on offer to {event.platform}")
    for entry, mw in shares.items():
        taken_mw = Counter({(uptake.platform, uptake.tso): uptake.volume_mw for uptake in entry.uptakes})
        taken_mw += Counter({(event.platform, tso): mw})
        if len(taken_mw) > MOST_TAKERS:
            raise LedgerRefusal(f"tso: {MOST_TAKERS} others have taken up this CZC. Use a TSO's usual name.")
        draft.put(replace(entry, uptakes=tuple(Uptake(*taker, each) for taker, each in taken_mw.items())))


def _matching(ledger: Ledger, event: CzcEvent, auction_id: str | None) -> list[Entry]:
    entries = [
        entry
        for entry in entries_in(ledger, [event.border], event.start, event.end)
        if event.product in (None, entry.product)
        and event.direction in (None, entry.direction)
        and auction_id in (None, entry.auction_id)
    ]
    if not entries:
        raise LedgerRefusal(
            f"{event.border} at {local_text(event.start)}: no such CZC is allocated. Check the product, "
            "the time and the zones: downward capacity from A to B takes CZC from B to A."
        )
    return entries


def _firm_mw(entry: Entry) -> int:
    return entry.held_mw if entry.state is Firmness.FIRM else 0


def _claimable_mw(entry: Entry) -> int:
    """A late report may still claim what was released for want of it, unless another TSO took that up."""
    return _firm_mw(entry) + min(entry.lapsed_mw, entry.released_mw - entry.taken_up_mw)


def _usable_mw(entry: Entry) -> int:
    """A correction may claim what the earlier report left unused, unless another TSO took that up."""
    if not entry.reported:
        return _claimable_mw(entry)
    return entry.used_mw + entry.released_mw - max(entry.released_by_holder_mw, entry.taken_up_mw)


def _use(draft: Draft, event: CzcEvent, entries: Sequence[Entry]) -> tuple[str, ...]:
    """What a report leaves unused is released. Where no report is awaited any more, it corrects the last."""
    firm = [entry for entry in entries if entry.state is not Firmness.PROVISIONAL]
    if not firm:
        where = f"{event.border} at {local_text(entries[0].start)}"
        raise LedgerRefusal(f"{where}: the CZC is still provisional. Leave this MTU out.")
    awaited = {at for entry in firm if not entry.reported for at in steps(entry.start, entry.end, QUARTER)}
    meant = [e for e in firm if not e.reported or awaited.isdisjoint(steps(e.start, e.end, QUARTER))]
    shares = _exact_shares(event, meant, _usable_mw, "firm, and neither released by its holder nor taken up")
    for entry in meant:
        used_mw = shares.get(entry, 0)
        released_mw = entry.reserved_mw - used_mw
        draft.put(
            replace(entry, held_mw=0, used_mw=used_mw, released_mw=released_mw, lapsed_mw=0, reported=True)
        )
    corrected = [entry.start for entry in meant if entry.reported]
    return (
        (f"This corrects the use reported earlier, from {local_text(min(corrected))}.",) if corrected else ()
    )


def early_use(event: CzcEvent, entries: Iterable[Entry], now: datetime) -> str | None:
    """No platform knows what it will use while the intraday market is still open."""
    starts = [entry.start for entry in entries if is_open(Timeframe.INTRADAY, entry, now)]
    if event.event is not EventKind.USE or not starts:
        return None
    return (
        f"{event.border} from {local_text(min(starts))}: a use of {event.volume_mw} MW was reported at "
        f"{local_text(now)}, before any platform can know it. The rest is released, and on offer to other "
        "TSOs. If that was a mistake, report the right use before they take it up."
    )


def _ground(reason: str | None) -> Ground:
    words = " ".join(re.findall(r"[a-z]+", (reason or "").lower()))
    found = re.search(r"\b(force majeure|emergency)\b", words)
    if found and not re.search(r"\b(no|non|not)\b", words[: found.start()]):
        return Ground(found[1].replace(" ", "_"))
    raise LedgerRefusal(
        "reason: firm CZC is curtailed only for force majeure or an emergency. "
        "Say 'force majeure' or 'emergency' in the reason."
    )


def _curtail(
    draft: Draft, event: CzcEvent, entries: Sequence[Entry], given: Circumstances
) -> tuple[CzcVolume, ...]:
    """What is cut is gone from the grid, so the capacity falls with it: it must not be left for trade."""
    border = event.border
    cuts = {
        entry: mw for entry, mw in _pro_rata(event, entries, _claimable_mw, "firm and held").items() if mw
    }
    for quarter in steps(event.start, event.end, QUARTER):
        if (capacity_mw := draft.capacity_mw(border, quarter)) is not None:
            here = [entry for entry in draft.page(border, quarter).entries if entry.covers(quarter)]
            # A capacity that is below the reserved CZC has allowed for that much of the cut already.
            lacking_mw = max(ZERO, sum(entry.reserved_mw for entry in here) - capacity_mw)
            after_mw = capacity_mw - max(ZERO, sum(cuts.get(entry, 0) for entry in here) - lacking_mw)
            draft.set_capacity(border, quarter, after_mw)
    for entry, mw in cuts.items():
        late_mw = max(0, mw - entry.held_mw)
        early_mw = mw if is_open(Timeframe.DAY_AHEAD, entry, given.time_for(entry)) else 0
        draft.put(
            replace(
                entry,
                held_mw=entry.held_mw - mw + late_mw,
                released_mw=entry.released_mw - late_mw,
                lapsed_mw=entry.lapsed_mw - late_mw,
                curtailed_mw=entry.curtailed_mw + mw,
                curtailed_before_day_ahead_mw=entry.curtailed_before_day_ahead_mw + early_mw,
            )
        )
    return tuple(CzcVolume.of(entry, cuts[entry]) for entry in sorted(cuts, key=lambda entry: entry.key))


def _exact_shares(
    event: CzcEvent, entries: Sequence[Entry], free_mw: Callable[[Entry], int], what: str
) -> Mapping[Entry, int]:
    """Only a curtailment may take more than it asks for, where an MTU is longer than it needs."""
    shares = _pro_rata(event, entries, free_mw, what)
    taken_mw: Counter[datetime] = Counter()
    for entry, mw in shares.items():
        place = f"{entry.border} at {local_text(entry.start)}"
        if entry.start < event.start or entry.end > event.end:
            raise LedgerRefusal(f"{place}: this MTU lasts until {local_text(entry.end)}. Cover whole MTUs.")
        for quarter in steps(entry.start, entry.end, QUARTER):
            taken_mw[quarter] += mw
            if taken_mw[quarter] > event.volume_mw:
                raise LedgerRefusal(
                    f"{place}: auctions with different MTUs cannot share this volume. Name one."
                )
    return shares


def _pro_rata(
    event: CzcEvent, entries: Sequence[Entry], free_mw: Callable[[Entry], int], what: str
) -> Mapping[Entry, int]:
    """Split the volume over the entries by largest remainder. A long MTU's counts in all its quarters."""
    by_quarter = defaultdict(list)
    for entry in entries:
        for quarter in steps(entry.start, entry.end, QUARTER):
            by_quarter[quarter].append(entry)
    shares: Counter[Entry] = Counter()
    for quarter in steps(event.start, event.end, QUARTER):
        here = by_quarter[quarter]
        if (total_mw := sum(map(free_mw, here))) < event.volume_mw:
            states = " and ".join(sorted({entry.state for entry in here} - {Firmness.FIRM}))
            raise LedgerRefusal(
                f"{event.border} at {local_text(quarter)}: {event.volume_mw} MW is more than the "
                f"{total_mw} MW that is {what}{f' (CZC here is {states})' if states else ''}. "
                "Correct the volume or the interval."
            )
        # An MTU that has given its share already gives more only if the new ones cannot.
        for givers in ([entry for entry in here if entry not in shares], here):
            left_mw = [free_mw(entry) - shares[entry] for entry in givers]
            wanted_mw = min(sum(left_mw), event.volume_mw - sum(shares[entry] for entry in here))
            parts = apportion(wanted_mw, left_mw) if wanted_mw > 0 else [0] * len(givers)
            shares.update({e: mw for e, mw in zip(givers, parts, strict=True) if free_mw(e)})
    return shares
