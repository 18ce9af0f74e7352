"""Sends messages to the service from outside it."""

import time
import uuid
from collections.abc import Iterable
from datetime import datetime
from itertools import accumulate, chain

from czca.messages.base import Message
from czca.streaming.admin.topics import check_topics
from czca.streaming.catalogue import Catalogue, load_catalogue, load_codec
from czca.streaming.client.access import BrokerUnavailable, reaching
from czca.streaming.client.records import Outgoing, Transactions, append_time, records_of
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.format_versions import MarketFormat

LONGEST_SEND_S = 60.0


class Writer:
    """Connects on first use and holds nothing back, so it needs no closing. For one thread."""

    def __init__(self, settings: KafkaSettings, catalogue: Catalogue | None = None, name: str = "") -> None:
        """With a `name` of its own, it ends at once what a killed writer of that name has left open."""
        self._settings = settings
        self._catalogue = catalogue or load_catalogue()
        self._codec = load_codec(self._catalogue, settings=settings)
        self._market_format = MarketFormat(settings, self._catalogue, self._codec)
        self._id = name or uuid.uuid4().hex
        self._transactions: Transactions | None = None
        self._checked_topics: set[str] = set()
        self._deadline_s = 0.0

    def send(self, message: Message) -> datetime:
        """Returns when the broker appended it. A message sent after this one is appended later."""
        return self.send_all([message])[0]

    def send_all(self, messages: Iterable[Message]) -> list[datetime]:
        """Store all or none, durably, and return their append times. Raises BrokerUnavailable.

        They keep their order within a topic and region, but not between topics. After an error
        they may have been stored all the same: send them again, with the same ids.
        """
        self._market_format.follow()
        parts = [self.records_of(message) for message in messages]
        records = list(chain.from_iterable(parts))
        if not records:
            return []
        if topics := {record.topic for record in records} - self._checked_topics:
            check_topics(self._settings, topics)
            self._checked_topics |= topics
        self._deadline_s = time.monotonic() + LONGEST_SEND_S
        with reaching(self._settings):
            own_id = self._settings.writer_id_prefix(records[0].topic.partition(".")[2]) + self._id
            transactions = self._transactions or Transactions(self._settings, own_id, self._give_up_if_late)
            self._transactions = None
            try:
                stored = transactions.commit(records)
            except BaseException:
                transactions.abandon()
                raise
        self._transactions = transactions
        time.sleep(0.001)  # Within one millisecond the catalogue would decide the order, not the sender.
        return [append_time(stored[end - 1].appended_ms) for end in accumulate(map(len, parts))]

    def records_of(self, message: Message) -> list[Outgoing]:
        return records_of(message, self._settings, self._catalogue, self._codec)

    def _give_up_if_late(self) -> None:
        """A slow broker is waited for, a silent one is not."""
        check_topics(self._settings, self._checked_topics)
        if time.monotonic() > self._deadline_s:
            raise BrokerUnavailable(self._settings.broker)
