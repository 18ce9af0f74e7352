"""How one task is doing. Its own thread writes here, and the health checks read."""

import time
from collections.abc import Mapping, Sequence

STUCK_S = 60.0
"""Twice as long as an open transaction of one of czca's writers can hold a partition up."""


class TaskStatus:
    def __init__(self, topics: Sequence[str]) -> None:
        self.topics = topics
        self.restoring = False
        self.solving = False
        self.waiting: str | None = None
        """Why only an upgrade can let it go on."""
        self.lag = 0
        self._positions: dict[str, int] = {}
        self._behind_since_s: float | None = None

    def reach(self, positions: Mapping[str, int]) -> None:
        """Nothing before these offsets is left to do."""
        if moved := {topic: at for topic, at in positions.items() if at > self._positions.get(topic, -1)}:
            self._positions, self._behind_since_s = self._positions | moved, None

    def is_working_up_to(self, topic: str, offset: int) -> bool:
        """It needs the worker's own CPU to get there."""
        return self._positions.get(topic, 0) < offset and not (self.solving or self.trouble)

    def compare(self, ends: Mapping[str, int]) -> None:
        self.lag = sum(max(0, ends[topic] - position) for topic, position in self._positions.items())
        if self.solving or not self.lag:  # A solve has its own deadline.
            self._behind_since_s = None
        elif self._behind_since_s is None:
            self._behind_since_s = time.monotonic()

    @property
    def trouble(self) -> str | None:
        """Being stuck is judged by its effect, so it covers a hung processor, fetch or commit alike."""
        if self.waiting:
            return f"waits for an upgrade. {self.waiting.removesuffix('.')}"
        if self.restoring:
            return "is restoring its tables"
        since_s = self._behind_since_s
        if since_s is not None and (seconds := time.monotonic() - since_s) > STUCK_S:
            return f"is stuck: records have waited for {seconds:.0f} s"
        return None
