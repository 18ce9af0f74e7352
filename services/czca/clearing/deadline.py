"""The time that a clearing has. Nothing else in it reads the clock."""

import math
import time
from dataclasses import dataclass, replace

from czca.clearing.errors import DeadlinePassed

STOPPING_SECONDS = 3
STOPPING_SHARE = 0.25
"""The search ends this much early, whichever is shorter: HiGHS is slow to stop, and other solvers to load."""
GRACE_SECONDS = 4
GRACE_SHARE = 0.05
"""A result that is found may be finished this long after the deadline, whichever is longer."""


@dataclass(frozen=True, slots=True)
class Deadline:
    """Two instants, on the clock of `time.monotonic`."""

    search_ends: float = math.inf
    """The search for a better result stops, and the best so far is routed, priced and verified."""
    all_ends: float = math.inf
    """Whatever is under way fails."""

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        due = time.monotonic() + seconds
        stopping = min(STOPPING_SECONDS, STOPPING_SHARE * seconds)
        return cls(due - stopping, due + max(GRACE_SECONDS, GRACE_SHARE * seconds))

    @property
    def search_seconds(self) -> float:
        return max(0.0, self.search_ends - time.monotonic())

    def check(self) -> float:
        """The seconds that are left for any work. Raises DeadlinePassed if there are none."""
        if (seconds := self.all_ends - time.monotonic()) <= 0:
            raise DeadlinePassed
        return seconds

    def share(self, part: float) -> "Deadline":
        """For a search that must leave the rest of the time to another."""
        return replace(self, search_ends=min(self.search_ends, time.monotonic() + part * self.search_seconds))

    def keeping(self, seconds: float) -> "Deadline":
        """For a search that must leave this much time, but at most half of it, to the work after it."""
        return replace(self, search_ends=self.search_ends - min(seconds, self.search_seconds / 2))
