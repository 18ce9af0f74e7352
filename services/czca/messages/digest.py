"""What a message says, in a form that is the same in every version of czca and of Python."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import fields
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from czca.market.columns import Column, Columns, stored_fields
from czca.messages.base import Action, Message


def digest_of(message: Message) -> str:
    """Equal for messages that say the same, whatever their ids. Tables store it, and clients compute it."""
    given = stored_fields(message) | {"message_id": "", "caused_by": None}
    members = []
    if isinstance(message, Action):  # Two kinds may have the same fields. Older kinds' digests are stored.
        members.append(f'"": "{type(message).__name__}"')
    elif "actor" in given:  # A gate's event or a report is the same, whoever sends it again.
        given["actor"] = None
    for name, default in _defaults(type(message)):
        if isinstance(value := given[name], Columns) and value:
            members.append(f'"{name}": {_table_text(value)}')
        elif (value := () if isinstance(value, Columns) else value) != default:
            members.append(f'"{name}": {_text(value)}')
    return _digest(f"{{{', '.join(members)}}}")


def content_digest(content: object) -> str:
    return _digest(_text(content))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _table_text(table: Columns[Any]) -> str:
    """As `_text` gives it for the rows, but with each distinct value of a column formatted once."""
    columns = []
    for name, default in _defaults(table.row_type):
        column = table.column(name)
        members = ["" if each == default else f'"{name}": {_cell_text(each)}, ' for each in column.values]
        columns.append(Column(members, column.codes).tolist())
    rows = ("".join(members)[:-2] for members in zip(*columns, strict=True))
    return f"[{{{'}, {'.join(rows)}}}]"


def _cell_text(value: object) -> str:
    return _text(value) if type(value) is str else _remembered_text(value, getattr(value, "fold", 0))


@lru_cache(16_384, typed=True)
def _remembered_text(value: object, fold: int) -> str:
    """Documents share their times and prices. Only `fold` tells autumn's two local 02:30 apart."""
    return _text(value)


def _plain(value: Any) -> object:
    if isinstance(value, Decimal):
        return value.as_integer_ratio()
    if isinstance(value, datetime):
        return value.timestamp()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    # A field at its default is left out, so that adding one changes no digest.
    return {
        name: given
        for name, default in _defaults(value.__class__)
        if (given := getattr(value, name)) != default
    }


_text = json.JSONEncoder(default=_plain, sort_keys=True).encode


def _list_defaults(cls: Any) -> list[tuple[str, object]]:
    return sorted((field.name, field.default) for field in fields(cls))


_defaults: Callable[[type], list[tuple[str, object]]] = cache(_list_defaults)
