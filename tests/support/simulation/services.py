"""The two services that a simulation can run against."""

import json
import sys
import time
from collections import defaultdict
from pathlib import Path

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient

from czca.processors.registry import PROCESSORS
from czca.streaming.avro.parts import Assembler
from czca.streaming.catalogue import load_catalogue, load_codec
from czca.streaming.client.offsets import high_watermarks
from czca.streaming.client.reader import Received
from czca.streaming.client.records import append_time
from czca.streaming.client.settings import READER_GROUP
from czca.streaming.client.writer import Writer
from czca.streaming.runtime.events import Progress
from tests.support.memory import MemoryHost

SERVE = [Path(sys.executable).with_name("czca"), "serve", "--simulated-clock"]


class InMemory:
    def __init__(self):
        self.host = MemoryHost(*PROCESSORS.values())
        self.log = self.host.log
        self._seen = 0

    def send(self, messages):
        self.host.send(*messages)

    def rest(self):
        new, self._seen = self.log[self._seen :], len(self.log)
        return new


class OnKafka:
    """Sees only the topics, so the caller starts, stops and kills the workers. A context manager.

    `check` is called while it waits, and may raise.
    """

    def __init__(self, settings, check=lambda: None, patience_s=240):
        self.log = []
        """Every committed message so far. They keep their order within a topic and region."""
        self.received = []
        """The same, with their topics and append times."""
        self._settings, self._check, self._patience_s = settings, check, patience_s
        catalogue = load_catalogue()
        codec = load_codec(catalogue)
        self._writer, self._admin = Writer(settings), AdminClient(settings.client_config())
        self._inputs = {
            settings.table_topic(name): [settings.prefixed(topic.name) for topic in catalogue.inputs_of(name)]
            for name in PROCESSORS
        }
        self._topics = [*self._inputs, *(settings.prefixed(topic.name) for topic in catalogue.topics)]
        self._codec, self._consumer = codec, None
        self.start_over()

    def start_over(self):
        """Reads all again, as after a restore."""
        if self._consumer is not None:
            self._consumer.close()
        self.log.clear()
        self.received.clear()
        self._read_to = {(topic, n): 0 for topic in self._topics for n in range(self._settings.partitions)}
        self._last_record, self._progress = {}, defaultdict(dict)
        self._assemblers = defaultdict(Assembler)
        self._consumer = Consumer(self._settings.consumer_config(READER_GROUP))
        self._consumer.assign([TopicPartition(*where, 0) for where in self._read_to])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._consumer.close()

    def send(self, messages):
        self._writer.send_all(messages)

    def rest(self):
        """At rest every log has been read to its end, and every processor has handled all its records."""
        seen, deadline = len(self.log), time.monotonic() + self._patience_s
        while self._behind() or not self._has_read_all():
            self._check()
            assert time.monotonic() < deadline, f"The service does not come to rest: {self._behind()}"
            self.poll()
        return self.log[seen:]

    def poll(self):
        """Take in what has arrived."""
        record = self._consumer.poll(0.02)
        while record is not None:
            self._take(record)
            record = self._consumer.poll(0)

    def _behind(self):
        return [
            (tables, topic, number)
            for tables, topics in self._inputs.items()
            for topic in topics
            for number in range(self._settings.partitions)
            if self._progress[tables, number].get(topic, 0) <= self._last_record.get((topic, number), -1)
        ]

    def _has_read_all(self):
        """Asked after the progress was seen, so the ends cover all that was committed with it."""
        ends = high_watermarks(self._settings, self._admin, self._read_to)
        return all(self._read_to[where] >= end for where, end in ends.items())

    def _take(self, record):
        where = record.topic(), record.partition()
        if error := record.error():
            if error.code() == KafkaError._PARTITION_EOF:
                self._read_to[where] = record.offset()
            elif error.fatal():
                raise KafkaException(error)
        elif record.topic() not in self._inputs:
            self._last_record[where] = record.offset()
            value = record.value()
            if value is not None and (message := self._assemblers[where].add(self._codec.decode(value))):
                self.log.append(message)
                topic = record.topic().partition(".")[2]
                self.received.append(Received(topic, message, append_time(record.timestamp()[1])))
        elif record.key() == b"progress":
            stored = json.loads(record.value())
            self._progress[where] = {
                topic: Progress(*offsets).handled_to for topic, offsets in stored.items()
            }
