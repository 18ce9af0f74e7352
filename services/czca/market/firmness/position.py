"""What capacity management must know: each product's CZC, what is left for trade, and any excess."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from czca.market.amounts import ZERO, Fine
from czca.market.auction import BorderMtu
from czca.market.firmness.entries import Entry, Firmness, LedgerPage
from czca.market.inputs.rows import BorderRow, NetworkElement
from czca.market.margins import Margins, fine
from czca.market.periods import QUARTER, Period, local_text
from czca.market.products import Border, Direction, Product

_MOST_INTERVALS = 12


@dataclass(frozen=True, slots=True)
class ProductPosition:
    product: Product
    direction: Direction
    allocated_mw: int
    """What belongs to balancing now: held, used and released together."""
    provisional_mw: int
    """The part of `held_mw` that step 2 may yet return."""
    held_mw: int
    used_mw: int
    released_mw: int


@dataclass(frozen=True, slots=True)
class BorderPosition(BorderRow):
    """A border direction in one quarter hour, over all auctions."""

    products: tuple[ProductPosition, ...]
    capacity_mw: Fine | None
    left_for_trade_mw: Fine | None
    """For day-ahead and intraday trade together. None while the capacity is unknown."""


def positions(page: LedgerPage) -> tuple[BorderPosition, ...]:
    return tuple(
        _position(page, start, capacity_mw)
        for start, capacity_mw in zip(page.quarters, page.capacity_mw, strict=True)
    )


def _position(page: LedgerPage, start: datetime, capacity_mw: Decimal | None) -> BorderPosition:
    entries = [entry for entry in page.entries if entry.covers(start)]
    products = []
    for reserve in sorted({(entry.product, entry.direction) for entry in entries}):
        own = [entry for entry in entries if (entry.product, entry.direction) == reserve]
        products.append(
            ProductPosition(
                *reserve,
                allocated_mw=sum(entry.reserved_mw for entry in own),
                provisional_mw=sum(entry.held_mw for entry in own if entry.state is Firmness.PROVISIONAL),
                held_mw=sum(entry.held_mw for entry in own),
                used_mw=sum(entry.used_mw for entry in own),
                released_mw=sum(entry.released_mw for entry in own),
            )
        )
    reserved_mw = sum(entry.reserved_mw for entry in entries)
    left_mw = None if capacity_mw is None else max(ZERO, capacity_mw - reserved_mw)
    return BorderPosition(
        page.from_zone, page.to_zone, start, start + QUARTER, tuple(products), capacity_mw, left_mw
    )


@dataclass(frozen=True, slots=True)
class ElementPosition:
    """The margin that one auction's CZC takes of a network element, in one MTU (Core 5(2)(f))."""

    auction_id: str
    element: str
    start: datetime
    end: datetime
    balancing_mw: Fine


def element_positions(
    auction_id: str,
    elements: Iterable[NetworkElement],
    zones: Iterable[str],
    period: Period,
    entries: Iterable[Entry],
) -> list[ElementPosition]:
    """None are of zero."""
    reserved_mw: Counter[BorderMtu] = Counter()
    for entry in entries:
        if entry.auction_id == auction_id:
            reserved_mw.update(
                {BorderMtu(*entry.border, mtu): entry.reserved_mw for mtu in period.span(entry)}
            )
    margins = Margins.of((row for row in elements if period.span(row)), zones, period)
    rows = zip(margins.name.tolist(), margins.mtu.tolist(), margins.load(reserved_mw).tolist(), strict=True)
    return [
        ElementPosition(auction_id, name, *period.interval(mtu), fine(load))
        for name, mtu, load in rows
        if load
    ]


@dataclass(frozen=True, slots=True)
class Excess:
    """A border has less capacity than balancing counts on."""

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
            place = Border(page.from_zone, page.to_zone), start, start + QUARTER
            yield Excess(*place, int(capacity_mw), excess_mw, min(excess_mw, firm_mw), auction_ids)


def joined_excesses(of_one_border: Iterable[Excess]) -> list[Excess]:
    joined: list[Excess] = []
    for each in sorted(of_one_border, key=lambda excess: excess.start):
        if joined and joined[-1] == replace(each, start=joined[-1].start, end=each.start):
            joined[-1] = replace(joined[-1], end=each.end)
        else:
            joined.append(each)
    return joined


def proposal(of_one_border: Iterable[Excess]) -> str:
    joined = joined_excesses(of_one_border)
    listed = joined[:_MOST_INTERVALS]
    sentences = [f"{joined[0].border} has less capacity than balancing holds.", *map(_sentence, listed)]
    if len(joined) > len(listed):
        sentences.append(f"czc-positions shows {len(joined) - len(listed)} more such intervals.")
    if any(each.curtailable_mw for each in joined):
        sentences.append("Nothing is cut until somebody confirms this with `czca curtail`.")
    if any(each.curtailable_mw < each.excess_mw for each in joined):
        sentences.append("Provisional CZC can be cut once it is firm; what is used or taken up cannot.")
    return " ".join(sentences)


def _sentence(excess: Excess) -> str:
    cure = f"curtail {excess.curtailable_mw} MW" if excess.curtailable_mw else "none can be curtailed yet"
    return (
        f"From {local_text(excess.start)} to {local_text(excess.end)} it has {excess.capacity_mw} MW for "
        f"{excess.capacity_mw + excess.excess_mw} MW: {cure}."
    )
