"""Gathering what is wrong with a user's files, so that all of it is reported at once."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from czca.market.case import CaseError

MAX_PROBLEMS = 50
MAX_PER_COLUMN = 10


class Problems:
    """Errors and warnings. One broken column cannot crowd out the errors of the others."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.count = 0
        self._shown: dict[str, list[tuple[int, str]]] = {}
        self._per_column: dict[tuple[str, str], int] = {}
        self._said: set[str] = set()
        self._repeats = 0

    def add(self, file: str, line: int | None, column: str, reason: str) -> None:
        self.count += 1
        text = placed(file, line, column, reason)
        if text in self._said:  # one line can stand for many rows
            self._repeats += 1
            return
        seen = self._per_column[file, column] = self._per_column.get((file, column), 0) + 1
        if seen <= MAX_PER_COLUMN:
            self._said.add(text)
            self._shown.setdefault(file, []).append((line or 0, text))

    def warn(self, file: str, line: int | None, column: str, reason: str) -> None:
        if (text := placed(file, line, column, reason)) not in self._said:
            self._said.add(text)
            self.warnings.append(text)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note a CaseError that ends the reading of one file, and go on to the next."""
        try:
            yield
        except CaseError as error:
            self.count += len(error.problems)
            self._shown.setdefault("", []).extend((0, problem) for problem in error.problems)

    def raise_if_any(self) -> None:
        if not self.count:
            return
        by_line = (sorted(found, key=lambda problem: problem[0]) for found in self._shown.values())
        shown = [text for found in by_line for _, text in found][:MAX_PROBLEMS]
        unseen = self.count - self._repeats - len(shown)
        more = [f"... and {unseen:,} more."] if unseen else []
        raise CaseError(*shown, *more)


@dataclass(frozen=True, slots=True)
class Source:
    """A file that is being read: where its problems go, and what settles the names of zones and its dates."""

    file: str
    problems: Problems
    zones: Sequence[str] = ()
    days: Sequence[date] = ()
    has_shared_zones: bool = False
    """Its rule book lists several TSOs for a zone. Otherwise the `tso` of a bid or a demand is a remark."""
    zone: str | None = None
    """That of prices which name none."""
    border: tuple[str, str] | None = None
    """That of a capacity which names none."""

    def refuse(self, reason: str, line: int | None = None, column: str = "") -> None:
        self.problems.add(self.file, line, column, reason)

    def warn(self, reason: str, line: int | None = None, column: str = "") -> None:
        self.problems.warn(self.file, line, column, reason)


def placed(file: str, line: int | None, column: str, reason: str) -> str:
    return ", ".join(filter(None, (file, line and f"line {line}", column))) + f": {reason}"  # type: ignore[arg-type]


@lru_cache(maxsize=1024)  # each cell that may be a heading is compared with every field
def name_key(name: str) -> str:
    """What is left of a name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def closest(name: str, known: Iterable[str], cutoff: float = 0.75, by_prefix: bool = True) -> str | None:
    """The known name of which this may be a misspelling, or a longer or shorter form."""
    key, by_key = name_key(name)[:100], {name_key(other): other for other in known}
    close = difflib.get_close_matches(key, by_key, 1, cutoff)
    if by_prefix and len(key) > 3:
        close += [other for other in by_key if other.startswith(key) or key.startswith(other)]
    return by_key[close[0]] if close else None
