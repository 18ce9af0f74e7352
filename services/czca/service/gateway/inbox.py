"""Takes the files that an endpoint has finished writing, and keeps them as they came."""

import heapq
import os
import re
import stat
import uuid
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

from czca.formats.entsoe.bid_documents import reference_of
from czca.formats.entsoe.elements import MAX_XML_BYTES
from czca.formats.text_files import marked_encoding
from czca.service.gateway import folders
from czca.service.gateway.folders import Folders
from czca.service.gateway.store import from_ms, to_ms

PATIENCE = timedelta(seconds=60)
"""How long an unfinished file may stay unchanged."""
LONGEST_WRITING = timedelta(minutes=15)
RECEIVED_KEPT = timedelta(days=35)

_TEMPORARY = re.compile(r"\.(tmp|temp|part|partial|filepart)$", re.IGNORECASE)
_END = re.compile(r"</(?:[\w.-]+:)?\w+_MarketDocument\s*>(?>\s|\x1a|<!--.*?-->)*$", re.DOTALL)
_TAKEN = re.compile(r"(?P<id>(?P<ms>[0-9]{15})-[0-9a-f]{32})_(?P<name>.*)")
_HEAD_BYTES, _TAIL_BYTES = 20_000, 2000
_LONGEST_NAME = 120
_MOST_AT_ONCE = 100
"""Of one BSP's files, so that a flood of them does not hold up the other BSPs."""


@dataclass(frozen=True, slots=True)
class Taken:
    eic: str
    path: Path
    file_id: str
    name: str
    """What it was called in the inbox, in harmless characters."""
    at: datetime

    @property
    def has_temporary_name(self) -> bool:
        return bool(_TEMPORARY.search(self.name))


@dataclass(frozen=True, slots=True)
class _Look:
    state: tuple[int, int, int]
    first_seen: datetime
    unchanged_since: datetime


class Inbox:
    def __init__(self, places: Folders) -> None:
        self._places = places
        self._looks: dict[str, dict[str, _Look]] = {}

    def take_finished(self, eic: str, now: datetime) -> list[str]:
        """Several are taken in the order of their creation. Returns why any cannot be. Raises OSError."""
        if len(waiting := self.taken(eic)) >= _MOST_AT_ONCE:
            return []
        earlier, looks, finished, troubles = self._looks.get(eic, {}), {}, [], []
        for path, found in _oldest_in(self._places.inbox / eic):
            state, last = (found.st_ino, found.st_size, found.st_mtime_ns), earlier.get(path.name)
            look = (
                last if last and last.state == state else _Look(state, last.first_seen if last else now, now)
            )
            looks[path.name] = look
            try:
                if stat.S_ISDIR(found.st_mode):
                    troubles.append(f"{path} is a folder, whose files are not read. Move them up.")
                elif (look is last and _is_whole(path, found)) or _is_given_up(look, found, now):
                    reference = reference_of(head_of(path))
                    finished.append((reference.created, reference.revision, found.st_mtime_ns, path))
            except FileNotFoundError:
                continue
            except OSError as error:
                troubles.append(f"{path} cannot be read: {error.strerror}. Check its permissions.")
        self._looks[eic] = looks
        # The ids keep the order, even if the clock is set back.
        first_ms = max([to_ms(now), *(to_ms(each.at) + 1 for each in waiting)])
        for at_ms, (*_, path) in enumerate(sorted(finished), first_ms):
            name = re.sub(r"[^A-Za-z0-9._-]", "_", path.name)[-_LONGEST_NAME:]
            folders.move(path, self._places.taken / eic / f"{at_ms:015}-{uuid.uuid4().hex}_{name}")
            del looks[path.name]
        return troubles

    def taken(self, eic: str) -> list[Taken]:
        """Those that have not been read yet, in order."""
        return _files_of(self._places.taken / eic)

    def put_away(self, file: Taken) -> None:
        folders.move(file.path, self._places.received / file.eic / file.path.name)

    def forget_old(self, now: datetime) -> None:
        for folder in visible(self._places.received):
            for file in _files_of(folder):
                if now - file.at > RECEIVED_KEPT:
                    file.path.unlink()


def visible(folder: Path) -> list[Path]:
    """None in a folder that is not there."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except FileNotFoundError:
        return []


def head_of(path: Path) -> bytes:
    """Empty for a link, which could lead to another BSP's file, and for a pipe or device."""
    if not stat.S_ISREG(path.lstat().st_mode):
        return b""
    with _opened(path) as file:
        return file.read(_HEAD_BYTES)


def _opened(path: Path) -> BinaryIO:
    """It may have been swapped for a link or a pipe since it was looked at."""
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")


def _oldest_in(folder: Path) -> list[tuple[Path, os.stat_result]]:
    files = []
    for path in visible(folder):
        with suppress(FileNotFoundError):
            files.append((path, path.lstat()))
    return heapq.nsmallest(_MOST_AT_ONCE, files, key=lambda file: file[1].st_mtime_ns)


def _files_of(folder: Path) -> list[Taken]:
    return [
        Taken(folder.name, path, parts["id"], parts["name"], from_ms(int(parts["ms"])))
        for path in visible(folder)
        if (parts := _TAKEN.fullmatch(path.name))
    ]


def _is_whole(path: Path, found: os.stat_result) -> bool:
    """It has its final name, and ends as a document does."""
    if _TEMPORARY.search(path.name) or not (head := head_of(path)):
        return False
    encoding = marked_encoding(head) or "latin-1"
    with _opened(path) as file:
        start = file.seek(max(0, found.st_size - _TAIL_BYTES) // 4 * 4)
        mark = head[:4] if start else b""  # It gives the order of the bytes.
        return bool(_END.search((mark + file.read(_TAIL_BYTES + 4)).decode(encoding, errors="replace")))


def _is_given_up(look: _Look, found: os.stat_result, now: datetime) -> bool:
    return (
        now - look.unchanged_since >= PATIENCE
        or now - look.first_seen >= LONGEST_WRITING
        or found.st_size > MAX_XML_BYTES
    )
