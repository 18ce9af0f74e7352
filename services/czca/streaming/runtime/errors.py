"""The ways in which a worker, or its work on one partition, ends."""

from collections.abc import Mapping


class WorkerFailed(Exception):
    """The worker cannot go on without breaking a guarantee. Nothing was skipped.

    Its text goes to the log, so it never quotes a message's content or an error that might.
    """

    def __init__(self, text: str, ids: Mapping[str, object] | None = None) -> None:
        super().__init__(text)
        self.ids = ids or {}


class Preempted(BaseException):
    """The partition was taken away, or the worker is stopping.

    Not an Exception, so that no processor can mistake it for a failed solve and answer it.
    """


class UpgradeNeeded(Exception):
    """A record is newer than this version, or an output newer than the market's format."""

    def __init__(self, text: str, region: str) -> None:
        super().__init__(text)
        self.region = region
