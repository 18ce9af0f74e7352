"""What each run of `czca archive` has written. The run counts once its manifest is there."""

import json
import re
from collections.abc import Iterator
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from czca.streaming.archive.folder import ArchiveRefused, Folder, checksum
from czca.streaming.checkpoints import Fingerprint

FORMAT = 1
MANIFESTS, RECORDS, SNAPSHOTS = "manifests", "records", "snapshots"
_NAME = re.compile(r"(\d{8})-([0-9a-f]{64})\.json")
_RUN = r"\d{8}-[0-9a-f]{12}"


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class File(_Frozen):
    name: Annotated[str, Field(pattern=rf"^({RECORDS}|{SNAPSHOTS})/{_RUN}/[\w-][\w.-]*$")]
    sha256: str


class RecordFile(File):
    topic: str
    counts: dict[int, int]
    """Of its records, by partition."""
    newest_ms: int


class Log(_Frozen):
    """How much of one partition the archive holds for good."""

    end: int = 0
    """The next run reads from this offset."""
    count: int = 0
    restored: int = 0
    """So many came to this cluster by a restore. Their offsets now count from 0, whatever the files say."""
    last: Fingerprint | None = None


class TopicSetup(_Frozen):
    partitions: int
    config: dict[str, str]


class Manifest(_Frozen):
    format: int = FORMAT
    number: int
    run: Annotated[str, Field(pattern=f"^{_RUN}$")]
    previous: str | None
    """The name of the manifest that this one continues."""
    czca_version: str
    prefix: str
    partitions: int
    restore_id: str
    """Of the restore that made the cluster, if one did."""
    complete_to_ms: int
    """Whatever Kafka had confirmed to a sender before this time is in the archive."""
    topics: dict[str, TopicSetup]
    logs: dict[str, dict[int, Log]]
    """By topic and partition. For a table topic, only how far it was read."""
    records: tuple[RecordFile, ...]
    """What this run has added."""
    tail: tuple[RecordFile, ...]
    """Records that lie behind one of a transaction which was too late. The next run reads them again."""
    tables: tuple[RecordFile, ...]
    schemas: File
    gaps: tuple[str, ...]
    """What this run found to be missing for good."""

    def log(self, topic: str, partition: int) -> Log:
        return self.logs.get(topic, {}).get(partition, Log())


def newest_name(folder: Folder) -> str | None:
    """Two runs at once can leave two of one number. Each is whole, and all agree on which counts."""
    names = [name for name in folder.names(MANIFESTS) if _NAME.fullmatch(name)]
    numbers = {int(name[:8]) for name in names}
    if missing := set(range(1, max(numbers, default=0))) - numbers:
        raise folder.damaged(f"the manifest of run {min(missing)} is missing")
    return max(names, default=None)


def read_manifest(folder: Folder, name: str) -> Manifest:
    if (parts := _NAME.fullmatch(name)) is None:
        raise folder.damaged("a manifest names no proper manifest before it")
    data = folder.read(f"{MANIFESTS}/{name}", parts[2])
    try:
        if json.loads(data)["format"] != FORMAT:
            raise ArchiveRefused(f"{folder.shown} was written by a later version of czca. Use that version.")
        return Manifest.model_validate_json(data)
    except (ValidationError, json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise folder.damaged(f"{MANIFESTS}/{name} is no manifest") from None


def backwards_from(folder: Folder, name: str | None) -> Iterator[Manifest]:
    while name:
        yield (manifest := read_manifest(folder, name))
        name = manifest.previous


def write_manifest(folder: Folder, manifest: Manifest) -> str:
    """It appears whole or not at all. Returns its name."""
    data = manifest.model_dump_json().encode()
    name, draft = f"{manifest.number:08}-{checksum(data)}.json", f"{MANIFESTS}/{manifest.run}.draft"
    folder.write(draft, data)
    folder.rename(draft, f"{MANIFESTS}/{name}")
    return name
