"""A tender's lists of anonymous bids and of demand, by day and by products such as `POS_00_04`."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from czca.formats.downloads.layout import Layout
from czca.formats.problems import Source, name_key
from czca.formats.tables import words
from czca.formats.tables.cell_text import Cell, is_blank
from czca.formats.tables.grid import GridColumn, grid_of
from czca.formats.tables.headings import Role, headings_of
from czca.formats.tables.layout import Cells
from czca.formats.tables.numbers import NumberReader
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.times import MARKET_CLOCK, TimeReader
from czca.formats.tables.units import ANY_PRICE, unit_key
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.amounts import to_cents
from czca.market.columns import Column, groups
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Demand
from czca.market.periods import DAY, HOUR, QUARTER, at_local, local_day
from czca.market.products import Direction, Product
from czca.market.value_checks import quoted

_SLOT = re.compile(r"(POS|NEG|NEGPOS)_(?:(\d\d)_(\d\d)|(\d{3}))", re.IGNORECASE)
_PRODUCTS = {name_key(product) for product in Product}
_CLOCKS = dict.fromkeys(("start", "end"), MARKET_CLOCK)
_DAYS = (Role.START, Role.DATE)


class _Slot(NamedTuple):
    name: str
    direction: Direction
    start: datetime
    end: datetime


def has_bids(header: Sequence[Cell], zones: Sequence[str]) -> bool:
    roles = {each.role for each in headings_of(header, zones)}
    return {Role.BID_PRICE, Role.OFFERED, Role.AREA} <= roles and bool(roles & {*_DAYS})


def has_demand(header: Sequence[Cell], zones: Sequence[str]) -> bool:
    roles = {each.role for each in headings_of(header, zones)}
    return Role.DEMAND in roles and bool(roles & {*_DAYS})


def bid_cells(sheet: Sheet, source: Source) -> Cells:
    """A bid's id is its day, its product and its number among those. Each zone has one anonymous BSP."""
    tender = _Tender(sheet, source)
    volume, price, area = tender.only(Role.OFFERED), tender.only(Role.BID_PRICE), tender.area(Role.AREA)
    assert volume is not None
    assert price is not None
    assert area is not None
    tender.read += tender.grid.having(Role.AREA)
    own = {"volume_mw": tender.in_mw(volume), "price": price, "zone": area}
    tender.check_extras(own, Bid)
    is_whole = np.zeros(len(tender.grid.lines), bool)
    for remark in tender.grid.having(Role.REMARK):
        is_whole |= remark.encoded.where(lambda cell: words.INDIVISIBLE.search(str(cell)))
    group, first = groups(tender.slots.codes, tender.product.encoded.map(lambda c: name_key(str(c))).codes)
    order, numbers = np.argsort(group, kind="stable"), np.empty(len(group), np.int64)
    numbers[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order]) + 1
    names = [
        f"{name_key(str(tender.product.encoded[row]))}-{tender.slots[row].name}" for row in first.tolist()
    ]
    ids: list[Cell] = [f"{names[g]}-{n}" for g, n in zip(group.tolist(), numbers.tolist(), strict=True)]
    cells = tender.cells() | {name: column.encoded for name, column in own.items()}
    cells |= {
        "bid_id": Column(ids, np.arange(len(ids))),
        "bsp": area.encoded.map(lambda c: f"anonymous-{labelled_zone(str(c).strip(), source.zones) or c}"),
        "price": _hourly(tender, price),
        "min_volume_mw": volume.encoded.only(is_whole).map(lambda cell: "" if cell is None else cell),
    }
    labels = {name: column.heading.text for name, column in own.items()}
    return Cells(
        cells, tender.grid.lines, sheet.delimiter, _CLOCKS, heading=lambda _, name: labels.get(name, name)
    )


def _hourly(tender: "_Tender", price: GridColumn) -> Column[Cell]:
    """These lists mean the whole product by EUR/MW, and say so where they mean an hour."""
    if (unit := unit_key(price.heading.unit)) not in ANY_PRICE - {"eur"}:
        advice = "Head it with [(EUR/MW)/h] for a price an hour, or [EUR/MW] for the whole product."
        raise tender.error(price, f"its unit is {quoted(price.heading.unit or 'not given')}. {advice}")
    if unit != "eur/mw":
        return price.encoded
    tender.grid.source.warn(
        "the prices are for the whole product, and are divided by its hours and rounded to cents.",
        column=price.heading.text,
    )
    numbers = NumberReader(price.encoded.values, tender.grid.sheet.delimiter)

    def hourly(row: int) -> Cell:
        cell, slot = price.encoded[row], tender.slots[row]
        with suppress(ValueError):  # The table reader will say why.
            whole = numbers.decimal(cell.strip() if isinstance(cell, str) else cell, 6)
            return to_cents(whole / Decimal((slot.end - slot.start) / HOUR))
        return cell

    group, first = groups(price.encoded.codes, tender.slots.map(lambda slot: slot.end - slot.start).codes)
    return Column(first.tolist(), group).map(hourly)


def demand_cells(sheet: Sheet, source: Source) -> Cells:
    tender = _Tender(sheet, source)
    demands, minimums = (_by_zone(tender, role) for role in (Role.DEMAND, Role.LOCAL_MINIMUM))
    tender.check_extras({}, Demand)
    shared = {name: column.tolist() for name, column in tender.cells().items()}
    cells: dict[str, list[Cell]] = {name: [] for name in (*shared, "zone", "volume_mw", "min_local_mw")}
    lines, headings = list[int](), []
    for zone, demand in demands.items():
        rows = [row for row, cell in enumerate(demand.cells) if not is_blank(str(cell).strip())]
        if blank := len(demand.cells) - len(rows):
            source.warn(f"{blank:,} of its rows have no value, and so no demand.", column=demand.heading.text)
        least = minimums.get(zone)
        for name, own in (shared | {"volume_mw": demand.cells}).items():
            cells[name] += (own[row] for row in rows)
        cells["zone"] += [demand.heading.zone_label] * len(rows)
        cells["min_local_mw"] += (least.cells[row] if least else "" for row in rows)
        lines += (tender.grid.lines[row] for row in rows)
        headings += [
            {"volume_mw": demand.heading.text, "min_local_mw": (least or demand).heading.text}
        ] * len(rows)
    columns = {name: Column.of(own) for name, own in cells.items()}
    return Cells(
        columns, lines, sheet.delimiter, _CLOCKS, heading=lambda row, name: headings[row].get(name, name)
    )


def _by_zone(tender: "_Tender", role: Role) -> dict[str | None, GridColumn]:
    found: dict[str | None, GridColumn] = {}
    for column in tender.grid.having(role):
        tender.read.append(column)
        zone = labelled_zone(column.heading.zone_label, tender.grid.source.zones)
        if column.values and found.setdefault(zone, tender.in_mw(column)) is not column:
            raise tender.error(
                column, f"{quoted(found[zone].heading.text)} is of the same zone. Keep the right one."
            )
    return found


class _Tender(Layout):
    def __init__(self, sheet: Sheet, source: Source) -> None:
        super().__init__(grid_of(sheet, source))
        first, last = self.only(*_DAYS), self.only(Role.END)
        assert first is not None
        self.read += self.grid.having(Role.ALLOCATED)
        self.product = self._of_values(
            lambda text: name_key(text) in _PRODUCTS, "the type of reserve, such as aFRR"
        )
        self._codes = self._of_values(_SLOT.fullmatch, "products such as POS_00_04")
        days = self._days(first)
        if last and (is_longer := self._days(last).codes_in(days) != days.codes).any():
            line = self.grid.lines[int(is_longer.argmax())]
            raise self.error(last, "the product lasts more than a day. Give each day its own rows.", line)
        group, rows = groups(days.codes, self._codes.encoded.codes)
        self.slots = Column(rows.tolist(), group).map(lambda row: self._slot(days[row], row))

    def cells(self) -> dict[str, Column[Cell]]:
        return {
            "product": self.product.encoded,
            "direction": self.slots.map(lambda slot: str(slot.direction)),
            "start": self.slots.map(lambda slot: slot.start.isoformat()),
            "end": self.slots.map(lambda slot: slot.end.isoformat()),
        }

    def _of_values(self, fits: Callable[[str], object], what: str) -> GridColumn:
        found = [column for column in self.extras if not self.grid.lines or any(map(fits, column.values))]
        if not found:
            raise self.error(None, f"no column has {what}. Add one.")
        self.read.append(found[0])
        return found[0]

    def _days(self, column: GridColumn) -> Column[date]:
        times = TimeReader(column.values, self.grid.source.days)

        def day(cell: Cell) -> date:
            try:
                midnight = times.time(str(cell).strip())
                if not isinstance(midnight, datetime) or midnight != at_local(local_day(midnight)):
                    raise ValueError(
                        f"{quoted(cell)} has a time of day, but the product gives that. Give the date."
                    )
            except ValueError as error:
                raise self.error(column, str(error), self.grid.lines[column.cells.index(cell)]) from None
            return local_day(midnight)

        return column.encoded.map(day)

    def _slot(self, day: date, row: int) -> _Slot:
        code, line = str(self._codes.encoded[row]).strip().upper(), self.grid.lines[row]
        match, times = _SLOT.fullmatch(code), None
        if match and match[1] == "NEGPOS":
            reason = f"{code} is up and down at once. Give each direction its own rows, as POS and NEG."
            raise self.error(self._codes, reason, line)
        if match and match[4]:
            times = [at_local(day) + (int(match[4]) + n) * QUARTER for n in (-1, 0)]
        elif match and int(match[2]) < int(match[3]) <= 24:
            times = [
                at_local(day + int(hour) // 24 * DAY, time(int(hour) % 24)) for hour in match.group(2, 3)
            ]
        if not (match and times and local_day(times[0]) == day):
            raise self.error(
                self._codes, f"{quoted(code)} is no product of that day, such as POS_00_04.", line
            )
        return _Slot(f"{day}-{code}", Direction.UP if match[1] == "POS" else Direction.DOWN, *times)
