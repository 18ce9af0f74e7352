"""The files in a zip archive, unpacked within limits, and the names that mark one as no longer in use."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

from czca.formats.text_files import file_error, read_bytes

MAX_UNZIPPED_BYTES = 256 * 2**20
MAX_MEMBERS = 10_000
MAX_WORKBOOKS = 36

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError, OSError)
_BACKUPS = (".bak", ".orig", ".old", "~")
SET_ASIDE = re.compile(
    r"(?<![a-z])(unused|old|alt|backups?|archives?|raw|notes|docs?)(?![a-z])", re.IGNORECASE
)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _is_workbook(data: bytes) -> bool:
    """By the archive's own index, whose names are never compressed. A workbook inside it has one too."""
    index = data[-22:][16:20] if data[-22:].startswith(b"PK\x05\x06") else b""
    return is_zip(data) and b"xl/workbook." in data[int.from_bytes(index, "little") % (2**32 - 1) :]


def unzip(
    data: bytes, name: str, most_bytes: Callable[[str], int | None] = lambda _: None
) -> dict[str, bytes]:
    """Each file's content by its path in the archive, or as much of it as is wanted."""
    # Counted first, since opening an archive builds its whole index.
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise file_error(name, f"it holds more than the limit of {MAX_MEMBERS:,} files. Split it.")
    files: dict[str, bytes] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            if sum(member.file_size for member in members) > MAX_UNZIPPED_BYTES:
                limit = f"the limit of {MAX_UNZIPPED_BYTES // 2**20} MB"
                raise file_error(name, f"unzipped, it is larger than {limit}. Split it.")
            for member in members:
                if member.filename in files:
                    raise ValueError(f"it holds {member.filename!r} twice")
                files[member.filename] = _unpacked(archive, member, most_bytes(member.filename))
    except _DAMAGE as error:
        reason = f"it is not a readable .xlsx workbook or zip archive ({error}). Save it again."
        raise file_error(name, reason) from None
    return files


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, most_bytes: int | None) -> bytes:
    """A member may lie about its size. Only a read of a stated length stops there, and only for deflate."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("its compression is not the usual deflate")
    if member.flag_bits & 1:
        raise ValueError("it has a password")
    with archive.open(member) as file:
        return file.read(min(member.file_size + 1, most_bytes or MAX_UNZIPPED_BYTES + 1))


def files_in(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of a file, or of each file in a zip archive. Raises CaseError."""
    data = read_bytes(path)
    if not is_zip(data) or _is_workbook(data):
        yield path.name, data
        return
    members = {
        name: content
        for name, content in sorted(unzip(data, path.name).items())
        if not name.startswith("__MACOSX/") and not name.rpartition("/")[2].startswith(".")
    }
    if not members:
        raise file_error(path.name, "the archive is empty. Download it again.")
    if "mimetype" in members:
        raise file_error(path.name, "it is an OpenDocument file. Save it as .xlsx or CSV.")
    if aside := _set_aside_among(list(members)):
        advice = "Take it out of the archive, or rename it if it holds."
        raise file_error(path.name, f"{aside[0][-100:]!r} looks set aside, and would be read. {advice}")
    packed = [content for content in members.values() if is_zip(content)]  # Each gets the whole limit again.
    if len(packed) > MAX_WORKBOOKS or not all(map(_is_workbook, packed)):
        raise file_error(
            path.name, f"it holds another archive, or more than {MAX_WORKBOOKS} workbooks. Unzip it."
        )
    for name, content in members.items():
        yield f"{path.name}/{name[-100:]}", content


def is_set_aside(name: str, *, is_folder: bool) -> bool:
    return bool(SET_ASIDE.search(name)) if is_folder else name.lower().endswith(_BACKUPS)


def _set_aside_among(members: list[str]) -> list[str]:
    """Of the paths in an archive. A folder that holds them all may have any name."""
    paths = [PurePosixPath(member) for member in members]
    around_all = set.intersection(*(set(path.parents) for path in paths))
    return [
        member
        for member, path in zip(members, paths, strict=True)
        if is_set_aside(path.name, is_folder=False)
        or any(is_set_aside(folder.name, is_folder=True) for folder in set(path.parents) - around_all)
    ]
