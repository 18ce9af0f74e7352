"""Splits a large message across records, and joins it again."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, Generic, TypeGuard, TypeVar

from czca.market.columns import concatenated, replaced
from czca.messages.base import LargeMessage, Message
from czca.streaming.avro.errors import BrokenParts, Undecodable, Unencodable
from czca.streaming.avro.shapes import Array, Nullable, Record, Shape, record_of
from czca.streaming.avro.wire import WireFormat

Source = TypeVar("Source")

PART_BYTES = 900_000
MOST_PARTS = 1000
_LIKELY_TO_FIT = 8000
"""Items in a part. Starting from these saves encoding a large message once just to learn its size."""


def split(wire: WireFormat, message: LargeMessage) -> list[bytes]:
    """Think of all the arrays laid end to end: each part takes a stretch of their items."""
    datum, record = wire.pack(message)
    starts = [0]
    _with_arrays(wire.shape, datum, lambda array: starts.append(starts[-1] + len(array)))

    def write(items: range, part: int, parts: int) -> bytes:
        cuts = (slice(max(0, items.start - start), max(0, items.stop - start)) for start in starts)
        piece = _with_arrays(wire.shape, datum, lambda array: array[next(cuts)])
        return record(piece | {"part": part, "parts": parts})

    def fitting(items: range, size: int) -> list[range]:
        if size <= PART_BYTES:
            return [items]
        if len(items) <= 1:
            raise Unencodable(
                f"{wire.cls.__name__} cannot be split into parts of {PART_BYTES:,} bytes: "
                "one item of an array, with the fields that every part repeats, is larger."
            )
        return _stretches(items, max(1, int(len(items) * 0.9 * PART_BYTES / size)))  # items differ in size

    count = starts[-1]
    pieces = _stretches(range(count), max(_LIKELY_TO_FIT, count // 100)) or [range(0)]
    while len(pieces) <= MOST_PARTS:
        records = [write(piece, number, len(pieces)) for number, piece in enumerate(pieces, 1)]
        if max(map(len, records)) <= PART_BYTES:
            return records
        pieces = [*chain.from_iterable(map(fitting, pieces, map(len, records)))]
    raise Unencodable(f"{wire.cls.__name__} needs more than {MOST_PARTS} parts.")


class Assembler(Generic[Source]):
    """Makes whole messages of one partition's records. Two messages' parts may lie between each other.

    Parts join only those of the same signer, so that nobody else can add to a message or break it.
    """

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], list[LargeMessage]] = {}
        self.unfinished: dict[tuple[str, str], list[Source]] = {}
        """By message id and signer, where the parts that have come were found."""

    def add(self, decoded: object, source: Any = None, signer: str = "") -> Message | None:
        """The whole message, or None while parts are missing. A first part begins its message again.

        Raises Undecodable. If that is BrokenParts, the message's parts are forgotten.
        """
        cls: type = type(decoded)
        if not isinstance(decoded, Message):
            raise Undecodable(f"A {cls.__name__} is not a message.")
        if not is_part(decoded):
            return decoded
        key = decoded.message_id, signer
        if decoded.part == 1:
            self.forget(*key)
        parts = [*self._parts.get(key, ()), decoded]
        first, sources = parts[0], [*self.forget(*key), source]
        if not len(parts) == decoded.part <= decoded.parts:
            reason = f"Part {decoded.part} of {decoded.parts} came where part {len(parts)} was due."
            raise BrokenParts(reason, sources)
        if (cls, decoded.parts) != (type(first), first.parts):
            due = f"Part {len(parts)} of {first.parts} of a {type(first).__name__} was due"
            raise BrokenParts(f"{due}, but another record came.", sources)
        if len(parts) < decoded.parts:
            self._parts[key], self.unfinished[key] = parts, sources
            return None
        try:
            whole: Message = _join(record_of(cls), [replaced(each, part=1, parts=1) for each in parts])
        except ValueError as misfit:
            raise BrokenParts(
                f"The parts of a {cls.__name__} do not fit together: {misfit}.", sources
            ) from None
        return whole

    def lacks_start_of(self, message: Message, signer: str = "") -> bool:
        return is_part(message) and message.part > 1 and (message.message_id, signer) not in self.unfinished

    def parts_before(self, message: Message, signer: str = "") -> list[Source]:
        """Where the earlier parts were found of the message that this one continues."""
        goes_on = is_part(message) and message.part > 1
        return self.unfinished.get((message.message_id, signer), []) if goes_on else []

    def forget(self, message_id: str, signer: str = "") -> list[Source]:
        self._parts.pop((message_id, signer), None)
        return self.unfinished.pop((message_id, signer), [])


def is_part(message: object) -> TypeGuard[LargeMessage]:
    return isinstance(message, LargeMessage) and (message.part, message.parts) != (1, 1)


def _join(shape: Shape, parts: Sequence[Any]) -> Any:
    """Concatenates the arrays of decoded parts. Raises ValueError if they differ in anything else."""
    match shape:
        case Array(Record(cls), by_column=True):
            return concatenated(cls, parts)
        case Array():
            return tuple(chain.from_iterable(parts))
        case Nullable(inner) if all(part is not None for part in parts):
            return _join(inner, parts)
        case Record(cls, fields):
            return cls(**{f.name: _join(f.shape, [f.of(part) for part in parts]) for f in fields})
    if any(part != parts[0] for part in parts):
        raise ValueError("a field that must repeat differs")
    return parts[0]


def _stretches(items: range, length: int) -> list[range]:
    return [items[start : start + length] for start in range(0, len(items), length)]


def _with_arrays(shape: Shape, datum: Any, change: Callable[[list[Any]], object]) -> Any:
    """The datum, with each array changed in turn."""
    match shape:
        case Array():
            return change(datum)
        case Nullable(inner) if datum is not None:
            return _with_arrays(inner, datum, change)
        case Record(_, fields):
            return {field.name: _with_arrays(field.shape, datum[field.name], change) for field in fields}
    return datum
