"""Between dataclasses and the nested tables of a TOML or JSON file."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from enum import Enum
from typing import Any, TypeVar

from czca.formats.field_types import FieldType, fields_of, member_of
from czca.formats.problems import closest
from czca.formats.tables.times import Unsettled, from_clock
from czca.formats.tables.writer import decimal_text
from czca.market.periods import CET
from czca.market.value_checks import FIRST_YEAR, LAST_YEAR, number_violation, quoted
from czca.market.zones import ZONE_FIELDS, zone_name

T = TypeVar("T")
KeyPath = tuple[str | int, ...]
Complain = Callable[[KeyPath, str], None]

_LARGEST_INTEGER = 2**63 - 1
_LARGEST_DECIMAL = 10**15
_BAD: Any = object()
_EXAMPLES: Mapping[type, str] = {
    bool: "true or false",
    int: "a whole number",
    Decimal: "a number such as 0.1",
    str: "text in quotation marks",
    date: "a date such as 2026-06-10",
    datetime: "a date and time such as 2026-06-09T09:00:00+02:00",
    time: "a time of day such as 09:00:00",
}


class Number(str):
    """The exact digits of a number, to be written without quotation marks."""

    __slots__ = ()


def from_tree(
    kind: type[T], tree: Mapping[str, Any], complain: Complain, beside: Sequence[str] = ()
) -> T | None:
    """The dataclass, or None after complaints. `beside` are top-level keys that something else reads."""
    built = _record(kind, tree, (), complain, beside)
    return None if built is _BAD else built


def to_tree(record: Any, *, defaults: bool) -> dict[str, Any]:
    """Plain values, lists and dicts, with decimals as `Number`. Fields at their default may be left out."""
    return {
        field.name: _plain(value, field.type, defaults)
        for field in fields_of(type(record))
        if (value := getattr(record, field.name)) != field.default or defaults
    }


def _plain(value: Any, kind: FieldType, defaults: bool) -> Any:
    if value is None:
        return None
    if kind.item and kind.base is Mapping:
        return {str(key): _plain(value[key], kind.item, defaults) for key in sorted(value)}
    if kind.item:
        return [_plain(item, kind.item, defaults) for item in value]
    if is_dataclass(kind.base):
        return to_tree(value, defaults=defaults)
    if kind.base is Decimal:
        return Number(decimal_text(Decimal(value), kind.places))
    if kind.base is datetime:
        return value.astimezone(CET)
    return value.value if isinstance(value, Enum) else value


def _record(kind: type, tree: Any, path: KeyPath, complain: Complain, beside: Sequence[str] = ()) -> Any:
    if not isinstance(tree, Mapping):
        complain(path, f"it must be a table of keys, not {quoted(tree)}.")
        return _BAD
    fields = {field.name: field for field in fields_of(kind)}
    values, meant = {}, set()
    for key, value in tree.items():
        if key in fields:
            values[key] = _value(fields[key].type, value, (*path, key), complain)
        elif key not in beside:
            known = [*fields, *beside]
            meant.add(guess := closest(key, known, cutoff=0.65))
            advice = f"Did you mean {guess}?" if guess else f"The keys here are {', '.join(known)}."
            complain((*path, key), f"the key is unknown. {advice}")
            values[key] = _BAD
    for name, field in fields.items():
        if field.required and name not in values:
            values[name] = None if field.type.nullable else _BAD
            if values[name] is _BAD and name not in meant:
                complain((*path, name), "the key is missing. Add it.")
    return _BAD if any(value is _BAD for value in values.values()) else kind(**values)


def _value(kind: FieldType, value: Any, path: KeyPath, complain: Complain) -> Any:
    if value is None and kind.nullable:
        return None
    if isinstance(kind.base, type) and is_dataclass(kind.base):
        return _record(kind.base, value, path, complain)
    try:
        if kind.item is None:
            return _scalar(kind, value, path)
        if kind.base is tuple and isinstance(value, list):
            items = tuple(_value(kind.item, item, (*path, n), complain) for n, item in enumerate(value))
            return _BAD if any(item is _BAD for item in items) else items
        if kind.base is Mapping and isinstance(value, Mapping):
            entries = {key: _value(kind.item, item, (*path, key), complain) for key, item in value.items()}
            return _BAD if any(item is _BAD for item in entries.values()) else entries
        if kind.base is tuple and isinstance(value, Mapping):
            raise ValueError(f"it is a list of tables. Head each with double brackets: [[{key_text(path)}]].")
        wanted = "a list in square brackets" if kind.base is tuple else "a table of keys"
        raise ValueError(f"it must be {wanted}, not {quoted(value)}.")
    except ValueError as error:
        complain(path, str(error))
        return _BAD


def _scalar(kind: FieldType, value: Any, path: KeyPath) -> Any:
    base = kind.base
    if issubclass(base, Enum):
        return member_of(base, value)
    if base in (date, datetime, time) and isinstance(value, str):
        with suppress(ValueError):
            value = base.fromisoformat(value)
    if base in (Decimal, float) and type(value) in (int, Decimal):
        value = base(value)
    if type(value) is not base:
        hint = ", without quotation marks" if type(value) is str and base in (int, Decimal, float) else ""
        raise ValueError(f"it must be {_EXAMPLES.get(base, 'a number')}{hint}; it is {quoted(value)}.")
    if base in (int, Decimal):
        most = _LARGEST_INTEGER if base is int else _LARGEST_DECIMAL
        if reason := number_violation(value, -most - 1, most, kind.places):
            raise ValueError(reason)
    if base in (date, datetime) and not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"the year {value.year} is not between {FIRST_YEAR} and {LAST_YEAR}.")
    if base is datetime:
        instant = value.astimezone(UTC) if value.tzinfo else from_clock(value)
        if isinstance(instant, Unsettled):
            raise ValueError(instant.reason)
        return instant
    names_zone = base is str and [key for key in path if isinstance(key, str)][-1] in ZONE_FIELDS
    return zone_name(value.strip()) if names_zone else value


def key_text(path: KeyPath) -> str:
    """The dotted key, as a message shows it."""
    return ".".join(key if key.isprintable() else quoted(key) for key in path if isinstance(key, str))


def json_text(value: Any, indent: str = "") -> str:
    """The json module cannot write a number that is not a binary float."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        entries = (f"{inner}{json.dumps(key)}: {json_text(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(inner + json_text(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, Number):
        return str(value)
    return json.dumps(value.isoformat() if isinstance(value, date | time) else value)
