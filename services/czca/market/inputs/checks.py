"""What bids and other rows must satisfy to enter an auction, from files and from the live intake alike.

The checks are lazy, so a caller may stop at any number of faults. Each runs once for every distinct value
of a column, which keeps half a million bids quick.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import datetime, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

from czca.market.inputs.bid_links import link_violations
from czca.market.inputs.bids import Bid, BidKind
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import (
    Capacity,
    DayAheadPrice,
    Demand,
    EnergyOrder,
    EnergyValue,
    HeldCzc,
    NetworkElement,
    ProductLimit,
)
from czca.market.periods import Period, local_day, local_text
from czca.market.products import Product
from czca.market.rules.rulebook import Method, RuleBook
from czca.market.value_checks import (
    MAX_MW,
    MAX_PERIOD_DAYS,
    MAX_PRICE,
    number_violation,
    quoted,
    text_violation,
    time_violation,
)
from czca.market.zones import EIC_CODES, ZONE_FIELDS

MAX_BIDS = 2_000_000
"""In one auction."""
MAX_PTDF = 10

Row = Demand | Capacity | ProductLimit | EnergyValue | DayAheadPrice | NetworkElement | EnergyOrder | HeldCzc

_SERIES: Mapping[type, tuple[str, ...]] = {
    Demand: ("zone", "product", "direction"),
    Capacity: ("from_zone", "to_zone"),
    ProductLimit: ("provider", "receiver", "product", "direction"),
    EnergyValue: ("from_zone", "to_zone"),
    DayAheadPrice: ("zone",),
    NetworkElement: ("element",),
    EnergyOrder: ("order_id",),
}
"""Rows that agree in these fields must not overlap."""

_IF_BOTH_HOLD: Mapping[type, str] = {
    Demand: "If both are needed, give their sum.",
    Capacity: "If they are two lines of the border, give their sum.",
    NetworkElement: "If they are two constraints, as of a line under two outages, give each its own name.",
    EnergyOrder: "If they are two orders, give each its own id.",
}

_NAMES = ("bid_id", "bsp", "exclusive_group", "linked_group", "parent_bid_id", "element", "order_id", "unit")
_QUARTER_HOUR = 15


class RowViolation(NamedTuple):
    """Why the row at `index` cannot be taken. The reason may quote a bid's price, so keep it out of logs."""

    index: int  # type: ignore[assignment]  # hides tuple.index, which no one needs here
    field: str
    reason: str


def bid_violations(bids: Sequence[Bid], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """The faults of an auction's bids, or of one submission's. Parents must be among these bids."""
    if len(bids) > MAX_BIDS:
        yield RowViolation(MAX_BIDS, "bid_id", f"an auction takes at most {MAX_BIDS:,} bids.")
        return
    yield from _value_violations(bids, rules)
    untimely = list(_time_violations(bids, period.mtu_minutes))
    yield from untimely
    timely = _without(bids, untimely)
    yield from _delivery_violations(timely, rules, period)
    yield from _kind_violations(timely, rules)
    yield from map(RowViolation._make, link_violations(dict(enumerate(bids))))


def reference_bid_violations(bids: Sequence[Bid], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """The faults of earlier days' bids. An id may come again on another day."""
    yield from _value_violations(bids, rules)
    untimely = list(_time_violations(bids, period.mtu_minutes))
    yield from untimely
    timely = _without(bids, untimely)
    yield from _check(timely, "end", _too_long, "start", "end")
    late = "a reference bid lies before the contracting period. Put the auction's own bids with the bids."
    yield from _check(timely, "start", lambda start: late if start >= period.start else None)
    ids_repeat = len({bid.key for bid in bids}) < len(bids)
    auctions: dict[object, dict[int, Bid]] = defaultdict(dict)
    for index, bid in timely.items():
        auctions[local_day(bid.start) if ids_repeat else None][index] = bid
    for auction in auctions.values():
        yield from map(RowViolation._make, link_violations(auction))


def row_violations(rows: Sequence[Row], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """The faults of rows of one kind.

    Prices, network elements and orders may lie on any day. Other rows may reach beyond the period. They may
    lie wholly outside it only if their series covers all of it: else a mistyped date would leave a hole.
    """
    if not rows:
        return
    kind = type(rows[0])
    yield from _value_violations(rows, rules)
    finer = kind in (DayAheadPrice, NetworkElement, HeldCzc)
    untimely = list(_time_violations(rows, _QUARTER_HOUR if finer else period.mtu_minutes))
    yield from untimely
    timely = _without(rows, untimely)
    if kind is HeldCzc:
        return
    series = _series(timely, _SERIES[kind])
    yield from _overlaps(timely, series, _SERIES[kind])
    if kind in (DayAheadPrice, NetworkElement, EnergyOrder):
        yield from _check(timely, "end", _too_long, "start", "end")
    elif not untimely:
        yield from _strays(timely, series, period)
    if kind is NetworkElement:
        delivered = {i: row for i, row in timely.items() if period.span(row)}
        for field in ("start", "end"):
            yield from _check(delivered, field, lambda instant: time_violation(instant, period.mtu_minutes))
    if kind is EnergyOrder:
        yield from _check(timely, "end", lambda a, b: _straddles(a, b, period), "start", "end")


def unit_offer_violations(
    offers: Sequence[UnitOffer], rules: RuleBook, period: Period
) -> Iterator[RowViolation]:
    """The faults of offers before their conversion, which reports by itself what gives no bid."""
    yield from _value_violations(offers, rules)
    untimely = list(_time_violations(offers, period.mtu_minutes))
    yield from untimely
    yield from _delivery_violations(_without(offers, untimely), rules, period)


def capacity_history_violations(rows: Sequence[Capacity], rules: RuleBook) -> Iterator[RowViolation]:
    """The faults of the capacities from which a yearly figure is worked out."""
    yield from _value_violations(rows, rules)
    untimely = list(_time_violations(rows, _QUARTER_HOUR))
    yield from untimely
    timely = _without(rows, untimely)
    yield from _overlaps(timely, _series(timely, _SERIES[Capacity]), _SERIES[Capacity])


def _check(
    rows: Sequence[Any] | dict[int, Any], field: str, why: Callable[..., str | None], *read: str
) -> Iterator[RowViolation]:
    """Blame `field` wherever `why` objects to the fields in `read`, by default that field alone."""
    indexes, listed = (rows, rows.values()) if isinstance(rows, dict) else (range(len(rows)), rows)
    values = list(map(attrgetter(*read or [field]), listed))
    reasons = {
        value: reason
        for value in set(values)
        if value is not None and (reason := why(*value) if read else why(value))
    }
    if reasons:
        yield from (
            RowViolation(i, field, reasons[v]) for i, v in zip(indexes, values, strict=True) if v in reasons
        )


def _without(rows: Sequence[Any], violations: Iterable[RowViolation]) -> dict[int, Any]:
    kept = dict(enumerate(rows))
    for violation in violations:
        kept.pop(violation.index, None)
    return kept


def _between(least: Decimal | int, most: Decimal | int, places: int) -> Callable[[Decimal | int], str | None]:
    return lambda value: number_violation(value, least, most, places)


def _value_violations(rows: Sequence[Any], rules: RuleBook) -> Iterator[RowViolation]:
    if not rows:
        return
    kind = type(rows[0])
    names = [field.name for field in fields(kind)]
    for name in names:
        if why := _field_check(kind, name, rules):
            yield from _check(rows, name, why)
    for pair in (("from_zone", "to_zone"), ("provider", "receiver")):
        if pair[0] in names:
            same = "it is on both sides of the border. Name two zones."
            yield from _check(rows, pair[1], lambda a, b, same=same: same if a == b else None, *pair)
    for least in ("min_volume_mw", "min_local_mw"):
        if least in names:
            yield from _check(rows, least, _above_volume, least, "volume_mw")
    if kind is ProductLimit:
        read = ("provider", "receiver", "product", "max_mw")
        yield from _check(rows, "product", lambda *row: _fcr_off_dc(rules, *row), *read)
    if kind is NetworkElement:
        yield from _ptdf_violations(rows, rules)


def _field_check(kind: type, name: str, rules: RuleBook) -> Callable[[Any], str | None] | None:
    if name in _NAMES or (kind is HeldCzc and name in ZONE_FIELDS):  # of any cooperation
        return text_violation
    if name in ZONE_FIELDS:
        # A downloaded price file has more zones than the cooperation.
        known = {*rules.zones, *(EIC_CODES if kind is DayAheadPrice else ())}
        return lambda zone: None if zone in known else _not_listed(zone, "zones", rules.zones)
    if name == "product":
        return lambda it: None if it in rules.products else _not_listed(it, "products", rules.products)
    if kind is UnitOffer and name.endswith("_mw"):
        return _between(-MAX_MW, MAX_MW, 6)  # storage consumes
    if name.endswith(("_mw", "_mw_per_minute")):
        return _between(1 if (kind, name) == (Bid, "volume_mw") else 0, MAX_MW, 6)
    if name == "price" and kind in (Bid, Demand, UnitOffer):
        return _between(0, rules.price_limit, 2)
    if name == "price":
        return _between(-MAX_PRICE, MAX_PRICE, 6)
    return _between(0, MAX_PRICE, 6) if name in ("value", "shadow_price") else None


def _not_listed(value: str, what: str, listed: Iterable[str]) -> str:
    return f"{quoted(value)} is not among the rule book's {what}: {', '.join(listed)}."


def _above_volume(least_mw: int, volume_mw: int) -> str | None:
    return f"{least_mw} MW is more than the volume of {volume_mw} MW." if least_mw > volume_mw >= 0 else None


def _fcr_off_dc(rules: RuleBook, provider: str, receiver: str, product: Product, max_mw: int) -> str | None:
    if product is Product.FCR and max_mw and not rules.is_dc(provider, receiver):
        return "FCR gets CZC only over a DC line. If this border is one, give it dc = true in the rule book."
    return None


def _ptdf_violations(elements: Sequence[NetworkElement], rules: RuleBook) -> Iterator[RowViolation]:
    for index, element in enumerate(elements):
        for zone in rules.zones:
            if zone not in element.ptdf:
                others = [f"ptdf_{name}" for name in element.ptdf if name not in (*rules.zones, *EIC_CODES)]
                rename = (
                    f"If {' or '.join(map(quoted, others[:5]))} is this zone's, rename it. " if others else ""
                )
                advice = f"{rename}Give 0 only if the zone's net position does not load the element."
                yield RowViolation(index, f"ptdf_{zone}", f"every zone needs a PTDF. {advice}")
        for zone, factor in element.ptdf.items():
            if reason := text_violation(zone):
                yield RowViolation(index, "ptdf", reason)
            elif reason := number_violation(factor, -MAX_PTDF, MAX_PTDF, 6):
                yield RowViolation(index, f"ptdf_{zone}", reason)


def _time_violations(rows: Sequence[Any], grid_minutes: int) -> Iterator[RowViolation]:
    def backwards(start: datetime, end: datetime) -> str | None:
        if time_violation(start, grid_minutes) or time_violation(end, grid_minutes) or start < end:
            return None
        return f"{local_text(end)} is not after the start, {local_text(start)}."

    for field in ("start", "end"):
        yield from _check(rows, field, lambda instant: time_violation(instant, grid_minutes))
    yield from _check(rows, "end", backwards, "start", "end")


def _delivery_violations(offers: dict[int, Any], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    def ends_late(start: datetime, end: datetime) -> str | None:
        return _outside(end, period) if start < period.end < end else None

    yield from _check(
        offers, "start", lambda at: None if period.start <= at < period.end else _outside(at, period)
    )
    yield from _check(offers, "end", ends_late, "start", "end")
    yield from _check(
        offers, "end", lambda start, end: _validity_violation(end - start, rules), "start", "end"
    )


def _outside(instant: datetime, period: Period) -> str:
    bounds = f"{local_text(period.start)} to {local_text(period.end)}"
    return f"{local_text(instant)} is outside the contracting period, {bounds}."


def _too_long(start: datetime, end: datetime) -> str | None:
    too_long = (end - start).days > MAX_PERIOD_DAYS
    return f"the row lasts more than {MAX_PERIOD_DAYS} days. Check its dates." if too_long else None


def _straddles(start: datetime, end: datetime, period: Period) -> str | None:
    if start < period.start < end or start < period.end < end:
        return "the order lies partly outside the contracting period. Split it at the period's edge."
    return None


def _validity_violation(validity: timedelta, rules: RuleBook) -> str | None:
    minutes = validity // timedelta(minutes=1)
    shortest, longest = rules.bids.min_validity_minutes, rules.bids.max_validity_minutes
    lasts = f"the bid lasts {minutes} minutes"
    if rules.method is Method.CO_OPTIMISED and minutes != rules.mtu_minutes:
        return f"{lasts}; under co-optimisation it must last exactly one MTU (All TSOs 3(4)). Split it."
    if shortest is not None and minutes < shortest:
        return f"{lasts}; the cooperation's shortest validity is {shortest}."
    if longest is not None and minutes > longest:
        return f"{lasts}; the cooperation's longest validity is {longest}."
    return None


def _kind_violations(bids: dict[int, Bid], rules: RuleBook) -> Iterator[RowViolation]:
    mtu = timedelta(minutes=rules.mtu_minutes)
    marks: dict[BidKind, tuple[str, Callable[[Bid], object]]] = {
        BidKind.DIVISIBLE: ("min_volume_mw", lambda bid: not bid.min_volume_mw),
        BidKind.MINIMUM: ("min_volume_mw", lambda bid: bid.min_volume_mw),
        BidKind.BLOCK: ("end", lambda bid: bid.end - bid.start > mtu),
        BidKind.EXCLUSIVE: ("exclusive_group", lambda bid: bid.exclusive_group),
        BidKind.LINKED: ("linked_group", lambda bid: bid.linked_group),
        BidKind.CHILD: ("parent_bid_id", lambda bid: bid.parent_bid_id),
    }
    for kind, (field, is_of_kind) in marks.items():
        if kind not in rules.bids.kinds:
            reason = _not_listed(kind, "kinds of bid", rules.bids.kinds)
            yield from (RowViolation(index, field, reason) for index, bid in bids.items() if is_of_kind(bid))


def _series(rows: dict[int, Any], key_fields: Sequence[str]) -> list[list[int]]:
    key = attrgetter(*key_fields)
    series = defaultdict(list)
    for index, row in rows.items():
        series[key(row)].append(index)
    return list(series.values())


def _overlaps(
    rows: dict[int, Any], series: list[list[int]], key_fields: Sequence[str]
) -> Iterator[RowViolation]:
    for indexes in series:
        if len(indexes) == 1:
            continue
        first, *later = sorted(indexes, key=lambda index: rows[index].start)
        reach = rows[first]
        for index in later:
            row = rows[index]
            if row.start < reach.end:
                other = f"{local_text(reach.start)} to {local_text(reach.end)}"
                reason = f"it overlaps the row from {other} with the same {', '.join(key_fields)}."
                advice = f"If one corrects the other, keep that one. {_IF_BOTH_HOLD.get(type(row), '')}"
                yield RowViolation(index, "start", f"{reason} {advice}".strip())
            if row.end > reach.end:
                reach = row


def _strays(rows: dict[int, Any], series: list[list[int]], period: Period) -> Iterator[RowViolation]:
    for indexes in series:
        spans = {index: period.span(rows[index]) for index in indexes}
        if sum(map(len, spans.values())) < len(period.mtus):
            for index, span in spans.items():
                if not span:
                    where = _outside(rows[index].start, period)
                    yield RowViolation(index, "start", f"{where} Correct the date, or delete the row.")
