"""The CZC that a rerun or a further round may take, and how a run replaces another in the ledger†."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby

from czca.market.auction import BorderMtu, held_by_mtu
from czca.market.firmness.changes import Change, CzcReturn, CzcVolume, Draft, LedgerRefusal
from czca.market.firmness.entries import Entry, Firmness
from czca.market.firmness.timing import next_timeframe
from czca.market.inputs.rows import Capacity, HeldCzc
from czca.market.periods import DAY, Period, at_local, local_day, local_text
from czca.market.result import Allocation, Result
from czca.market.timetable.timeframes import day_ahead_gate


@dataclass(frozen=True, slots=True)
class CzcRoom:
    """What bounds a rerun or a further round, beside the limits and other auctions' CZC."""

    traded_until: datetime | None = None
    """The day-ahead market has had the CZC of every earlier MTU. There, only `kept` can be allocated."""
    kept: tuple[HeldCzc, ...] = ()
    """What the auction holds now."""
    gone: tuple[HeldCzc, ...] = ()
    """What its holder has returned, and what was curtailed. It is not taken again."""

    def capped(
        self, rows: Iterable[Capacity], period: Period, earlier: Iterable[HeldCzc]
    ) -> Iterator[Capacity]:
        """`earlier` comes off every limit later, and so is added to the cap here."""
        kept_mw, earlier_mw = held_by_mtu(period, self.kept), held_by_mtu(period, earlier)

        def cap_mw(row: Capacity, mtu: int) -> int | None:
            if self.traded_until is None or period.start_of(mtu) >= self.traded_until:
                return row.max_allocation_mw
            czc = BorderMtu(row.from_zone, row.to_zone, mtu)
            most_mw = kept_mw[czc] + earlier_mw[czc]
            return most_mw if row.max_allocation_mw is None else min(most_mw, row.max_allocation_mw)

        for row in rows:
            caps_mw = {mtu: cap_mw(row, mtu) for mtu in period.span(row)}
            for mw, alike in groupby(caps_mw, caps_mw.__getitem__):
                mtus = list(alike)
                start, end = period.start_of(mtus[0]), period.start_of(mtus[-1] + 1)
                yield replace(row, start=start, end=end, max_allocation_mw=mw)

    def lacking(self, result: Result, period: Period) -> BorderMtu | None:
        """The first place where the result needs CZC that has been traded."""
        if (until := self.traded_until) is None or until <= period.start:
            return None
        needed = [_held(row, row.allocated_mw) for row in result.allocations]
        more = held_by_mtu(period, needed) - held_by_mtu(period, self.kept)
        return min((czc for czc in more if period.start_of(czc.mtu) < until), default=None)


def traded_until(now: datetime | None) -> datetime | None:
    if now is None:
        return None
    tomorrow = local_day(now) + DAY
    return at_local(tomorrow + DAY if now >= day_ahead_gate(tomorrow) else tomorrow)


def room_of(entries: Sequence[Entry], until: datetime | None) -> CzcRoom:
    """From one auction's entries. Raises LedgerRefusal once a platform has acted on any of them."""
    for entry in entries:
        if entry.reported or entry.used_mw or entry.released_mw:
            what = "its use has been reported" if entry.reported else "it has been released to other TSOs"
            raise LedgerRefusal(
                f"Too late for the CZC of {entry.border} at {local_text(entry.start)}: {what}. "
                "Curtail or return CZC, or buy more in a further round."
            )
    kept = (_held(entry, entry.held_mw) for entry in entries if entry.held_mw)
    return CzcRoom(until, tuple(kept), tuple(_held(e, _gone_mw(e)) for e in entries if _gone_mw(e)))


def check_fits(result: Result, period: Period, then: CzcRoom, now: CzcRoom) -> None:
    """A run was cleared in the room that there was then. Raises LedgerRefusal."""
    if then.gone != now.gone:
        raise LedgerRefusal("CZC of this auction has been returned or curtailed since this run was cleared.")
    if czc := now.lacking(result, period):
        raise LedgerRefusal(
            f"This run needs more CZC from {czc.from_zone} to {czc.to_zone} at "
            f"{local_text(period.start_of(czc.mtu))} than the auction holds, and the day-ahead market has "
            "had the rest by now."
        )


def rebook(
    draft: Draft, old: Sequence[Entry], fresh: Sequence[Entry] | None, run: int, now: datetime | None
) -> Change:
    """An auction's entries become those that this run would have had as its only one. None withdraws it."""
    new = {entry.key: _emptied(entry, cancelled=fresh is None) for entry in old}
    for entry in fresh or ():
        new[entry.key] = _with_what_is_gone(entry, new.get(entry.key))
    for key in sorted(new):
        draft.put(replace(new[key], run=run))
    return replace(draft.finish(), returns=tuple(_freed(old, new.values(), now)), reversed=tuple(old))


def _held(row: Entry | Allocation, volume_mw: int) -> HeldCzc:
    return HeldCzc(row.from_zone, row.to_zone, row.start, row.end, volume_mw)


def _gone_mw(entry: Entry) -> int:
    return entry.returned_by_holder_mw + entry.curtailed_mw


def _emptied(entry: Entry, cancelled: bool) -> Entry:
    return replace(
        entry,
        state=Firmness.FIRM,
        allocated_mw=_gone_mw(entry),
        held_mw=0,
        returned_mw=entry.returned_by_holder_mw,
        returned_to_day_ahead_mw=min(entry.returned_to_day_ahead_mw, entry.returned_by_holder_mw),
        cancelled=cancelled,
    )


def _with_what_is_gone(entry: Entry, emptied: Entry | None) -> Entry:
    if emptied is None:
        return entry
    return replace(
        emptied,
        allocated_mw=entry.allocated_mw + emptied.allocated_mw,
        held_mw=entry.held_mw,
        returned_mw=entry.returned_mw + emptied.returned_mw,
        returned_to_day_ahead_mw=entry.returned_to_day_ahead_mw + emptied.returned_to_day_ahead_mw,
    )


def _freed(old: Sequence[Entry], new: Iterable[Entry], now: datetime | None) -> Iterator[CzcReturn]:
    """CZC that only passes to another product goes back to no market."""
    held_mw = {entry.key: entry.held_mw for entry in new}
    freed_mw: Counter[tuple[str, str, datetime]] = Counter()
    for entry in old:
        freed_mw[entry.from_zone, entry.to_zone, entry.start] += entry.held_mw
    for (from_zone, to_zone, _, _, start, _), volume_mw in held_mw.items():
        freed_mw[from_zone, to_zone, start] -= volume_mw
    for entry in old:
        place = entry.from_zone, entry.to_zone, entry.start
        if (volume_mw := min(freed_mw[place], entry.held_mw - held_mw[entry.key])) > 0:
            freed_mw[place] -= volume_mw
            yield CzcReturn(CzcVolume.of(entry, volume_mw), next_timeframe(entry, now))
