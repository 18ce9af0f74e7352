"""The workers that run now. Kafka keeps one in its groups only while its heartbeats come."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from confluent_kafka.admin import AdminClient

from czca.streaming.client.access import PATIENCE_S, reaching
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.format_versions import own_format

_MEMBER = re.compile(r"[^.]+\.(?P<worker>.+?)(\.format-(?P<format>\d+))?")


class RunningWorker(NamedTuple):
    worker_id: str
    format: int


def member_id(settings: KafkaSettings) -> str:
    """A worker's client id in its groups, by which the others can tell its version."""
    return settings.prefixed(f"{settings.worker_id}.format-{own_format().number}")


class Groups:
    def __init__(self, settings: KafkaSettings, processors: Iterable[str]) -> None:
        self._settings, self._admin = settings, AdminClient(settings.client_config())
        self._processors = {settings.prefixed(name): name for name in processors}

    def workers(self) -> dict[RunningWorker, list[str]]:
        """Each with its processors. One that has just died counts until its session times out."""
        with reaching(self._settings):
            self._admin.list_topics(timeout=PATIENCE_S)
            # Not describe_consumer_groups, which asks a coordinator (librdkafka issue 5040).
            groups = self._admin.list_groups(timeout=PATIENCE_S)
        members = {str(group.id): group.members for group in groups}
        found: dict[RunningWorker, list[str]] = {}
        for group, processor in self._processors.items():
            for member in members.get(group, ()):
                if named := _MEMBER.fullmatch(str(member.client_id)):
                    worker = RunningWorker(named["worker"], int(named["format"] or 1))
                    found.setdefault(worker, []).append(processor)
        return dict(sorted(found.items()))
