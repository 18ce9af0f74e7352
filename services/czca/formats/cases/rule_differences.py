"""How two versions of a cooperation differ, by the keys of its file."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from czca.formats.trees import Number, to_tree
from czca.market.rules.cooperation import Cooperation

_NAMING_KEYS = ("name", "from_zone", "to_zone", "bsp", "zone", "product", "direction", "party")
"""They say which entry of a list of tables is meant."""


@dataclass(frozen=True, slots=True)
class RuleDifference:
    """One key, with its values as the file has them. None is a key that is not set, or a missing entry."""

    key: str
    before: str | None
    after: str | None


def rule_differences(old: Cooperation, new: Cooperation) -> tuple[RuleDifference, ...]:
    found = _of_records("", old, new)
    # The rule book's keys are at the top of the file.
    return tuple(RuleDifference(key.removeprefix("rules."), *values) for key, *values in found)


_Found = Iterator[tuple[str, str | None, str | None]]


def _of_records(prefix: str, old: Any, new: Any) -> _Found:
    for field in fields(old):
        key, before, after = f"{prefix}{field.name}", getattr(old, field.name), getattr(new, field.name)
        if before == after:
            continue
        if is_dataclass(before) and is_dataclass(after):
            yield from _of_records(f"{key}.", before, after)
        elif isinstance(before, tuple) and is_dataclass((before or after)[0]):
            yield from _of_lists(key, _named(before), _named(after))
        else:
            yield key, _value(old, field.name), _value(new, field.name)


def _of_lists(key: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> _Found:
    for name in {**old, **new}:
        if name in old and name in new:
            yield from _of_records(f"{key}[{name}].", old[name], new[name])
        else:
            yield f"{key}[{name}]", _entry(old.get(name)), _entry(new.get(name))
    before, after = [name for name in old if name in new], [name for name in new if name in old]
    if before != after:
        yield f"{key} (order)", ", ".join(before), ", ".join(after)


def _named(entries: tuple[Any, ...]) -> dict[str, Any]:
    """By their numbers, if their names do not tell them apart."""
    names = [
        " ".join(str(getattr(each, key)) for key in _NAMING_KEYS if hasattr(each, key)) for each in entries
    ]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(entries) + 1)]
    return dict(zip(names, entries, strict=True))


def _entry(entry: Any) -> str | None:
    return None if entry is None else _text(to_tree(entry, defaults=False))


def _value(record: Any, name: str) -> str | None:
    if is_dataclass(value := getattr(record, name)):
        return _entry(value)
    return None if value is None else _text(to_tree(record, defaults=True)[name])


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            f"{{ {', '.join(f'{key} = {_text(each)}' for key, each in value.items() if each is not None)} }}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, str | bool) and not isinstance(value, Number):
        return json.dumps(value, ensure_ascii=False)
    return str(value)
