"""On Apache Kafka: no record stops a worker for good."""

import re

import pytest

from czca.streaming.admin.topics import create_missing, layout_of
from czca.streaming.brokers.apache import apache_cluster
from czca.streaming.catalogue import load_codec
from tests.support.raw_batches import CODECS, batch, produce, record
from tests.support.rig import Rig, bell, causes, chore, failure_of, serving
from tests.support.toys import CATALOGUE, CLERK, Bell
from tests.support.workers import Workers, own_settings

pytestmark = pytest.mark.slow
CODEC = load_codec(CATALOGUE)


def rig_with(broker, changes=None):
    settings = own_settings(broker, partitions=1)
    layout = layout_of(settings, CATALOGUE.topics, [CLERK])
    for topic, config in (changes or {}).items():
        layout[settings.prefixed(topic)] |= config
    create_missing(settings, layout)
    return Rig(Workers(settings, None))


def handled(rig, **options):
    """What the clerk made of all that was sent so far."""
    rig.send(bell("last"))
    with serving(rig.settings, **options):
        return causes(rig.until("last"))[:-1]


def test_every_codec_is_read_where_the_broker_keeps_the_senders(kafka):
    rig = rig_with(kafka, {"bells": {"compression.type": "producer"}})
    names = ["gzip", "snappy", "lz4", "zstd"]
    for name in names:
        append, _ = rig.gateway(**{"compression.type": name})
        append("bells", CODEC.encode(Bell(message_id=name, region="core", caused_by="x" * 5000)))
    for codec in CODECS:
        produce(rig.settings, "bells", batch([record(0, b"core", CODEC.encode(bell(codec)))], codec))
    assert handled(rig) == [*names, *CODECS]


def test_a_header_name_that_is_not_utf_8_harms_no_record_of_its_batch(kafka):
    rig = rig_with(kafka)
    headers = {"a": [], "b": [(b"\xff\xfe", b"1")], "c": []}
    records = [record(n, b"core", CODEC.encode(bell(name)), headers[name]) for n, name in enumerate(headers)]
    produce(rig.settings, "bells", batch(records))
    assert handled(rig) == ["a", "b", "c"]
    assert [message.message_id for message in rig.read("bells")] == ["a", "b", "c", "last"]


@pytest.mark.parametrize("limit", [4_194_304, 1_048_588])
def test_of_a_record_too_large_for_a_dead_letter_the_start_is_kept(kafka, limit):
    sizes = {"bells": {"max.message.bytes": "12000000"}, "dead-letters": {"max.message.bytes": str(limit)}}
    rig, large = rig_with(kafka, sizes), bytes(range(250)) * 20_000
    append, _ = rig.gateway()
    append("bells", large)
    append("bells", b"short", key=large)
    assert handled(rig) == []
    value, key = rig.read("dead-letters")
    assert (large.startswith(value.value), len(value.value) > limit - 20_000) == (True, True)
    assert (large.startswith(key.key), key.value) == (True, b"short")
    assert "has 5,000,004 bytes" in value.reason


def test_an_operator_moves_the_record_that_a_failure_names(kafka, tmp_path):
    rig = rig_with(kafka)
    bug = chore("bug", "trip", tmp_path / "never")
    rig.writer.send_all([chore("before"), bug, chore("after")])
    assert "add `--dead-letter clerk/chores/0/1`" in failure_of(rig.settings)
    assert handled(rig, moved_records=["clerk/chores/0/1", "parrot/chores/0/2"]) == ["before", "after"]
    (letter,) = rig.read("dead-letters")
    assert (letter.message_id, letter.value) == ("chores/0/1/moved/clerk", CODEC.encode(bug))


def test_an_output_too_large_for_its_topic_names_the_record_that_led_to_it(kafka):
    rig = rig_with(kafka, {"receipts": {"max.message.bytes": "10000"}})
    rig.writer.send_all([chore("jot", "jot", "x" * 20_000), chore("large", "recite")])
    failure = failure_of(rig.settings)
    assert ("is too large for" in failure, "--dead-letter clerk/chores/0/1" in failure) == (True, True)
    assert handled(rig, moved_records=["clerk/chores/0/1"]) == ["jot"]


@pytest.mark.kafka
@pytest.mark.parametrize("later", [[], ["later"]])
def test_a_batch_that_is_damaged_on_disk_stops_neither_a_worker_nor_a_reader(own_cluster, later):
    cluster, folder = own_cluster
    rig = rig_with(cluster.address)
    for names in filter(None, [["earlier"], ["victim", "beside it"], later]):
        records = [record(n, b"core", CODEC.encode(chore(name))) for n, name in enumerate(names)]
        produce(rig.settings, "chores", batch(records))
    (segment,) = folder.glob(f"data-1/{rig.settings.prefixed('chores')}-0/*.log")
    with segment.open("r+b") as file:
        file.seek(file.read().index(b"victim"))
        file.write(b"V")
    assert handled(rig) == ["earlier", *later]
    (letter,) = rig.read("dead-letters")
    assert ("offsets 1 to 2 fails its checksum" in letter.reason, b"Victim" in letter.value) == (True, True)
    skipped = []
    found = rig.reader.read("chores", skipped=skipped.append)
    assert [each.message.message_id for each in found] == ["earlier", *later]
    assert ["offset 1" in str(each) for each in skipped] == [True]


@pytest.mark.kafka
def test_a_reader_passes_each_damaged_batch_once_and_gives_every_other_record_once(own_cluster):
    cluster, folder = own_cluster
    rig = rig_with(cluster.address)
    for names in [["victim"], ["a"], ["victim", *"x" * 300], ["victim", "y"], ["b", "c"], ["victim", "z"]]:
        records = [record(n, b"core", CODEC.encode(chore(name))) for n, name in enumerate(names)]
        produce(rig.settings, "chores", batch(records))
    (segment,) = folder.glob(f"data-1/{rig.settings.prefixed('chores')}-0/*.log")
    with segment.open("r+b") as file:
        damaged = file.read().replace(b"victim", b"Victim")
        file.seek(0)
        file.write(damaged)
    skipped = []
    found = rig.reader.read("chores", skipped=skipped.append)
    assert [each.message.message_id for each in found] == ["a", "b", "c"]
    assert [re.search(r"offset (\d+)", str(each))[1] for each in skipped] == ["0", "2", "303", "307"]


@pytest.fixture(scope="module")
def own_cluster():
    folders = []
    with apache_cluster(1, lambda space, settings: folders.append(space.folder) or settings) as cluster:
        yield cluster, folders[0]
