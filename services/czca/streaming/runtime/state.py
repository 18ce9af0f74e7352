"""A processor's tables in memory, and one step of the processor on them. Knows no Kafka."""

from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, Protocol, TypeVar

from czca.messages.base import Message
from czca.messages.signatures import Signed
from czca.processor_contract import Processor, Row, Table
from czca.streaming.catalogue import Catalogue
from czca.streaming.format_versions import own_format

Value = TypeVar("Value")


class Solve(Protocol):
    def __call__(self, work: Callable[[], Value], seconds: float) -> Value: ...


class RowKey(NamedTuple):
    region: str
    table: str
    key: str


Changes = dict[RowKey, object | None]
"""None deletes the row."""


class State:
    """The tables of one processor, for any number of regions."""

    def __init__(self, processor: Processor, catalogue: Catalogue, *, signs: bool = True) -> None:
        self.signs = signs
        self._processor = processor
        self._catalogue = catalogue
        self._outputs = {topic.name for topic in catalogue.outputs_of(processor.name)}
        self._rows: dict[tuple[str, str], dict[str, Any]] = {}
        self._aliases: dict[tuple[str, str], dict[str, str]] = {}

    def rows(self, region: str, table: str) -> dict[str, Any]:
        return self._rows.setdefault((region, table), {})

    def aliases(self, region: str, table: Table[Any]) -> dict[str, str]:
        """Worked out when a step first needs them, which is after any restore."""
        if (region, table.name) not in self._aliases:
            rows = self.rows(region, table.name).items()
            self._aliases[region, table.name] = {
                alias: key for key, row in rows if table.aliases for alias in table.aliases(key, row)
            }
        return self._aliases[region, table.name]

    def step(
        self,
        event: Message,
        appended_at: datetime,
        solve: Solve,
        signed: Signed = None,
        format: int | None = None,
    ) -> tuple[list[Message], Changes]:
        """Handle one event. If this raises, the tables are half changed and must be thrown away."""
        first = self._catalogue.topic_of(type(event)).readers[:1] == (self._processor.name,)
        context = _Context(
            self,
            self._processor,
            event.region,
            appended_at,
            signed,
            first,
            format or own_format().number,
            solve,
            {},
        )
        outputs = list(self._processor.handle(context, event))
        for output in outputs:
            topic = self._catalogue.topic_of(type(output)).name
            if topic not in self._outputs:
                raise ValueError(
                    f"{self._processor.name} yielded a {type(output).__name__}, "
                    f"but the topic catalogue does not let it write {topic}."
                )
        return outputs, context.changes


@dataclass(frozen=True, slots=True)
class _Context:
    state: State
    processor: Processor
    region: str
    appended_at: datetime
    signed: Signed
    is_first_reader: bool
    format: int
    solve: Solve
    changes: Changes

    @property
    def signs(self) -> bool:
        return self.state.signs

    def table(self, table: Table[Row]) -> MutableMapping[str, Row]:
        if table not in self.processor.tables:
            raise ValueError(f"{self.processor.name} does not declare the table {table.name}.")
        return _Rows(table, self)

    def aliases(self, table: Table[Row]) -> Mapping[str, str]:
        return self.state.aliases(self.region, table)


class _Rows(MutableMapping[str, Row]):
    def __init__(self, table: Table[Row], context: _Context) -> None:
        self._table, self._region, self._changes = table, context.region, context.changes
        self._rows: dict[str, Row] = context.state.rows(context.region, table.name)
        self._aliases = context.state.aliases(context.region, table)

    def __getitem__(self, key: str) -> Row:
        return self._rows[key]

    def __setitem__(self, key: str, row: Row) -> None:
        if not isinstance(key, str) or not isinstance(row, self._table.row_type):
            raise TypeError(
                f"The table {self._table.name} maps str to {self._table.row_type.__name__}, "
                f"not {type(key).__name__} to {type(row).__name__}."
            )
        self._drop_aliases(key)
        if self._table.aliases:
            self._aliases.update(dict.fromkeys(self._table.aliases(key, row), key))
        self._rows[key] = self._changes[RowKey(self._region, self._table.name, key)] = row

    def __delitem__(self, key: str) -> None:
        self._drop_aliases(key)
        del self._rows[key]
        self._changes[RowKey(self._region, self._table.name, key)] = None

    def __iter__(self) -> Iterator[str]:
        # The order of insertion does not survive a restore, and no result may depend on a restart.
        return iter(sorted(self._rows))

    def __len__(self) -> int:
        return len(self._rows)

    def _drop_aliases(self, key: str) -> None:
        if self._table.aliases and key in self._rows:
            for alias in self._table.aliases(key, self._rows[key]):
                del self._aliases[alias]
