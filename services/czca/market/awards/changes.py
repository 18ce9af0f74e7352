"""Transfers (EBGL 34) and unavailability†, which change who owes an award and who is paid for it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from czca.market.inputs.bids import Bid
from czca.market.periods import Period, local_text
from czca.market.value_checks import MAX_MW, number_violation, quoted, text_violation, time_violation


@dataclass(frozen=True, slots=True)
class Transfer:
    """Passes MW of an award to another BSP in the same zone. Both must send the same row."""

    bid_id: str
    from_bsp: str
    to_bsp: str
    start: datetime
    end: datetime
    volume_mw: int
    bidder: str | None = None
    """The BSP whose bid it was, if the award has been transferred before. The default is `from_bsp`."""
    reference: str | None = None
    """Any text. It tells a second transfer on the same terms from a repeat of the first."""


@dataclass(frozen=True, slots=True)
class Unavailability:
    """MW of an award that its BSP cannot deliver. It replaces an earlier row with the same bid and times."""

    bid_id: str
    bsp: str
    """The BSP that owes the award now."""
    start: datetime
    end: datetime
    volume_mw: int
    """0 withdraws the earlier row."""
    bidder: str | None = None
    """The BSP whose bid it was, if the award has been transferred. The default is `bsp`."""


@dataclass(frozen=True, slots=True)
class AwardChange:
    """A transfer, or without a receiver an unavailability."""

    bidder: str
    bid_id: str
    holder: str
    receiver: str | None
    start: datetime
    end: datetime
    volume_mw: int
    reference: str | None = None

    @classmethod
    def of(cls, row: Transfer | Unavailability) -> "AwardChange":
        terms = row.start, row.end, row.volume_mw
        if isinstance(row, Transfer):
            return cls(
                row.bidder or row.from_bsp, row.bid_id, row.from_bsp, row.to_bsp, *terms, row.reference
            )
        return cls(row.bidder or row.bsp, row.bid_id, row.bsp, None, *terms)

    @property
    def bid_key(self) -> tuple[str, str]:
        return self.bidder, self.bid_id


@dataclass(frozen=True, slots=True)
class Award:
    """An accepted bid."""

    bid: Bid
    accepted_mw: int

    def owed_mw(self, changes: Iterable[AwardChange], at: datetime) -> Counter[str]:
        """By BSP, in the MTU that starts then. MW that are unavailable are still owed."""
        owed_mw = Counter({self.bid.bsp: self.accepted_mw})
        for change in _at(changes, self.bid, at):
            if change.receiver:
                owed_mw[change.holder] -= change.volume_mw
                owed_mw[change.receiver] += change.volume_mw
        return owed_mw

    def free_mw(self, changes: Sequence[AwardChange], at: datetime, bsp: str) -> int:
        lost = (each for each in _at(changes, self.bid, at) if each.holder == bsp and not each.receiver)
        return self.owed_mw(changes, at)[bsp] - sum(each.volume_mw for each in lost)


def _at(changes: Iterable[AwardChange], bid: Bid, at: datetime) -> Iterator[AwardChange]:
    return (each for each in changes if each.bid_key == bid.key and each.start <= at < each.end)


def row_violations(change: AwardChange, period: Period) -> Iterator[str]:
    texts = {"bid_id": change.bid_id, "bidder": change.bidder, "bsp": change.holder}
    for field, text in (texts | {"to_bsp": change.receiver, "reference": change.reference}).items():
        if text is not None and (why := text_violation(text)):
            yield f"{field}: {why}"
    for field, time in (("start", change.start), ("end", change.end)):
        if why := time_violation(time, period.mtu_minutes):
            yield f"{field}: {why}"
    if change.end <= change.start:
        yield "end: it must lie after the start."
    if why := number_violation(change.volume_mw, 1 if change.receiver else 0, MAX_MW, 0):
        yield f"volume_mw: {why}"
    if change.holder == change.receiver:
        yield "to_bsp: it must be another BSP than from_bsp."


def misfit(
    change: AwardChange, award: Award | None, earlier: Sequence[AwardChange], period: Period
) -> str | None:
    """Why the change cannot follow the earlier ones. It tells a BSP nothing of another's award."""
    for mtu in period.span(change) if period.start <= change.start and change.end <= period.end else ():
        at = period.start_of(mtu)
        free_mw = 0
        if award and award.bid.start <= at < award.bid.end:
            free_mw = award.free_mw(earlier, at, change.holder)
        if free_mw < change.volume_mw:
            return (
                f"At {local_text(at)}, {change.holder} has fewer than {change.volume_mw} MW of the bid "
                f"{quoted(change.bid_id)} that are awarded, available and not transferred. "
                "Correct the bid, the times or the volume."
            )
    if change.start < period.start or period.end < change.end:
        return (
            f"start, end: the auction delivers from {local_text(period.start)} to {local_text(period.end)}."
        )
    return None
