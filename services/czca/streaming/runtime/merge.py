"""Puts one partition's inputs into the order in which the broker appended them."""

from collections import deque
from collections.abc import Iterable, Mapping

from czca.streaming.runtime.events import Event

SETTLE_S = 0.005
"""A log's end counts only if asked this long after a fetch, when the event's millisecond is over."""
ASK_AGAIN_S = 1.0
"""A change of leader can cut a log short of an end that we are waiting for."""


class Merge:
    """Releases the earliest event once no input can still bring an earlier one.

    An input with an event waiting cannot. Nor can one that has been read to where its log ended
    some time after the earliest event was fetched.
    """

    def __init__(self, read_to: Mapping[str, int]) -> None:
        """Where each input starts, since one with nothing new is never added to. Their order breaks ties."""
        self._waiting: dict[str, deque[Event]] = {name: deque() for name in read_to}
        self._read_to = dict(read_to)
        self._ends: Mapping[str, int] = {}
        self._asked_s = float("-inf")

    def add(self, name: str, events: Iterable[Event], read_to: int) -> None:
        """`read_to` is the next offset to fetch: it also passes markers and aborted records."""
        self._waiting[name].extend(events)
        self._read_to[name] = read_to

    def empty_inputs(self) -> list[str]:
        return [name for name, events in self._waiting.items() if not events]

    def note_ends(self, ends: Mapping[str, int], asked_s: float) -> None:
        """Where each log ends, open transactions included, and when the question was put."""
        self._ends, self._asked_s = ends, asked_s

    def pop(self) -> Event | None:
        events = self._earliest()
        if events is None:
            return None
        for name in self.empty_inputs():
            if not self._ends_cover(events[0]) or self._read_to[name] < self._ends[name]:
                return None
        return events.popleft()

    def ask_at_s(self) -> float | None:
        """After `pop` gave nothing: when to ask for the logs' ends, if any event is waiting."""
        events = self._earliest()
        if events is None:
            return None
        if self._ends_cover(events[0]):
            return self._asked_s + ASK_AGAIN_S
        return events[0].fetched_s + SETTLE_S

    def _earliest(self) -> deque[Event] | None:
        return min(filter(None, self._waiting.values()), key=lambda e: e[0].appended_ms, default=None)

    def _ends_cover(self, event: Event) -> bool:
        return self._asked_s >= event.fetched_s + SETTLE_S
