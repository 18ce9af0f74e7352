"""What a processor may assume of the runtime, and the runtime of a processor."""

from collections.abc import Callable, Iterable, Mapping, MutableMapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Protocol, TypeVar

from czca.messages.base import Message
from czca.messages.signatures import Signed

Row = TypeVar("Row")
Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Table(Generic[Row]):
    """Declares a table of frozen dataclasses. To change a row, assign a new one."""

    name: str
    row_type: type[Row]
    aliases: Callable[[str, Row], Iterable[str]] | None = None
    """Further keys of a row, from its key and itself. They are not stored, and no two rows may share one."""


class SolverFailed(Exception):
    """Heavy work raised, overran its time, or its process kept dying."""


class Misconfigured(Exception):
    """This worker must not handle the event. It stops with this text, and nothing is skipped."""


class Context(Protocol):
    """One region's state, and the facts of the event in hand."""

    @property
    def appended_at(self) -> datetime:
        """When the broker appended the event. It is the only time that a processor knows."""

    @property
    def signed(self) -> Signed:
        """What the event's signature proves. Whether its key counts is for the processor to judge."""

    @property
    def is_first_reader(self) -> bool:
        """Of the event's topic. That one says what all its readers would say alike."""

    @property
    def signs(self) -> bool:
        """Whether the worker signs what the processor yields."""

    @property
    def format(self) -> int:
        """The format version that is switched on. Use no message, field or table of a later one."""

    def table(self, table: Table[Row]) -> MutableMapping[str, Row]:
        """The region's rows. Their order is not defined: sort where it matters."""

    def aliases(self, table: Table[Row]) -> Mapping[str, str]:
        """The key of the row that has each alias."""

    def solve(self, work: Callable[[], Value], seconds: float) -> Value:
        """Run picklable, pure, heavy work in a child process. Raises SolverFailed."""


@dataclass(frozen=True, slots=True)
class Processor:
    """A state machine: tables and one event in, table changes and events out.

    It may assume that
    - it is the only writer of a region's tables, and sees that region's events once each;
    - events of all its inputs come in the order in which the broker appended them. Within one
      millisecond, the input that the topic catalogue lists first comes first;
    - its table changes and the messages that it yields are committed together, or not at all.

    It may not assume that an event is sensible, or new: senders repeat themselves. It answers bad
    input with a message. Anything that it raises stops the worker, and all but Misconfigured is a bug.

    The topic catalogue says, under this name, which topics it reads and writes.
    """

    name: str
    tables: tuple[Table[Any], ...]
    handle: Callable[[Context, Message], Iterable[Message]]
    solver_modules: tuple[str, ...] = ()
    """What its heavy work imports. The child process does so ahead, so that no gate waits for it."""
