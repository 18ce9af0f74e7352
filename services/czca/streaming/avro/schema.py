"""Avro schemas, generated from classes."""

import ast
import inspect
import itertools
import textwrap
from collections.abc import Iterable
from dataclasses import MISSING
from datetime import date, datetime
from typing import Any

from fastavro.schema import fullname

from czca.streaming.avro.datum import Misfit, packer
from czca.streaming.avro.named_types import NAMESPACE, NESTING, whole_schema
from czca.streaming.avro.named_types import Schema as Schema
from czca.streaming.avro.shapes import (
    DECIMAL_DIGITS,
    Amount,
    Array,
    Choice,
    Field,
    Map,
    Nullable,
    Record,
    Scalar,
    Shape,
    name_of,
    record_of,
)

_SCALARS: dict[type, Any] = {
    str: "string",
    int: "long",
    bool: "boolean",
    float: "double",
    bytes: "bytes",
    date: {"type": "int", "logicalType": "date"},
    datetime: {"type": "long", "logicalType": "timestamp-millis"},
}


def schema_of(cls: type, *, docs: bool = False) -> Schema:
    return whole_schema(f"{NAMESPACE}.{name_of(cls)}", named_types_of([cls], docs=docs))


def named_types_of(classes: Iterable[type], *, docs: bool = False) -> dict[str, Schema]:
    """The records and enums in these classes, by their full names, by which they refer to each other.

    With `docs`, the docstrings of classes and attributes are read from their source files.
    """
    generator = _Generator(docs)
    for cls in classes:
        generator.schema(record_of(cls))
    return generator.named_types


class _Generator:
    def __init__(self, docs: bool) -> None:
        self._docs = docs
        self._classes: dict[str, type] = {}
        self.named_types: dict[str, Schema] = {}

    def schema(self, shape: Shape) -> Any:
        match shape:
            case Scalar(kind):
                return _SCALARS[kind]
            case Amount(places):
                return {
                    "type": "bytes",
                    "logicalType": "decimal",
                    "precision": DECIMAL_DIGITS,
                    "scale": places,
                }
            case Nullable(inner):
                return ["null", self.schema(inner)]
            case Array(item):
                return {"type": "array", "items": self.schema(item)}
            case Map(inner):
                return {"type": "map", "values": self.schema(inner)}
            case Choice(cls) | Record(cls):
                name = f"{NAMESPACE}.{name_of(cls)}"
                if (other := self._classes.setdefault(name, cls)) is not cls:
                    raise TypeError(f"{other} and {cls} have one name in one schema. Rename either.")
                if name not in self.named_types:
                    self.named_types[name] = self._definition(shape, cls)
                return name

    def _definition(self, shape: Choice | Record, cls: type) -> Schema:
        docs = docstrings(cls) if self._docs else {}
        # AsyncAPI's schema of Avro allows no dot in a name.
        head = {"name": name_of(cls), "namespace": NAMESPACE, **_doc(docs.get(""))}
        if isinstance(shape, Choice):
            return {"type": "enum", **head, "symbols": [member.value for member in shape.enum]}
        fields = [self._field(cls, field, docs.get(field.name)) for field in shape.fields]
        return {"type": "record", **head, "fields": fields}

    def _field(self, cls: type, field: Field, doc: str | None) -> Schema:
        entry = {"name": field.name, **_doc(doc), "type": self.schema(field.shape)}
        if field.default is MISSING:
            return entry
        if isinstance(field.shape, Nullable) and not _has_null_first(field):
            entry["type"].reverse()
        try:
            datum = packer(field.shape)(field.default)
            return entry | {"default": _default(field.shape, datum, _has_null_first(field))}
        except Misfit as misfit:
            raise TypeError(f"The default of {cls.__name__}.{field.name} {misfit}.") from None


def _has_null_first(field: Field) -> bool:
    """Avro wants a union's default to be of its first type."""
    return field.default is MISSING or field.default is None


def _default(shape: Shape, datum: Any, null_first: bool = True) -> Any:
    match shape:
        case Choice(enum):
            return list(enum)[datum].value
        case Nullable(inner):
            if (datum is None) != null_first:
                raise Misfit("holds a value that is not of its union's first type")
            return None if datum is None else _default(inner, datum)
        case Array(item):
            return [_default(item, each) for each in datum]
        case Map(inner):
            return {key: _default(inner, each) for key, each in datum.items()}
        case Record(_, fields):
            return {f.name: _default(f.shape, datum[f.name], _has_null_first(f)) for f in fields}
        case _:
            return datum.decode("latin-1") if isinstance(datum, bytes) else datum


def _doc(text: str | None) -> Schema:
    return {"doc": " ".join(text.split())} if text else {}


def docstrings(cls: type) -> dict[str, str | None]:
    """By attribute, inherited ones included. The class's own is under the empty name."""
    docs: dict[str, str | None] = {}
    for owner in reversed(cls.__mro__):
        if owner is cls or "__dataclass_fields__" in vars(owner):
            definition = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
            assert isinstance(definition, ast.ClassDef)
            docs[""] = ast.get_docstring(definition)
            for pair in itertools.pairwise(definition.body):
                match pair:
                    case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        docs[name] = text
    return docs


def numbered(schema: Any) -> Any:
    """As the wire holds it, which is what `datum` makes and takes."""
    return _number_enums(plain(schema), set())


def plain(schema: Any) -> Any:
    """Without logical types, which `datum` converts."""
    if isinstance(schema, list):
        return [plain(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "logicalType" in schema and schema["type"] in ("int", "long", "bytes"):
        return schema["type"]
    nested = {key: plain(schema[key]) for key in NESTING if key in schema}
    return {key: value for key, value in schema.items() if key != "logicalType"} | nested


def _number_enums(schema: Any, enums: set[str]) -> Any:
    """With each enum as the int that it is on the wire, and so without defaults."""
    if isinstance(schema, list):
        return [_number_enums(each, enums) for each in schema]
    if isinstance(schema, str):
        return "int" if schema in enums else schema
    if schema["type"] == "enum":
        enums.add(fullname(schema))
        return "int"
    nested = {key: _number_enums(schema[key], enums) for key in NESTING if key in schema}
    return {key: value for key, value in schema.items() if key != "default"} | nested
