"""Walks a datum's bytes before fastavro makes values of them.

fastavro takes branch -1 of a union as the last, any byte as a boolean, and a number of any length. It would
also make as many items as an array claims, if they take no bytes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import fastavro

Walk = Callable[[bytes, int], int]
"""From where a value starts to where it ends. Raises Malformed. Data that is cut off gives an IndexError, or
an end beyond its own."""


class Malformed(Exception):
    def __init__(self, position: int) -> None:
        self.position = position


class Parsed(NamedTuple):
    schema: Any
    """For fastavro."""
    walk: Walk


def parse(whole_schema: Any) -> Parsed:
    """Raises TypeError if the work of reading could outgrow the data."""
    named: dict[str, Any] = {}
    built: dict[str, Walk | None] = {}

    def build(schema: Any) -> Walk:
        match schema:
            case str() if schema in _PRIMITIVES:
                return _PRIMITIVES[schema]
            case str():
                return build(named[schema])
            case [*branches]:
                return _union([build(branch) for branch in branches])
            case {"type": "enum", "symbols": symbols}:
                return _union([_nothing] * len(symbols))
            case {"type": "fixed", "size": int(size)} if size > 0:
                return lambda _, at: at + size
            case {"type": "array", "items": item}:
                return _blocks(build(item))
            case {"type": "map", "values": value}:
                return _blocks(_record([_bytes, build(value)]))
            case {"type": "record", "name": name, "fields": fields}:
                if name not in built:
                    built[name] = None
                    built[name] = _record([build(field["type"]) for field in fields])
                if (walk := built[name]) is None:
                    raise TypeError(f"{name} contains itself.")
                if walk is _nothing and fields:
                    raise TypeError(f"{name} has fields, but takes no bytes.")
                return walk
        return _PRIMITIVES[schema["type"]]

    parsed = fastavro.parse_schema(whole_schema, named)
    return Parsed(parsed, build(parsed))


def read_long(data: bytes, start: int) -> tuple[int, int]:
    at, bits = start, 0
    for shift in range(0, 64, 7):
        byte = data[at]
        at += 1
        bits |= (byte & 0x7F) << shift
        if byte < 0x80 and not bits >> 64:
            return (bits >> 1) ^ -(bits & 1), at
    raise Malformed(start)


def _long(data: bytes, start: int) -> int:
    at = start
    while data[at] > 0x7F:
        at += 1
    return at + 1 if at - start < 9 else read_long(data, start)[1]


def _int(data: bytes, start: int) -> int:
    number, at = read_long(data, start)
    if not -(2**31) <= number < 2**31:
        raise Malformed(start)
    return at


def _bytes(data: bytes, start: int) -> int:
    if not (byte := data[start]) & 0x81:  # short and not negative, as nearly all are
        return start + 1 + (byte >> 1)
    length, at = read_long(data, start)
    if length < 0:
        raise Malformed(start)
    return at + length


def _boolean(data: bytes, at: int) -> int:
    if data[at] > 1:
        raise Malformed(at)
    return at + 1


def _nothing(_: bytes, at: int) -> int:
    return at


def _union(branches: list[Walk]) -> Walk:
    def walk(data: bytes, start: int) -> int:
        byte = data[start]
        index, at = read_long(data, start) if byte & 0x81 else (byte >> 1, start + 1)
        if not 0 <= index < len(branches):
            raise Malformed(start)
        return branches[index](data, at)

    return walk


def _record(fields: list[Walk]) -> Walk:
    def walk(data: bytes, at: int) -> int:
        for field in fields:
            at = field(data, at)
        return at

    return _nothing if all(field is _nothing for field in fields) else walk


def _blocks(item: Walk) -> Walk:
    if item is _nothing:
        raise TypeError("The items of an array take no bytes.")

    def walk(data: bytes, at: int) -> int:
        while True:
            start, end = at, None
            count, at = read_long(data, at)
            if count == 0:
                return at
            if count < 0:  # then the block's size in bytes follows
                size, at = read_long(data, at)
                count, end = -count, at + size
            if count > len(data) - at:
                raise IndexError
            for _ in range(count):
                at = item(data, at)
            if end not in (None, at):
                raise Malformed(start)

    return walk


_PRIMITIVES: dict[str, Walk] = {
    "null": _nothing,
    "boolean": _boolean,
    "int": _int,
    "long": _long,
    "float": lambda _, at: at + 4,
    "double": lambda _, at: at + 8,
    "bytes": _bytes,
    "string": _bytes,
}
