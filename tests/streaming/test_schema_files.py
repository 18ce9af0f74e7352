import io
import json

import fastavro
import pytest

from czca.service.schema_files import breaking_changes, format_file, stored_types, unrecorded
from czca.streaming.avro.readable import to_json
from czca.streaming.avro.schema import named_types_of, schema_of
from czca.streaming.avro.wire import header_of
from czca.streaming.catalogue import RECORDED, SCHEMAS, load_catalogue
from tests.support.examples import from_json
from tests.support.memory import shared_codec

MESSAGES = load_catalogue().messages


def schemas_in(folder):
    return {path.stem: json.loads(path.read_bytes()) for path in (SCHEMAS / folder).glob("*.avsc")}


def test_the_named_types_match_the_classes():
    assert schemas_in("types") == named_types_of(stored_types()), "Run `make schemas`."


def test_every_message_and_row_has_a_whole_schema():
    wanted = {cls.__name__: schema_of(cls, docs=True) for cls in stored_types()}
    assert schemas_in("avro") == wanted, "Run `make record-schemas`."


def test_a_named_type_stands_in_one_file():
    assert all(json.dumps(each).count('"namespace"') == 1 for each in schemas_in("types").values())


def test_fastavro_joins_the_named_types_to_the_same_fingerprint():
    joined = fastavro.schema.load_schema(SCHEMAS / "types/czca.AuctionResult.avsc")
    assert header_of(joined) == header_of(schemas_in("avro")["AuctionResult"])


def test_every_schema_fits_its_recorded_versions_and_is_recorded():
    if not RECORDED.is_dir():
        pytest.skip("No schema is recorded yet. Run `make record-schemas`.")
    assert breaking_changes(stored_types()) == []
    assert [path.name for path in unrecorded(stored_types())] == [], "Run `make record-schemas`."


def test_the_newest_format_lists_todays_schemas_and_tables():
    path, text = format_file()
    assert path.exists(), "Run `make record-schemas`."
    assert path.read_text() == text, "Run `make record-schemas`."


def test_every_message_has_an_example_and_every_example_a_message():
    examples = {path.stem for path in (SCHEMAS / "examples").glob("*.json")}
    assert examples == {cls.__name__ for cls in MESSAGES}


@pytest.mark.parametrize("cls", MESSAGES)
def test_an_example_round_trips_and_fits_the_schema_file(cls):
    message = from_json(cls, json.loads((SCHEMAS / f"examples/{cls.__name__}.json").read_bytes()))
    assert from_json(cls, to_json(message)) == message

    codec = shared_codec()
    schema = json.loads((SCHEMAS / f"avro/{cls.__name__}.avsc").read_bytes())
    datum = fastavro.schemaless_reader(io.BytesIO(codec.encode(message)[10:]), schema, None)
    assert fastavro.validate(datum, schema, strict=True)

    theirs = io.BytesIO()
    fastavro.schemaless_writer(theirs, schema, datum)
    assert codec.decode(header_of(schema) + theirs.getvalue()) == message
