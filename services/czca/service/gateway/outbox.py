"""Hands each file over once, though its receiver may take it away at any moment.

A file is staged, then recorded in the transaction that marks its cause as handled, then moved. So a staged
file without a record was never promised, and a record without its staged file has been delivered.
"""

import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from czca.formats.entsoe.writing import Document
from czca.service.gateway import folders
from czca.service.gateway.folders import Folders
from czca.service.gateway.status import Status
from czca.service.gateway.store import Store


class Outgoing(NamedTuple):
    eic: str | None
    """Its receiver's, or None if it is public."""
    document: Document
    proof: str | None = None


class Outbox:
    """For any thread."""

    def __init__(self, places: Folders, store: Store, status: Status) -> None:
        self._places, self._store, self._status = places, store, status
        self._moving = threading.Lock()
        promised = {staged for (staged,) in store.run("SELECT staged FROM outgoing")}
        for path in list(places.staged.iterdir()):
            if path.stem not in promised:
                path.unlink()

    @contextmanager
    def putting(self, files: Sequence[Outgoing]) -> Iterator[None]:
        """The files go out if, and only if, what the block writes to the store is committed."""
        names = [uuid.uuid4().hex for _ in files]
        try:
            for file, staged in zip(files, names, strict=True):
                folders.write(self._places.staged / f"{staged}.xml", file.document.text)
                if file.proof:
                    folders.write(self._places.staged / f"{staged}.proof", file.proof)
        except OSError:  # Or each new attempt would fill the disk further.
            for path in (path for staged in names for path in self._places.staged.glob(f"{staged}.*")):
                path.unlink()
            raise
        with self._store.transaction():
            for file, staged in zip(files, names, strict=True):
                self._store.run(
                    "INSERT INTO outgoing (eic, name, staged) VALUES (?, ?, ?)",
                    *(file.eic, file.document.file_name, staged),
                )
            yield
        if files:
            self.flush()

    def flush(self) -> None:
        """In order. A folder that cannot be written holds up no other."""
        troubles: dict[str, str] = {}
        with self._moving:
            for number, eic, name, staged in self._store.run("SELECT * FROM outgoing ORDER BY number"):
                folder = self._places.outbox / eic if eic else self._places.publications
                if str(folder) in troubles:
                    continue
                # The number keeps a revision from replacing a file that has not been taken yet.
                target = folder / f"{number:09}_{name}"
                moves = {
                    "proof": self._places.proofs / (eic or "") / f"{target.stem}.proof",
                    "xml": target,
                }
                try:
                    for ending, place in moves.items():
                        if _is_there(source := self._places.staged / f"{staged}.{ending}"):
                            folders.move(source, place)
                except OSError as error:
                    troubles[str(folder)] = f"Files for {folder} wait, since they cannot be written: {error}."
                else:
                    self._store.run("DELETE FROM outgoing WHERE number = ?", number)
            self._status.note_all("outbox", troubles)


def _is_there(path: Path) -> bool:
    """Any other error must not pass for a delivery."""
    try:
        path.stat()
    except FileNotFoundError:
        path.parent.stat()
        return False
    return True
