import functools
import json
import operator

import pytest
from jsonschema import Draft7Validator

from czca.service.schema_files import ASYNCAPI, asyncapi_text
from czca.streaming.catalogue import load_catalogue
from tests.support.tools import unpacked

DOCUMENT = json.loads(asyncapi_text())


@pytest.fixture(scope="module")
def validator():
    folder = unpacked("asyncapi-specs-6.11.1", "npm", "pack", "--silent", "@asyncapi/specs@6.11.1")
    return Draft7Validator(json.loads((folder / "package/schemas/3.0.0-without-$id.json").read_bytes()))


def references(node):
    if isinstance(node, dict):
        if "$ref" in node:
            yield node["$ref"]
        for child in node.values():
            yield from references(child)


def with_the_file(node):
    """As a parser resolves it. Of all the schemas, one with every kind of field will do."""
    is_chosen = node.get("$ref") == "avro/AuctionResult.avsc"
    return json.loads((ASYNCAPI.parent / node["$ref"]).read_bytes()) if is_chosen else node


def test_the_document_matches_the_catalogue():
    assert ASYNCAPI.read_text() == asyncapi_text(), "Run `make schemas`."


def test_the_document_is_valid_asyncapi(validator):
    validator.validate(DOCUMENT)
    validator.validate(json.loads(asyncapi_text(), object_hook=with_the_file))
    broken = json.loads(asyncapi_text().replace('"delete"', '"shred"'))
    assert not validator.is_valid(broken), "The Kafka bindings are not checked."


def test_every_reference_leads_somewhere_and_every_message_has_its_file():
    files = {ref for ref in references(DOCUMENT) if not ref.startswith("#")}
    assert files == {f"avro/{cls.__name__}.avsc" for cls in load_catalogue().messages}
    assert all((ASYNCAPI.parent / file).is_file() for file in files)
    for ref in set(references(DOCUMENT)) - files:
        assert functools.reduce(operator.getitem, ref.split("/")[1:], DOCUMENT)


def test_the_service_receives_bids_in_confidence_and_sends_none():
    assert DOCUMENT["channels"]["bid-submissions"]["tags"] == [{"name": "confidential"}]
    actions = [name for name in DOCUMENT["operations"] if name.endswith("bid-submissions")]
    assert actions == ["receive-bid-submissions"]
