"""Reads the JSON of schemas/examples, and of `czca follow`."""

import base64
from datetime import date, datetime
from decimal import Decimal

from czca.streaming.avro.shapes import Amount, Array, Choice, Map, Nullable, Record, Scalar, record_of

_PARSERS = {datetime: datetime.fromisoformat, date: date.fromisoformat, bytes: base64.b64decode}


def from_json(cls, data):
    return _load(record_of(cls), data)


def _load(shape, data):
    match shape:
        case Nullable(inner):
            return None if data is None else _load(inner, data)
        case Array(item):
            return tuple(_load(item, each) for each in data)
        case Map(inner):
            return {key: _load(inner, each) for key, each in data.items()}
        case Record(cls, fields):
            shapes = {field.name: field.shape for field in fields}
            return cls(**{name: _load(shapes[name], each) for name, each in data.items()})
        case Amount():
            return Decimal(data)
        case Choice(enum):
            return enum(data)
        case Scalar(kind):
            return _PARSERS.get(kind, lambda same: same)(data)
