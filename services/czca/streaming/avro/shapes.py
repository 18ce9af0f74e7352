"""The types that can travel, read from a class's annotations."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from czca.market.amounts import Places
from czca.market.columns import Rows, columns_of

DECIMAL_DIGITS = 28


@dataclass(frozen=True, slots=True)
class Scalar:
    kind: type


@dataclass(frozen=True, slots=True)
class Amount:
    places: int


@dataclass(frozen=True, slots=True)
class Choice:
    enum: type[StrEnum]


@dataclass(frozen=True, slots=True)
class Nullable:
    value: "Shape"
    null_first: bool = True
    """Avro wants a union's default to be of its first type."""


@dataclass(frozen=True, slots=True)
class Array:
    item: "Shape"
    by_column: bool = False
    """It is a `Rows` field."""


@dataclass(frozen=True, slots=True)
class Map:
    value: "Shape"


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    shape: "Shape"
    default: Any
    """`dataclasses.MISSING` if there is none."""

    def of(self, owner: object) -> Any:
        """Its value, without making rows of columns."""
        by_column = isinstance(self.shape, Array) and self.shape.by_column
        return columns_of(owner, self.name) if by_column else getattr(owner, self.name)


@dataclass(frozen=True, slots=True, eq=False)
class Record:
    cls: type
    fields: tuple[Field, ...]


Shape = Scalar | Amount | Choice | Nullable | Array | Map | Record


def name_of(cls: type) -> str:
    """A class that is renamed keeps the name in its stored records as `avro_name`."""
    return str(vars(cls).get("avro_name", cls.__name__))


@functools.cache
def record_of(cls: Any) -> Record:
    """Raises TypeError, with the field's name, for an annotation that cannot travel."""
    defaults = _defaults(cls)
    hints = get_type_hints(cls, include_extras=True)
    fields = []
    for name, default in defaults.items():
        try:
            fields.append(Field(name, _shape_of(hints[name], default is MISSING or default is None), default))
        except TypeError as error:
            raise TypeError(f"{cls.__name__}.{name}: {error}") from None
    return Record(cls, tuple(fields))


def _defaults(cls: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(cls):
        return {
            field.name: field.default if field.default_factory is MISSING else field.default_factory()
            for field in dataclasses.fields(cls)
            if field.init
        }
    if hasattr(cls, "_field_defaults"):
        return {name: cls._field_defaults.get(name, MISSING) for name in cls._fields}
    raise TypeError(
        f"{cls} has no Avro form. Use str, int, bool, float, bytes, date, datetime, a StrEnum, Euros, Fine, "
        "X | None, tuple[X, ...], Mapping[str, X], a dataclass or a NamedTuple."
    )


def _shape_of(hint: Any, null_first: bool = True) -> Shape:
    origin, args = get_origin(hint), get_args(hint)
    if origin is Annotated:
        places = [note.count for note in args[1:] if isinstance(note, Places)]
        return Amount(places[-1]) if args[0] is Decimal and places else _shape_of(args[0], null_first)
    if origin in (Union, UnionType) and len(args) == 2 and NoneType in args:
        return Nullable(_shape_of(args[1] if args[0] is NoneType else args[0]), null_first)
    if origin is Rows or (origin is tuple and args[1:] == (...,)):
        item = _shape_of(args[0])
        if _takes_no_bytes(item):
            # A ten-byte record could claim billions of them, and the reader would make them all.
            raise TypeError("the items of an array need at least one field.")
        return Array(item, origin is Rows)
    if origin is Mapping and args[0] is str:
        return Map(_shape_of(args[1]))
    if hint in (str, int, bool, float, bytes, date, datetime):
        return Scalar(hint)
    if origin is None and isinstance(hint, type) and issubclass(hint, StrEnum):
        return Choice(hint)
    return record_of(hint)


def _takes_no_bytes(shape: Shape) -> bool:
    return isinstance(shape, Record) and all(_takes_no_bytes(field.shape) for field in shape.fields)
