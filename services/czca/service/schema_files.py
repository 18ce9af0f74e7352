"""Writes the generated files of schemas/. `make schemas` runs it, and `make record-schemas` with `record`."""

import json
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

from czca.processors.registry import PROCESSORS
from czca.streaming.admin.asyncapi import asyncapi_document
from czca.streaming.avro.evolution import evolution_violations
from czca.streaming.avro.named_types import write_folder, write_whole_schemas
from czca.streaming.avro.schema import named_types_of, schema_of
from czca.streaming.avro.wire import fingerprint_in, header_of
from czca.streaming.catalogue import RECORDED, SCHEMAS, load_catalogue, recorded_schemas
from czca.streaming.format_versions import FORMATS, own_format

ASYNCAPI = SCHEMAS / "asyncapi.json"


def stored_types() -> list[type]:
    """Every catalogued message and every table's row type."""
    rows = [table.row_type for processor in PROCESSORS.values() for table in processor.tables]
    return [*load_catalogue().messages, *rows]


def asyncapi_text() -> str:
    return json.dumps(asyncapi_document(load_catalogue(), PROCESSORS), indent=2) + "\n"


def breaking_changes(types: Sequence[type], folder: Path = RECORDED) -> list[str]:
    return evolution_violations(recorded_schemas(folder), map(schema_of, types))


def unrecorded(types: Sequence[type], folder: Path = RECORDED) -> dict[Path, str]:
    """The files that `record` would add."""
    files = {}
    for cls in types:
        schema = schema_of(cls)
        path = folder / f"{schema['name']}.{fingerprint_in(header_of(schema))}.avsc"
        if not path.exists():
            files[path] = json.dumps(schema, separators=(",", ":")) + "\n"
    return files


def record(types: Sequence[type], folder: Path = RECORDED) -> None:
    """Add today's versions to those that every later one must fit, unless they break an earlier one."""
    if violations := breaking_changes(types, folder):
        raise SystemExit("\n".join([*violations, "Nothing was recorded."]))
    folder.mkdir(exist_ok=True)
    for path, text in unrecorded(types, folder).items():
        path.write_text(text, encoding="utf-8")


def format_file() -> tuple[Path, str]:
    """Today's format. The project's first change of a schema or a table after a release begins a new one."""
    version = tomllib.loads((SCHEMAS.parent / "pyproject.toml").read_text())["project"]["version"]
    schemas = {each["name"]: fingerprint_in(header_of(each)) for each in map(schema_of, stored_types())}
    tables = {name: sorted(table.name for table in each.tables) for name, each in PROCESSORS.items()}
    last = own_format()
    number = last.number
    if (schemas, tables) == (last.schemas, last.tables):
        version = last.version
    elif version != last.version:
        number += 1
    text = json.dumps({"version": version, "schemas": schemas, "tables": tables}, indent=2, sort_keys=True)
    return FORMATS / f"{number}.json", text + "\n"


if __name__ == "__main__":
    if sys.argv[1:] == ["record"]:
        record(stored_types())
        Path.write_text(*format_file(), encoding="utf-8")
    write_folder(SCHEMAS / "types", named_types_of(stored_types()))
    write_whole_schemas(SCHEMAS)
    ASYNCAPI.write_text(asyncapi_text(), encoding="utf-8")
