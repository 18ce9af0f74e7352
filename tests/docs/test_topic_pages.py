"""The docs say of the topics what the catalogue says."""

import re
from datetime import datetime

from czca.messages.base import Message
from czca.messages.ledger import CzcPosition
from czca.processors.registry import PROCESSORS
from czca.streaming.avro.schema import schema_of
from czca.streaming.catalogue import load_catalogue
from tests.support.manual import DOCS

CATALOGUE = load_catalogue()


def test_the_diagram_has_every_processor_and_the_page_every_topic():
    section = (
        (DOCS / "contributing/architecture.md")
        .read_text()
        .partition("## The processors")[2]
        .partition("|")[0]
    )
    assert re.findall(r"─► (\w+) ─", section) == list(PROCESSORS)
    assert {topic.name for topic in CATALOGUE.topics} <= set(re.findall(r"[\w-]+", section))


def test_the_documented_keys_are_the_real_ones():
    page = (DOCS / "reference/topics.md").read_text()
    own_keys = {
        t.name for t in CATALOGUE.topics for c in t.messages if c.record_key is not Message.record_key
    }
    assert own_keys == set(re.findall(r"on every topic but `([\w-]+)`", page))
    start = datetime.fromisoformat("2026-06-10T10:00+02:00")
    position = CzcPosition(
        message_id="m",
        region="hansa",
        from_zone="SE4",
        to_zone="DK2",
        start=start,
        at=None,
        quarters=(),
        entries=(),
    )
    (region,) = (field for field in schema_of(CzcPosition, docs=True)["fields"] if field["name"] == "region")
    assert f"`{position.record_key()}`" in page
    assert f"`{position.record_key()}`" in region["doc"]
