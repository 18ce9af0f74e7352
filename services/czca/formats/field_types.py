"""What the fields of our dataclasses hold. Tables and TOML files are read and written from this alone."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from czca.formats.problems import name_key
from czca.market.amounts import Places
from czca.market.columns import Rows
from czca.market.inputs.bids import Bid
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import Demand
from czca.market.value_checks import quoted


@dataclass(frozen=True, slots=True)
class FieldType:
    base: Any
    """A plain class; `tuple` or `Mapping` for a collection of `item`."""
    nullable: bool = False
    places: int = 6
    item: "FieldType | None" = None


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    type: FieldType
    default: Any

    @property
    def required(self) -> bool:
        return self.default is MISSING


def fields_of(kind: type) -> tuple[Field, ...]:
    return _fields_of(kind)  # mypy does not take a generic class for a cache's key


def columns_for(row_type: type, has_shared_zones: bool) -> tuple[Field, ...]:
    """A table of offers or demand has the column `tso` only where TSOs share a zone."""
    is_left_out = row_type in (Bid, Demand, UnitOffer) and not has_shared_zones
    return tuple(field for field in fields_of(row_type) if not (is_left_out and field.name == "tso"))


@cache
def _fields_of(kind: type) -> tuple[Field, ...]:
    hints = get_type_hints(kind, include_extras=True)
    return tuple(
        Field(
            field.name,
            field_type(hints[field.name]),
            field.default if field.default_factory is MISSING else field.default_factory(),
        )
        for field in fields(kind)
    )


def field_type(hint: Any, nullable: bool = False, places: int = 6) -> FieldType:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        (only,) = (argument for argument in arguments if argument is not NoneType)
        return field_type(only, True, places)
    if origin is Annotated:
        stated = (note.count for note in arguments[1:] if isinstance(note, Places))
        return field_type(arguments[0], nullable, next(stated, places))
    if origin in (tuple, Rows):
        return FieldType(tuple, nullable, item=field_type(arguments[0]))
    if origin in (Mapping, dict):
        return FieldType(Mapping, nullable, item=field_type(arguments[1]))
    return FieldType(hint, nullable, places)


def member_of(kind: type[Enum], text: object) -> Enum:
    """The member, in any letter case and with any spaces or hyphens."""
    for member in kind:
        if isinstance(text, str) and name_key(text) == name_key(member.value):
            return member
    raise ValueError(f"{quoted(text)} is not one of {', '.join(member.value for member in kind)}.")
