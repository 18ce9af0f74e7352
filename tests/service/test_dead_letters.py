from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from czca.messages.base import DeadLetter
from czca.processors.registry import PROCESSORS
from czca.service import dead_letters
from czca.streaming.catalogue import load_catalogue, load_codec
from czca.streaming.client.settings import KafkaSettings
from tests.support.market_day import bid, closing, submission, up_to_the_gate
from tests.support.memory import MemoryHost


def an_order_book():
    host = MemoryHost(*PROCESSORS.values())
    host.send(*up_to_the_gate(), closing())
    return host.messages("order-books")[0]


@pytest.mark.parametrize(("message", "again"), [(lambda: submission(bid()), True), (an_order_book, False)])
def test_a_moved_record_is_sent_again_only_if_it_came_from_outside(message, again):
    message = message()
    topic = load_catalogue().topic_of(type(message)).name
    letter = DeadLetter(
        message_id=f"{topic}/0/0/moved/forecast",
        region=message.region,
        processor="forecast",
        topic=topic,
        partition=0,
        offset=0,
        appended_at=datetime(2026, 3, 10, tzinfo=UTC),
        key=None,
        value=load_codec().encode(message),
        reason="Moved.",
    )
    client = SimpleNamespace(read=lambda _: [SimpleNamespace(message=letter)], _settings=KafkaSettings())
    (found,) = dead_letters.read(client)
    assert (found.message == message, "twice" in found.hindrance) == (again, not again)
