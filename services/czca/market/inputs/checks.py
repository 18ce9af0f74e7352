"""What bids and other rows must satisfy to enter an auction, from files and from the live intake alike.

The checks are lazy, so a caller may stop at any number of violations. Each runs once for every distinct value
of a column, which keeps half a million bids quick. `registry.py` says which table gets which check.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, fields, replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from czca.market.columns import Column, Columns, Integers, Mask, groups
from czca.market.inputs.bids import Bid, BidKind, link_violations
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import DayAheadPrice, Demand, EnergyOrder, HeldCzc, NetworkElement, ProductLimit
from czca.market.inputs.zone_demand import stretches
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

_QUARTER_HOUR = 15


class RowViolation(NamedTuple):
    """Why the row at `index` cannot be taken. The reason may quote a bid's price, so keep it out of logs."""

    index: int  # type: ignore[assignment]  # hides tuple.index, which no one needs here
    field: str
    reason: str


Check = Callable[[Sequence[Any], RuleBook, Period], Iterator[RowViolation]]
"""It takes rows of one kind, as they are or as `Columns`."""


class _Rows:
    """Some rows of a table, and the index that each has in the whole."""

    def __init__(self, rows: Sequence[Any], indexes: Integers | None = None) -> None:
        self.table = rows if isinstance(rows, Columns) else Columns.of(type(rows[0]), rows)
        self.indexes = np.arange(len(rows)) if indexes is None else indexes

    def only(self, kept: Mask) -> "_Rows":
        return self if kept.all() else _Rows(self.table.take(kept), self.indexes[kept])

    def violation(self, row: int, field: str, reason: str) -> RowViolation:
        return RowViolation(int(self.indexes[row]), field, reason)

    def check(self, field: str, why: Callable[..., str | None], *read: str) -> Iterator[RowViolation]:
        """Blame `field` wherever `why` objects to the fields in `read`, by default that field alone."""
        if read:
            column = self.table.together(*read)
            reasons = [why(*values) for values in column.values]
        else:
            column = self.table.column(field)
            reasons = [None if value is None else why(value) for value in column.values]
        if any(reasons):
            by_row = enumerate(Column(reasons, column.codes).tolist())
            yield from (self.violation(row, field, reason) for row, reason in by_row if reason)

    def series(self, key: Sequence[str]) -> Integers:
        """For each row, the first row that agrees with it in these fields."""
        group, first = groups(*(self.table.column(name).codes for name in key))
        return first[group]


def bid_violations(bids: Sequence[Bid], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """Of an auction's bids, or of one submission's. Parents must be among these bids."""
    if len(bids) > MAX_BIDS:
        yield RowViolation(MAX_BIDS, "bid_id", f"an auction takes at most {MAX_BIDS:,} bids.")
    elif bids:
        rows = _Rows(bids)
        timely = yield from _cell_violations(rows, rules, period.mtu_minutes)
        yield from _delivery_violations(timely, rules, period)
        yield from _kind_violations(timely, rules)
        yield from rows.check("order_id", lambda _: _why_not_combined(rules))
        yield from _tso_violations(rows, rules)
        yield from map(RowViolation._make, link_violations(rows.table))


def reference_bid_violations(bids: Sequence[Bid], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """Of earlier days' bids. An id may come again on another day."""
    if not bids:
        return
    rows = _Rows(bids)
    timely = yield from _cell_violations(rows, rules, period.mtu_minutes)
    yield from timely.check("end", _too_long, "start", "end")
    plain = "a reference bid cannot be combined with an order. Add its energy profit to its price instead."
    yield from rows.check("order_id", lambda _: plain)
    late = "a reference bid lies before the contracting period. Put the auction's own bids with the bids."
    yield from timely.check("start", lambda start: late if start >= period.start else None)
    ids_repeat = (rows.series(("bsp", "bid_id")) != rows.indexes).any()
    days = timely.table.column("start").map(lambda start: local_day(start) if ids_repeat else None).codes
    for day in dict.fromkeys(days.tolist()):
        auction = timely.only(days == day)
        yield from (auction.violation(*violation) for violation in link_violations(auction.table))


def unit_offer_violations(
    offers: Sequence[UnitOffer], rules: RuleBook, period: Period
) -> Iterator[RowViolation]:
    """Of offers before their conversion, which reports by itself what gives no bid."""
    if offers:
        rows = _Rows(offers)
        timely = yield from _cell_violations(rows, rules, period.mtu_minutes)
        yield from _delivery_violations(timely, rules, period)
        yield from _tso_violations(rows, rules)


def demand_violations(demand: Sequence[Demand], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    """In a shared zone, each TSO's rows are a series of their own."""
    check = SeriesCheck(("zone", "product", "direction"), "If both are needed, give their sum.")
    if not (demand and (shared := rules.parties.shared_zones)):
        yield from check(demand, rules, period)
        return
    rows = [row if row.zone in shared else replace(row, tso=None) for row in demand]
    yield from _tso_violations(_Rows(demand), rules)
    yield from (
        _Rows(demand).only(np.array([row.zone not in shared for row in rows])).check("tso", text_violation)
    )
    is_sound = True
    advice = "If two TSOs share the zone, name each row's in the column tso. If one needs both, give the sum."
    for violation in SeriesCheck((*check.key, "tso"), advice)(rows, rules, period):
        is_sound = False
        yield violation
    if is_sound:
        yield from dict.fromkeys(_sum_violations(rows, rules))


def _sum_violations(rows: Sequence[Demand], rules: RuleBook) -> Iterator[RowViolation]:
    """The clearing has one volume and one price for a zone's demand. The later row is blamed."""
    for stretch in stretches(rows, rules.parties.shared_zones):
        needs = [(index, rows[index]) for index in stretch.indexes if rows[index].volume_mw]
        if sum(row.volume_mw for _, row in needs) > MAX_MW:
            yield RowViolation(
                needs[-1][0], "volume_mw", f"the zone's TSOs need more than {MAX_MW:,} MW in all."
            )
        prices = [rules.price_limit if row.price is None else row.price for _, row in needs]
        for (index, row), price in zip(needs, prices, strict=True):
            if price != prices[0]:
                reason = (
                    f"{needs[0][1].tso or 'another row'} gives {prices[0]:.2f} for the same time, and the "
                    f"demand of {row.zone} can have only one price. Give the same. To change it in a live "
                    "auction, the other TSOs first send 0 MW."
                )
                yield RowViolation(index, "price", reason)


def _tso_violations(rows: _Rows, rules: RuleBook) -> Iterator[RowViolation]:
    def why(zone: str, tso: str | None) -> str | None:
        if tso in rules.parties.tsos_of(zone) or zone not in shared:
            return None
        given = "it is not given" if tso is None else f"{quoted(tso)} is no TSO of the zone"
        return f"{given}, and {rules.parties.ambiguity(zone)}"

    if shared := rules.parties.shared_zones:
        yield from rows.check("tso", why, "zone", "tso")


def before_sending(violations: Iterable[RowViolation], rows: Sequence[Any]) -> Iterator[RowViolation]:
    """Without those of rows that name no TSO, since the service may know it by their sender."""
    return (each for each in violations if each.field != "tso" or rows[each.index].tso is not None)


@dataclass(frozen=True, slots=True)
class SeriesCheck:
    """The check of a table of time series. Each cell is checked by its field's name and type.

    Rows may reach beyond the period. They may lie wholly outside it only if their series covers all of it:
    else a mistyped date would leave a hole.
    """

    key: tuple[str, ...]
    """Rows that agree in these fields are one series, and must not overlap. Without any, rows add up."""
    if_both_hold: str = ""
    """The advice for rows that overlap."""
    quarter_hours: bool = False
    """Times may be finer than the auction's MTU."""
    any_day: bool = False
    """Rows may lie on any day, and last up to a year."""
    history: bool = False
    """Rows lie before the period, and may be of any length."""

    def __call__(self, table: Sequence[Any], rules: RuleBook, period: Period) -> Iterator[RowViolation]:
        if not table:
            return
        rows, grid_minutes = _Rows(table), _QUARTER_HOUR if self.quarter_hours else period.mtu_minutes
        timely = yield from _cell_violations(rows, rules, grid_minutes)
        if not self.key:
            return
        series = timely.series(self.key)
        yield from self._overlaps(timely, series, period)
        if self.any_day:
            yield from timely.check("end", _too_long, "start", "end")
        elif timely is rows and not self.history:
            yield from _strays(timely, series, period)
        if rows.table.row_type is NetworkElement:
            delivered = timely.only(np.less(*period.spans(timely.table)))
            for field in ("start", "end"):
                yield from delivered.check(field, lambda instant: time_violation(instant, period.mtu_minutes))
        if rows.table.row_type is EnergyOrder:
            yield from timely.check("end", lambda a, b: _straddles(a, b, period), "start", "end")

    def _overlaps(self, rows: _Rows, series: Integers, period: Period) -> Iterator[RowViolation]:
        starts, ends = rows.table.column("start"), rows.table.column("end")
        # All series lie on one axis of minutes, each thousands of years after the one before.
        start, end = (
            (series << 32) + times.array(lambda instant: (instant - period.start) // timedelta(minutes=1))
            for times in (starts, ends)
        )
        order = np.argsort(start, kind="stable")
        reach = np.maximum.accumulate(end[order])
        for before in np.flatnonzero(start[order[1:]] < reach[:-1]).tolist():
            furthest = int(order[np.searchsorted(reach, reach[before])])
            other = f"{local_text(starts[furthest])} to {local_text(ends[furthest])}"
            reason = f"it overlaps the row from {other} with the same {', '.join(self.key)}."
            advice = f"If one corrects the other, keep that one. {self.if_both_hold}"
            yield rows.violation(order[before + 1], "start", f"{reason} {advice}".strip())


def _cell_violations(rows: _Rows, rules: RuleBook, grid_minutes: int) -> Generator[RowViolation, None, _Rows]:
    """What is wrong with a row by itself. Returns the rows whose times can be worked with."""
    yield from _value_violations(rows, rules)
    timely = np.ones(len(rows.indexes), bool)
    for violation in _time_violations(rows, grid_minutes):
        timely[violation.index] = False
        yield violation
    return rows.only(timely)


def _between(least: Decimal | int, most: Decimal | int, places: int) -> Callable[[Decimal | int], str | None]:
    return lambda value: number_violation(value, least, most, places)


def _value_violations(rows: _Rows, rules: RuleBook) -> Iterator[RowViolation]:
    kind, names = rows.table.row_type, rows.table.names
    for field in fields(kind):
        if why := _field_check(kind, field, rules):
            yield from rows.check(field.name, why)
    for pair in (("from_zone", "to_zone"), ("provider", "receiver")):
        if pair[0] in names:
            same = "it is on both sides of the border. Name two zones."
            yield from rows.check(pair[1], lambda a, b, same=same: same if a == b else None, *pair)
    for least in ("min_volume_mw", "min_local_mw"):
        if least in names:
            yield from rows.check(least, _above_volume, least, "volume_mw")
    if kind is ProductLimit:
        read = ("provider", "receiver", "product", "max_mw")
        yield from rows.check("product", lambda *row: _fcr_off_dc(rules, *row), *read)
    if kind is NetworkElement:
        yield from _ptdf_violations(rows.table.column("ptdf").tolist(), rules)


def _field_check(kind: type, field: Field[Any], rules: RuleBook) -> Callable[[Any], str | None] | None:
    name = field.name
    if name in ZONE_FIELDS and kind is not HeldCzc:  # which may be held in any cooperation
        # A downloaded price file has more zones than the cooperation.
        known = {*rules.zones, *(EIC_CODES if kind is DayAheadPrice else ())}
        return lambda zone: None if zone in known else _not_listed(zone, "zones", rules.zones)
    if field.type in (str, str | None):
        return text_violation
    if name == "product":
        return lambda it: None if it in rules.products else _not_listed(it, "products", rules.products)
    if (kind is UnitOffer and name.endswith("_mw")) or name == "ram_mw":
        return _between(-MAX_MW, MAX_MW, 6)  # storage consumes, and an element can be overloaded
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


def _ptdf_violations(ptdfs: Sequence[Mapping[str, Decimal]], rules: RuleBook) -> Iterator[RowViolation]:
    zone_violation, factor_violation = cache(text_violation), cache(_between(-MAX_PTDF, MAX_PTDF, 6))
    for index, ptdf in enumerate(ptdfs):
        for zone in rules.zones:
            if zone not in ptdf:
                others = [f"ptdf_{name}" for name in ptdf if name not in (*rules.zones, *EIC_CODES)]
                rename = (
                    f"If {' or '.join(map(quoted, others[:5]))} is this zone's, rename it. " if others else ""
                )
                advice = f"{rename}Give 0 only if the zone's net position does not load the element."
                yield RowViolation(index, f"ptdf_{zone}", f"every zone needs a PTDF. {advice}")
        for zone, factor in ptdf.items():
            if reason := zone_violation(zone):
                yield RowViolation(index, "ptdf", reason)
            elif reason := factor_violation(factor):
                yield RowViolation(index, f"ptdf_{zone}", reason)


def _time_violations(rows: _Rows, grid_minutes: int) -> Iterator[RowViolation]:
    why = cache(lambda instant: time_violation(instant, grid_minutes))

    def backwards(start: datetime, end: datetime) -> str | None:
        if why(start) or why(end) or start < end:
            return None
        return f"{local_text(end)} is not after the start, {local_text(start)}."

    for field in ("start", "end"):
        yield from rows.check(field, why)
    yield from rows.check("end", backwards, "start", "end")


def _delivery_violations(offers: _Rows, rules: RuleBook, period: Period) -> Iterator[RowViolation]:
    def ends_late(start: datetime, end: datetime) -> str | None:
        return _outside(end, period) if start < period.end < end else None

    yield from offers.check(
        "start", lambda at: None if period.start <= at < period.end else _outside(at, period)
    )
    yield from offers.check("end", ends_late, "start", "end")
    yield from offers.check("end", lambda start, end: _validity_violation(end - start, rules), "start", "end")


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


def _why_not_combined(rules: RuleBook) -> str | None:
    if rules.method is not Method.CO_OPTIMISED:
        return (
            f"a bid can be combined with a day-ahead order only under co_optimised, not under {rules.method} "
            "(All TSOs 13(2)(f)). Leave it empty, and add the energy profit to the price."
        )
    return None if rules.bids.combined else "the cooperation takes no combined bids. Leave it empty."


def _kind_violations(bids: _Rows, rules: RuleBook) -> Iterator[RowViolation]:
    mtu = timedelta(minutes=rules.mtu_minutes)
    marks: dict[BidKind, tuple[tuple[str, ...], Callable[..., object]]] = {
        BidKind.DIVISIBLE: (("min_volume_mw",), lambda least_mw: not least_mw),
        BidKind.MINIMUM: (("min_volume_mw",), bool),
        BidKind.BLOCK: (("end", "start"), lambda end, start: end - start > mtu),
        BidKind.EXCLUSIVE: (("exclusive_group",), bool),
        BidKind.LINKED: (("linked_group",), bool),
        BidKind.CHILD: (("parent_bid_id",), bool),
    }
    for kind, (read, is_of_kind) in marks.items():
        if kind not in rules.bids.kinds:
            reason = _not_listed(kind, "kinds of bid", rules.bids.kinds)
            column = bids.table.together(*read)
            marked = np.array([is_of_kind(*values) for values in column.values], bool)[column.codes]
            yield from (bids.violation(row, read[0], reason) for row in np.flatnonzero(marked).tolist())


def _strays(rows: _Rows, series: Integers, period: Period) -> Iterator[RowViolation]:
    first, last = period.spans(rows.table)
    mtus = np.maximum(last - first, 0)
    strays = np.flatnonzero((mtus == 0) & (np.bincount(series, mtus)[series] < len(period.mtus)))
    for row in strays[np.argsort(series[strays], kind="stable")].tolist():
        where = _outside(rows.table.column("start")[row], period)
        yield rows.violation(row, "start", f"{where} Correct the date, or delete the row.")
