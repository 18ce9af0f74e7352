"""The columns beside a table's own. One that could change what the rows mean is understood, or refused."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from czca.formats.field_types import fields_of
from czca.formats.problems import name_key
from czca.formats.tables import words
from czca.formats.tables.cell_text import is_blank
from czca.formats.tables.grid import Grid, GridColumn
from czca.formats.tables.headings import Role
from czca.formats.tables.units import (
    AMOUNT,
    ANY_PRICE,
    ENERGY_PRICE,
    POWER,
    is_rate,
    is_unit,
    unit_key,
    units_in,
)
from czca.formats.tables.words import NO, YES, flag
from czca.formats.tables.zone_labels import labelled_zone
from czca.formats.text_files import file_error
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, EnergyOrder
from czca.market.value_checks import quoted

_MONEY_FIELDS = frozenset({"price", "value", "shadow_price", "amount"})
_CONDITIONS = {
    Role.MINIMUM: ("min_volume_mw", "min_local_mw"),
    Role.MAXIMUM: ("max_allocation_mw", "price"),
    Role.TIE: ("exclusive_group", "linked_group", "parent_bid_id"),
}
"""The optional columns that a column of each role may stand for."""
_UNDERSTOOD = (Role.REMARK, Role.INDEX, Role.TIME_ZONE, Role.RESOLUTION)
_IF_A_REMARK = "If the column is only a remark, name it note."
_MAY_NOT_HOLD = f", so a row may not hold. Delete the rows that do not, and then the column. {_IF_A_REMARK}"
_PLANT_HEADINGS = ("unit", "units", "einheit", "enhet", "enhed")
_MOST_REPORTED = 10

Objection = Callable[[str], str | None]
"""Why a table cannot be read with this value in the column, if so."""


def check_extra_columns(
    grid: Grid, own: Mapping[str, GridColumn], extras: Sequence[GridColumn], row_type: type
) -> list[GridColumn]:
    """`own` are the columns that are read, by their fields. Gives those that are passed over as unknown."""
    table, unknown = _Meanings(own, row_type), []
    for reason in table.title_violations(grid.sheet.title):
        grid.source.refuse(reason)
    for column in extras:
        name = column.heading.text or "the unnamed column"
        if objection := table.objection(column):
            violations = ((value, violation) for value in column.values if (violation := objection(value)))
            for value, violation in islice(violations, _MOST_REPORTED):
                grid.source.refuse(f"it is {quoted(value)}{violation}", grid.line_of(column, value), name)
        elif column.role not in _UNDERSTOOD:
            unknown.append(column)
    return unknown


class _Meanings:
    """What the values of another column would mean for the rows of one table."""

    def __init__(self, own: Mapping[str, GridColumn], row_type: type) -> None:
        self._own, self._row_type = own, row_type
        self._fields = {field.name for field in fields_of(row_type)}
        self._has_power = any(name.endswith("_mw") for name in self._fields)
        self._has_money = not _MONEY_FIELDS.isdisjoint(own) or row_type is DayAheadPrice
        self._units = POWER if self._has_power else frozenset({"mwh"})
        if "amount" in self._fields:
            self._units = AMOUNT
        elif _MONEY_FIELDS & self._fields:
            self._units |= ENERGY_PRICE if row_type is DayAheadPrice else ANY_PRICE

    def title_violations(self, title: str) -> Iterator[str]:
        for unit in units_in(title):
            if unit_key(unit) not in self._units | ANY_PRICE | POWER:
                yield f"a title or note names the unit {quoted(unit)}. Convert the values, and correct it."
        other = words.INTRADAY.search(title) or re.search("imbalance", title, re.IGNORECASE)
        if self._row_type is DayAheadPrice and other and not words.DAY_AHEAD.search(title):
            yield f"its title says {quoted(other[0])}. Give the prices of the day-ahead market."

    def objection(self, column: GridColumn) -> Objection | None:
        """None if the column's role means nothing for this table."""
        is_prices, is_bids = self._row_type is DayAheadPrice, self._row_type is Bid
        match column.role:
            case Role.CURRENCY if self._has_money:
                return _unless(lambda text: unit_key(text) in ANY_PRICE, ", not EUR. Convert the prices.")
            case Role.UNIT:
                return self._unit(column)
            case Role.SCALE:
                advice = f"Apply it to the values, and delete the column. {_IF_A_REMARK}"
                return _unless(lambda text: flag(text) == "1", f", and no factor is applied. {advice}")
            case Role.STATUS:
                return _unless(
                    lambda text: flag(text) in YES or words.IN_FORCE.fullmatch(text), _MAY_NOT_HOLD
                )
            case Role.CANCELLED if column.heading.role is Role.CANCELLED:
                return _unless(lambda text: flag(text) in NO, _MAY_NOT_HOLD)
            case Role.CANCELLED:
                return _unless(lambda text: not words.NOT_IN_FORCE.fullmatch(text), _MAY_NOT_HOLD)
            case Role.EXCLUDES | Role.INCLUDES if all(flag(text) in YES | NO for text in column.values):
                wanted = NO if column.role is Role.EXCLUDES else YES
                return _unless(lambda text: flag(text) in wanted, _MAY_NOT_HOLD)
            case Role.SCENARIO:
                return self._one_kind(column)
            case Role.SEQUENCE if is_prices and _numbers_auctions(column):
                return lambda _: None
            case Role.MARKET | Role.KIND:
                return self._price_market(column) if is_prices else self._market(column)
            case Role.AREA_TYPE:
                reason = ", not a bidding zone (BZN). Delete those rows."
                return _unless(lambda text: re.search("BZ|zone", text, re.IGNORECASE), reason)
            case Role.AREA if is_prices:
                return self._other_zone(column)
            case Role.DIVISIBLE | Role.INDIVISIBLE if is_bids:
                return self._indivisible(column)
            case Role.MINIMUM | Role.MAXIMUM | Role.TIE:
                return self._condition(column)
            case Role.ORDER if is_bids:
                return lambda _: f". If it is a combined bid's order, name it order_id. {_IF_A_REMARK}"
            case Role.SIDE if is_bids:
                sells = ("sell", "s", "offer", "supply", "verkauf")
                reason = f", but a bid sells. Put needs into the demand. {_IF_A_REMARK}"
                return _unless(lambda text: name_key(text) in sells, reason)
            case Role.DIRECTION | Role.SIDE if is_prices:
                return lambda _: f", but a day-ahead price has no direction or side. {_IF_A_REMARK}"
            case Role.DIRECTION if "from_zone" in self._fields:
                return self._reversed(column)
        return None

    def _unit(self, column: GridColumn) -> Objection:
        wanted = "MW or EUR per MW and hour" if self._has_money else "MW"
        if not self._has_power:
            wanted = "EUR" if self._units == AMOUNT else "EUR/MWh"
        reason = f", not {wanted}. Convert the values, and correct it."
        # Beside a BSP, a unit may well be a plant.
        is_offer = "bsp" in self._fields or self._row_type is EnergyOrder
        may_be_plant = is_offer and name_key(column.heading.text) in _PLANT_HEADINGS
        return _unless(
            lambda text: (
                unit_key(text) in self._units or (may_be_plant and not (is_unit(text) or is_rate(text)))
            ),
            reason,
        )

    def _price_market(self, column: GridColumn) -> Objection:
        mixed, beside_day_ahead = self._one_kind(column), any(map(words.DAY_AHEAD.search, column.values))

        def objection(text: str) -> str | None:
            if any(other.search(text) for other in (words.INTRADAY, words.OTHER_PRICES, words.FORECAST)):
                return f", which is no price of the day-ahead market. Delete those rows. {_IF_A_REMARK}"
            if words.DAY_AHEAD.search(text):
                return None
            if column.role is Role.MARKET or beside_day_ahead:
                return f", which is not known as the day-ahead market. {_IF_A_REMARK}"
            return mixed(text)

        return objection

    def _market(self, column: GridColumn) -> Objection:
        is_bids = self._row_type is Bid
        more = self._indivisible(column) if is_bids else None
        if self._row_type is Capacity and column.heading.role is Role.MARKET:
            more = self._one_kind(column)

        def objection(text: str) -> str | None:
            if words.INTRADAY.match(text) or (is_bids and words.NO_CAPACITY_BID.fullmatch(text)):
                return f", which is another market's. Delete those rows. {_IF_A_REMARK}"
            if words.NOT_IN_FORCE.fullmatch(text):
                return _MAY_NOT_HOLD
            return more(text) if more else None

        return objection

    def _one_kind(self, column: GridColumn) -> Objection:
        """Each zone or border may have its own."""
        keys = [self._own[name].cells for name in ("zone", "from_zone", "to_zone") if name in self._own]
        first: dict[object, str] = {}
        beside = {}
        for *key, cell in dict.fromkeys(zip(*keys, column.cells, strict=True)):
            text = str(cell).strip()
            if not is_blank(text) and name_key(first.setdefault(tuple(key), text)) != name_key(text):
                beside[text] = first[tuple(key)]
        advice = f"Keep the rows of one kind. {_IF_A_REMARK}"
        return lambda text: (
            f", and earlier rows have {quoted(beside[text])}. {advice}" if text in beside else None
        )

    def _other_zone(self, column: GridColumn) -> Objection:
        own = self._own["zone"].cells if "zone" in self._own else [""] * len(column.cells)
        others = set()
        for cell, label in set(zip(column.cells, own, strict=True)):
            theirs, ours = (labelled_zone(str(each).strip(), column.zones) for each in (cell, label))
            if theirs and not (ours or "").startswith(theirs):  # a country may stand beside its zones
                others.add(str(cell).strip())
        reason = f", but another column gives the row's zone. Keep the right one. {_IF_A_REMARK}"
        return _unless(lambda text: text not in others, reason)

    def _condition(self, column: GridColumn) -> Objection | None:
        absent = [name for name in _CONDITIONS[column.role] if name in self._fields - self._own.keys()]
        if not absent:
            return None
        advice = f"Name the column {' or '.join(absent)}, if it is that. {_IF_A_REMARK}"
        says_nothing = NO - {"0"} if column.role is Role.MAXIMUM else NO
        return _unless(lambda text: flag(text) in says_nothing, f", a condition that would be lost. {advice}")

    def _reversed(self, column: GridColumn) -> Objection:
        """A row is in doubt if the column names the other direction, and no row runs that way."""
        cells = (self._own["from_zone"].cells, self._own["to_zone"].cells, column.cells)
        rows = {tuple(str(cell).strip() for cell in row) for row in set(zip(*cells, strict=True))}
        borders = {row[:2] for row in rows}
        doubtful = {
            text
            for start, end, text in rows
            if name_key(text.replace(" to ", "")) == name_key(end + start)
            or (words.REVERSED.fullmatch(text) and (end, start) not in borders)
        }
        advice = "Make every row run from from_zone to to_zone, and delete the column."
        return _unless(lambda text: text not in doubtful, f", which may turn the row round. {advice}")

    def _indivisible(self, column: GridColumn) -> Objection:
        marks = {Role.DIVISIBLE: YES, Role.INDIVISIBLE: NO}.get(column.heading.role)
        volumes = self._own["volume_mw"].cells
        least = self._own["min_volume_mw"].cells if "min_volume_mw" in self._own else [""] * len(volumes)
        rows = set(zip(column.cells, volumes, least, strict=True))
        divided = {str(cell).strip() for cell, a, b in rows if flag(str(a).strip()) != flag(str(b).strip())}

        def is_kept(text: str) -> bool:
            if text not in divided or flag(text) == "divisible":
                return True
            return flag(text) in marks if marks else not words.INDIVISIBLE.fullmatch(text)

        advice = "Give an indivisible bid its volume as min_volume_mw."
        return _unless(is_kept, f", but the bid would be divided. {advice}")


def _unless(is_fine: Callable[[str], object], reason: str) -> Objection:
    return lambda text: None if is_fine(text) else reason


def coupled_rows(grid: Grid) -> Grid:
    """Price downloads mix several auctions, and only the coupling's is read. Raises CaseError without it."""
    for position in range(len(grid.columns)):
        column = grid.columns[position]
        if column.heading.role in (Role.MARKET, Role.KIND):
            others = {value for value in column.values if words.INTRADAY.match(value)}
            none_left = "no row is of the day-ahead market. Download those prices."
        elif column.role is Role.SEQUENCE and _numbers_auctions(column):  # 2 is a local auction
            others = {value for value in column.values if re.findall(r"\d+", value)[:1] not in ([], ["1"])}
            none_left = "no row is of sequence 1, the market coupling. Download that one."
        else:
            continue
        if others:
            kept = [str(cell).strip() not in others for cell in column.cells]
            if not any(kept):
                raise file_error(f"{grid.source.file}, {column.heading.text}", none_left)
            if column.role is not Role.SEQUENCE:
                kinds = ", ".join(map(quoted, sorted(others)[:5]))
                reason = f"the rows of {kinds} are left out: {kept.count(False):,} of {len(kept):,}."
                grid.source.warn(reason, column=column.heading.text)
            grid = grid.only(kept)
    return grid


def _numbers_auctions(column: GridColumn) -> bool:
    """And not the rows: a day has at most three auctions of one kind."""
    return all(
        number in ("1", "2", "3") for value in column.values for number in re.findall(r"\d+", flag(value))
    )
