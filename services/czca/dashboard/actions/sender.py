"""Sends each confirmed form once, in a thread, and keeps its answer for the person who asked."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

from czca.dashboard.actions.request import Action, Answer, Request
from czca.market.case import CaseError
from czca.service.client import Client, ConfiguredClient
from czca.service.connection import NoAnswer
from czca.service.dead_letters import NotResent
from czca.service.sending.revisions import Contended
from czca.streaming.admin.topics import TopicMismatch
from czca.streaming.avro.schema_registry import RegistryRefused, RegistryUnavailable
from czca.streaming.client.access import WORTH_RETRYING, AccessDenied
from czca.streaming.client.credentials import BadSetting
from czca.streaming.client.settings import KafkaSettings

REFUSALS = (CaseError, NotResent, AccessDenied, BadSetting, TopicMismatch, RegistryRefused)
UNCERTAIN = (NoAnswer, Contended, RegistryUnavailable, *WORTH_RETRYING)
"""After these it may have been sent, or not."""
_MOST_ANSWERS = 10_000


class Sender:
    def __init__(self, settings: KafkaSettings, keys: Path | None, log: Callable[[str], None]) -> None:
        self.version = 0
        self._settings, self._keys, self._log = settings, keys, log
        self._sent: dict[tuple[str, str], Future[Answer]] = {}
        self._unread: dict[tuple[str, str], Mapping[str, str]] = {}
        self._lock, self._threads = threading.Lock(), ThreadPoolExecutor(8, "action")

    def client_of(self, name: str) -> Client:
        """Without a key of that name it signs nothing, so nobody acts in another's name."""
        path = self._keys and self._keys / f"{quote(name, safe=' @')}.key"
        key = path if path and path.is_file() else None
        return ConfiguredClient(self._settings.model_copy(update={"signing_key_file": key}))

    def start(self, form_id: str, action: Action, request: Request) -> None:
        """The same form again only gets the same answer."""
        with self._lock:
            if (key := (request.actor, form_id)) not in self._sent:
                self._sent[key] = self._threads.submit(self._send, action, request)
                self._sent[key].add_done_callback(self._count)
                self._unread[key] = request.visit.query
            if len(self._sent) > _MOST_ANSWERS:
                self._unread.pop(oldest := next(iter(self._sent)), None)
                del self._sent[oldest]

    def answer(self, actor: str, form_id: str) -> Future[Answer] | None:
        with self._lock:
            if (sent := self._sent.get((actor, form_id))) and sent.done():
                self._unread.pop((actor, form_id), None)
            return sent

    def unread_failures(self, actor: str) -> dict[str, Mapping[str, str]]:
        """The forms whose page was left before they failed, each with its address."""
        with self._lock:
            own = [(key[1], self._sent[key], query) for key, query in self._unread.items() if key[0] == actor]
        return {
            form_id: query
            for form_id, sent, query in own
            if sent.done() and (sent.exception() or not sent.result().is_accepted)
        }

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _count(self, _: object) -> None:
        self.version += 1

    def _send(self, action: Action, request: Request) -> Answer:
        what = f"{request.actor!a}: {dict(request.visit.query)!a}, because {request.reason!a}"
        self._log(f"Action by {what}")
        try:
            return action.send(request)
        except REFUSALS as refusal:
            return Answer(False, str(refusal).splitlines())
