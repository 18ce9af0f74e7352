"""Lets two neighbouring versions of czca share a market: the newer writes the older's schemas until told."""

import functools
import json
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from czca.messages.format_versions import WHOLE_MARKET, FormatVersion
from czca.streaming.avro.codec import Codec
from czca.streaming.catalogue import SCHEMAS, Catalogue
from czca.streaming.client.reader import Reader
from czca.streaming.client.settings import KafkaSettings

FORMATS = SCHEMAS / "formats"
WITHOUT_A_SWITCH = 2
"""The format of a market on which none was switched on. czca 0.1.0, with format 1, knew no switch."""
TOPIC = "format-versions"


@dataclass(frozen=True, slots=True)
class Format:
    """All that one release may store. One file of schemas/formats."""

    number: int
    version: str
    schemas: Mapping[str, str]
    """The fingerprint of each message and row, by its name."""
    tables: Mapping[str, list[str]]
    """By processor."""

    def announcement(self, *, switched_on: bool, actor: str | None = None) -> FormatVersion:
        return FormatVersion(
            message_id=f"format/{self.number}/{'on' if switched_on else 'announced'}",
            region=WHOLE_MARKET,
            number=self.number,
            version=self.version,
            fingerprints=tuple(sorted(self.schemas.values())),
            switched_on=switched_on,
            actor=actor,
        )


@functools.cache
def known_formats() -> dict[int, Format]:
    files = {int(path.stem): json.loads(path.read_bytes()) for path in FORMATS.glob("*.json")}
    return {number: Format(number, **files[number]) for number in sorted(files)}


def own_format() -> Format:
    return known_formats()[max(known_formats())]


class MarketFormat:
    """What a market has switched on, as last read. It keeps a codec to that. Any thread may use it."""

    def __init__(self, settings: KafkaSettings, catalogue: Catalogue, codec: Codec) -> None:
        self._settings, self._catalogue, self._codec = settings, catalogue, codec
        self._lock, self._read_s = threading.Lock(), float("-inf")
        self.announced: dict[int, FormatVersion] = {}
        self._switched_at: dict[int, datetime] = {}
        self._has_topic = FormatVersion in catalogue.messages
        self._restrict()

    @property
    def switched_on(self) -> int:
        return max(self._switched_at, default=WITHOUT_A_SWITCH)

    @property
    def written(self) -> Format:
        """Never a later one than our own."""
        return known_formats().get(self.switched_on, own_format()) if self._has_topic else own_format()

    @property
    def is_held_back(self) -> bool:
        return self.written.number < own_format().number

    def follow(self) -> None:
        """Asks the broker only while our own format is still to be switched on."""
        if self.is_held_back:
            self.read()

    def read(self, since_s: float = float("inf")) -> None:
        """Unless it was read after that time, by the monotonic clock. Raises BrokerUnavailable."""
        with self._lock:
            if not self._has_topic or self._read_s > since_s:
                return
            began_s = time.monotonic()
            announced, switched_at = {}, dict[int, datetime]()
            for received in self._reader.decodable(TOPIC, region=WHOLE_MARKET, since=None):
                if isinstance(message := received.message, FormatVersion):
                    announced[message.number] = message
                    if message.switched_on:
                        switched_at.setdefault(message.number, received.appended_at)
            self.announced, self._switched_at, self._read_s = announced, switched_at, began_s
            self._restrict()

    def newer_version_with(self, fingerprint: str | None, fetched_s: float) -> str | None:
        """The later czca that has announced a schema which we lack."""
        self.read(fetched_s)
        later = (each for number, each in self.announced.items() if number > own_format().number)
        return next((each.version for each in later if fingerprint in each.fingerprints), None)

    def came_too_early(self, fingerprint: str, appended_at: datetime, fetched_s: float) -> bool:
        """Whether a record has a schema that only our own format has, from before that was switched on."""
        if not self._has_topic or fingerprint not in _new_fingerprints():
            return False
        if self.is_held_back:
            self.read(fetched_s)
        times = [at for number, at in self._switched_at.items() if number >= own_format().number]
        return not times or appended_at < min(times)

    @functools.cached_property
    def _reader(self) -> Reader:
        return Reader(self._settings, self._catalogue)

    def _restrict(self) -> None:
        self._codec.write_only(self.written.schemas if self.is_held_back else None)


@functools.cache
def _new_fingerprints() -> frozenset[str]:
    *earlier, own = known_formats().values()
    old = {fingerprint for each in earlier for fingerprint in each.schemas.values()}
    return frozenset(own.schemas.values()) - old if own.number > WITHOUT_A_SWITCH else frozenset()
