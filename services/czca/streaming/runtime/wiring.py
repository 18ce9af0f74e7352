"""What all partitions of one processor share."""

from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, field

from czca.processor_contract import Processor
from czca.streaming.avro.codec import Codec
from czca.streaming.catalogue import Catalogue, Topic
from czca.streaming.client.settings import MAX_RECORD_BYTES, KafkaSettings
from czca.streaming.format_versions import MarketFormat
from czca.streaming.runtime.metrics import Metrics
from czca.streaming.runtime.solver import Solver
from czca.streaming.runtime.status import TaskStatus


@dataclass(frozen=True, slots=True)
class Wiring:
    settings: KafkaSettings
    catalogue: Catalogue
    processor: Processor
    codec: Codec
    peers: frozenset[str]
    """The names of all processors of the service, wherever they run."""
    metrics: Metrics = field(default_factory=Metrics)
    solver: Solver = field(default_factory=Solver)
    moved_records: frozenset[str] = frozenset()
    """Those that an operator has named for the dead letters."""
    size_limits: Mapping[str, int] = field(default_factory=dict)
    """Each topic's `max.message.bytes`."""
    assigned: MutableMapping[str, Mapping[int, TaskStatus]] = field(default_factory=dict)
    """The partitions of each of the worker's processors that has joined its group."""
    market_format: MarketFormat = field(kw_only=True)

    def most_bytes(self, topic: str) -> int:
        """The largest record that we can write there."""
        return min(self.size_limits.get(topic, MAX_RECORD_BYTES), MAX_RECORD_BYTES)

    def first_reader(self, topic: Topic) -> str:
        return next(name for name in topic.readers if name in self.peers)

    def comes_from_outside(self, topic: Topic) -> bool:
        return bool({*topic.writers} - self.peers)

    @property
    def inputs(self) -> dict[str, Topic]:
        """By their names on the broker, in the order that breaks ties."""
        topics = self.catalogue.inputs_of(self.processor.name)
        return {self.settings.prefixed(topic.name): topic for topic in topics}
