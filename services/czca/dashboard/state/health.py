"""Whether Kafka answers, which workers run, and how far they have read."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.admin.workers import Groups
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.access import WORTH_RETRYING, AccessDenied
from czca.streaming.client.offsets import Progress, ProgressMeter
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import KafkaSettings

SAMPLE_S = 4.0
SILENCE = timedelta(seconds=15)
"""What was last measured longer ago than this is no longer known."""
REMEMBERED = timedelta(hours=1)
"""How long a worker that is gone is missed."""
_SAMPLES = 225


@dataclass(frozen=True, slots=True)
class Sample:
    at: datetime
    processors: Mapping[str, Progress]


@dataclass(frozen=True, slots=True)
class Heartbeat:
    worker_id: str
    processors: tuple[str, ...]
    at: datetime
    """When Kafka last had the worker in its groups."""


@dataclass(frozen=True, slots=True)
class Health:
    """Its times are by the dashboard's clock."""

    answered_at: datetime
    """When Kafka last did, or else when the dashboard started."""
    caught_up: bool = False
    trouble: str | None = None
    """Why the topics are not followed. It names the broker, so it is not for the public."""
    unreadable: int = 0
    watches_workers: bool = True
    """A public dashboard has no right to."""
    samples: tuple[Sample, ...] = ()
    workers_at: datetime | None = None
    """When Kafka last listed the workers."""
    heartbeats: Mapping[str, Heartbeat] = field(default_factory=dict)
    without_results: frozenset[str] = frozenset()
    """The regions for which no day-ahead results have ever come."""

    @property
    def is_silent(self) -> bool:
        return datetime.now(UTC) - self.answered_at > SILENCE

    @property
    def knows_workers(self) -> bool:
        return self.workers_at is not None and datetime.now(UTC) - self.workers_at <= SILENCE

    @property
    def gone(self) -> list[Heartbeat]:
        return [each for each in self.heartbeats.values() if each.at != self.workers_at]

    def workers_of(self, processor: str) -> list[str]:
        running = (each for each in self.heartbeats.values() if each.at == self.workers_at)
        return [each.worker_id for each in running if processor in each.processors]


class HealthMeter:
    def __init__(self, settings: KafkaSettings, *, public: bool) -> None:
        self.health = Health(datetime.now(UTC), watches_workers=not public)
        self._settings, self._reader = settings, Reader(settings)
        self._samples: deque[Sample] = deque(maxlen=_SAMPLES)
        self._progress = None if public else ProgressMeter(settings, load_catalogue(), PROCESSORS)
        self._groups = Groups(settings, PROCESSORS)

    def measure(self, regions: Iterable[str]) -> None:
        """A part that fails grows old, and so counts as unknown."""
        try:
            ends = self._reader.end("sdac-results" if self._progress else "market-time")
            self.health = replace(self.health, answered_at=datetime.now(UTC))
            if self._progress:
                filled = {partition for (_, partition), end in ends.items() if end}
                lacking = frozenset(
                    each for each in regions if self._settings.partition_of(each) not in filled
                )
                self._samples.append(Sample(datetime.now(UTC), self._progress.measure()))
                self.health = replace(self.health, samples=tuple(self._samples), without_results=lacking)
                self._list_workers()
        except (*WORTH_RETRYING, AccessDenied, TopicMismatch):
            return

    def _list_workers(self) -> None:
        running, now = self._groups.workers(), datetime.now(UTC)
        heartbeats = {
            name: each for name, each in self.health.heartbeats.items() if now - each.at < REMEMBERED
        }
        heartbeats |= {w.worker_id: Heartbeat(w.worker_id, tuple(own), now) for w, own in running.items()}
        self.health = replace(self.health, workers_at=now, heartbeats=dict(sorted(heartbeats.items())))
