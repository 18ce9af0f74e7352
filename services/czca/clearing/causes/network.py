"""The ways in which one more MW could move from slot to slot, and the model's limits that stand in them."""

from typing import Any, NamedTuple

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.algebra import Members
from czca.clearing.model.matrix import FULL
from czca.clearing.optimise import Optimum
from czca.market.columns import Integers, Mask, groups


class Paths(NamedTuple):
    """Each carries one MW from its origin to its end, and visits no slot twice."""

    origin: Integers
    end: Integers
    cost: Integers
    """Of the CZC that it takes, less that of the CZC which it frees, in millionths."""
    visited: Integers
    """A bit for each slot."""
    steps: Integers
    """A row for each path, filled up with NONE."""

    def take(self, rows: Integers | Mask) -> "Paths":
        return Paths(*(each[rows] for each in self))


class Network:
    """A step exchanges or substitutes one MW more, or one less. The first are those of the routes."""

    def __init__(self, optimum: Optimum, weights: Integers) -> None:
        """`weights` is what a MW of each border's CZC costs."""
        matrix, volumes = optimum.matrix, optimum.volumes
        model, data, program = matrix.model, volumes.data, matrix.stated
        routes, pairs, self._slots = data.routes, data.substitutions, data.slots
        ways: tuple[tuple[Any, ...], ...] = (
            (model.exchange_mw, routes.source, routes.sink, 1, routes.can_exchange),
            (model.sharing_mw, routes.source, routes.sink, 1, False),  # A shared MW cannot be passed on.
            (model.exchange_mw, routes.sink, routes.source, -1, volumes.exchange_mw > 0),
            (model.substitution_mw, pairs.faster, pairs.slower, 1, True),
            (model.substitution_mw, pairs.slower, pairs.faster, -1, volumes.substitution_mw > 0),
        )
        column = np.concatenate([way[0].column[:-1] for way in ways])
        self.start, self.end, sign, exists = (
            np.concatenate([np.broadcast_to(way[n], len(way[1])) for way in ways]) for n in (1, 2, 3, 4)
        )
        self._exists: Mask = exists
        borders = np.concatenate([np.tile(routes.border, 3), np.full(2 * len(pairs), NONE)])
        self.cost = sign * np.append(weights, 0)[borders]
        self.border = np.append(np.where(sign > 0, borders, NONE), NONE)
        """Whose CZC a step takes. Like `is_paid`, it has an entry for NONE."""
        self.is_paid = np.append(self.cost > 0, False)

        self._room = program.row_upper - program.activity(optimum.x)
        entries = np.flatnonzero(matrix.limit_rows()[program.rows] & np.isin(program.columns, column))
        rows, values = program.rows[entries], program.values[entries]
        largest = np.zeros(program.height)
        np.maximum.at(largest, rows, np.abs(values))
        entries = entries[
            self._room[rows] < len(data.slots.zones) * largest[rows]
        ]  # No path fills the others.
        step, entry = Members(program.columns[entries]).of(column)
        self._entries = Members(step)
        self._row, self._value = program.rows[entries[entry]], sign[step] * program.values[entries[entry]]
        # An import limit, say, stops a step that ends in its zone, and not one that passes through.
        can_cancel = np.bincount(rows, values < 0, program.height) > 0
        self._is_closed = (
            np.bincount(
                step, (self._value > self._room[self._row] + FULL) & ~can_cancel[self._row], len(column)
            )
            > 0
        )
        self._is_of_czc = matrix.limit_rows(of_czc=True)

    def paths(self, through_limits: bool) -> Paths:
        """From every slot to itself, and a cheap one to each slot that it can reach."""
        slots = self._slots
        leaving = Members(np.where(self._exists & (through_limits | ~self._is_closed), self.start, NONE))
        bit = np.int64(1) << (slots.zone + len(slots.zones) * slots.reserve) % 63
        places = len(slots.zones) * len(slots.reserves)
        place = slots.zone * len(slots.reserves) + slots.reserve
        # The limits in the way only break ties.
        scale = len(slots.zones) + 1
        step_rank = self.cost * scale + self._is_closed
        each = np.arange(len(slots))
        layers = [Paths(each, each, 0 * each, bit, np.zeros((len(slots), 0), np.int64))]
        rank, keys = 0 * each, [each * places + place]
        best = np.full(len(slots) * places, np.iinfo(np.int64).max)
        while len((last := layers[-1]).end):
            path, step = leaving.of(last.end)
            key, rank = last.origin[path] * places + place[self.end[step]], rank[path] + step_rank[step]
            kept = np.flatnonzero((last.visited[path] & bit[self.end[step]] == 0) & (rank < best[key]))
            kept = kept[np.argsort(rank[kept], kind="stable")]
            kept = kept[np.unique(key[kept], return_index=True)[1]]
            path, step, rank = path[kept], step[kept], rank[kept]
            best[key[kept]] = rank
            keys.append(key[kept])
            end, steps = self.end[step], np.column_stack([last.steps[path], step])
            layers.append(
                Paths(
                    last.origin[path],
                    end,
                    last.cost[path] + self.cost[step],
                    last.visited[path] | bit[end],
                    steps,
                )
            )
        width = max(len(layers) - 2, 0)
        padded = (
            each._replace(steps=np.pad(each.steps, ((0, 0), (0, width - n)), constant_values=NONE))
            for n, each in enumerate(layers[:-1] or layers)
        )
        found, key = Paths(*map(np.concatenate, zip(*padded, strict=True))), np.concatenate(keys)
        return found.take(len(key) - 1 - np.unique(key[::-1], return_index=True)[1])  # the last to be found

    def blocking(self, steps: Integers, with_more_czc: int | None = None) -> tuple[Integers, Integers]:
        """Each move, a row of steps, with each row of the model that it would break.

        The step at the position `with_more_czc` is given the CZC that it needs.
        """
        move, position = np.nonzero(steps != NONE)
        own, entry = self._entries.of(steps[move, position])
        counts = ~((position[own] == with_more_czc) & self._is_of_czc[self._row[entry]])
        move, entry = move[own[counts]], entry[counts]
        group, first = groups(move * len(self._room) + self._row[entry])
        row = self._row[entry[first]]
        is_broken = np.bincount(group, self._value[entry], len(first)) > self._room[row] + FULL
        return move[first[is_broken]], row[is_broken]
