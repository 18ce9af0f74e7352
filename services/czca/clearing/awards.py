"""Awards bids without a solver, within the model's rows that bound a sum of bids from above."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.matrix import Matrix
from czca.market.columns import groups

Load = Mapping[int, int]
"""By row, in millionths."""


class Awards:
    """Aggregated bids go by their numbers. Such a row is an exclusive group's, or one of `families.CAPS`."""

    def __init__(self, matrix: Matrix, accepted_mw: Iterable[int] = ()) -> None:
        model, program = matrix.model, matrix.stated
        self._bids = bids = model.data.bids
        self.mw = [0] * len(bids)
        self._volume_mw: list[int] = bids.volume_mw.tolist()
        self._least_mw: list[int] = bids.least_mw.tolist()
        self._taken: list[int] = model.taken.column.tolist()
        self._divisible: list[int] = model.divisible_mw.column.tolist()

        is_bid = np.isin(program.columns, np.append(model.taken.columns, model.divisible_mw.columns))
        is_cap = np.bincount(program.rows, ~is_bid | (program.values < 0), program.height) == 0
        caps = np.flatnonzero(is_cap & np.isfinite(program.row_upper))
        self._room = dict(zip(caps.tolist(), map(round, program.row_upper[caps] * 1e6), strict=True))
        self._loads: dict[int, dict[int, int]] = defaultdict(dict, {NONE: {}})
        """Of one unit of each column."""
        for entry in np.flatnonzero(np.isin(program.rows, caps)):
            self._loads[program.columns[entry]][int(program.rows[entry])] = round(program.values[entry] * 1e6)
        for number, volume_mw in enumerate(accepted_mw):
            self.set(number, volume_mw)

    def load(self, number: int, from_mw: int, to_mw: int) -> Counter[int]:
        least_mw, load = self._least_mw[number], Counter[int]()
        for column, units in (
            (self._taken[number], bool(to_mw) - bool(from_mw)),
            (self._divisible[number], max(to_mw, least_mw) - max(from_mw, least_mw)),
        ):
            for row, each in self._loads[column].items():
                load[row] += units * each
        return load

    def fits(self, load: Load, beside: Load) -> bool:
        return all(amount + beside.get(row, 0) <= self._room[row] for row, amount in load.items())

    def room_mw(self, number: int, held_mw: int, beside: Load) -> int:
        """How many more MW a bid can get that has its minimum."""
        loads, left_mw = self._loads[self._divisible[number]].items(), self._volume_mw[number] - held_mw
        return min([left_mw, *((self._room[row] - beside.get(row, 0)) // each for row, each in loads)])

    def set(self, number: int, volume_mw: int) -> None:
        for row, amount in self.load(number, self.mw[number], volume_mw).items():
            self._room[row] -= amount
        self.mw[number] = volume_mw

    def share_out(self) -> bool:
        """Restore merit order and lottery among plain bids, which a cap can upset. True if MW have moved."""
        bids, books, before = self._bids, defaultdict(list), list(self.mw)
        book, is_plain = groups(bids.slot, bids.mtus)[0].tolist(), ~bids.is_binary & ~bids.is_child
        plain = [n for n in np.argsort(bids.price.ranks(), kind="stable").tolist() if is_plain[n]]
        for number in plain if bids.are_apart or any(self._loads[self._divisible[n]] for n in plain) else ():
            books[book[number]].append(number)
        while sum(map(self._refill, books.values())):  # One book's change can make room in another.
            pass
        return self.mw != before

    def _refill(self, book: list[int]) -> bool:
        before = [self.mw[number] for number in book]
        left_mw = sum(before)
        for number in book:
            self.set(number, 0)
        for number in book:
            self.set(number, min(left_mw, self.room_mw(number, 0, {})))
            left_mw -= self.mw[number]
        if left_mw:  # Caps that overlap can leave no room for all of it in this order.
            for number, volume_mw in zip(book, before, strict=True):
                self.set(number, volume_mw)
        return before != [self.mw[number] for number in book]
