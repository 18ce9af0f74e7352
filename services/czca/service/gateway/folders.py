"""The gateway's folders, and changes to them that outlast a power cut.

They are on one file system, so a file moves in one step: after a crash it is in the old place or the new.
"""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Folders:
    """All but `publications` and `staged` have a folder for each BSP, named by its EIC."""

    root: Path

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def outbox(self) -> Path:
        return self.root / "outbox"

    @property
    def proofs(self) -> Path:
        return self.root / "proofs"

    @property
    def publications(self) -> Path:
        return self.root / "publications"

    @property
    def state(self) -> Path:
        return self.root / "state"

    @property
    def taken(self) -> Path:
        """Files from the inbox that have not been read yet."""
        return self.state / "taken"

    @property
    def received(self) -> Path:
        """Those that have."""
        return self.state / "received"

    @property
    def staged(self) -> Path:
        """Files on their way out."""
        return self.state / "staged"

    def create(self) -> None:
        make(self.state, mode=0o700)
        for folder in (self.inbox, self.outbox, self.publications, self.taken, self.received, self.staged):
            make(folder)


def make(folder: Path, mode: int = 0o777) -> None:
    if not folder.is_dir():
        make(folder.parent)
        folder.mkdir(mode, exist_ok=True)
        _sync(folder.parent)


def write(path: Path, text: str) -> None:
    with path.open("wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    _sync(path.parent)


def move(source: Path, target: Path) -> None:
    make(target.parent)
    source.rename(target)
    _sync(target.parent)
    _sync(source.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
