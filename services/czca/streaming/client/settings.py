"""How to reach Kafka and what to call things there."""

import logging
import os
import socket
from functools import cache
from pathlib import Path
from typing import Any, Literal

from aiokafka.partitioner import murmur2
from pydantic import Field, PrivateAttr

from czca.streaming.client.credentials import BadSetting, Credentials, no_such_setting, variable
from czca.streaming.client.signing import SigningKey

MAX_RECORD_BYTES = 4 * 1024 * 1024
"""Room for a dead letter, which wraps a record of up to Kafka's default 1 MB."""
LONGEST_TRANSACTION_MS = 15 * 60_000
"""Kafka's own limit. Parts that are still missing after this long will not come."""
READER_GROUP = "reader"
"""Named by consumers that are given their partitions. Nobody joins it."""
USUAL_REGIONS = (
    "core",
    "nordic",
    "hansa",
    "baltic",
    "italy_north",
    "greece_italy",
    "south_west",
    "south_east",
    "central_europe",
)
"""Europe's capacity calculation regions. Any other name works too, but may share a partition."""

_OF_SIGN_IN = (
    "issuer",
    "client_id",
    "secret",
    "secret_file",
    "ca_file",
    "scope",
    "name_claim",
    "roles_claim",
    "bsp_claim",
)
_OF_DASHBOARD = ("token", "token_file", "url", "keys", *(f"oidc_{name}" for name in _OF_SIGN_IN))
_READ_ELSEWHERE = ("actor", "reference_data", *(f"dashboard_{name}" for name in _OF_DASHBOARD))

log = logging.getLogger(__name__)
_CLIENT_LOG = logging.getLogger("confluent_kafka")
_CLIENT_LOG.addHandler(logging.NullHandler())


class KafkaSettings(Credentials):
    """Each setting can come from the environment, as CZCA_BROKER and so on. Raises BadSetting."""

    broker: str = Field(default="127.0.0.1:9092", pattern=r"^[\w.:\[\]-]+(, ?[\w.:\[\]-]+)*$")
    """host:port, or several with commas between them. Errors show it, so it cannot hold a password."""
    topic_prefix: str = Field(default="czca", pattern=r"^[A-Za-z0-9_-]{1,100}$")
    """Starts every topic, group and transactional id. It has no dot, so no prefix contains another."""
    partitions: int = Field(default=22, ge=1)
    """Of every topic, for good. 22 is the fewest at which the usual regions each have one to themselves."""
    added_partitions: bool = False
    """Says that topics have more partitions than `partitions` because some were added later."""
    replication: int = Field(default=1, ge=1)
    """For new topics; use 3 in production. `min.insync.replicas` is set to a majority of it."""
    new_schema_registry: bool = False
    """For one start: lets a worker go on with a registry that lacks the ids which its records name."""
    worker_id: str = Field(default_factory=socket.gethostname, pattern=r"^[A-Za-z0-9._-]{1,200}$")
    """By default the host's name. A restarted worker with the same id gets its partitions back at once. Of
    two running workers with one id, one stops."""
    session_timeout_s: float = Field(default=10, ge=6, le=30)
    """How long a silent worker keeps its partitions."""
    metrics_port: int | None = Field(default=None, ge=1, le=65535)
    """Where a worker serves its metrics and its health and readiness checks. Without it, nowhere."""
    metrics_host: str = Field(default="127.0.0.1", pattern=r"^[\w.:-]+$")
    """The address of that port. Use `0.0.0.0` in a container."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    signing_key_file: Path | None = Field(default=None, repr=False)
    """The private key, from `czca keys new`, with which every message is signed. Without it, none is."""
    _signing_keys: dict[Path, SigningKey] = PrivateAttr(default_factory=dict)

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        if self.signing_key_file:
            self._signing_keys[self.signing_key_file] = _read_key(self.signing_key_file)

    @property
    def signing_key(self) -> SigningKey | None:
        if (path := self.signing_key_file) is None:
            return None
        return self._signing_keys.get(path) or _read_key(path)  # A copy of the settings may name another.

    def prefixed(self, name: str) -> str:
        """The name on the broker of a catalogue's topic, or of a processor's consumer group."""
        return f"{self.topic_prefix}.{name}"

    def table_topic(self, processor: str) -> str:
        return self.prefixed(f"{processor}.tables")

    def transactional_id(self, processor: str, partition: int) -> str:
        return self.prefixed(f"{processor}.{partition}")

    def writer_id_prefix(self, topic: str) -> str:
        """Starts the transactional ids of a topic's outside writers, so that only they can use them."""
        return self.prefixed(f"writer.{topic}.")

    def partition_of(self, region: str) -> int:
        """Where Java's default partitioner puts a record whose key is the region."""
        return int(murmur2(region.encode()) & 0x7FFFFFFF) % self.partitions

    def client_config(self) -> dict[str, Any]:
        """For every confluent-kafka client."""
        return {
            **self.confluent_security(),
            "bootstrap.servers": self.broker,
            "client.id": self.prefixed(self.worker_id),
            "allow.auto.create.topics": False,
            "enable.metrics.push": False,
            "reconnect.backoff.max.ms": 1000,
            "socket.nagle.disable": True,
            "log_level": 2,  # We report failures ourselves, once and in plain words.
            "logger": _CLIENT_LOG,  # Or it writes to stderr by itself.
        }

    def producer_config(self, transactional_id: str) -> dict[str, Any]:
        return self.client_config() | {
            "transactional.id": transactional_id,
            # Also how long readers wait for a writer that died and did not come back.
            "transaction.timeout.ms": 30_000,
            "partitioner": "murmur2_random",
            "message.max.bytes": MAX_RECORD_BYTES,
            "batch.size": 500_000,
            "queue.buffering.max.messages": 0,
            "retry.backoff.ms": 10,
        }

    def consumer_config(self, group: str) -> dict[str, Any]:
        """For confluent-kafka consumers, which are given their partitions and never join the group."""
        return self.client_config() | {
            "group.id": self.prefixed(group),
            "isolation.level": "read_committed",
            "check.crcs": True,  # As Java and aiokafka do. Else a damaged record could pass as another.
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "auto.offset.reset": "earliest",
            "fetch.wait.max.ms": 100,
            "fetch.queue.backoff.ms": 10,
        }


def _read_key(path: Path) -> SigningKey:
    try:
        return SigningKey.from_pem(path.read_bytes())
    except OSError as error:
        raise BadSetting(f"CZCA_SIGNING_KEY_FILE: Cannot be read ({error.strerror}).") from None
    except ValueError as error:
        raise BadSetting(f"CZCA_SIGNING_KEY_FILE: {error}. Make one with `czca keys new`.") from None


KNOWN_VARIABLES = tuple(map(variable, (*KafkaSettings.model_fields, *_READ_ELSEWHERE)))


def warn_of_unknown_variables() -> None:
    for name in sorted(map(str.upper, os.environ)):
        if name.startswith("CZCA_") and name not in KNOWN_VARIABLES:
            _warn_once(name)


@cache
def _warn_once(name: str) -> None:
    log.warning("%s It is ignored.", no_such_setting(name, KNOWN_VARIABLES))
