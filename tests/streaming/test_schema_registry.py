"""Confluent's framing, against Apicurio Registry and confluent-kafka's own serializers."""

import base64
import json
import socket
import ssl
from dataclasses import make_dataclass, replace
from decimal import Decimal

import pytest
import trustme
from confluent_kafka import Producer
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient, record_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from czca.streaming.admin.topics import create_topics, delete_prefix
from czca.streaming.archive.archiving import archive
from czca.streaming.archive.contents import Archive
from czca.streaming.archive.folder import ArchiveRefused
from czca.streaming.archive.reader import ArchiveReader
from czca.streaming.archive.restoring import restore
from czca.streaming.avro import schema_registry
from czca.streaming.avro.codec import Codec
from czca.streaming.avro.errors import Undecodable, UnknownSchema
from czca.streaming.avro.parts import Assembler
from czca.streaming.avro.schema import schema_of
from czca.streaming.avro.schema_registry import RegistryRefused, RegistryUnavailable, SchemaRegistry
from czca.streaming.catalogue import SCHEMAS, load_catalogue, load_codec
from czca.streaming.client.credentials import BadSetting
from czca.streaming.client.logs import read_log
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.writer import Writer
from tests.support.examples import from_json
from tests.support.market_day import bid, submission
from tests.support.registries import Proxy, apicurio
from tests.support.rig import Rig, causes, serving
from tests.support.toys import CATALOGUE, CLERK, PARROT, Bell, Chore, Tally
from tests.support.workers import Workers, own_settings, wait_until

pytestmark = pytest.mark.slow

VALUE = SerializationContext("czca.bid-submissions", MessageField.VALUE)
BELL = Bell(message_id="b", region="core")
NO_SUCH_SCHEMA = 404, b'{"error_code": 40403, "message": "Schema not found"}'


@pytest.fixture(scope="module")
def registry():
    with apicurio() as url:
        yield url


@pytest.fixture
def proxy(registry):
    with Proxy(registry) as proxy:
        yield proxy


def client_codec(url, catalogue=CATALOGUE, **settings):
    return load_codec(catalogue, settings=KafkaSettings(schema_registry=url, **settings))


def worker_codec(url):
    codec = load_codec(CATALOGUE, [CLERK], KafkaSettings(schema_registry=url))
    codec.register([Chore])
    return codec


def framed(url, schema, body):
    schema_id = SchemaRegistryClient({"url": url}).register_schema(
        "other", Schema(json.dumps(schema), "AVRO")
    )
    return b"\0" + schema_id.to_bytes(4) + body


def test_confluents_serializers_and_ours_read_each_other(registry):
    message = submission(bid(price=Decimal("12.80")))
    (ours,) = client_codec(registry, load_catalogue()).encode_parts(message)
    theirs = SchemaRegistryClient({"url": registry})
    config = {"subject.name.strategy": record_subject_name_strategy}
    datum = AvroDeserializer(theirs, conf=config)(ours, VALUE)
    assert (datum["bids"][0]["price"], datum["bids"][0]["start"]) == (Decimal("12.80"), bid().start)

    text = (SCHEMAS / "avro/BidSubmission.avsc").read_text()
    data = AvroSerializer(theirs, text, conf=config)(datum, VALUE)
    assert (
        load_codec(load_catalogue(), [CLERK], KafkaSettings(schema_registry=registry)).decode(data) == message
    )


def test_every_message_has_a_subject_of_its_own(registry):
    catalogue = load_catalogue()
    writer, reader = client_codec(registry, catalogue), client_codec(registry, catalogue)
    for cls in catalogue.messages:
        message = from_json(cls, json.loads((SCHEMAS / f"examples/{cls.__name__}.json").read_bytes()))
        assert reader.decode(*writer.encode_parts(message)) == message
    subjects = SchemaRegistryClient({"url": registry}).get_subjects()
    assert {f"czca.{cls.__name__}" for cls in catalogue.messages} <= set(subjects)


def test_parts_are_framed_and_table_rows_are_not(registry):
    codec, large = worker_codec(registry), Chore(message_id="c", region="core", words=("x" * 500_000,) * 3)
    records = codec.encode_parts(large)
    assert [record[0] for record in records] == [0, 0, 0]
    assert [*map(Assembler().add, map(client_codec(registry).decode, records))][-1] == large
    assert load_codec(CATALOGUE, [CLERK]).decode(codec.encode(Tally(3))) == Tally(3)
    assert codec.decode(load_codec(CATALOGUE).encode(BELL)) == BELL


def test_a_client_reads_a_newer_version_and_a_worker_refuses_it(registry):
    newer = make_dataclass("Bell", [("tone", str, "low")], bases=(Bell,), frozen=True, kw_only=True)
    data = framed(
        registry, schema_of(newer), Codec([newer]).encode(newer(message_id="b", region="core"))[10:]
    )
    assert client_codec(registry).decode(data) == BELL
    with pytest.raises(UnknownSchema, match="unknown version of Bell"):
        worker_codec(registry).decode(data)


def test_a_schema_with_another_scale_is_refused_though_its_fingerprint_is_ours(registry):
    message = submission(bid())
    schema = json.loads(json.dumps(schema_of(type(message))).replace('"scale": 2', '"scale": 3'))
    codec = client_codec(registry, load_catalogue())
    with pytest.raises(UnknownSchema, match=r"written as decimal\(28, 3\)"):
        codec.decode(framed(registry, schema, codec.encode(message)[10:]))


@pytest.mark.parametrize(
    "extra", [{"type": "array", "items": "null"}, ["null", "czca.Bell"]], ids=["empty items", "recursion"]
)
def test_a_schema_that_could_make_endless_work_is_refused(registry, extra):
    schema = schema_of(Bell)
    schema["fields"].append({"name": "extra", "type": extra})
    data = framed(registry, schema, load_codec(CATALOGUE).encode(BELL)[10:] + b"\xfe" * 8 + b"\x01\0")
    with pytest.raises(UnknownSchema, match=r"no bytes|contains itself"):
        client_codec(registry).decode(data)


def test_a_record_with_a_strange_id_is_undecodable_and_holds_nothing_up(registry):
    strangers = [
        framed(registry, "string", b"\0"),
        b"\0\0\0",
        b"\0" * 9,
        b"\0\x7f\xff\xff\xff",
        b"\0" + b"\xff" * 8,
    ]
    for data in strangers:
        with pytest.raises(Undecodable):
            worker_codec(registry).decode(data)


def test_an_id_that_alone_is_forbidden_is_undecodable(proxy):
    codec = worker_codec(proxy.url)
    proxy.fault = lambda path: (403, b"{}") if path.endswith("/ids/9999") else None
    with pytest.raises(UnknownSchema, match="no schema 9999"):
        codec.decode(b"\0" + (9999).to_bytes(4))


@pytest.mark.parametrize(
    "answer", [(), (500, b"{}"), (401, b""), (403, b""), (404, b"<html>"), NO_SUCH_SCHEMA, (200, b"<html>")]
)
def test_a_failing_registry_never_makes_a_good_record_undecodable(proxy, answer):
    (data,) = client_codec(proxy.url).encode_parts(BELL)
    codec = worker_codec(proxy.url)
    proxy.fault = lambda _: answer
    with pytest.raises(RegistryUnavailable):
        codec.decode(data)
    proxy.fault = lambda _: None
    assert codec.decode(data) == BELL
    proxy.fault = lambda _: answer
    assert codec.decode(data) == BELL


def test_a_silent_registry_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(schema_registry, "PATIENCE_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        codec = client_codec(f"http://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(RegistryUnavailable, match="timed out"):
            codec.encode_parts(BELL)


def test_a_registered_schema_needs_no_right_to_write(registry, proxy):
    client_codec(registry).encode_parts(BELL)
    proxy.fault = lambda path: (403, b"") if path.endswith("/versions") else None
    assert client_codec(proxy.url).encode_parts(BELL) == client_codec(registry).encode_parts(BELL)


def test_a_schema_that_the_registry_finds_incompatible_is_not_tried_again(registry):
    ours = SchemaRegistry(KafkaSettings(schema_registry=registry))
    ours.id_of(schema_of(make_dataclass("Strict", [("value", int)])))
    SchemaRegistryClient({"url": registry}).set_compatibility("czca.Strict", "FULL")
    with pytest.raises(RegistryRefused, match=r"czca\.Strict"):
        ours.id_of(schema_of(make_dataclass("Strict", [("value", str)])))


def test_the_password_reaches_the_registry_and_no_error(proxy, tmp_path):
    (tmp_path / "password").write_text("hush\n")
    login = {"schema_registry_username": "tso", "schema_registry_password_file": tmp_path / "password"}
    proxy.fault = lambda _: (401, b'{"message": "tso:hush is wrong"}')
    with pytest.raises(RegistryUnavailable, match="HTTP 401") as error:
        client_codec(proxy.url, **login).encode_parts(BELL)
    assert proxy.requests[0][1] == f"Basic {base64.b64encode(b'tso:hush').decode()}"
    with pytest.raises(BadSetting, match="CZCA_SCHEMA_REGISTRY") as in_the_address:
        KafkaSettings(schema_registry=proxy.url.replace("//", "//tso:hush@"))
    assert "hush" not in f"{error.value} {in_the_address.value}"


def test_a_registry_behind_tls_is_trusted_only_with_its_authority(registry, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Proxy(registry, tls) as proxy:
        with pytest.raises(RegistryUnavailable, match="CERTIFICATE_VERIFY_FAILED"):
            client_codec(proxy.url).encode_parts(BELL)
        (data,) = client_codec(proxy.url, schema_registry_ca_file=tmp_path / "ca.pem").encode_parts(BELL)
    assert client_codec(registry).decode(data) == BELL


def test_a_worker_waits_for_the_registry_and_loses_nothing(kafka, registry, proxy, tmp_path):
    settings = own_settings(kafka, partitions=1, schema_registry=registry)
    create_topics(settings, [CLERK], CATALOGUE)
    writer, reader = Writer(settings, CATALOGUE), Reader(settings, CATALOGUE)
    proxy.fault = lambda _: (503, b"")
    with Workers(settings, tmp_path) as workers:
        worker = workers.start(
            "tests.support.toys:CLERK", catalogue="tests.support.toys:CATALOGUE", schema_registry=proxy.url
        )
        wait_until(lambda: "HTTP 503" in worker.output)
        proxy.fault = lambda _: None
        worker.wait_ready()

        proxy.fault = lambda _: (502, b"")
        writer.send(BELL)
        Writer(settings.model_copy(update={"schema_registry": None}), CATALOGUE).send(
            replace(BELL, message_id="c")
        )
        producer = Producer(settings.client_config())
        producer.produce(settings.prefixed("bells"), b"\0\0\x0f\0\0", b"core")
        producer.flush(30)
        wait_until(lambda: "HTTP 502" in worker.output)
        proxy.fault = lambda _: None
        (letter,) = wait_until(lambda: reader.read("dead-letters"))

    assert "has no schema 983040" in letter.message.reason
    assert [(r.message.number, r.message.caused_by) for r in reader.read("receipts")] == [(1, "b"), (2, "c")]
    receipts = read_log(settings, [(settings.prefixed("receipts"), 0)], follow=False, stop=lambda: False)
    assert [record.value()[0] for record in receipts] == [0, 0]


def test_an_id_is_not_believed_once_the_registry_gives_our_own_to_another_schema(registry, proxy):
    (data,) = client_codec(proxy.url).encode_parts(BELL)
    codec = worker_codec(proxy.url)
    proxy.fault = lambda _: (200, json.dumps({"schema": json.dumps(schema_of(Bell))}).encode())
    with pytest.raises(RegistryUnavailable, match="Restore it from its backup"):
        codec.decode(data)


def test_a_worker_that_starts_against_an_emptied_registry_waits_for_the_old_one(
    kafka, registry, proxy, caplog
):
    settings = own_settings(kafka, partitions=1, schema_registry=proxy.url)
    rig = Rig(Workers(settings, None))
    with serving(settings) as joined:
        wait_until(joined)
    rig.send(BELL)
    with apicurio() as empty:
        proxy.target = empty
        with serving(settings) as joined:
            wait_until(lambda: "restore it from its backup" in caplog.text)
            assert (joined(), SchemaRegistryClient({"url": empty}).get_subjects()) == (False, [])
            proxy.target = registry
            assert causes(rig.until("b")) == ["b"]
        assert rig.read("dead-letters") == []

        proxy.target = empty
        for replaced in (True, False):
            with serving(settings.model_copy(update={"new_schema_registry": replaced})) as joined:
                wait_until(joined)


def test_an_archive_is_read_without_its_registry_and_restored_only_under_the_same_ids(kafka, proxy, tmp_path):
    settings, url = own_settings(kafka, partitions=1, schema_registry=proxy.url), tmp_path / "archive"
    without, in_use = settings.model_copy(update={"schema_registry": None}), proxy.target
    with apicurio() as proxy.target:
        rig = Rig(Workers(settings, None))
        rig.send(BELL)
        with serving(settings):
            rig.until("b")
        with pytest.raises(ArchiveRefused, match="Set CZCA_SCHEMA_REGISTRY"):
            archive(without, url, [CLERK], CATALOGUE)
        archive(settings, url, [CLERK], CATALOGUE)
    delete_prefix(settings)
    assert [each.message for each in ArchiveReader(Archive(url), CATALOGUE).read("bells")] == [BELL]

    proxy.target = in_use
    client_codec(proxy.url, load_catalogue()).register(load_catalogue().messages[:3])
    with pytest.raises(ArchiveRefused, match="has another schema under the id"):
        restore(settings, url, [CLERK, PARROT], CATALOGUE)
    with apicurio() as proxy.target:
        restore(settings, url, [CLERK, PARROT], CATALOGUE)
        rig = Rig(Workers(settings, None))
        rig.send(replace(BELL, message_id="c"))
        with serving(settings):
            assert [(r.number, r.caused_by) for r in rig.until("c")] == [(1, "b"), (2, "c")]
