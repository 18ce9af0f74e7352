"""What a result reports beside its decisions. One of 0.1.0 has none of it, so each part may be absent."""

from collections.abc import Iterator

import numpy as np

from czca.market.columns import columns_of
from czca.market.result import Status
from czca.verifier.arrays import MILLION, NONE
from czca.verifier.outcome import Outcome
from czca.verifier.rows import Placed, RowReader, Table, is_number
from czca.verifier.rules import REPORTS


@REPORTS.rule
def elements(outcome: Outcome) -> Iterator[str]:
    return outcome.elements.figure_violations(outcome.withheld_mw)


@REPORTS.rule
def bid_rows(outcome: Outcome) -> Iterator[str]:
    awards, combined = outcome.awards, outcome.combined
    has_cause, has_profit = (
        awards.results.table.column(name).where(lambda value: value is not None)[awards.results.row]
        for name in ("cause", "energy_profit")
    )
    if has_cause.any():
        yield from awards.violations(has_cause & awards.is_filled, "it is accepted in full, yet has a cause")
        yield from awards.violations(
            ~has_cause & ~awards.is_filled, "it is not accepted in full, and has no cause"
        )
    is_wrong = ~combined.has_source | (
        awards.results.array("energy_profit", MILLION) != combined.energy_profit
    )
    yield from awards.violations(
        has_profit & is_wrong, "energy_profit is not what it gives up in the day-ahead market"
    )


@REPORTS.rule
def border_rows(outcome: Outcome) -> Iterator[str]:
    auction, given = outcome.first_auction, columns_of(outcome.result, "borders")
    if not given or outcome.result.status is Status.FALLBACK:
        return
    reader, borders = RowReader(auction, None), outcome.axes.borders
    table = Table("Border result", given, optional=("energy_value", "cause"))
    rows: Placed = reader.place(table, borders)
    yield from reader.violations
    is_listed = rows.row != NONE
    yield from borders.violations(
        ~is_listed & (borders.order(auction.capacity_mw) != NONE), "it has no usable border result"
    )
    limit_mw, allocated_mw = borders.array(auction.limit_mw), outcome.volumes.allocated
    for field, right_mw in (
        ("limit_mw", limit_mw),
        ("allocated_mw", allocated_mw),
        ("scarcity_mw", np.maximum(allocated_mw - limit_mw, 0)),
    ):
        stated_mw = rows.array(field)
        yield from borders.violations(
            is_listed & (stated_mw != right_mw), field + " is given as {}, but is {}", stated_mw, right_mw
        )
    has_cause, has_value = (
        np.append(given.column(name).where(holds), False)[rows.row]
        for name, holds in (("cause", bool), ("energy_value", is_number))
    )
    yield from borders.violations(
        is_listed & (has_cause != (allocated_mw < limit_mw)),
        "it must have a cause if it is below its limit, and only then",
    )
    if outcome.provisional is None:
        is_wrong = has_value & (rows.array("energy_value", MILLION) != outcome.energy_value)
        yield from borders.violations(is_wrong, "energy_value is not the border's value for energy")
