"""An archive's files, in a local folder or at any fsspec URL."""

import hashlib
import os
import posixpath
import re
from contextlib import suppress
from pathlib import Path

import fsspec
from fsspec.implementations.local import LocalFileSystem

from czca.market.case import CaseError

_SECRETS = re.compile(r"(?<=://)[^/]*@|\?.*")


class ArchiveRefused(CaseError):
    """The archive, the cluster and the settings do not fit together."""


class ArchiveDamaged(ArchiveRefused):
    """A file is missing, or is not as it was written."""


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Folder:
    """No file is ever written twice, so it needs no lock. Raises OSError."""

    def __init__(self, url: str | Path) -> None:
        self.shown = _SECRETS.sub("", str(url))
        try:
            self._files, self._root = fsspec.core.url_to_fs(str(url))
        except (ImportError, ValueError) as error:
            raise ArchiveRefused(
                f"{self.shown} cannot be opened: {error}. Give a folder, or a URL of a kind that fsspec has "
                "a package for, such as s3:// with s3fs."
            ) from None
        self._is_local = isinstance(self._files, LocalFileSystem)

    def names(self, inside: str) -> list[str]:
        self._files.invalidate_cache()
        try:
            return sorted(posixpath.basename(p) for p in self._files.ls(self._path(inside), detail=False))
        except FileNotFoundError:
            return []

    def read(self, name: str, sha256: str) -> bytes:
        try:
            data: bytes = self._files.cat_file(self._path(name))
        except FileNotFoundError:
            raise self.damaged(f"{name} is missing") from None
        if checksum(data) != sha256:
            raise self.damaged(f"{name} does not match its checksum")
        return data

    def write(self, name: str, data: bytes) -> None:
        """Durably, and on a local disk for its owner alone."""
        path = self._path(name)
        if not self._is_local:
            self._files.makedirs(posixpath.dirname(path), exist_ok=True)
            self._files.pipe_file(path, data)
            return
        for folder in reversed(Path(path).parents):
            if not folder.is_dir():
                folder.mkdir(mode=0o700, exist_ok=True)
                _sync(folder.parent)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _sync(Path(path).parent)

    def rename(self, name: str, new_name: str) -> None:
        self._files.mv(self._path(name), self._path(new_name))
        if self._is_local:
            _sync(Path(self._path(new_name)).parent)

    def remove(self, name: str) -> None:
        """If it can: what is left takes space, and does no other harm."""
        with suppress(OSError):
            self._files.rm(self._path(name), recursive=True)

    def damaged(self, what: str) -> ArchiveDamaged:
        return ArchiveDamaged(
            f"The archive {self.shown} is damaged: {what}. Bring the file back from a copy of the archive. "
            "If only the newest run is damaged, move its manifest out to use the run before. "
            "If the market still runs, archive it into a new folder."
        )

    def _path(self, name: str) -> str:
        return f"{self._root.rstrip('/')}/{name}"


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
