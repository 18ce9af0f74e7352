"""Docstrings in, Markdown out."""

import inspect
from collections.abc import Iterable, Sequence

from czca.streaming.avro.schema import docstrings


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def codes(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def class_doc(cls: type) -> str:
    """As written in the source. A dataclass without a docstring would give its signature."""
    return " ".join((docstrings(cls)[""] or "").split())


def field_doc(cls: type, name: str) -> str:
    owner = next(each for each in cls.__mro__ if name in inspect.get_annotations(each))
    return docstrings(owner).get(name) or ""
