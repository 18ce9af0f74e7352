"""Which schemas a market's records may have. Every later version of czca must write this very schema."""

from dataclasses import dataclass

from czca.messages.base import Message

WHOLE_MARKET = "czca"
"""Stands in the place of a region."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FormatVersion(Message):
    """A version of czca is being rolled out, or its new schemas are switched on."""

    number: int
    version: str
    """Of the czca that brought it."""
    fingerprints: tuple[str, ...]
    """Of its schemas, in hexadecimal. By these an older worker tells a newer record from a damaged one."""
    switched_on: bool
    actor: str | None = None
