"""What each BSP owes over several auctions, so that no MW is awarded twice."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from czca.market.awards.cover import Contract
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import ZoneRow
from czca.market.periods import Period, local_text
from czca.market.rules.cooperation import PrequalifiedVolume, Reserve
from czca.market.value_checks import quoted

Owed = dict[tuple[str, Reserve], Counter[int]]
"""MW by BSP, reserve and MTU."""


@dataclass(frozen=True, slots=True)
class Obligation(ZoneRow):
    """MW that a BSP owes from one bid, which may have been another BSP's."""

    bsp: str
    volume_mw: int
    bid_id: str | None = None
    """If the bid was the BSP's own."""
    unawarded_mw: int = 0
    """The rest of that bid, which may be offered again."""


def obligations(contracts: Iterable[Contract], period: Period) -> Iterator[Obligation]:
    """Those in this period, which may have another MTU than the contracts."""
    for contract in contracts:
        transferred = {change.bid_key for change in contract.changes if change.receiver}
        for award in contract.awards.values():
            bid, rest_mw = award.bid, award.bid.volume_mw - award.accepted_mw
            if not period.span(bid):
                continue
            reserve = bid.zone, bid.product, bid.direction
            if bid.key not in transferred:
                yield Obligation(
                    *reserve, bid.start, bid.end, bid.bsp, award.accepted_mw, bid.bid_id, rest_mw
                )
                continue
            owed = {mtu: award.owed_mw(contract.changes, period.start_of(mtu)) for mtu in period.span(bid)}
            for by_bsp, alike in groupby(owed, owed.__getitem__):
                mtus = list(alike)
                times = period.start_of(mtus[0]), period.start_of(mtus[-1] + 1)
                for bsp, mw in sorted(by_bsp.items()):
                    own = (bid.bid_id, bid.volume_mw - mw) if bsp == bid.bsp else (None, 0)
                    yield Obligation(*reserve, *times, bsp, mw, *own)


def owed_mw(rows: Iterable[Obligation], period: Period) -> Owed:
    owed: Owed = defaultdict(Counter)
    for row in rows:
        owed[row.bsp, (row.zone, row.product, row.direction)].update(
            dict.fromkeys(period.span(row), row.volume_mw)
        )
    return owed


def above_prequalified(
    rows: Iterable[Obligation], period: Period, prequalified: Sequence[PrequalifiedVolume]
) -> Iterator[str]:
    """If no BSP is listed, any may owe any volume."""
    allowed_mw = {(row.bsp, row.reserve): row.volume_mw for row in prequalified}
    for (bsp, reserve), by_mtu in sorted(owed_mw(rows, period).items()) if prequalified else ():
        if by_mtu and max(by_mtu.values()) > allowed_mw.get((bsp, reserve), 0):
            zone, product, direction = reserve
            at = local_text(period.start_of(max(sorted(by_mtu), key=by_mtu.__getitem__)))
            yield f"{bsp} would owe more {product} {direction} in {zone} at {at} than it is prequalified for."


def offered_again(bids: Iterable[Bid], earlier: Iterable[Obligation]) -> Iterator[str]:
    """The bids that offer MW which were awarded under the same id."""
    awarded = defaultdict(list)
    for row in earlier:
        awarded[row.bsp, row.bid_id, row.zone, row.product, row.direction].append(row)
    for bid in bids if awarded else ():
        rows = awarded.get((*bid.key, bid.zone, bid.product, bid.direction), ())
        clashes = [
            r for r in rows if r.start < bid.end and bid.start < r.end and r.unawarded_mw < bid.volume_mw
        ]
        if clashes:
            row = min(clashes, key=lambda row: row.unawarded_mw)
            yield (
                f"The bid {quoted(bid.bid_id)} of {bid.bsp} has been awarded {row.volume_mw} MW at "
                f"{local_text(max(row.start, bid.start))} already. Only {row.unawarded_mw} MW are left."
            )
