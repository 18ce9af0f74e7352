"""TOML files, read into dataclasses with errors that name the line."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from czca.formats.field_types import fields_of
from czca.formats.problems import Problems
from czca.formats.text_files import decode, file_error, read_bytes
from czca.formats.trees import KeyPath, Number, from_tree, key_text

T = TypeVar("T")

MAX_TOML_BYTES = 2**20

_HEADING = re.compile(r"\s*(\[\[?)([\w\"'. -]+)\]")
_ASSIGNMENT = re.compile(r"([\w\"'. \t-]+)=")
# tomllib needs memory by the square of a key's depth.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){20}""")
_SYNTAX_ADVICE = (
    ("[\u201c\u201d\u201e\u2018\u2019]", 'Use straight quotation marks (").'),
    (r"=\s*\d+,\d", "Write numbers with a decimal point and no separators."),
    (r"=\s*\d+[./]\d+[./]\d", "Write dates like 2026-06-10."),
    (r"=\s*[\d-]+[T ]\d\d:\d\d(?!:)", "Give the seconds too, like 2026-06-09T09:00:00+02:00."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in small letters."),
    (r"=\s*\[?\s*[A-Za-z]", "Put text in quotation marks."),
)


class Keys:
    """Nested keys and values, as a TOML file has them."""

    def __init__(self, name: str, tree: Mapping[str, Any], problems: Problems) -> None:
        self.name, self._tree, self._problems = name, tree, problems
        self._line_of: dict[KeyPath, int] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._tree

    def read(self, kind: type[T], beside: Sequence[type] = ()) -> T | None:
        """The top level as a dataclass; None if it has errors. The keys of the types `beside` are let be."""
        others = [field.name for other in beside for field in fields_of(other)]
        return from_tree(kind, self._tree, self.complain, others)

    def read_part(self, kind: type[T]) -> T | None:
        """A dataclass from its own top-level keys alone."""
        own = {field.name for field in fields_of(kind)}
        return from_tree(kind, {key: value for key, value in self._tree.items() if key in own}, self.complain)

    def complain(self, path: KeyPath, reason: str) -> None:
        """Report an error at a key's line, or else at the line of what holds the key."""
        within = (path[:length] for length in range(len(path), 0, -1))
        line = next((self._line_of[place] for place in within if place in self._line_of), None)
        self._problems.add(self.name, line, key_text(path), reason)


class TomlFile(Keys):
    """A parsed file. Raises CaseError if it cannot be read or is not TOML."""

    def __init__(self, path: Path, problems: Problems) -> None:
        super().__init__(path.name, {}, problems)
        text = decode(read_bytes(path, MAX_TOML_BYTES), path.name, problems)
        self._lines = text.split("\n")
        if deep := _DEEP_KEY.search(text):
            line = text.count("\n", 0, deep.start()) + 1
            raise file_error(self.name, "a key has more than the limit of 20 parts.", line)
        try:
            self._tree = tomllib.loads(text, parse_float=Decimal)
        except (ValueError, ArithmeticError, RecursionError) as error:
            place = re.search(r"at line (\d+)", str(error))
            line = int(place[1]) if place else len(text.rstrip().split("\n"))
            advice = [advice for form, advice in _SYNTAX_ADVICE if re.search(form, self._lines[line - 1])]
            reason = " ".join([f"it is not valid TOML: {error}.", *advice[:1]])
            raise file_error(self.name, reason, line) from None
        self._line_of = _key_lines(self._lines)


def toml_text(tree: Mapping[str, Any]) -> str:
    import tomlkit

    def item(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: item(entry) for key, entry in value.items() if entry is not None}
        if isinstance(value, list):
            return [item(entry) for entry in value]
        return tomlkit.value(str(value)) if isinstance(value, Number) else value

    return tomlkit.dumps(item(tree))


def _key_lines(lines: Sequence[str]) -> dict[KeyPath, int]:
    """Where each heading and key first stands, which tomllib does not tell."""
    found: dict[KeyPath, int] = {}
    entries: Counter[KeyPath] = Counter()
    table: KeyPath = ()
    for number, line in enumerate(lines, 1):
        if heading := _HEADING.match(line):
            *outer, last = _keys(heading[2])
            table = ()
            for key in outer:
                table = (*table, key)
                table = (*table, entries[table] - 1) if table in entries else table
            table = (*table, last)
            if heading[1] == "[[":
                entries[table] += 1
                table = (*table, entries[table] - 1)
            path = table
        elif assignment := _ASSIGNMENT.match(line):
            path = (*table, *_keys(assignment[1]))
        else:
            continue
        for length in range(1, min(len(path), 20) + 1):
            found.setdefault(path[:length], number)
    return found


def _keys(dotted: str) -> list[str]:
    return [key.strip(" \t\"'") for key in dotted.split(".")]
