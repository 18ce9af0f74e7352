"""Whether one version of a schema can read what another wrote, with every value unchanged.

This is stricter than Avro's schema resolution, which ignores logical types and so would read 1.00 as 0.0001
after a change of scale.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import fastavro
from fastavro.schema import fullname

from czca.streaming.avro.named_types import Schema

_REQUIRED = object()


@dataclass(frozen=True, slots=True)
class _Field:
    type: str
    default: Any


@dataclass(slots=True)
class _Outline:
    """A schema's records and enums, flat and by name."""

    records: dict[str, dict[str, _Field]] = field(default_factory=dict)
    enums: dict[str, Schema] = field(default_factory=dict)


def reading_violations(writer: Schema, reader: Schema) -> list[str]:
    """Why `reader` cannot take what `writer` wrote. Fields that only the writer has are no fault."""
    ours, theirs = _outline(reader), _outline(writer)
    return [*_changed_types(theirs, ours), *_unreadable(theirs, ours)]


def evolution_violations(recorded: Sequence[Schema], current: Iterable[Schema]) -> list[str]:
    """Each change that an older record or an older reader would not survive. `recorded` has all versions."""
    now = {fullname(schema): _outline(schema) for schema in current}
    versions = [(fullname(schema), _outline(schema)) for schema in recorded]
    violations = []
    for name, old in versions:
        if (new := now.get(name)) is None:
            violations.append(f"{name} is gone, so its records cannot be read. Keep the class and its name.")
            continue
        violations += _changed_types(old, new)
        violations += _dropped(old, new)
        violations += (
            f"An older record would not survive: {violation}" for violation in _unreadable(old, new)
        )
        violations += (
            f"An older reader would not survive: {violation}" for violation in _unreadable(new, old)
        )
        violations += _changed_defaults(old, new, [each for other, each in versions if other == name])
    return sorted(set(violations))


def _outline(schema: Schema) -> _Outline:
    named: dict[str, Any] = {}
    fastavro.parse_schema(schema, named)
    outline = _Outline()
    for name, definition in named.items():
        if definition["type"] == "enum":
            outline.enums[name] = definition
        elif definition["type"] == "record":
            outline.records[name] = {
                each["name"]: _Field(_describe(each["type"]), each.get("default", _REQUIRED))
                for each in definition["fields"]
            }
    return outline


def _describe(schema: Any) -> str:
    match schema:
        case str():
            return schema
        case [*branches]:
            return " or ".join(sorted(map(_describe, branches)))
        case {"logicalType": "decimal", "type": kind}:
            return f"decimal({schema.get('precision')}, {schema.get('scale', 0)}) in {kind}"
        case {"logicalType": logical_type, "type": kind}:
            return f"{logical_type} in {kind}"
        case {"type": "array", "items": inner} | {"type": "map", "values": inner}:
            return f"{schema['type']} of ({_describe(inner)})"
    return str(schema.get("name", schema["type"]))


def _fields(these: _Outline, those: _Outline) -> Iterator[tuple[str, _Field, _Field | None]]:
    """The fields of the first in the records that both have, each with its namesake in the second."""
    for record, fields in these.records.items():
        if record in those.records:
            for name, each in fields.items():
                yield f"{record}.{name}", each, those.records[record].get(name)


def _changed_types(old: _Outline, new: _Outline) -> Iterator[str]:
    for place, before, after in _fields(old, new):
        if after and before.type != after.type:
            yield f"{place} is written as {before.type}, but read as {after.type}. Use a new field."
    for name in (old.records.keys() & new.enums.keys()) | (old.enums.keys() & new.records.keys()):
        yield f"{name} is a record in one schema and an enum in the other. Use a new name."


def _unreadable(writer: _Outline, reader: _Outline) -> Iterator[str]:
    for place, wanted, written in _fields(reader, writer):
        if written is None and wanted.default is _REQUIRED:
            yield f"{place} is not written, and the reader has no default for it."
    for name, enum in reader.enums.items():
        for symbol in writer.enums.get(name, enum)["symbols"]:
            if symbol not in enum["symbols"] and "default" not in enum:
                yield f"{name} may be {symbol!r}, which the reader does not know and has no default for."


def _dropped(old: _Outline, new: _Outline) -> Iterator[str]:
    """Avro allows these where there is a default. A renamed field would then lose its values in silence."""
    for place, _, after in _fields(old, new):
        if after is None:
            yield f"{place} is gone, so older records would lose its values. Keep the field and its name."
    for name, enum in new.enums.items():
        for symbol in old.enums.get(name, enum)["symbols"]:
            if symbol not in enum["symbols"]:
                yield f"{name} has lost {symbol!r}, which older records may hold. Keep the symbol."


def _changed_defaults(old: _Outline, new: _Outline, versions: Iterable[_Outline]) -> Iterator[str]:
    """A default is the value of every record that was written before its field came."""
    added = {place for each in versions for place, _, had in _fields(new, each) if had is None}
    for place, before, after in _fields(old, new):
        if place in added and after and not _is_kept(before.default, after.default):
            yield f"{place} has another default, which changes the records that lack it. Keep the default."


def _is_kept(old: Any, new: Any) -> bool:
    """A default record may gain fields, each of which has a default of its own."""
    if isinstance(old, dict) and isinstance(new, dict) and old:
        return all(name in new and _is_kept(value, new[name]) for name, value in old.items())
    return bool(old == new)
