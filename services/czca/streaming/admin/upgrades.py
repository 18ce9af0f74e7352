"""Announces this version's format to a market, and switches it on."""

from collections.abc import Iterable

from czca.streaming.catalogue import Catalogue, load_codec
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.client.writer import Writer
from czca.streaming.format_versions import MarketFormat, own_format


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
