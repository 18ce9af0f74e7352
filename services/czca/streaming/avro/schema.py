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
from czca.streaming.avro.named_types import NAMESPACE, NESTING, Schema, whole_schema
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
    return schema_of_shape(record_of(cls), docs=docs)


def schema_of_shape(shape: Shape, *, docs: bool = False) -> Schema:
    generator = _Generator(docs)
    return whole_schema(generator.schema(shape), generator.named_types)


def named_types_of(classes: Iterable[type]) -> dict[str, Schema]:
    """The records and enums in these classes, by their full names, by which they refer to each other."""
    generator = _Generator(docs=True)
    for cls in classes:
        generator.schema(record_of(cls))
    return generator.named_types


class _Generator:
    def __init__(self, docs: bool) -> None:
        """With `docs`, the docstrings of classes and attributes are read from their source files."""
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
            case Nullable(inner, null_first):
                return ["null", self.schema(inner)] if null_first else [self.schema(inner), "null"]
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
        try:
            return entry | {"default": _default(field.shape, packer(field.shape)(field.default))}
        except Misfit as misfit:
            raise TypeError(f"The default of {cls.__name__}.{field.name} {misfit}.") from None


def _default(shape: Shape, datum: Any) -> Any:
    match shape:
        case Choice(enum):
            return list(enum)[datum].value
        case Nullable(inner, null_first):
            if (datum is None) != null_first:
                raise Misfit("holds a value that is not of its union's first type")
            return None if datum is None else _default(inner, datum)
        case Array(item):
            return [_default(item, each) for each in datum]
        case Map(inner):
            return {key: _default(inner, each) for key, each in datum.items()}
        case Record(_, fields):
            return {f.name: _default(f.shape, datum[f.name]) for f in fields}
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


def on_the_wire(schema: Any, *, numbered: bool = False) -> Any:
    """Without logical types, which `datum` converts. `numbered` makes enums ints, and drops defaults."""
    enums, dropped = set(), ("logicalType", "default") if numbered else ("logicalType",)

    def strip(schema: Any) -> Any:
        if isinstance(schema, list):
            return [strip(each) for each in schema]
        if not isinstance(schema, dict):
            return "int" if schema in enums else schema
        if "logicalType" in schema and schema["type"] in ("int", "long", "bytes"):
            return schema["type"]
        if numbered and schema["type"] == "enum":
            enums.add(fullname(schema))
            return "int"
        return {
            key: strip(value) if key in NESTING else value
            for key, value in schema.items()
            if key not in dropped
        }

    return strip(schema)
