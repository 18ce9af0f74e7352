"""Messages as JSON for people: decimals as strings, ISO 8601 times, and bytes in Base64."""

import base64
from datetime import date
from typing import Any

from czca.streaming.avro.shapes import Amount, Array, Map, Nullable, Record, Shape, record_of


def to_json(value: Any, shape: Shape | None = None) -> Any:
    """The result is ready for `json.dumps`."""
    match shape or record_of(value.__class__), value:
        case _, None:
            return None
        case Nullable(inner), _:
            return to_json(value, inner)
        case Array(item), _:
            return [to_json(each, item) for each in value]
        case Map(inner), _:
            return {key: to_json(each, inner) for key, each in value.items()}
        case Record(_, fields), _:
            return {field.name: to_json(getattr(value, field.name), field.shape) for field in fields}
        case Amount(), _:
            return f"{value:f}"
        case _, date():
            return value.isoformat()
        case _, bytes():
            return base64.b64encode(value).decode()
    return str(value) if isinstance(value, str) else value
