"""Builds whole Avro schemas from named types that refer to each other.

The wheel's build runs this file where nothing is installed, so it imports only the standard library.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

NAMESPACE = "czca"
"""Not a class's module, so that moving the class keeps its fingerprint."""
NESTING = ("type", "fields", "items", "values")
"""The keys under which a schema holds others."""


def whole_schema(schema: Any, named_types: Mapping[str, Schema]) -> Schema:
    """Self-contained: each named type is defined where it is first used, as Avro demands."""
    undefined = dict(named_types)

    def expand(schema: Any) -> Any:
        if isinstance(schema, str):
            return expand(undefined.pop(schema)) if schema in undefined else schema
        if isinstance(schema, list):
            return [expand(each) for each in schema]
        return {key: expand(value) if key in NESTING else value for key, value in schema.items()}

    whole: Schema = expand(schema)
    return whole


def write_whole_schemas(schemas: Path) -> None:
    """From types/ into avro/, for every message and table row: those are the ones that are recorded."""
    named_types = {path.stem: json.loads(path.read_bytes()) for path in schemas.glob("types/*.avsc")}
    names = {path.name.partition(".")[0] for path in schemas.glob("recorded/*.avsc")}
    write_folder(schemas / "avro", {name: whole_schema(f"{NAMESPACE}.{name}", named_types) for name in names})


def write_folder(folder: Path, schemas: Mapping[str, Schema]) -> None:
    """Afterwards it holds no others. A file that is as it should be is left alone, for whoever reads it."""
    folder.mkdir(exist_ok=True)
    for path in folder.glob("*.avsc"):
        if path.stem not in schemas:
            path.unlink()
    for name, schema in schemas.items():
        path, text = folder / f"{name}.avsc", json.dumps(schema, indent=2) + "\n"
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
