"""The topic catalogue as an AsyncAPI 3.0 document, from the service's point of view."""

from collections.abc import Collection
from importlib.metadata import version
from typing import Any

from czca.messages.base import Message
from czca.streaming.avro.schema import schema_of
from czca.streaming.catalogue import EVERY_PROCESSOR, Catalogue, Topic
from czca.streaming.client.settings import KafkaSettings

_KAFKA = {"bindingVersion": "0.5.0"}
_DEFAULTS = {name: field.default for name, field in KafkaSettings.model_fields.items()}
_ABOUT = (
    "Allocates cross-zonal capacity to balancing capacity (EBGL Articles 38 to 42). "
    "Values are in Avro's single-object encoding, or in Confluent's framing where a schema registry is set. "
    "A record belongs on the partition that murmur2 gives for its region. "
    "Read with isolation.level=read_committed. "
    "A message with the fields part and parts may span several records: concatenate each array."
)


def asyncapi_document(catalogue: Catalogue, processors: Collection[str]) -> dict[str, Any]:
    """Payloads refer to avro/*.avsc beside the document."""
    topics = sorted(catalogue.topics, key=lambda topic: topic.name)
    service = {*processors, EVERY_PROCESSOR}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "czca", "version": version("czca"), "description": _ABOUT},
        "defaultContentType": "application/octet-stream",
        "servers": {
            "kafka": {
                "host": "{broker}",
                "protocol": "kafka",
                "variables": {"broker": {"description": "CZCA_BROKER", "default": _DEFAULTS["broker"]}},
            }
        },
        "channels": {topic.name: _channel(topic) for topic in topics},
        "operations": {
            f"{action}-{topic.name}": {
                "action": action,
                "channel": {"$ref": f"#/channels/{topic.name}"},
                "summary": f"From {_listed(topic.writers)} to {_listed(topic.readers)}.",
            }
            for topic in topics
            for action, parties in (("receive", topic.readers), ("send", topic.writers))
            if service.intersection(parties)
        },
        "components": {
            "parameters": {
                "prefix": {"description": "CZCA_TOPIC_PREFIX", "default": _DEFAULTS["topic_prefix"]}
            },
            "messages": {cls.__name__: _message(cls) for topic in topics for cls in topic.messages},
        },
    }


def _channel(topic: Topic) -> dict[str, Any]:
    numbers = ("retention.ms", "max.message.bytes")
    config: dict[str, Any] = {
        key: int(text) if key in numbers else text for key, text in topic.config.items()
    }
    config["cleanup.policy"] = topic.cleanup.split(",")
    names = [cls.__name__ for cls in topic.messages]
    return {
        "address": f"{{prefix}}.{topic.name}",
        "description": " ".join(topic.description.split()),
        "parameters": {"prefix": {"$ref": "#/components/parameters/prefix"}},
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
        "tags": [{"name": "confidential" if topic.confidential else "public"}],
        "bindings": {"kafka": {"topicConfiguration": config, **_KAFKA}},
    }


def _message(cls: type[Message]) -> dict[str, Any]:
    key = "The region, in UTF-8."
    if cls.record_key is not Message.record_key:
        key = "The region, a slash and what is replaced, in UTF-8. Only the region picks the partition."
    return {
        "name": cls.__name__,
        "description": schema_of(cls, docs=True).get("doc", ""),
        "payload": {
            "schemaFormat": "application/vnd.apache.avro+json;version=1.9.0",
            "schema": {"$ref": f"avro/{cls.__name__}.avsc"},
        },
        "bindings": {"kafka": {"key": {"type": "string", "description": key}, **_KAFKA}},
    }


def _listed(parties: Collection[str]) -> str:
    return ", ".join("every processor" if name == EVERY_PROCESSOR else name for name in parties) or "no one"
