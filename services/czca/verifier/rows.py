"""Puts a result's rows on the auction's zones and MTUs, trusting nothing in them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import fields
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from czca.market.amounts import Euros, Fine
from czca.market.auction import Auction
from czca.market.columns import Columns, Integers, Mask, columns_of, spans
from czca.market.periods import local_text
from czca.market.result import DayAheadResult
from czca.market.zones import ZONE_FIELDS
from czca.verifier.arrays import NONE, Numbers, exact
from czca.verifier.axes import Axes, Key, Places

MOST_DIGITS = 18
LARGEST: int = 10**MOST_DIGITS


class Table:
    """A result's table, with the fields that must make sense before any rule can be applied to it."""

    def __init__(
        self,
        name: str,
        rows: Columns[Any],
        signed: Collection[str] = (),
        one_mtu: bool = True,
        optional: Collection[str] = (),
    ):
        self.name, self.rows, self.signed, self.one_mtu = name, rows, signed, one_mtu
        kinds = {field.name: field.type for field in fields(rows.row_type) if field.name not in optional}
        self.zones = [field for field in kinds if field in ZONE_FIELDS]
        self.numbers = [field for field in kinds if kinds[field] in (int, Euros, Fine)]
        self.whole = [field for field in kinds if kinds[field] is int and field not in signed]
        self.labels = [field for field in kinds if field not in (*self.zones, *self.numbers, "start", "end")]


def is_number(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and value.adjusted() < MOST_DIGITS
    return isinstance(value, int) and -LARGEST < value < LARGEST


def is_whole_mw(value: object) -> bool:
    return isinstance(value, int) and 0 <= value < LARGEST


def keys_of(rows: Columns[Any], *names: str) -> Iterator[Key]:
    return zip(*(rows.column(name).tolist() for name in names), strict=True)


class Placed(NamedTuple):
    """A result's table, and the number of its row for each place and MTU, bid or order."""

    table: Columns[Any]
    row: Integers

    def array(self, field: str, scale: int = 1) -> Numbers:
        """Zero where there is no row."""
        column = self.table.column(field)
        usable = exact((value if is_number(value) else 0 for value in column.values), scale)
        return np.append(usable[column.codes], 0)[self.row]


class UnusableRows(Exception):
    """Its arguments are the violations."""


class RowReader:
    """Collects a violation for each row that it cannot place, and leaves that row out."""

    def __init__(self, auction: Auction, day_ahead: DayAheadResult | None, *allocations: Table) -> None:
        tables = [t.rows for t in allocations] + ([columns_of(day_ahead, "flows")] if day_ahead else [])
        self.auction = auction
        self.axes = Axes(auction, (key for rows in tables for key in keys_of(rows, "from_zone", "to_zone")))
        self.violations: list[str] = []
        period = auction.period
        self.boundaries = {period.start_of(mtu): mtu for mtu in range(len(period.mtus) + 1)}

    def place(self, table: Table, places: Places) -> Placed:
        keys = places.rows(keys_of(table.rows, *table.zones, *table.labels))
        row, cell = self.cells(table, keys)
        found = np.full(places.shape, NONE)
        found.flat[cell] = row
        return Placed(table.rows, found)

    def cells(self, table: Table, keys: Integers) -> tuple[Integers, Integers]:
        """Each usable row with each of its cells: its key in an MTU that it covers."""
        first, end = (
            table.rows.column(field).array(lambda instant: self.boundaries.get(instant, NONE))
            for field in ("start", "end")
        )
        usable = np.ones(len(table.rows), bool)
        for broken, problem in self._problems(table, keys, np.where(first == NONE, 0, end - first)):
            if broken.any():
                self.refuse(table, np.flatnonzero(broken & usable), problem)
                usable &= ~broken
        row, mtu = spans(first, np.where(usable, end, first))
        cell = keys[row] * len(self.auction.period.mtus) + mtu
        if not np.diff(np.sort(cell)).all():
            taken: set[int] = set()
            for own in np.split(np.arange(len(row)), np.flatnonzero(np.diff(row)) + 1):
                usable[row[own]] = is_new = taken.isdisjoint(cell[own].tolist())
                taken.update(cell[own].tolist() if is_new else ())
            self.refuse(table, row[~usable[row]], "it is given twice")
        return row[usable[row]], cell[usable[row]]

    def refuse(self, table: Table, numbers: Iterable[int], problem: str) -> None:
        for row in map(table.rows.__getitem__, sorted(set(numbers))):
            zones = " to ".join(repr(getattr(row, field)) for field in table.zones)
            labels = [repr(str(getattr(row, field))) for field in table.labels]
            place = ", ".join([zones, *labels, instant_text(row.start)])
            self.violations.append(f"{table.name} {place}: {problem}.")

    def finish(self) -> None:
        if self.violations:
            raise UnusableRows(*self.violations)

    def _problems(self, table: Table, keys: Integers, length: Integers) -> Iterator[tuple[Mask, str]]:
        """A row is refused for the first that it has."""
        known, column = self.auction.rules.zones, table.rows.column
        zones = [column(f).array(lambda z: known.index(z) if z in known else NONE) for f in table.zones]
        for zone in zones:
            yield zone == NONE, "it names a zone that is not in the auction"
        for zone in zones[1:]:
            yield zone == zones[0], "it joins a zone to itself"
        yield length < 1, "it does not cover whole MTUs of the auction's period"
        if table.one_mtu:
            yield length > 1, "it covers more than one MTU"
        for field in table.whole:
            yield ~column(field).where(is_whole_mw), f"{field} is negative or not a whole number of MW"
        for field in sorted(table.numbers, key=table.signed.__contains__):
            yield ~column(field).where(is_number), f"{field} is not a usable number"
            if field not in table.signed:
                yield column(field).where(lambda n: is_number(n) and n < 0), f"{field} is negative"
        yield keys == NONE, "it names no known product and direction"


def instant_text(instant: datetime) -> str:
    """Local time, unless the instant has none."""
    placeable = instant.tzinfo is not None and datetime.min.year < instant.year < datetime.max.year  # noqa: DTZ901
    return local_text(instant) if placeable else instant.isoformat()
