"""How two results of one auction differ."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from czca.market.amounts import ZERO, Euros
from czca.market.result import Result

FIGURE_NAMES = {
    "demand_mw": "Demand, MW",
    "czc_mw": "CZC, MW",
    "accepted_mw": "Accepted, MW",
    "shortfall_mw": "Shortfall, MW",
    "price": "Price, EUR",
}
_Figures = dict[tuple[str, str, datetime, datetime], Decimal | int]
"""By figure, place, start and end."""


@dataclass(frozen=True, slots=True)
class FigureChange:
    figure: str
    """`demand_mw`, `accepted_mw`, `shortfall_mw`, `price` or `czc_mw`."""
    place: str
    """A zone or a border direction, with the product and its direction."""
    start: datetime
    end: datetime
    before: Decimal | int
    after: Decimal | int


@dataclass(frozen=True, slots=True)
class PaymentChange:
    bsp: str
    before: Euros
    after: Euros


@dataclass(frozen=True, slots=True)
class ResultChanges:
    """Only what differs. MTUs in a row with the same change are one."""

    figures: tuple[FigureChange, ...]
    payments: tuple[PaymentChange, ...]
    changed_bids: int
    """Those with other accepted MW."""
    paid_before: Euros
    """To all BSPs."""
    paid_after: Euros


def result_changes(old: Result, new: Result) -> ResultChanges:
    before, after = _figures(old), _figures(new)
    figures = (FigureChange(*key, before.get(key, 0), after.get(key, 0)) for key in sorted({*before, *after}))
    paid, due = _payments(old), _payments(new)
    accepted_mw = {(row.bsp, row.bid_id): row.accepted_mw for row in old.bids}
    return ResultChanges(
        tuple(_joined(each for each in figures if each.before != each.after)),
        tuple(
            PaymentChange(bsp, paid[bsp], due[bsp]) for bsp in sorted({*paid, *due}) if paid[bsp] != due[bsp]
        ),
        sum(row.accepted_mw != accepted_mw.get((row.bsp, row.bid_id), 0) for row in new.bids),
        sum(paid.values(), ZERO),
        sum(due.values(), ZERO),
    )


def _figures(result: Result) -> _Figures:
    found: _Figures = {}
    for row in result.zones:
        for name in ("demand_mw", "accepted_mw", "shortfall_mw", "price"):
            found[name, f"{row.zone}, {row.product} {row.direction}", row.start, row.end] = getattr(row, name)
    for each in result.allocations:
        place = f"{each.from_zone} to {each.to_zone}, {each.product} {each.direction}"
        found["czc_mw", place, each.start, each.end] = each.allocated_mw
    return found


def _payments(result: Result) -> defaultdict[str, Decimal]:
    paid: defaultdict[str, Decimal] = defaultdict(Decimal)
    for row in result.bids:
        paid[row.bsp] += row.remuneration
    return paid


def _joined(changes: Iterable[FigureChange]) -> Iterator[FigureChange]:
    last = None
    for each in changes:
        if last and last == replace(each, start=last.start, end=each.start):
            last = replace(last, end=each.end)
            continue
        if last:
            yield last
        last = each
    if last:
        yield last
