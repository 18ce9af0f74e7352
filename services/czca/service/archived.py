"""The client's questions, answered from an archive without a broker."""

from functools import cached_property
from pathlib import Path

from czca.service.client import Client
from czca.streaming.archive.contents import Archive
from czca.streaming.archive.folder import ArchiveRefused
from czca.streaming.archive.reader import ArchiveReader
from czca.streaming.client.writer import Writer


class ArchiveClient(Client):
    """It can read what `Client` can, and send nothing. Raises ArchiveRefused and ArchiveDamaged."""

    def __init__(self, url: str | Path) -> None:
        self._reader = reader = ArchiveReader(Archive(url))
        self._settings = reader.settings

    @cached_property
    def _writer(self) -> Writer:
        raise ArchiveRefused("Nothing can be sent to an archive. Restore it, and send to that cluster.")
