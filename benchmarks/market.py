"""A service on Apache Kafka for a benchmark to load. Times are the broker's append times."""

import time
from contextlib import closing, contextmanager

from benchmarks.processes import CZCA
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics, delete_prefix
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer
from tests.support.workers import Workers, own_settings

PATIENCE_S = 900


class Market:
    def __init__(self, settings, workers):
        self.settings, self.writer = settings, Writer(settings)
        self._workers, self._started = workers, []

    def serve(self, *workers, one_core=False, **settings):
        """Each worker is given as the names of its processors, or none for all."""
        pinned = ["taskset", "--cpu-list", "0"] if one_core else []
        for number, processors in enumerate(workers):
            command = [*pinned, CZCA, "serve", *processors]
            self._started.append(self._workers.run(command, worker_id=f"worker-{number}", **settings))
        for worker in self._started:
            worker.wait_ready("Serving")

    def submit(self, messages):
        for message in messages:
            self.writer.send(message)
        self.answers(messages)

    def answers(self, messages):
        """When each was accepted."""
        answered = self.first("acknowledgements", messages, lambda answer: answer.caused_by)
        for received in answered:
            assert received.message.accepted, received.message.reasons
        return [received.appended_at for received in answered]

    def first(self, topic, causes, cause_of):
        """For each cause, the first message on the topic that stems from it."""
        wanted, found = [(cause.region, cause.message_id) for cause in causes], {}
        missing, deadline = set(wanted), time.monotonic() + PATIENCE_S

        def overdue():
            assert all(worker.process.poll() is None for worker in self._started), "A worker has ended."
            return time.monotonic() > deadline

        with closing(Reader(self.settings).follow(topic, stop=overdue)) as following:
            for received in following:
                if (key := (received.message.region, cause_of(received.message))) in missing:
                    found[key] = received
                    missing.remove(key)
                if not missing:
                    return [found[key] for key in wanted]
        raise TimeoutError(f"{len(missing)} messages have not come on {topic}.")

    def read(self, topic):
        return Reader(self.settings).read(topic)

    @property
    def pids(self):
        return [worker.process.pid for worker in self._started]

    def stop(self):
        for worker in self._started:
            worker.stop()


@contextmanager
def market(broker, work, partitions=1):
    settings = own_settings(broker, partitions=partitions)
    create_topics(settings, PROCESSORS.values())
    with Workers(settings, work) as workers:
        opened = Market(settings, workers)
        yield opened
        opened.stop()
    delete_prefix(settings)
