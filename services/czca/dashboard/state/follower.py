"""Keeps a read model up to date from the topics, and measures the processors. It never writes."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

from czca.dashboard.state.health import SAMPLE_S, Health, HealthMeter
from czca.dashboard.state.incidents import DEAD_LETTER_AGE
from czca.dashboard.state.older import OlderAuctions
from czca.dashboard.state.read_model import ReadModel
from czca.dashboard.state.records import Clearance
from czca.service import alerts
from czca.streaming.admin.acls import DASHBOARD
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.avro.schema_registry import RegistryRefused, RegistryUnavailable
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.access import PATIENCE_S, WORTH_RETRYING, AccessDenied, knock
from czca.streaming.client.reader import Position, Reader
from czca.streaming.client.settings import KafkaSettings

TOPICS_WAIT_S = 60.0
"""The first `czca serve` creates the topics, and may have been started at the same moment."""
_RETRY_S = 2.0
_PASSING = (*WORTH_RETRYING, AccessDenied, TopicMismatch, RegistryRefused, RegistryUnavailable)
_INDEX = ("gate-states", "cooperation-plans")
"""Small, and read whole: they say which auctions are shown, and so where to start in the other topics."""
_WHOLE = (*alerts.TOPICS, "planned-auctions", "statements")
"""An open alert may be of any age, and the others are few."""
_CLOCK_TAIL = 1000
_ACCOUNT_LEAD = timedelta(days=35)


def topics_read(public: bool) -> list[str]:
    topics = load_catalogue().inputs_of(DASHBOARD)
    return [topic.name for topic in topics if not (public and topic.confidential)]


class Follower:
    """After a break it reads everything again, and the last whole read model stands until then."""

    def __init__(self, settings: KafkaSettings, history: int, *, public: bool) -> None:
        self.read_model = ReadModel(history)
        self.caught_up = False
        self.trouble: str | None = None
        """Why the read model is not live. It names the broker, so it is not for the public."""
        self.failure: BaseException | None = None
        """A bug, which ends the dashboard."""
        self.unreadable = 0
        self._settings, self._history = settings, history
        self._topics, self._reader = topics_read(public), Reader(settings)
        self._meter, self.older = HealthMeter(settings, public=public), OlderAuctions(settings, self._topics)
        self._stop, self._run_id = threading.Event(), uuid.uuid4().hex

    @property
    def version(self) -> str:
        """Changes whenever what is known of any auction does."""
        return f"{self._run_id}-{self.read_model.version}-{self.older.version}"

    @property
    def health(self) -> Health:
        measured = self._meter.health
        return replace(measured, caught_up=self.caught_up, trouble=self.trouble, unreadable=self.unreadable)

    @contextmanager
    def running(self, warn: Callable[[str], None] = lambda _: None) -> Iterator[None]:
        """Raises BrokerUnavailable, AccessDenied and TopicMismatch if it cannot even start."""
        self._wait_for_topics(warn)
        works = self._follow, self._measure
        threads = [threading.Thread(target=self._guard, args=(work,), daemon=True) for work in works]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stop.set()
            self.older.close()
            for thread in threads:
                thread.join(3)

    def _wait_for_topics(self, warn: Callable[[str], None]) -> None:
        """One that is being created may be listed without its partitions, or without their leaders."""
        deadline = time.monotonic() + TOPICS_WAIT_S
        for attempt in count():
            knock(self._settings, PATIENCE_S)
            try:
                self._reader.end(*self._topics)
                return
            except (TopicMismatch, *WORTH_RETRYING) as error:
                if time.monotonic() > deadline:
                    raise
                if not attempt:
                    warn(f"Waiting up to {TOPICS_WAIT_S:g} s for the topics. {error}")
            time.sleep(0.5)

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            self.failure = error

    def _follow(self) -> None:
        read_model = self.read_model
        while not self._stop.is_set():
            try:
                self._fill(read_model)
            except _PASSING as error:
                self.trouble, self.caught_up = str(error), False
                self._stop.wait(_RETRY_S)
                read_model = ReadModel(self._history)

    def _fill(self, read_model: ReadModel) -> None:
        def show() -> None:
            if not self.caught_up:
                self._run_id = uuid.uuid4().hex
                self.read_model, self.caught_up, self.trouble = read_model, True, None

        def skip(_: object) -> None:
            self.unreadable += 1

        reader, self.unreadable = self._reader, 0
        ends = reader.end(*_INDEX, "market-time")
        tail = {where: max(0, end - _CLOCK_TAIL) for where, end in reader.end("market-time").items()}
        for each in reader.follow("market-time", *_INDEX, after=tail, to_the_end=True, skipped=skip):
            read_model.add(each.message, each.appended_at)
        starts = {**self._starts(read_model), **ends}
        for each in reader.follow(
            *self._topics, after=starts, skipped=skip, stop=self._stop.is_set, on_caught_up=show
        ):
            read_model.add(each.message, each.appended_at)

    def _starts(self, read_model: ReadModel) -> Position:
        """Before the first gate that is shown, so that a start does not take longer year by year."""
        now = datetime.now(UTC)
        first = min((r.opened_at or now for r in read_model.snapshot(Clearance.PUBLIC).auctions), default=now)
        since: dict[str, datetime | None] = dict.fromkeys(_WHOLE)
        since["dead-letters"] = now - DEAD_LETTER_AGE
        since["settlements"] = first - _ACCOUNT_LEAD
        first -= timedelta(days=1)  # A gate is told late if intake was down when it opened.
        starts: dict[tuple[str, int], int] = {}
        for start in {first, *since.values()}:
            if topics := [topic for topic in self._topics if since.get(topic, first) == start]:
                starts |= self._reader.before(start, *topics) or {}
        return starts

    def _measure(self) -> None:
        while not self._stop.is_set():
            self._meter.measure({each.region for each in self.read_model.snapshot(Clearance.PUBLIC).auctions})
            self._stop.wait(SAMPLE_S)
