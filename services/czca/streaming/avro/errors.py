"""What can go wrong between values and bytes. Reasons name the field, never its confidential value."""

from typing import Any


class Unencodable(ValueError):
    """A value does not fit its schema. Nothing is rounded or cut to make it fit."""


class NotSwitchedOn(Unencodable):
    """A value needs a schema that the market does not use yet."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} is new in this version of czca. Once all programs are upgraded, run "
            "`czca upgrade --switch-on`."
        )


class Undecodable(ValueError):
    """A record cannot be read."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class UnknownSchema(Undecodable):
    """A record names a schema that this version of czca does not have."""

    def __init__(self, reason: str, fingerprint: str | None = None) -> None:
        super().__init__(reason)
        self.fingerprint = fingerprint


class BrokenParts(Undecodable):
    """These parts make no message."""

    def __init__(self, reason: str, sources: list[Any]) -> None:
        super().__init__(reason)
        self.sources = sources
