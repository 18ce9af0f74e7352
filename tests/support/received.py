"""A MemoryHost's log as a client would read it from the topics."""

from datetime import UTC, datetime, timedelta

from czca.streaming.client.reader import Received
from tests.support.memory import CATALOGUE

START = datetime(2026, 6, 9, tzinfo=UTC)


def received(messages, topics):
    """One topic after the other. Each message was appended a millisecond after the one before it."""
    log = [
        Received(CATALOGUE.topic_of(type(message)).name, message, START + timedelta(milliseconds=number))
        for number, message in enumerate(messages)
    ]
    return [each for topic in topics for each in log if each.topic == topic]
