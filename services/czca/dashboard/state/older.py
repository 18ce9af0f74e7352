"""Reads an auction that is no longer kept, when somebody asks for it."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

from czca.dashboard.state.read_model import KnownGate, ReadModel
from czca.messages.auctions import AuctionReady
from czca.messages.base import Message
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import KafkaSettings

MOST_LOADED = 3
LONGEST_LOAD_S = 600
_NOT_OF_AN_AUCTION = (
    "alerts",
    "alert-states",
    "cooperation-plans",
    "dead-letters",
    "market-time",
    "statements",
)
_UP_TO_DELIVERY = ("acknowledgements", "bid-submissions", "tso-submissions", "forecasts", "readiness")
_SETTLED_AFTER = timedelta(days=100)
"""By then the service has long forgotten the auction."""


class OlderAuctions:
    def __init__(self, settings: KafkaSettings, topics: Sequence[str]) -> None:
        self.version = 0
        self._settings = settings
        self._topics = ["gate-states", *sorted({*topics} - {"gate-states", *_NOT_OF_AN_AUCTION})]
        self._loads: dict[str, Future[ReadModel]] = {}
        self._lock, self._stop, self._queue = threading.Lock(), threading.Event(), ThreadPoolExecutor(1)

    def of(self, known: KnownGate) -> ReadModel | None:
        """It and its further rounds, or None while they are read. A load that failed raises once."""
        with self._lock:
            if (load := self._loads.pop(known.key, None)) is None:
                if sum(not each.done() for each in self._loads.values()) >= MOST_LOADED:
                    return None
                load = self._queue.submit(self._read, known)
                load.add_done_callback(self._count)
            if not (load.done() and load.exception()):
                self._loads[known.key] = load
            for key in [key for key, each in self._loads.items() if each.done()][:-MOST_LOADED]:
                del self._loads[key]
        return load.result() if load.done() else None

    def close(self) -> None:
        self._stop.set()
        self._queue.shutdown(wait=False, cancel_futures=True)

    def _count(self, _: object) -> None:
        self.version += 1

    def _read(self, known: KnownGate) -> ReadModel:
        gate, reader, read_model = known.gate, Reader(self._settings), ReadModel()
        first, deadline_s = gate.round_of or gate.auction_id, time.monotonic() + LONGEST_LOAD_S
        # By the broker's clock, which a simulation does not follow.
        delivered_at = known.opened_at + (
            gate.period.end - (gate.times.opens if gate.times else known.opened_at)
        )
        delivered_at = max(delivered_at, known.opened_at) + timedelta(days=1)
        for topic in self._topics:
            until = delivered_at if topic in _UP_TO_DELIVERY else delivered_at + _SETTLED_AFTER
            since = known.opened_at - timedelta(days=1)
            with closing(reader.decodable(topic, region=gate.region, since=since)) as log:
                for each in log:
                    if self._stop.is_set() or time.monotonic() > deadline_s:
                        raise TimeoutError(f"It was not read within {LONGEST_LOAD_S // 60} minutes.")
                    if each.appended_at > until:
                        break
                    if _auction_of(each.message).partition("-round-")[0] in (
                        first.partition("-round-")[0],
                        "",
                    ):
                        read_model.add(each.message, each.appended_at)
        return read_model


def _auction_of(message: Message) -> str:
    return getattr(message.book if isinstance(message, AuctionReady) else message, "auction_id", None) or ""
