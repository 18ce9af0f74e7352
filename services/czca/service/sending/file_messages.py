"""A user's file as messages for a live service. Every row is checked before any is sent."""

import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from czca.formats.any_file import check_without_rules, read_rows
from czca.formats.problems import Problems
from czca.formats.tables.reader import Table
from czca.market.case import CaseError
from czca.market.inputs.checks import RowViolation, before_sending
from czca.market.inputs.registry import InputTable
from czca.market.inputs.rows import NetworkElement
from czca.market.value_checks import quoted
from czca.messages.states import GateChanged
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission
from czca.service.replay.documents import by_bsp


def checked_rows(
    path: Path, kind: InputTable, gate: GateChanged | None, zone: str | None, zones: Sequence[str] = ()
) -> tuple[Table[Any], list[str]]:
    """With the warnings. `zones` are the region's, for rows of no one auction. Raises CaseError."""
    problems = Problems()
    names, period = (gate.rules.zones, gate.period) if gate else (zones, None)
    is_shared = bool(gate and gate.rules.parties.shared_zones)
    table: Table[Any] = read_rows(
        [path],
        kind.row_type,
        problems,
        names,
        period,
        zone=zone,
        most_rows=kind.most_rows,
        has_shared_zones=is_shared,
    )
    if gate and kind.check:
        table.report(
            before_sending(kind.check(table.content, gate.rules, gate.period), table.content), problems
        )
    elif kind.check and kind.row_type is not NetworkElement:  # Only an auction says which PTDFs it needs.
        check_without_rules(table, problems, zones)
    problems.raise_if_any()
    return table, problems.warnings


def bid_submissions(table: Table[Any], field: str, gate: GateChanged, bsp: str | None) -> list[BidSubmission]:
    """Each BSP's document, not yet numbered. With `bsp`, the file must be that BSP's alone."""
    problems = Problems()
    table.report(foreign_rows(table, bsp), problems)
    problems.raise_if_any()
    head = _unnumbered(gate)
    if not table.rows:
        if bsp is None:
            raise CaseError(
                f"{table.file}: it has no rows. To withdraw all the bids of a BSP's document, add "
                "--sender BSP. To withdraw only some, send all those that stay."
            )
        return [BidSubmission(**head, bsp=bsp)]
    contents: list[dict[str, Any]] = [{"bsp": name, field: rows} for name, rows in by_bsp(table.rows).items()]
    return [BidSubmission(**head, **content) for content in contents]


def foreign_rows(table: Table[Any], bsp: str | None) -> Iterable[RowViolation]:
    foreign = (index for index, row in enumerate(table.rows) if bsp not in (None, row.bsp))
    return (RowViolation(index, "bsp", f"it is not the sender, {quoted(bsp or '')}.") for index in foreign)


def tso_submission(table: Table[Any], field: str, gate: GateChanged, tso: str) -> TsoSubmission:
    return TsoSubmission(**_unnumbered(gate), tso=tso, inputs=TsoInputs(**{field: table.rows}))


def sdac_results(table: Table[Any], field: str, region: str) -> SdacResults:
    """Its id is new each time, or a file could not undo a correction that came after it."""
    rows: dict[str, Any] = {field: table.rows}
    return SdacResults(message_id=f"file/{uuid.uuid4().hex}", region=region, **rows)


def _unnumbered(gate: GateChanged) -> dict[str, Any]:
    return {
        "message_id": "",
        "region": gate.region,
        "auction_id": gate.auction_id,
        "document_id": "",
        "revision": 0,
    }
