"""What the gateway must not forget, in SQLite. It names messages and append times, and never an offset."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from czca.market.case import CaseError
from czca.messages.base import Message
from czca.streaming.avro.parts import Assembler
from czca.streaming.catalogue import load_codec
from czca.streaming.client.records import append_time

LOCK_WAIT_S = 5.0
"""For a gateway that is just stopping."""

_TABLES = """
CREATE TABLE IF NOT EXISTS market (topic_prefix TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS positions (
    name TEXT PRIMARY KEY, since_ms INTEGER NOT NULL, reached_ms INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS handled (key TEXT PRIMARY KEY, position TEXT NOT NULL, at_ms INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS outgoing (
    number INTEGER PRIMARY KEY AUTOINCREMENT, eic TEXT, name TEXT NOT NULL, staged TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS submissions (
    number INTEGER PRIMARY KEY AUTOINCREMENT, file_id TEXT UNIQUE NOT NULL, eic TEXT NOT NULL,
    region TEXT NOT NULL, auction_id TEXT NOT NULL, bsp TEXT NOT NULL, document_id TEXT NOT NULL,
    answer_id TEXT NOT NULL, warnings TEXT NOT NULL, read_ms INTEGER NOT NULL, appended_ms INTEGER,
    is_answered INTEGER NOT NULL DEFAULT 0, told_rejected INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX IF NOT EXISTS submissions_by_answer ON submissions (answer_id);
CREATE INDEX IF NOT EXISTS unanswered ON submissions (is_answered);
CREATE INDEX IF NOT EXISTS submissions_by_eic ON submissions (eic);
CREATE INDEX IF NOT EXISTS submissions_by_name ON submissions (region, auction_id, bsp);
CREATE TABLE IF NOT EXISTS publications (
    key TEXT PRIMARY KEY, region TEXT NOT NULL, auction_id TEXT NOT NULL, start_ms INTEGER NOT NULL,
    until_ms INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS revisions (
    key TEXT PRIMARY KEY, revision INTEGER NOT NULL, until_ms INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS parts (key TEXT NOT NULL, record BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS parts_by_key ON parts (key);
"""


class FoldersInUse(OSError):
    """Two gateways would each deliver every file."""


class Store:
    """For any thread. It locks its file until it is closed, or its process ends.

    Raises FoldersInUse, and CaseError if the file is damaged or another market's.
    """

    def __init__(self, path: Path, topic_prefix: str) -> None:
        self._codec, self._lock = load_codec(), threading.RLock()
        self._db = sqlite3.connect(path, LOCK_WAIT_S, isolation_level=None, check_same_thread=False)
        try:
            self._open(path, topic_prefix)
        except BaseException:
            self._db.close()
            raise

    def _open(self, path: Path, topic_prefix: str) -> None:
        # With this lock the write-ahead log needs no shared memory, which a network file system lacks.
        settings = "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
        try:
            self._db.executescript(f"{settings} BEGIN EXCLUSIVE; {_TABLES} COMMIT;")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise FoldersInUse(f"{path}: another gateway uses these folders. Stop it first.") from None
            raise CaseError(f"{path}: it cannot be opened ({error}). Check the disk.") from None
        self.run("INSERT INTO market SELECT ? WHERE NOT EXISTS (SELECT * FROM market)", topic_prefix)
        if (known := self.run("SELECT topic_prefix FROM market")[0][0]) != topic_prefix:
            raise CaseError(
                f"{path}: these folders serve the topics {known}.*, and not {topic_prefix}.*. "
                "Correct CZCA_TOPIC_PREFIX, or give each market its own folders."
            )

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def run(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return self._db.execute(statement, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock, self._db:
            self._db.execute("BEGIN")
            yield

    def encoded(self, message: Message) -> list[bytes]:
        """In Avro, which later versions read too. Raises Unencodable."""
        return self._codec.encode_parts(message)

    def decoded(self, records: Iterable[bytes]) -> Message:
        *_, whole = map(Assembler().add, map(self._codec.decode, records))
        assert whole is not None
        return whole

    def keep(self, key: str, records: Iterable[bytes]) -> None:
        for record in records:
            self.run("INSERT INTO parts VALUES (?, ?)", key, record)

    def message(self, key: str) -> Message:
        rows = self.run("SELECT record FROM parts WHERE key = ? ORDER BY rowid", key)
        return self.decoded(record for (record,) in rows)


def to_ms(time: datetime) -> int:
    return round(time.timestamp() * 1000)


from_ms = append_time
