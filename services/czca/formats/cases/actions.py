"""A case's folder `actions`: what was done after the gate, for `czca replay` to do again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from czca.formats.any_file import read_rows
from czca.formats.field_types import fields_of
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.formats.tables.writer import table_text
from czca.formats.toml_files import TomlFile, toml_text
from czca.formats.trees import to_tree
from czca.market.case import Case
from czca.market.inputs.registry import BY_NAME, Carrier, InputTable, send_kinds
from czca.market.periods import local_text
from czca.market.value_checks import quoted

FOLDER, FILE = "actions", "actions.toml"


class Command(StrEnum):
    SEND = "send"
    APPROVE = "approve"
    RERUN = "rerun"
    WITHDRAW = "withdraw"
    ROUND = "round"
    CLOSE = "close"
    CANCEL = "cancel"
    CURTAIL = "curtail"


@dataclass(frozen=True, slots=True)
class Step:
    """One `[[step]]`. It does what the command of that name does."""

    at: datetime
    """The market's time. Steps stand in its order."""
    do: Command
    """A round needs `close` only if it closed early. As the first step, that says when the auction did."""
    actor: str = "operator"
    """For a transfer or an unavailability, the BSP or TSO that sends it."""
    reason: str = ""
    round: int | None = None
    """The further round that it concerns, from 2. Without it, the auction itself."""
    run: int | None = None
    """For `approve` and `withdraw`. The default is the held run, or else the published one."""
    kind: str | None = None
    """For `send`. A TSO's table is a correction, and replaces that whole table. Bids need a `round`."""
    file: str | None = None
    """Beside actions.toml: the rows to `send`, or the changed demand of a `round`."""
    closes: datetime | None = None
    """For `round`."""
    seed: int = 0
    """Of a round's lottery."""
    tso: str | None = None
    """For `curtail`, which confirms all that is proposed: the TSO that requests it."""
    border: tuple[str, ...] = ()
    """For `curtail`: only from the first zone to the second."""

    @property
    def closes_the_auction(self) -> bool:
        return self.do is Command.CLOSE and self.round is None


@dataclass(frozen=True, slots=True)
class Steps:
    step: tuple[Step, ...] = ()


@dataclass(frozen=True, slots=True)
class StepWithRows:
    step: Step
    rows: Sequence[Any] = ()

    @property
    def table(self) -> InputTable:
        return send_kinds()[self.step.kind][0] if self.step.kind else BY_NAME["demand"]


_KEYS = {
    Command.SEND: (("kind", "file"), ("round",)),
    Command.APPROVE: ((), ("round", "run")),
    Command.RERUN: (("reason",), ("round",)),
    Command.WITHDRAW: (("reason",), ("round", "run")),
    Command.ROUND: (("closes", "reason"), ("file", "seed")),
    Command.CLOSE: ((), ("round",)),
    Command.CANCEL: (("round", "reason"), ()),
    Command.CURTAIL: (("tso", "reason"), ("border",)),
}
"""Those that each command needs, and those that it may have."""


def has_actions(path: Path) -> bool:
    return path.name == FOLDER and (path / FILE).is_file()


def read_actions(path: Path, case: Case, problems: Problems) -> list[StepWithRows]:
    """Of the case folder at `path`. Whether a step makes sense at its time is for the service to say."""
    folder = (path if path.is_dir() else path.parent) / FOLDER
    if not has_actions(folder):
        return []
    file, found = TomlFile(folder / FILE, problems), []
    steps, since = file.read(Steps), case.gate_closure
    for number, step in enumerate(steps.step if steps else ()):
        if step.closes_the_auction and number:
            file.complain(("step", number, "round"), "only the first step can close the auction itself.")
        elif step.closes_the_auction:
            since = step.at
        violations = list(_violations(step, since, folder))
        for key, reason in violations:
            file.complain(("step", number, key), reason)
        since, each = max(since, step.at), StepWithRows(step)
        if step.file and not violations:
            table: Table[Any] = read_rows(
                [folder / step.file],
                each.table.row_type,
                problems,
                case.rules.zones,
                case.period,
                has_shared_zones=bool(case.rules.parties.shared_zones),
            )
            if each.table.check:
                table.report(each.table.check(table.content, case.rules, case.period), problems)
            each = replace(each, rows=table.rows)
        found.append(each)
    return found


def action_files(steps: Sequence[StepWithRows]) -> dict[str, str]:
    """The folder's files by name."""
    files, named = {}, []
    for number, each in enumerate(steps, 1):
        name = f"{number}-{each.table.file}" if each.rows or each.step.kind else None
        if name:
            files[name] = table_text(each.table.row_type, each.rows)
        named.append(replace(each.step, file=name))
    return files | {FILE: toml_text(to_tree(Steps(tuple(named)), defaults=False))}


def _violations(step: Step, since: datetime, folder: Path) -> Iterator[tuple[str, str]]:
    needed, optional = _KEYS[step.do]
    for field in fields_of(Step):
        is_given = getattr(step, field.name) != field.default
        if field.name in needed and not is_given:
            yield field.name, f"the key is missing, and {step.do} needs it."
        elif is_given and field.name not in (*needed, *optional, "at", "do", "actor", "reason"):
            yield field.name, f"{step.do} takes no such key. Remove it."
    if step.at < since:
        yield (
            "at",
            f"it is before the gate or an earlier step, at {local_text(since)}. Put the steps in order.",
        )
    if step.kind and step.kind not in send_kinds():
        yield "kind", f"{quoted(step.kind)} is not one of {', '.join(send_kinds())}."
    elif step.kind and send_kinds()[step.kind][1].message is Carrier.BIDS and not step.round:
        yield "round", "no bid can change after the gate. Name the further round that these are for."
    if step.file and (Path(step.file).name != step.file or not (folder / step.file).is_file()):
        yield "file", f"the folder {FOLDER} has no file {quoted(step.file)}. Give its name alone."
    if len(step.border) not in (0, 2):
        yield "border", "give two zones: from, and to."
