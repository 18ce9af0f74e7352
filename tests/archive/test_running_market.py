"""Archives of the toy processors on Apache Kafka. Deleting a prefix stands for losing its cluster."""

import itertools
import json
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions

from czca.streaming.admin import leaders
from czca.streaming.admin.topics import TopicMismatch, configs_of, create_topics, delete_prefix, own_topics
from czca.streaming.archive import archiving, cut, restoring
from czca.streaming.archive.contents import Archive
from czca.streaming.archive.folder import ArchiveDamaged, ArchiveRefused, Folder
from czca.streaming.archive.reader import ArchiveReader
from czca.streaming.archive.renumbering import Renumbering
from czca.streaming.catalogue import load_codec
from czca.streaming.checkpoints import FINGERPRINTS, PROGRESS
from czca.streaming.client.logs import StoredRecord, read_log
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.records import Outgoing, Transactions, records_of
from czca.streaming.client.signing import SigningKey
from tests.support.rig import HERE, Rig, bell, causes, chore, failure_of, serving
from tests.support.toys import CATALOGUE, CLERK, PARROT
from tests.support.workers import Workers, own_settings, wait_until

CODEC = load_codec(CATALOGUE, [CLERK])


@pytest.fixture
def rig(kafka, tmp_path):
    with Workers(own_settings(kafka, partitions=1), tmp_path) as workers:
        yield Rig(workers)


def archive(rig, url):
    return archiving.archive(rig.settings, url, [CLERK, PARROT], CATALOGUE)


def restore(rig, url, **options):
    return restoring.restore(rig.settings, url, [CLERK, PARROT], CATALOGUE, **options)


def handle(rig, *names):
    for name in names:
        rig.send(chore(name))
    with serving(rig.settings):
        return rig.until(names[-1])


def archived(url, topic):
    return [each.message for each in ArchiveReader(Archive(url), CATALOGUE).read(topic)]


def topics_of(rig):
    return own_topics(rig.settings, AdminClient(rig.settings.client_config()))


def assert_tables_progress_and_outputs_agree(url):
    found = Archive(url)
    renumbering = Renumbering(found, "test")
    list(renumbering.records({}))
    tables = {(r.topic.split(".")[1], r.key): r.value for r in renumbering.tables([])}

    def handled(processor, topic):
        progress = json.loads(tables.get((processor, PROGRESS), "{}"))
        return [
            m.message_id
            for m in archived(url, topic)[: progress.get(f"{found.manifest.prefix}.{topic}", [0, 0])[1]]
        ]

    receipts = archived(url, "receipts")
    assert causes(receipts) == handled("clerk", "chores")
    assert CODEC.decode(tables["clerk", b'["core", "tallies", "events", 0]']).count == len(receipts)
    assert causes(archived(url, "echoes")) == handled("parrot", "receipts")
    return len(receipts)


def test_under_load_every_archive_is_a_state_that_the_market_could_have_crashed_in(rig, tmp_path):
    worker, stop, url = rig.start("CLERK", "PARROT"), threading.Event(), tmp_path / "archive"

    def send():
        sent = []
        while not stop.is_set():
            sent += [str(len(sent) + n) for n in range(3)]
            rig.writer.send_all(map(chore, sent[-3:]))
        return sent

    with ThreadPoolExecutor(3) as threads:
        sending = threads.submit(send)
        try:
            rig.until("receipt/0", "echoes")
            counts = []
            for _ in range(2):
                for run in [threads.submit(archive, rig, url) for _ in range(2)]:  # two at once
                    run.result()
                Archive(url).verify()
                counts.append(assert_tables_progress_and_outputs_agree(url))
        finally:
            stop.set()
    assert counts == sorted(set(counts))
    worker.stop()

    sent, times = sending.result(), {r.message.message_id: r.appended_at for r in rig.reader.read("chores")}
    delete_prefix(rig.settings)
    report = restore(rig, url)
    kept = {message.message_id for message in rig.read("chores")}
    assert all(times[name] >= report.send_again_from for name in sent if name not in kept)
    Rig(rig.workers).writer.send_all([*(chore(name) for name in sent if name not in kept), chore("last")])
    rig.start("CLERK", "PARROT")
    echoes = rig.until("receipt/last", "echoes")
    assert causes(echoes) == [f"receipt/{name}" for name in (*sent, "last")]
    assert [(r.number, r.caused_by) for r in rig.read()] == list(enumerate((*sent, "last"), 1))


def test_a_transaction_that_commits_after_the_tables_were_read_waits_for_the_next_run(
    rig, tmp_path, monkeypatch
):
    """The receipt `other` lies behind the late one, and must be neither lost nor doubled."""
    rig.send(chore("a"))
    ends, url = cut.high_watermarks, tmp_path / "archive"

    def commit_first(settings, admin, partitions):
        if (settings.prefixed("receipts"), 0) in partitions:
            monkeypatch.undo()
            rig.send(chore("late"))
            rig.send(replace(rig.until("late")[-1], message_id="other", caused_by="other"))
        return ends(settings, admin, partitions)

    with serving(rig.settings):
        rig.until("a")
        monkeypatch.setattr(cut, "high_watermarks", commit_first)
        archive(rig, url)
    assert causes(archived(url, "receipts")) == ["a", "other"]
    shutil.copytree(url, earlier := tmp_path / "earlier")
    archive(rig, url)
    assert causes(archived(url, "receipts")) == ["a", "late", "other"]

    delete_prefix(rig.settings)
    restore(rig, earlier)
    assert causes(handle(Rig(rig.workers), "b")) == ["a", "other", "late", "b"]
    archive(rig, earlier)
    assert causes(archived(earlier, "receipts")) == ["a", "other", "late", "b"]
    with pytest.raises(ArchiveRefused, match="neither of this cluster nor the one restored into it"):
        archive(rig, url)


def test_times_signatures_and_begun_messages_outlast_two_restores_and_ids_stay_unique(kafka, tmp_path):
    (key := tmp_path / "key.pem").write_bytes(SigningKey().pem())
    rig, url = (
        Rig(Workers(own_settings(kafka, partitions=1, signing_key_file=key), tmp_path)),
        f"memory://{tmp_path}",
    )
    append, producer = rig.gateway(transactional=True)
    append("chores", CODEC.encode(chore("aborted")))
    producer.abort_transaction(30)
    parts = [CODEC.encode(replace(chore("parts"), part=n, parts=2)) for n in (1, 2)]
    append, _ = rig.gateway()
    append("chores", b"not Avro")  # at offset 2
    append("chores", parts[0])
    handle(rig, "handled")
    sent_at = rig.send(chore("waiting"))
    before = rig.reader.read("chores", "receipts", skipped=lambda _: None)
    assert all(each.signed.public_key for each in before)

    for _ in range(2):
        archive(rig, url)
        delete_prefix(rig.settings)
        assert restore(rig, url).warnings == ()
    rig = Rig(rig.workers)
    for reader in (rig.reader, ArchiveReader(Archive(url), CATALOGUE, keeps_records=True)):
        found = reader.read("chores", "receipts", skipped=lambda _: None)
        assert sorted(found, key=repr) == sorted(before, key=repr)
    assert [each.records[0].check() for each in found] == [each.signed for each in found]
    append, _ = rig.gateway()
    append("chores", parts[1])
    append("chores", b"nor this")
    receipts = handle(rig, "last")
    assert [(r.number, r.caused_by) for r in receipts] == list(
        enumerate(["handled", "waiting", "parts", "last"], 1)
    )
    assert receipts[1].event_appended_at == sent_at
    first, second = (letter.message_id for letter in rig.read("dead-letters"))
    assert (first, second.partition("/restore-")[0]) == ("chores/0/2", "chores/0/5")
    assert second != "chores/0/5"


def test_a_failed_run_and_another_markets_log_leave_the_archive_as_it_was(rig, tmp_path, monkeypatch):
    url, write = tmp_path / "archive", Folder.write
    rig.send(chore("a"))
    archive(rig, url)
    assert {path.stat().st_mode & 0o777 for path in (url, *url.rglob("*"))} == {0o700, 0o600}
    rig.send(chore("b"))

    def fill_the_disk(folder, name, data):
        write(folder, name, data[: len(data) // 2] if name.startswith("manifests") else data)
        if name.startswith("manifests"):
            raise OSError("No space left on device")

    monkeypatch.setattr(Folder, "write", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        archive(rig, url)
    monkeypatch.undo()
    Archive(url).verify()
    assert archived(url, "chores") == [chore("a")]
    assert archive(rig, url).new_records == 1

    delete_prefix(rig.settings)
    rig = Rig(rig.workers)
    with pytest.raises(ArchiveRefused, match=r"another log.*ends before"):
        archive(rig, url)
    for name in "abc":
        rig.send(chore(name))
    with pytest.raises(ArchiveRefused, match=r"another log.*another record at offset 2"):
        archive(rig, url)
    assert archived(url, "chores") == [chore("a"), chore("b")]


def test_records_that_kafka_deleted_between_two_runs_are_reported_and_old_snapshots_go(rig, tmp_path):
    Transactions(rig.settings, "a task", lambda: None).commit(
        [Outgoing(rig.settings.table_topic("clerk"), 0, PROGRESS, b"{}")]
    )
    archive(rig, url := tmp_path / "archive")
    rig.send(bell("lost"))
    where, admin = (rig.settings.prefixed("bells"), 0), AdminClient(rig.settings.client_config())
    wait_until(lambda: high_watermarks(rig.settings, admin, [where])[where] == 2)
    for answer in admin.delete_records([TopicPartition(*where, 2)]).values():
        answer.result(30)
    (gap,) = archive(rig, url).gaps
    assert gap.startswith(f"Kafka deleted offsets 0 to 1 of {where[0]}")
    assert (archive(rig, url).gaps, Archive(url).gaps) == ((), (gap,))
    archive(rig, url)
    assert sorted(path.name[:8] for path in (url / "snapshots").iterdir()) == [
        "00000002",
        "00000003",
        "00000004",
    ]


def test_a_restore_is_all_or_nothing_to_a_worker_and_deletes_only_its_own_work(rig, tmp_path, monkeypatch):
    handle(rig, "a")
    archive(rig, url := tmp_path / "archive")
    with pytest.raises(ArchiveRefused, match="already has records"):
        restore(rig, url, again=True)
    delete_prefix(rig.settings)

    damaged = shutil.copytree(url, tmp_path / "damaged")
    next(damaged.rglob("*receipts.avro")).write_bytes(b"")
    with pytest.raises(ArchiveDamaged, match=r"receipts\.avro does not match its checksum"):
        restore(rig, damaged)
    assert topics_of(rig) == {}

    configure = restoring.configure

    def let_a_sender_in(settings, layout):
        rig.gateway()[0]("chores", CODEC.encode(chore("with its own time")))
        configure(settings, layout)

    monkeypatch.setattr(restoring, "configure", let_a_sender_in)
    with pytest.raises(ArchiveRefused, match="somebody else wrote"):
        restore(rig, url)
    monkeypatch.undo()
    assert "is not finished" in failure_of(rig.settings)
    with pytest.raises(TopicMismatch, match="is not finished"):
        rig.read()
    with pytest.raises(ArchiveRefused, match="add --again"):
        restore(rig, url)
    restore(rig, url, again=True)
    assert causes(handle(Rig(rig.workers), "b")) == ["a", "b"]


def test_a_partition_that_was_added_keeps_its_progress(rig, tmp_path):
    chores, admin = rig.settings.prefixed("chores"), AdminClient(rig.settings.client_config())
    for answer in admin.create_partitions([NewPartitions(chores, 2)]).values():
        answer.result(30)
    wait_until(lambda: topics_of(rig)[chores] == 2)

    def misplace(name, letters):
        stray = Outgoing(chores, 1, b"core", CODEC.encode(chore(name)))
        Transactions(rig.settings, "a sender", lambda: None).commit([stray])
        with serving(rig.settings):
            wait_until(lambda: len(rig.read("dead-letters")) >= letters)

    misplace("a", 1)
    archive(rig, tmp_path / "archive")
    delete_prefix(rig.settings)
    restore(rig, tmp_path / "archive")
    misplace("b", 2)
    assert [CODEC.decode(letter.value) for letter in rig.read("dead-letters")] == [chore("a"), chore("b")]


def stamped(rig, days, url):
    """Archives a chore that nobody has handled, appended so many days from now, on a topic that keeps 7."""
    delete_prefix(rig.settings)
    create_topics(rig.settings, [CLERK, PARROT], CATALOGUE)
    topic = rig.settings.prefixed("chores")
    restoring.configure(
        rig.settings, {topic: {"message.timestamp.type": "CreateTime", "retention.ms": "604800000"}}
    )
    producer = Producer(rig.settings.client_config())
    producer.produce(
        topic, CODEC.encode(chore("a")), b"core", timestamp=int(1000 * (time.time() + days * 86400))
    )
    assert producer.flush(30) == 0
    archive(rig, url)
    delete_prefix(rig.settings)
    return topic


def test_retention_cannot_take_a_restored_record_before_it_is_handled(rig, tmp_path):
    topic = stamped(rig, -6.5, tmp_path / "archive")
    (warning,) = restore(rig, tmp_path / "archive").warnings
    assert "set retention.ms=604800000" in warning
    config = configs_of(rig.settings, AdminClient(rig.settings.client_config()), [topic])[topic]
    assert (config["retention.ms"], config["message.timestamp.type"]) == ("-1", "LogAppendTime")


def test_a_cluster_whose_clock_is_behind_the_archive_is_refused(rig, tmp_path):
    stamped(rig, 0.02, tmp_path / "archive")
    with pytest.raises(ArchiveRefused, match="Set the brokers' clocks right"):
        restore(rig, tmp_path / "archive")
    assert topics_of(rig) == {}


def test_a_transaction_of_the_first_release_makes_the_archive_take_the_tables_again(
    rig, tmp_path, monkeypatch
):
    """It has no header, so its receipt would be archived without the progress that goes with it."""
    receipt, ends = replace(handle(rig, "a")[0], caused_by="b"), cut.high_watermarks
    rig.send(chore("b"))

    def commit_first(settings, admin, partitions):
        if (settings.prefixed("receipts"), 0) in partitions:
            monkeypatch.undo()
            tables, progress = settings.table_topic("clerk"), {settings.prefixed("chores"): [3, 3]}
            tally = CODEC.encode(CLERK.tables[0].row_type(2))
            Transactions(settings, "0.1.0", lambda: None).commit(
                [
                    *records_of(receipt, settings, CATALOGUE, CODEC),
                    Outgoing(tables, 0, json.dumps([HERE, "tallies", "events", 0]).encode(), tally),
                    Outgoing(tables, 0, PROGRESS, json.dumps(progress).encode()),
                ]
            )
        return ends(settings, admin, partitions)

    monkeypatch.setattr(cut, "high_watermarks", commit_first)
    archive(rig, tmp_path / "archive")
    assert assert_tables_progress_and_outputs_agree(tmp_path / "archive") == 2


def test_leaders_count_only_if_most_brokers_confirm_them(rig, monkeypatch):
    """Of three brokers, the real one answers as each in turn."""
    where, admin = (rig.settings.prefixed("chores"), 0), AdminClient(rig.settings.client_config())
    found = leaders.leaders_of(rig.settings, admin, [where])._replace(told_by=1)
    assert found.by_partition == {where: 1}
    of_three = found._replace(addresses=dict.fromkeys((1, 2, 3), rig.settings.broker))
    monkeypatch.setattr(leaders, "PATIENCE_S", 0.5)

    def is_confirmed_by(second):
        answers = itertools.cycle([found, second])
        monkeypatch.setattr(leaders, "leaders_of", lambda *_: next(answers))
        return leaders.still_lead(rig.settings, of_three)

    assert is_confirmed_by(found._replace(told_by=2))
    assert is_confirmed_by(found._replace(told_by=-1))
    assert not is_confirmed_by(found)
    assert not is_confirmed_by(found._replace(told_by=2, by_partition={where: 2}))


@pytest.fixture(scope="module")
def served_log(kafka, tmp_path_factory):
    """Of two sessions, with a chore that waits."""
    rig = Rig(Workers(own_settings(kafka, partitions=1), tmp_path_factory.mktemp("log")))
    handle(rig, "a", "b")
    handle(rig, "c")
    rig.send(chore("waiting"))
    partitions = [(name, 0) for name in topics_of(rig)]
    log = read_log(rig.settings, partitions, follow=False, stop=lambda: False)
    return rig.settings, [StoredRecord.of(record) for record in log]


def compacted(log):
    latest = {(r.topic, r.key): r for r in log if r.topic.endswith(".tables")}
    return [r for r in log if latest.get((r.topic, r.key), r) is r]


def without_fingerprints(log):
    return [r for r in log if r.key != FINGERPRINTS]


def with_more_chores(log):
    return [*log, *(r for r in log if r.topic.endswith(".chores"))]


@pytest.mark.parametrize(
    ("change", "renamed", "reason"),
    [
        (list, False, "lacks the commit markers"),
        (without_fingerprints, False, "lacks the commit markers"),
        (lambda log: with_more_chores(compacted(log)), False, "does not have the record at offset 4"),
        (lambda log: without_fingerprints(compacted(log)), False, "ends at offset 4, but clerk has read"),
        (
            lambda log: [r for r in log if "tables" not in r.topic],
            False,
            "is empty, though clerk has written",
        ),
        (compacted, True, "holds offsets of"),
    ],
    ids=["whole", "of 0.1.0", "compacted", "compacted, of 0.1.0", "without tables", "under another prefix"],
)
def test_a_copied_log_is_neither_served_nor_archived(served_log, change, renamed, reason, tmp_path):
    settings, log = served_log
    delete_prefix(settings)
    rig = Rig(
        Workers(settings.model_copy(update={"topic_prefix": settings.topic_prefix + "x" * renamed}), tmp_path)
    )
    producer = Producer(settings.client_config() | {"enable.idempotence": True})
    producer.list_topics(timeout=10)
    for r in change(log):
        producer.produce(
            rig.settings.prefixed(r.topic.partition(".")[2]), r.value, r.key, r.partition, headers=r.headers
        )
    assert producer.flush(30) == 0
    ready = threading.Event()
    refusal = failure_of(rig.settings, on_ready=ready.set)
    assert (reason in refusal, "`czca restore`" in refusal, ready.is_set()) == (True, True, False), refusal
    assert causes(rig.read()) == ["a", "b", "c"]
    with pytest.raises(TopicMismatch, match=reason):
        archive(rig, tmp_path / "archive")
