"""The names by which people mark a file or a folder as no longer in use."""

import re
from pathlib import PurePosixPath

BACKUPS = (".bak", ".orig", ".old", "~")
SET_ASIDE = re.compile(
    r"(?<![a-z])(unused|old|alt|backups?|archives?|raw|notes|docs?)(?![a-z])", re.IGNORECASE
)


def is_set_aside(name: str, *, is_folder: bool) -> bool:
    return bool(SET_ASIDE.search(name)) if is_folder else name.lower().endswith(BACKUPS)


def set_aside_among(members: list[str]) -> list[str]:
    """Of the paths in an archive. A folder that holds them all may have any name."""
    paths = [PurePosixPath(member) for member in members]
    around_all = set.intersection(*(set(path.parents) for path in paths))
    return [
        member
        for member, path in zip(members, paths, strict=True)
        if is_set_aside(path.name, is_folder=False)
        or any(is_set_aside(folder.name, is_folder=True) for folder in set(path.parents) - around_all)
    ]
