"""The topics: what each carries, who writes and reads it, and how Kafka keeps it."""

import functools
import importlib
import json
import pkgutil
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import czca.messages
from czca.messages.base import Message
from czca.processor_contract import Processor
from czca.streaming.avro.codec import Codec
from czca.streaming.avro.named_types import Schema
from czca.streaming.avro.schema_registry import SchemaRegistry
from czca.streaming.avro.shapes import name_of
from czca.streaming.client.settings import KafkaSettings

_PACKAGE = Path(__file__).resolve().parents[1]
SCHEMAS = _PACKAGE / "schemas" if (_PACKAGE / "schemas").is_dir() else _PACKAGE.parents[1] / "schemas"
"""Inside the package when it came from a wheel, and at the project's root in a checkout."""

RECORDED = SCHEMAS / "recorded"
"""Every version of a message or row that may be stored somewhere."""

EVERY_PROCESSOR = "*"


class Cleanup(StrEnum):
    """Kafka's `cleanup.policy`."""

    DELETE = "delete"
    COMPACT = "compact"
    COMPACT_AND_DELETE = "compact,delete"


@dataclass(frozen=True, slots=True)
class Topic:
    """One file of schemas/topics. The file's name is the topic's, and its keys are the other fields."""

    name: str
    description: str = ""
    writers: tuple[str, ...] = ()
    """Processors and outside parties, by name. `*` is every processor."""
    readers: tuple[str, ...] = ()
    messages: tuple[type[Message], ...] = ()
    confidential: bool = True
    cleanup: Cleanup = Cleanup.DELETE
    retention_days: int | None = None
    """Without it, records are kept for ever."""
    rank: int = 0
    """Of two events appended in one millisecond, a processor takes the one of lower rank first."""
    max_message_bytes: int | None = None
    """Without it, the broker's own limit holds."""

    @property
    def config(self) -> dict[str, str]:
        """Kafka's settings for the topic."""
        config = {
            "message.timestamp.type": "LogAppendTime",  # a sender must not choose its own time at the gate
            "cleanup.policy": str(self.cleanup),
            "retention.ms": str(-1 if self.retention_days is None else self.retention_days * 86_400_000),
        }
        if self.max_message_bytes is not None:
            config["max.message.bytes"] = str(self.max_message_bytes)
        return config


class Catalogue:
    def __init__(self, topics: Iterable[Topic]) -> None:
        self.topics = tuple(sorted(topics, key=lambda topic: (topic.rank, topic.name)))
        if len({topic.name for topic in self.topics}) < len(self.topics):
            raise ValueError("Two topics have the same name.")
        self._by_message: dict[type[Message], Topic] = {}
        for topic in self.topics:
            for cls in topic.messages:
                if (first := self._by_message.setdefault(cls, topic)) is not topic:
                    raise ValueError(f"{cls.__name__} is on both {first.name} and {topic.name}. Choose one.")

    @property
    def messages(self) -> tuple[type[Message], ...]:
        return tuple(self._by_message)

    def topic_of(self, message_class: type[Message]) -> Topic:
        if topic := self._by_message.get(message_class):
            return topic
        raise KeyError(f"No topic carries {message_class.__name__}. List it in a file of schemas/topics.")

    def inputs_of(self, processor_name: str) -> tuple[Topic, ...]:
        """In the order that breaks ties: by rank, then by name."""
        return tuple(topic for topic in self.topics if processor_name in topic.readers)

    def outputs_of(self, processor_name: str) -> tuple[Topic, ...]:
        return tuple(topic for topic in self.topics if {processor_name, EVERY_PROCESSOR} & {*topic.writers})


def load_catalogue(folder: Path = SCHEMAS / "topics") -> Catalogue:
    return Catalogue(_read_topic(path) for path in folder.iterdir() if path.suffix == ".toml")


def load_codec(
    catalogue: Catalogue | None = None,
    processors: Collection[Processor] = (),
    settings: KafkaSettings | None = None,
    registry: SchemaRegistry | None = None,
) -> Codec:
    """For the messages and the processors' rows in every recorded version, with a registry if any."""
    rows = (table.row_type for processor in processors for table in processor.tables)
    types = [*(catalogue or load_catalogue()).messages, *rows]
    if settings and settings.schema_registry:
        registry = SchemaRegistry(settings)
    # A class of another package is not the one that was recorded, even if it has its name.
    names = {name_of(cls) for cls in types if cls.__module__.startswith("czca.")}
    versions = [schema for schema in recorded_schemas() if schema["name"] in names]
    return Codec(types, versions, registry, reads_newer=not processors)


def recorded_schemas(folder: Path = RECORDED) -> list[Schema]:
    return [json.loads(path.read_bytes()) for path in sorted(folder.glob("*.avsc"))]


def _read_topic(path: Path) -> Topic:
    try:
        keys = tomllib.loads(path.read_text(encoding="utf-8"))
        return Topic(
            name=path.stem,
            description=keys.pop("description").strip(),
            writers=_names(keys.pop("writers")),
            readers=_names(keys.pop("readers")),
            messages=tuple(map(_message_class, _names(keys.pop("messages")))),
            confidential=keys.pop("confidential"),
            cleanup=Cleanup(keys.pop("cleanup")),
            **keys,
        )
    except KeyError as key:
        raise ValueError(f"{path}: the key {key} is missing.") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


def _names(names: object) -> tuple[str, ...]:
    if not isinstance(names, list):
        raise TypeError(f"{names!r} must be a list.")
    return tuple(names)


def _message_class(name: str) -> type[Message]:
    found = [cls for cls in _message_classes() if cls.__name__ == name]
    if len(found) != 1:
        raise ValueError(f"czca.messages must have one message class named {name}, and has {len(found)}.")
    return found[0]


@functools.cache
def _message_classes() -> frozenset[type[Message]]:
    modules = pkgutil.walk_packages(czca.messages.__path__, "czca.messages.")
    members = (member for module in modules for member in vars(importlib.import_module(module.name)).values())
    return frozenset(cls for cls in members if isinstance(cls, type) and Message in cls.__mro__)
