"""Where a border has less capacity than balancing counts on, and the curtailment that would end it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from czca.market.firmness.entries import QUARTER, Firmness, LedgerPage
from czca.market.periods import local_text
from czca.market.products import Border

_MOST_INTERVALS = 12


@dataclass(frozen=True, slots=True)
class Excess:
    border: Border
    start: datetime
    end: datetime
    capacity_mw: int
    excess_mw: int
    """What is held, used and taken up beyond the capacity."""
    curtailable_mw: int
    """The part of that which is firm and held."""
    auction_ids: tuple[str, ...]

    def is_worse_than(self, earlier: "Excess | None") -> bool:
        return (
            earlier is None
            or self.excess_mw > earlier.excess_mw
            or self.curtailable_mw > earlier.curtailable_mw
        )


def excesses(page: LedgerPage, now: datetime | None) -> Iterator[Excess]:
    """One for each quarter hour that is not over."""
    for start, capacity_mw in zip(page.quarters, page.capacity_mw, strict=True):
        if capacity_mw is None or (now and start + QUARTER <= now):
            continue
        entries = [entry for entry in page.entries if entry.covers(start) and entry.committed_mw]
        if (excess_mw := sum(entry.committed_mw for entry in entries) - int(capacity_mw)) > 0:
            firm_mw = sum(entry.held_mw for entry in entries if entry.state is Firmness.FIRM)
            auction_ids = tuple(sorted({entry.auction_id for entry in entries}))
            border = Border(page.from_zone, page.to_zone)
            yield Excess(
                border,
                start,
                start + QUARTER,
                int(capacity_mw),
                excess_mw,
                min(excess_mw, firm_mw),
                auction_ids,
            )


def proposal(of_one_border: Iterable[Excess]) -> str:
    joined: list[Excess] = []
    for each in sorted(of_one_border, key=lambda excess: excess.start):
        if joined and joined[-1] == replace(each, start=joined[-1].start, end=each.start):
            joined[-1] = replace(joined[-1], end=each.end)
        else:
            joined.append(each)
    listed = joined[:_MOST_INTERVALS]
    sentences = [f"{joined[0].border} has less capacity than balancing holds.", *map(_sentence, listed)]
    if len(joined) > len(listed):
        sentences.append(f"czc-positions shows {len(joined) - len(listed)} more such intervals.")
    if any(each.curtailable_mw for each in joined):
        sentences.append("Nothing is cut until a TSO confirms this with a `curtail` report.")
    if any(each.curtailable_mw < each.excess_mw for each in joined):
        sentences.append("Provisional CZC can be cut once it is firm; what is used or taken up cannot.")
    return " ".join(sentences)


def _sentence(excess: Excess) -> str:
    cure = f"curtail {excess.curtailable_mw} MW" if excess.curtailable_mw else "none can be curtailed yet"
    return (
        f"From {local_text(excess.start)} to {local_text(excess.end)} it has {excess.capacity_mw} MW for "
        f"{excess.capacity_mw + excess.excess_mw} MW: {cure}."
    )
