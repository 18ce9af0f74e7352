"""Archives and restored records, without a broker."""

import json
import uuid
from bisect import bisect_left
from dataclasses import replace
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from czca.cli.admin.archive import open_gate_warnings
from czca.messages.states import GateChanged, GateState
from czca.processors.registry import PROCESSORS
from czca.streaming.archive import record_files
from czca.streaming.archive.contents import Archive
from czca.streaming.archive.cut import Lateness, Tables
from czca.streaming.archive.folder import ArchiveDamaged, ArchiveRefused, Folder
from czca.streaming.archive.manifest import Log, Manifest, TopicSetup, newest_name, write_manifest
from czca.streaming.archive.reader import ArchiveReader
from czca.streaming.archive.record_files import RecordWriter
from czca.streaming.archive.renumbering import Renumbering
from czca.streaming.archive.schemas import Schemas
from czca.streaming.catalogue import load_codec
from czca.streaming.checkpoints import (
    FINGERPRINTS,
    PROGRESS,
    Fingerprint,
    MarkerCheck,
    Restored,
    TransactionName,
    read_fingerprints,
)
from czca.streaming.client.logs import StoredRecord
from czca.streaming.client.records import append_time
from czca.streaming.client.settings import LONGEST_TRANSACTION_MS, KafkaSettings
from czca.streaming.runtime import WorkerFailed
from czca.streaming.runtime.batches import Batches
from czca.streaming.runtime.events import EventReader, Progress
from czca.streaming.runtime.feed import Fetched
from tests.support import raw_batches
from tests.support.memory import MemoryHost
from tests.support.rig import chore
from tests.support.schedules import declared, sound, tick
from tests.support.toys import CATALOGUE, CLERK
from tests.support.workers import wiring_of

SETTINGS = KafkaSettings(topic_prefix="t", partitions=1)
CODEC = load_codec(CATALOGUE)
CHORES, TABLES = "t.chores", "t.clerk.tables"


def stored(offset, time_ms=1000):
    return StoredRecord(CHORES, 0, offset, time_ms, b"core", CODEC.encode(chore(str(offset))), [("a", None)])


def in_tables(offset, key, value, partition=0):
    return StoredRecord(TABLES, partition, offset, 1000, key, value, [])


def add_run(url, records, progress=(0, 0), restored=0, **changes):
    folder = Folder(url)
    previous = newest_name(folder)
    number = int(previous[:8]) + 1 if previous else 1
    run = f"{number:08}-{uuid.uuid4().hex[:12]}"
    new, tables = RecordWriter(folder, f"records/{run}/"), RecordWriter(folder, f"snapshots/{run}/")
    for record in records:
        new.add(record)
    tables.add(in_tables(7, PROGRESS, json.dumps({CHORES: progress}).encode()))
    manifest = Manifest(
        **{"number": number, "run": run, "previous": previous, "czca_version": "0", "prefix": "t"},
        **{"partitions": 1, "restore_id": "", "complete_to_ms": 1000, "tail": (), "gaps": ()},
        topics={CHORES: TopicSetup(partitions=1, config={})},
        logs={CHORES: {0: Log(restored=restored)}},
        records=new.finish(),
        tables=tables.finish(),
        schemas=Schemas().write(folder, f"records/{run}/schemas.json"),
    )
    write_manifest(folder, manifest.model_copy(update=changes))
    return url


@settings(max_examples=60)
@given(st.integers(0, 4), st.sets(st.integers(0, 20)), st.lists(st.integers(0, 26), min_size=2, max_size=2))
def test_after_a_restore_a_task_has_the_same_records_before_it_and_behind_it(restored, later, progress):
    """The first records came by an earlier restore, so the files have other offsets than the cluster had."""
    on_the_cluster = [*range(restored), *(restored + offset for offset in sorted(later))]
    url = add_run(f"memory://{uuid.uuid4().hex}", [stored(100 + 2 * n) for n in range(restored)])
    add_run(url, map(stored, on_the_cluster[restored:]), sorted(progress), restored)
    renumbering = Renumbering(Archive(url), "restore-1")
    records = list(renumbering.records({}))
    tables = {record.key: record.value for record in renumbering.tables([TABLES])}

    assert [record.offset for record in records] == list(range(len(on_the_cluster)))
    resume_at, handled_to = json.loads(tables[PROGRESS])[CHORES]
    assert [resume_at, handled_to] == [bisect_left(on_the_cluster, offset) for offset in sorted(progress)]
    last = [Fingerprint.of(r.offset, r.appended_ms, r.value) for r in records[:handled_to]][-1:]
    assert list(read_fingerprints(tables[FINGERPRINTS]).values()) == last
    assert Restored.decode(tables[b"restored"]).ends.get(CHORES, 0) == len(records)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 9), max_size=12), st.integers(1, 10))
def test_reading_from_a_time_starts_at_the_first_record_of_it_though_times_go_backwards(times_s, since_s):
    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(record_files, "HELD_BYTES", 1500)  # three records to a file
        url = add_run(
            f"memory://{uuid.uuid4().hex}", [stored(2 * n, 1000 * s) for n, s in enumerate(times_s)]
        )
    since = append_time(1000 * since_s + LONGEST_TRANSACTION_MS)
    found = ArchiveReader(Archive(url), CATALOGUE).decodable("chores", region="core", since=since)
    first = next((n for n, s in enumerate(times_s) if s >= since_s), len(times_s))
    assert [each.appended_at.timestamp() for each in found] == times_s[first:]


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage", [flip_a_bit, lambda path: path.write_bytes(b""), lambda path: path.unlink()]
)
@pytest.mark.parametrize(
    "pattern",
    ["records/*1-*/*.avro", "records/00000002*/*.json", "snapshots/00000002*/*", "manifests/00000001*"],
)
def test_damage_to_any_file_is_found(pattern, damage, tmp_path, czca):
    add_run(add_run(tmp_path, [stored(0)]), [stored(2)])
    status, output, _ = czca("restore", tmp_path, "--check")
    assert (status, "2 records of t.*" in output) == (0, True)
    damage(min(tmp_path.glob(pattern)))
    status, _, complaint = czca("restore", tmp_path, "--check")
    assert (status, "is damaged" in complaint) == (2, True)


def test_a_run_whose_manifest_is_lost_is_told_of(tmp_path, czca):
    add_run(add_run(tmp_path, [stored(0)]), [stored(2)])
    assert czca("restore", tmp_path, "--check")[2] == ""
    max(tmp_path.glob("manifests/*")).unlink()
    assert "has files but no manifest" in czca("restore", tmp_path, "--check")[2]


def test_a_reader_does_not_pass_over_a_damaged_file(tmp_path):
    flip_a_bit(next(add_run(tmp_path, [stored(0)]).glob("records/*/*.avro")))
    with pytest.raises(ArchiveDamaged):
        list(ArchiveReader(Archive(tmp_path), CATALOGUE).decodable("chores", region=None, since=None))


def test_an_archive_of_a_later_format_asks_for_that_version(tmp_path):
    with pytest.raises(ArchiveRefused, match="later version"):
        Archive(add_run(tmp_path, [], format=2))


@pytest.mark.parametrize(
    "command", [("restore",), ("audit", "a", "--archive"), ("export", "a", "--out", "x", "--archive")]
)
def test_a_place_without_an_archive_is_named_without_its_password(command, czca, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for url, words in (
        ("memory://me:secret@here/a", "holds no archive"),
        ("nonsense://me:secret@a", "cannot be"),
    ):
        status, _, complaint = czca(*command, url)
        assert (status, words in complaint, "secret" in complaint) == (2, True, False)


def test_a_restore_under_another_prefix_says_which_to_set(tmp_path, czca):
    status, _, complaint = czca("restore", add_run(tmp_path, []))
    assert (status, "CZCA_TOPIC_PREFIX=t and CZCA_PARTITIONS=1" in complaint) == (2, True)


def test_rows_count_only_with_the_progress_that_ends_their_transaction():
    tables = Tables()
    log = [(b"[1]", b"old"), (b"[2]", b"gone"), (PROGRESS, b"{}"), (b"[2]", None), (PROGRESS, b"{ }")]
    for offset, (key, value) in enumerate([*log, (b"[1]", b"new"), (b"progress/5", b"{}")]):
        tables.add(in_tables(offset, key, value))
    assert {r.key: r.value for r in tables.records()} == {
        b"[1]": b"old",
        PROGRESS: b"{ }",
        b"progress/5": b"{}",
    }


@pytest.mark.parametrize(
    ("topic", "after", "is_late"), [("t.receipts", 6, False), ("t.receipts", 7, True), (CHORES, 7, False)]
)
def test_an_output_is_late_by_its_transaction_and_a_senders_record_never(topic, after, is_late):
    tables = Tables()
    tables.add(in_tables(7, PROGRESS, b"{}"))
    record = stored(0)._replace(topic=topic, headers=[TransactionName("clerk", 0, after).header()])
    assert Lateness(SETTINGS, CATALOGUE, tables).is_late(record) == is_late


@given(st.lists(st.tuples(st.integers(0, 3), st.booleans()), min_size=2), st.data())
def test_a_true_changelog_passes_however_it_is_compacted_and_its_whole_copy_never(transactions, data):
    keys = [
        key for rows, start in transactions for key in (*[b"[]"] * rows, PROGRESS, *[b"start"] * start, None)
    ]
    log = [(offset, key) for offset, key in enumerate(keys) if key]

    def is_refused(records):
        check = MarkerCheck()
        return any(check.lacks_marker_before(*each) for each in records)

    assert not is_refused([each for each in log if data.draw(st.booleans())])
    assert not is_refused(log)
    assert is_refused(enumerate(key for _, key in log))


def test_a_writers_own_time_counts_only_among_the_restored_records():
    data = raw_batches.batch([raw_batches.record(n, b"core", stored(n).value) for n in range(2)])
    first, second = Batches(data).next_batch()
    wiring = wiring_of(SETTINGS, CATALOGUE, CLERK, CODEC, {"clerk"})
    reader = EventReader(wiring, CHORES, 0, Progress(), Restored("restore-1", "", {CHORES: 1}))
    fetched = Fetched(CHORES, 0, 0, 1, [first], 0.0)
    assert [event.appended_ms for event in reader.read(fetched)] == [7]
    with pytest.raises(WorkerFailed, match="carries its senders' times"):
        list(reader.read(replace(fetched, start=1, end=2, records=[second])))


def test_a_restore_says_what_can_still_be_done_about_each_open_gate():
    host = MemoryHost(*PROCESSORS.values())
    host.send(declared(sound()), tick("03-10 08:00"))
    gate = host.messages(GateChanged)[0]
    [early] = open_gate_warnings([gate], gate.times.closes - timedelta(seconds=1))
    [late] = open_gate_warnings([gate], gate.times.closes)
    assert ("czca postpone" in early, "czca cancel" in late) == (True, True)
    assert list(open_gate_warnings([replace(gate, state=GateState.CLOSED)], gate.times.closes)) == []
