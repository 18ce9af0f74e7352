"""The documents of `czca follow --xml`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from czca.cli.terminal import warn

if TYPE_CHECKING:
    from czca.streaming.client.reader import Received


@contextmanager
def document_folder(folder: Path, codes: Path) -> Iterator[Callable[["Received"], None]]:
    """Gives a function that writes a message's documents. One party without a code holds up no other."""
    from czca.formats.entsoe.eic import read_codes
    from czca.formats.entsoe.exports import MessageDocuments, by_file_name
    from czca.formats.folders import contents, write_folder
    from czca.market.case import CaseError

    documents, left_out = MessageDocuments(read_codes(codes)), 0
    contents(folder)

    def write(received: "Received") -> None:
        nonlocal left_out
        try:
            files = by_file_name(documents.of(received.message, received.appended_at))
        except CaseError as error:
            left_out += 1
            warn(f"No document for the message {received.message.message_id!r}: {error}")
            return
        if files:
            write_folder(folder, files, replacing=files)
            print(*(folder / name for name in files), sep="\n", flush=True)

    yield write
    if left_out:
        raise CaseError(f"Messages without a document: {left_out:,}. Add their codes, and run this again.")
