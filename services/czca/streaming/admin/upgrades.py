"""Announces this version's format to a market, and switches it on."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from confluent_kafka.admin import AdminClient

from czca.streaming.catalogue import Catalogue, load_codec
from czca.streaming.client.access import PATIENCE_S, reaching
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.writer import Writer
from czca.streaming.format_versions import MarketFormat, own_format

_MEMBER = re.compile(r"[^.]+\.(?P<worker>.+?)(\.format-(?P<format>\d+))?")


class RunningWorker(NamedTuple):
    worker_id: str
    format: int


def member_id(settings: KafkaSettings) -> str:
    """A worker's client id in its groups, by which the others can tell its version."""
    return settings.prefixed(f"{settings.worker_id}.format-{own_format().number}")


def running_workers(settings: KafkaSettings, processors: Iterable[str]) -> list[RunningWorker]:
    """One that has just stopped counts until its session times out."""
    admin, groups = AdminClient(settings.client_config()), [settings.prefixed(name) for name in processors]
    with reaching(settings):
        admin.list_topics(timeout=PATIENCE_S)
        answers = admin.describe_consumer_groups(groups, request_timeout=PATIENCE_S).values()
        ids = [_MEMBER.fullmatch(member.client_id) for each in answers for member in each.result().members]
    return sorted({RunningWorker(each["worker"], int(each["format"] or 1)) for each in ids if each})


def market_format(settings: KafkaSettings, catalogue: Catalogue) -> MarketFormat:
    found = MarketFormat(settings, catalogue, load_codec(catalogue))
    found.read()
    return found


def announce(settings: KafkaSettings, catalogue: Catalogue, created: Iterable[str]) -> None:
    """A market whose oldest topics were created just now has nothing to roll back to."""
    market, own = MarketFormat(settings, catalogue, load_codec(catalogue)), own_format()
    market.follow()
    if market.is_held_back and own.number not in market.announced:
        is_new = settings.prefixed("clock-ticks") in created
        Writer(settings, catalogue).send(own.announcement(switched_on=is_new))
