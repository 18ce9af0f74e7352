"""A mixed-integer program as arrays, and the ways to cut it into smaller ones."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Bounds = tuple[Floats, Floats]

NOISE = 1e-6
"""Solver values this close are the same."""

ROUTE_WEIGHT = 1.0
"""In `tie_break`, of a MW that takes CZC. All else weighs less."""
# The weight of the tie-break, in cents. Branching needs one that stands out from its tolerances; a linear
# program can take one below the smallest difference between energy values, a ten-thousandth of a cent.
TIE_IN_BRANCHING = 1e-3
TIE_IN_ROUTING = 2e-5

PROOF_WORK = 3_000_000
"""Nodes of branch and bound, times the entries of the matrix, with which a node's cost grows."""
FEWEST_NODES = 200


class Domain(IntEnum):
    CONTINUOUS = 0
    INTEGER = 1
    BINARY = 2


@dataclass(frozen=True, slots=True)
class Program:
    """Minimise `cost @ x` for `lower <= x <= upper` and `row_lower <= A x <= row_upper`."""

    cost: Floats
    tie_break: Floats
    """A second objective, for solutions of equal cost. It weighs routes, and no bid."""
    lower: Floats
    upper: Floats
    domain: Indices
    row_lower: Floats
    row_upper: Floats
    row_mtu: Indices
    """-1 for a row that is about bids, and not about one MTU."""
    rows: Indices
    """With `columns` and `values`, the entries of A, sorted by row."""
    columns: Indices
    values: Floats

    @staticmethod
    def of_rows(bounds: Bounds, row_bounds: Bounds, entries: tuple[Any, Any, Any]) -> "Program":
        """A continuous program without an objective, as those that set prices are."""
        nothing, order = np.zeros(len(bounds[0])), np.argsort(entries[0], kind="stable")
        domain, untimed = np.full(len(nothing), Domain.CONTINUOUS), np.full(len(row_bounds[0]), -1)
        rows, columns, values = (array[order] for array in entries)
        return Program(nothing, nothing, *bounds, domain, *row_bounds, untimed, rows, columns, values)

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @property
    def decisions(self) -> Mask:
        return np.asarray(self.domain == Domain.BINARY)

    @property
    def least_cost(self) -> float:
        """The bound that takes no search: every column at its cheaper end."""
        return float(self.cost @ np.where(self.cost < 0, self.upper, self.lower))

    @property
    def proof_nodes(self) -> int:
        """How much work a proof may take in each independent part. Nodes are the same on every machine."""
        return max(FEWEST_NODES, PROOF_WORK // max(1, len(self.values)))

    def with_ties(self, weight: float) -> Floats:
        return self.cost + weight * self.tie_break

    def without_ties(self, bound: float, weight: float) -> float:
        """A bound on the cost alone, from one on the cost with its tie-break."""
        return bound - weight * float(self.tie_break @ self.upper)

    def related(self) -> Indices:
        """A label for each column, shared by the bids that groups and parents join."""
        about_bids = self.row_mtu[self.rows] < 0
        return connect(self.rows[about_bids], self.columns[about_bids], self.width)

    def first_and_last_mtu(self, related: Indices) -> tuple[Indices, Indices]:
        """For each column, those that it or a related one reaches."""
        mtus = self.row_mtu[self.rows]
        labels, mtus = related[self.columns[mtus >= 0]], mtus[mtus >= 0]
        first, last = np.full(self.width, np.iinfo(np.intp).max), np.full(self.width, -1)
        np.minimum.at(first, labels, mtus)
        np.maximum.at(last, labels, mtus)
        return first[related], last[related]

    def fractional(self, x: Floats) -> Mask:
        """The columns that should be whole, and are not."""
        return np.asarray((self.domain != Domain.CONTINUOUS) & (np.abs(x - x.round()) > NOISE))

    def rounded(self, x: Floats) -> Floats:
        return np.where(self.domain == Domain.CONTINUOUS, x, x.round())

    def activity(self, x: Floats) -> Floats:
        return np.bincount(self.rows, self.values * x[self.columns], self.height).astype(np.float64)

    def is_within_bounds(self, x: Floats) -> bool:
        return bool(((self.lower - NOISE <= x) & (x <= self.upper + NOISE)).all())

    def is_solved_by(self, x: Floats) -> bool:
        activity = self.activity(x)
        within = (self.row_lower - 10 * NOISE <= activity) & (activity <= self.row_upper + 10 * NOISE)
        return bool(within.all() and not self.fractional(x).any())

    def with_row(self, columns: Indices, values: Floats, lower: float, upper: float) -> "Program":
        return replace(
            self,
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            row_mtu=np.append(self.row_mtu, -1),
            rows=np.append(self.rows, np.full(len(columns), self.height)),
            columns=np.append(self.columns, columns),
            values=np.append(self.values, values),
        )

    def without_rows(self, rows: Indices | Mask) -> "Program":
        """They keep their numbers, but are empty and free."""
        is_kept = np.ones(self.height, bool)
        is_kept[rows] = False
        row_lower, row_upper = np.where(is_kept, [self.row_lower, self.row_upper], [[-np.inf], [np.inf]])
        return replace(self, row_lower=row_lower, row_upper=row_upper)._with_entries(is_kept[self.rows])

    def presolved(self, kept: Indices | None = None, is_priced: Mask | bool = False) -> "Program":
        """With the bounds that plain sums imply, and without the rows that then cannot bind.

        No column may have a lower bound other than 0. A row that `is_priced` gives no bound, which would take
        its dual from it.
        """
        is_plain_sum = (np.bincount(self.rows, self.values != 1, self.height) == 0) & ~np.asarray(is_priced)
        upper, in_sum = self.upper.copy(), is_plain_sum[self.rows]
        np.minimum.at(upper, self.columns[in_sum], self.row_upper[self.rows[in_sum]])
        program = replace(self, upper=upper)._with_entries(upper[self.columns] > 0)
        reach = program.values * upper[program.columns]
        least, most = (
            np.bincount(program.rows, end(reach, 0), self.height) for end in (np.minimum, np.maximum)
        )
        is_kept = self.row_lower == self.row_upper  # An equation's dual may be asked for.
        is_kept[[] if kept is None else kept] = True
        return program.without_rows((least >= self.row_lower) & (most <= self.row_upper) & ~is_kept)

    def _with_entries(self, kept: Mask) -> "Program":
        return replace(self, rows=self.rows[kept], columns=self.columns[kept], values=self.values[kept])

    def split(self, free: Mask | None = None, x: Floats | None = None, whole: bool = False) -> list["Part"]:
        """The independent programs that are left when all but the `free` columns are held at `x`.

        If they are wanted `whole`, they come as one.
        """
        free = np.ones(self.width, bool) if free is None else free
        fixed = np.zeros(self.height) if x is None else self.activity(np.where(free, 0, x))
        live = free[self.columns]
        rows, columns, values = self.rows[live], self.columns[live], self.values[live]
        labels = np.zeros(self.width, np.intp)
        if not whole:
            labels = connect(rows, columns, self.width)
            labels[np.bincount(columns, minlength=self.width) == 0] = self.width
        free_columns = np.flatnonzero(free)
        names = np.unique(labels[free_columns])
        parts = []
        position = np.empty(self.width, np.intp)
        for members, entries in zip(
            _grouped(labels[free_columns], names), _grouped(labels[columns], names), strict=True
        ):
            own = free_columns[members]
            position[own] = np.arange(len(own))
            own_rows, row_positions = np.unique(rows[entries], return_inverse=True)
            program = Program(
                self.cost[own],
                self.tie_break[own],
                self.lower[own],
                self.upper[own],
                self.domain[own],
                self.row_lower[own_rows] - fixed[own_rows],
                self.row_upper[own_rows] - fixed[own_rows],
                self.row_mtu[own_rows],
                row_positions,
                position[columns[entries]],
                values[entries],
            )
            parts.append(Part(program, own, own_rows))
        return parts


@dataclass(frozen=True, slots=True)
class Part:
    program: Program
    columns: Indices
    rows: Indices
    """Where its columns and rows stand in the program that it was cut from."""


def connect(rows: Indices, columns: Indices, width: int) -> Indices:
    """Label each column with the first of the columns that rows join it to."""
    labels = np.arange(width)
    if not len(rows):
        return labels
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    lengths = np.diff(starts, append=len(rows))
    while True:
        own = labels[columns]
        least = np.repeat(np.minimum.reduceat(own, starts), lengths)
        if np.array_equal(own, least):
            return labels
        np.minimum.at(labels, own, least)
        while not np.array_equal(roots := labels[labels], labels):
            labels = roots


def _grouped(labels: Indices, names: Indices) -> list[Indices]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], names[1:])) if len(names) else []
