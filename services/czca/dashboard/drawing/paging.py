"""Long lists, a page at a time."""

from collections.abc import Mapping, Sequence
from typing import TypeVar
from urllib.parse import urlencode

from czca.dashboard.drawing.cards import Link, Links

Item = TypeVar("Item")
ROWS = 25


def whole_number(text: str | None) -> int | None:
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 9 else None


def paged(
    items: Sequence[Item], query: Mapping[str, str] | None, name: str = "page", size: int = ROWS
) -> tuple[Sequence[Item], list[Links]]:
    """The page that the parameter `name` asks for, and the way to the others. Without a query, all."""
    if query is None or len(items) <= size:
        return items, []
    last = -(-len(items) // size)
    number = min(max(whole_number(query.get(name)) or 1, 1), last)
    first = (number - 1) * size
    others = {"First": 1, "Previous": number - 1} if number > 1 else {}
    others |= {"Next": number + 1, "Last": last} if number < last else {}
    links = [Link(text, f"?{urlencode({**query, name: page})}") for text, page in others.items()]
    shown = items[first : first + size]
    return shown, [Links(links, f"{first + 1:,} to {first + len(shown):,} of {len(items):,}")]
