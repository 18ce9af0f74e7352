"""What a result says of the network elements."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from czca.market.columns import Columns, Mask, matches
from czca.market.margins import Margins
from czca.market.rules.rulebook import Coupling, Grid
from czca.verifier.arrays import MILLION, NONE, Numbers, times
from czca.verifier.axes import Axes, time_text
from czca.verifier.rows import Placed, RowReader, instant_text, is_number

OVERLOAD = 1
COUPLED_OVERLOAD = 100
"""Millionths of a MW: the noise that an element may carry beyond its margin. Net positions add theirs."""


class Elements:
    """Arrays have an entry for each element and MTU of the auction. A result of 0.1.0 lists none."""

    def __init__(self, reader: RowReader, rows: Columns[Any]) -> None:
        auction, self.axes = reader.auction, reader.axes
        self.margins = margins = auction.margins
        self.rows = Placed(rows, self._read(reader, rows))
        self.flow, self.shadow_price = (
            self.rows.array(name, MILLION) for name in ("flow_mw", "shadow_price")
        )
        self.has_flow: Mask = np.append(rows.column("flow_mw").where(is_number), False)[self.rows.row]
        self.loads = loads_per_mw(reader.axes, margins)
        self.room: Numbers = np.where(self.has_flow, margins.ram - self.flow, np.maximum(margins.ram, 0))
        """For CZC. Only day-ahead trade can relieve an element."""
        self.noise = np.where(self.has_flow, COUPLED_OVERLOAD, OVERLOAD)

        rules = auction.rules
        is_outside = rules.coupling is Coupling.OUTSIDE and rules.day_ahead.grid is Grid.FLOW_BASED
        is_stray = (self.has_flow | (self.shadow_price != 0)) & ~(
            auction.is_flow_based[margins.mtu] | is_outside
        )
        reader.violations += self.violations(
            is_stray, "it has a flow or a shadow price, but no flow-based coupling"
        )
        reader.violations += self.violations(
            (self.rows.row == NONE) & bool(len(rows)), "it has no usable result"
        )

    def load(self, czc_mw: Numbers) -> Numbers:
        return np.asarray(times(self.loads, czc_mw[:, self.margins.mtu]).sum(0))

    def violations(self, broken: Mask, words: str) -> Iterator[str]:
        for row in np.flatnonzero(broken).tolist():
            yield f"{element_text(self.axes, self.margins, row)}: {words}."

    def figure_violations(self, withheld_mw: Numbers) -> Iterator[str]:
        is_listed = self.rows.row != NONE
        for field, right, meaning in (
            ("ram_mw", self.margins.ram, "the margin that earlier auctions have left"),
            ("balancing_mw", self.load(withheld_mw), "the load of the CZC"),
        ):
            is_wrong = is_listed & (self.rows.array(field, MILLION) != right)
            yield from self.violations(is_wrong, f"{field} is not {meaning}")
        yield from self.violations(self.shadow_price < 0, "its shadow price is negative")

    def _read(self, reader: RowReader, rows: Columns[Any]) -> Numbers:
        margins = self.margins
        start, end = (
            rows.column(f).array(lambda at: reader.boundaries.get(at, -2)) for f in ("start", "end")
        )
        theirs = rows.column("element").codes_in(margins.name), np.where(end == start + 1, start, NONE)
        found = matches(theirs, (margins.name.codes, margins.mtu))
        is_used = np.bincount(found[found != NONE], minlength=len(rows)) > 0
        problems = [(~is_used, "the auction has no such element and MTU, or it is given twice")]
        for field in ("flow_mw", "balancing_mw", "ram_mw", "shadow_price"):
            is_usable = rows.column(field).where(lambda value: value is None or is_number(value))
            problems.append((is_used & ~is_usable, f"{field} is not a usable number"))
        for broken, problem in problems:
            for row in map(rows.__getitem__, np.flatnonzero(broken)):
                reader.violations.append(
                    f"Network element {row.element!r}, {instant_text(row.start)}: {problem}."
                )
        return found


def loads_per_mw(axes: Axes, margins: Margins) -> Numbers:
    """By border and element, from one MW of CZC. Relief counts for nothing."""
    if not len(margins):
        return np.zeros((len(axes.borders.keys), 0), np.int64)
    ptdf = zone_ptdfs(axes, margins)
    return np.asarray((ptdf[axes.from_zone] - ptdf[axes.to_zone]).clip(0))


def zone_ptdfs(axes: Axes, margins: Margins) -> Numbers:
    """By zone and element."""
    return np.ascontiguousarray(margins.ptdf.T[[margins.zones.index(zone) for (zone,) in axes.zones.keys]])


def element_text(axes: Axes, margins: Margins, row: int) -> str:
    return f"Network element {margins.name[row]!r}, {time_text(axes.period, margins.mtu[row])}"
