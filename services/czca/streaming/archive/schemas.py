"""The schemas that an archive's records name, by their fingerprints or by a registry's ids."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from czca.streaming.archive.folder import ArchiveRefused, Folder, checksum
from czca.streaming.archive.manifest import File
from czca.streaming.avro.named_types import Schema
from czca.streaming.avro.schema import schema_of
from czca.streaming.avro.schema_registry import SchemaRegistry
from czca.streaming.avro.wire import HEADER_BYTES, MARKER, header_of
from czca.streaming.catalogue import recorded_schemas
from czca.streaming.client.settings import KafkaSettings

_FRAME_BYTES = 5


@dataclass(slots=True)
class SchemaNames:
    """Those that some records begin with."""

    fingerprints: dict[str, set[str]] = field(default_factory=dict)
    """With the topics that have each."""
    registry_ids: set[int] = field(default_factory=set)

    def note(self, topic: str, value: bytes | None) -> None:
        if value and value.startswith(MARKER):
            self.fingerprints.setdefault(value[len(MARKER) : HEADER_BYTES].hex(), set()).add(topic)
        elif value and value[0] == 0 and (number := int.from_bytes(value[1:_FRAME_BYTES], signed=True)) > 0:
            self.registry_ids.add(number)


@dataclass(frozen=True, slots=True)
class Schemas:
    by_fingerprint: dict[str, Schema] = field(default_factory=dict)
    by_registry_id: dict[int, str] = field(default_factory=dict)
    """As the registry gave them."""

    @classmethod
    def read(cls, folder: Folder, file: File) -> "Schemas":
        stored = json.loads(folder.read(file.name, file.sha256))
        return cls(stored["fingerprints"], {int(number): text for number, text in stored["registry"].items()})

    def write(self, folder: Folder, name: str) -> File:
        data = json.dumps({"fingerprints": self.by_fingerprint, "registry": self.by_registry_id}).encode()
        folder.write(name, data)
        return File(name=name, sha256=checksum(data))

    def with_those_of(self, names: SchemaNames, types: Iterable[type], settings: KafkaSettings) -> "Schemas":
        """A name that nobody knows is left out: its record is a dead letter, or from a later version."""
        found, wanted = dict(self.by_fingerprint), names.fingerprints.keys() - self.by_fingerprint.keys()
        candidates = _known(types)
        while wanted and (schema := next(candidates, None)):
            if (fingerprint := header_of(schema)[len(MARKER) :].hex()) in wanted:
                found[fingerprint] = schema
                wanted.remove(fingerprint)
        texts = dict(self.by_registry_id)
        if settings.schema_registry:
            registry = SchemaRegistry(settings)
            for number in sorted(names.registry_ids - texts.keys()):
                if text := registry.schema_text(number):
                    texts[number] = text
        return Schemas(found, texts)

    def register(self, settings: KafkaSettings) -> None:
        """Under their old ids, since those are among the signed bytes. Raises ArchiveRefused."""
        own = {number: schema for number, text in self.by_registry_id.items() if (schema := _parsed(text))}
        if not own:
            return
        if not settings.schema_registry:
            raise ArchiveRefused("The archive's records name a registry's schemas. Set CZCA_SCHEMA_REGISTRY.")
        registry = SchemaRegistry(settings)

        def refusal(number: int, what: str) -> ArchiveRefused:
            return ArchiveRefused(
                f"The schema registry at {settings.schema_registry} {what} the id {number}, which the "
                f"archive's records use for {own[number].get('name')}. Restore the registry from its backup, "
                "or import the archive's schemas.json with its ids into an empty one. Nothing was written "
                "to Kafka."
            )

        held = {number: registry.schema_text(number) for number in sorted(own)}
        for number, text in held.items():
            if text and not ((schema := _parsed(text)) and header_of(schema) == header_of(own[number])):
                raise refusal(number, "has another schema under")
        # A registry counts its ids up, so an empty one gives the old ids again if none is to be passed over.
        missing = [number for number, text in held.items() if text is None]
        for number in missing:
            if number > 1 and number - 1 not in own and registry.schema_text(number - 1) is None:
                raise refusal(number, "would not give")
        for number in missing:
            if registry.id_of(own[number]) != number:
                raise refusal(number, "did not give")


class ArchivedRegistry(SchemaRegistry):
    """Answers a reader's codec from the archive."""

    def __init__(self, schemas: Schemas) -> None:
        self._texts = schemas.by_registry_id

    def schema_text(self, schema_id: int) -> str | None:
        return self._texts.get(schema_id)


def _known(types: Iterable[type]) -> Iterator[Schema]:
    yield from map(schema_of, types)
    yield from recorded_schemas()


def _parsed(text: str) -> Schema | None:
    """None unless it is the Avro schema of a record. A stray record can name any id of a shared registry."""
    try:
        schema: Schema = json.loads(text)
        return schema if header_of(schema) and schema["type"] == "record" else None
    except Exception:  # anyone's text, and fastavro has no one error for a bad schema
        return None
