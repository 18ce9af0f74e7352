"""Values to and from Avro datums, through converters that are built once for each class.

A datum here is what the wire holds: whole numbers for times, dates and enums, and bytes for decimals.
fastavro's own conversions would take a naive time as local, cut microseconds and read enum -1 as the last.
"""

import functools
import math
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Context, Decimal, DecimalException, Inexact, InvalidOperation
from typing import Any

from czca.streaming.avro.shapes import (
    DECIMAL_DIGITS,
    Amount,
    Array,
    Choice,
    Map,
    Nullable,
    Record,
    Scalar,
    Shape,
)

Convert = Callable[[Any], Any]
Datum = dict[str, Any]

_EXACT = Context(prec=DECIMAL_DIGITS, traps=[Inexact, InvalidOperation])
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
# Far enough from Python's own limits that arithmetic on a decoded time cannot overflow.
_DAYS = range((date(1900, 1, 1) - _EPOCH.date()).days, (date(3000, 1, 1) - _EPOCH.date()).days)
_MILLIS = range(_DAYS.start * 86_400_000, _DAYS.stop * 86_400_000)
_LONGEST_AMOUNT = 64
"""In bytes. It leaves room for a writer that pads."""
_REMEMBERED = 16_384
"""Conversions of each kind. A day's bids share a hundred instants and some thousand prices."""


class Misfit(ValueError):
    """A value that its shape does not allow, and the fields that lead to it."""

    def __init__(self, complaint: str) -> None:
        super().__init__(complaint)
        self.path: list[str] = []

    def explain(self, cls: type) -> str:
        return f"{'.'.join([cls.__name__, *self.path])} {self}."


@functools.cache
def packer(shape: Shape) -> Convert:
    """Makes a value into a datum. The converter raises Misfit."""
    match shape:
        case Scalar(kind):
            return _SCALAR_PACKERS.get(kind) or functools.partial(_require, kind)
        case Amount(places):
            return _amount_packer(places)
        case Choice(enum):
            return _lookup({member: index for index, member in enumerate(enum)}, enum)
        case Nullable(inner):
            return _unless_none(packer(inner))
        case Array(item):
            pack_item, as_is = packer(item), _as_is(item)
            return lambda items: [
                each if type(each) in as_is else pack_item(each) for each in _require(tuple, items)
            ]
        case Map(inner):
            pack = packer(inner)
            return lambda pairs: {_require(str, k): pack(v) for k, v in _require(Mapping, pairs).items()}
        case Record():
            return _record_packer(shape)


@functools.cache
def unpacker(shape: Shape) -> Convert:
    """Makes a datum into a value, and uses the datum up. The converter raises Misfit."""
    match shape:
        case Scalar(kind):
            return _SCALAR_UNPACKERS.get(kind, _same)
        case Amount(places):
            return _amount_unpacker(places)
        case Choice(enum):
            return _lookup(dict(enumerate(enum)), enum)
        case Nullable(inner):
            unpack = unpacker(inner)
            return _same if unpack is _same else _unless_none(unpack)
        case Array(item):
            unpack_item = unpacker(item)
            return tuple if unpack_item is _same else lambda items: tuple(map(unpack_item, items))
        case Map(inner):
            unpack_value = unpacker(inner)
            return lambda pairs: {key: unpack_value(value) for key, value in pairs.items()}
        case Record():
            return _record_unpacker(shape)


def _record_packer(record: Record) -> Convert:
    cls = record.cls
    steps = [(field.name, _as_is(field.shape), packer(field.shape)) for field in record.fields]

    def pack(value: Any) -> Datum:
        if type(value) is not cls:  # a subclass would lose its own fields
            raise Misfit(f"is {type(value).__name__}, not {cls.__name__}")
        datum = {}
        try:
            for name, as_is, convert in steps:
                given = getattr(value, name)
                datum[name] = given if type(given) in as_is else convert(given)
        except Misfit as misfit:
            misfit.path.insert(0, name)
            raise
        return datum

    return pack


def _as_is(shape: Shape) -> tuple[type, ...]:
    """The types that need neither a check nor a conversion."""
    if isinstance(shape, Nullable):
        return type(None), *_as_is(shape.value)
    return (shape.kind,) if isinstance(shape, Scalar) and shape.kind not in _SCALAR_PACKERS else ()


def _record_unpacker(record: Record) -> Convert:
    cls = record.cls
    steps = [
        (field.name, convert) for field in record.fields if (convert := unpacker(field.shape)) is not _same
    ]

    def unpack(datum: Datum) -> Any:
        try:
            for name, convert in steps:
                datum[name] = convert(datum[name])
        except Misfit as misfit:
            misfit.path.insert(0, name)
            raise
        try:
            return cls(**datum)
        except ValueError as refusal:  # from the class's own checks
            raise Misfit(f"is refused: {refusal}") from refusal

    return unpack


def _amount_packer(places: int) -> Convert:
    step = Decimal(1).scaleb(-places)

    def pack(amount: Any) -> bytes:
        if not isinstance(amount, Decimal) or not amount.is_finite():
            raise Misfit("is not a finite Decimal")
        return units_of(amount)

    @functools.lru_cache(_REMEMBERED)
    def units_of(amount: Decimal) -> bytes:
        try:
            units = int(_EXACT.scaleb(_EXACT.quantize(amount, step), places))
        except DecimalException:
            raise Misfit(f"has more than {places} decimals or {DECIMAL_DIGITS} digits") from None
        return units.to_bytes(units.bit_length() // 8 + 1, signed=True)

    return pack


def _amount_unpacker(places: int) -> Convert:
    too_large = 10**DECIMAL_DIGITS

    @functools.lru_cache(_REMEMBERED)
    def unpack(data: bytes) -> Decimal:
        units = int.from_bytes(data, signed=True)
        if not 0 < len(data) <= _LONGEST_AMOUNT or abs(units) >= too_large:
            raise Misfit(f"is not a number of 1 to {DECIMAL_DIGITS} digits")
        return _EXACT.scaleb(units, -places)

    return unpack


def _lookup(table: Mapping[Any, Any], enum: type) -> Convert:
    def convert(key: Any) -> Any:
        try:
            return table[key]
        except (KeyError, TypeError):
            raise Misfit(f"is not a {enum.__name__}") from None

    return convert


def _unless_none(convert: Convert) -> Convert:
    return lambda value: None if value is None else convert(value)


def _same(value: Any) -> Any:
    return value


def _require(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise Misfit(f"is {type(value).__name__}, not {kind.__name__}")
    return value


def _pack_long(number: Any) -> Any:
    if type(number) is not int or not -(2**63) <= number < 2**63:
        raise Misfit("is not an int of 64 bits")
    return number


def _finite(number: Any) -> float:
    if not isinstance(number, float | int) or not math.isfinite(number):
        raise Misfit("is not a finite float")
    return float(number)


def _pack_date(day: Any) -> int:
    if type(day) is not date:
        raise Misfit(f"is {type(day).__name__}, not date")
    return _within(_DAYS, (day - _EPOCH.date()).days)


def _unpack_date(days: int) -> date:
    return _EPOCH.date() + timedelta(_within(_DAYS, days))


def _pack_time(instant: Any) -> int:
    if not isinstance(instant, datetime) or instant.tzinfo is None:
        raise Misfit("is not a datetime with a time zone")
    # Not remembered by local time, in which the two 02:30 of an autumn night are equal.
    return _millis_of(instant) if instant.tzinfo is UTC else _millis_of.__wrapped__(instant)


@functools.lru_cache(_REMEMBERED)
def _millis_of(instant: datetime) -> int:
    if instant.microsecond % 1000:
        raise Misfit("is finer than a millisecond")
    return _within(_MILLIS, (instant - _EPOCH) // _MILLISECOND)


@functools.lru_cache(_REMEMBERED)
def _unpack_time(millis: int) -> datetime:
    return _EPOCH + _within(_MILLIS, millis) * _MILLISECOND


def _within(years: range, number: int) -> int:
    if number not in years:
        raise Misfit("is outside the years 1900 to 2999")
    return number


_SCALAR_PACKERS: dict[type, Convert] = {
    int: _pack_long,
    float: _finite,
    date: _pack_date,
    datetime: _pack_time,
}
_SCALAR_UNPACKERS: dict[type, Convert] = {float: _finite, date: _unpack_date, datetime: _unpack_time}
