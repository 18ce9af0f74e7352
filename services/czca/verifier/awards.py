"""The auction's bids as arrays, each with what the result awards it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from czca.market.columns import Columns, Integers, Mask, columns_of, groups, spans
from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.verifier.arrays import MILLION, NONE, Numbers, find, highest, numbers, shared_keys, sums
from czca.verifier.axes import Axes
from czca.verifier.rows import Placed, RowReader, is_number, is_whole_mw, keys_of


def bid_text(bid: Bid) -> str:
    place = f"{bid.zone}, {bid.product} {bid.direction}, {local_text(bid.start)}"
    return f"Bid {bid.bid_id!r} of {bid.bsp!r} ({place})"


def read_awards(reader: RowReader, results: Columns[Any]) -> Placed:
    bids = columns_of(reader.auction, "bids")
    ours, theirs = shared_keys(bids, results, ("bsp", "bid_id"))
    is_first = find(theirs, theirs) == np.arange(len(theirs))
    for broken, problem in (
        (~is_first, "its result is given twice"),
        (is_first & ~np.isin(theirs, ours), "it is not in the auction"),
    ):
        for award in map(results.__getitem__, np.flatnonzero(broken)):
            reader.violations.append(f"Bid {award.bid_id!r} of {award.bsp!r}: {problem}.")
    row = highest(np.full(len(ours) + len(theirs), NONE), theirs, np.arange(len(theirs)))[ours]
    is_whole = np.append(results.column("accepted_mw").where(is_whole_mw), False)[row]
    is_paid = np.append(results.column("remuneration").where(is_number), False)[row]
    for broken, problem in (
        (row == NONE, "it has no result"),
        ((row != NONE) & ~is_whole, "accepted_mw is negative or not a whole number of MW"),
        (is_whole & ~is_paid, "remuneration is not a usable number"),
    ):
        for bid in map(bids.__getitem__, np.flatnonzero(broken)):
            reader.violations.append(f"{bid_text(bid)}: {problem}.")
    return Placed(results, row)


class Awards:
    """A book is the bids of one zone, product, direction and interval."""

    def __init__(self, bids: Columns[Bid], results: Placed, axes: Axes) -> None:
        self.bids, self.results, self.axes = bids, results, axes
        self.volume = numbers(bids.column("volume_mw"))
        self.minimum = numbers(bids.column("min_volume_mw"))
        self.price = numbers(bids.column("price"), MILLION)
        self.mw = results.array("accepted_mw")
        self.is_accepted: Mask = self.mw > 0
        self.is_filled: Mask = self.mw >= self.volume

        fields = "zone", "product", "direction", "start", "end"
        group, first = groups(*(bids.column(field).codes for field in fields))
        self.book: Integers = np.argsort(np.argsort(first))[group]  # numbered as they first appear
        books = Columns(Bid, {field: bids.column(field).take(np.sort(first)) for field in fields})
        start, end = axes.period.spans(books)
        self.book_count = len(first)
        self.book_length: Integers = np.maximum(end - start, 0)
        slot = axes.slots.rows(keys_of(books, *fields[:3]))
        self.book_cell: Integers = slot * axes.slots.shape[1] + start
        self.book_cells = spans(self.book_cell, self.book_cell + self.book_length * (slot != NONE))
        """Each book with each of its slots' cells."""
        self.length = self.book_length[self.book]
        self.is_combined = bids.column("order_id").where()
        self.level = groups(self.book, self.price, bids.column("order_id").codes)[0]
        """The same number for the bids of one book, price and order."""

        self.exclusive, self.linked = self._group("exclusive_group"), self._group("linked_group")
        bsp, parent_id = bids.column("bsp"), bids.column("parent_bid_id")
        self.is_child = parent_id.where(lambda parent: parent is not None)
        self.parent = np.full(len(bids), NONE)
        if self.is_child.any():
            parents = Columns(Bid, {"bsp": bsp.take(self.is_child), "bid_id": parent_id.take(self.is_child)})
            self.parent[self.is_child] = find(*shared_keys(bids, parents, ("bsp", "bid_id")))
        self.lacks_parent: Mask = self.is_child & ~np.append(self.is_accepted, False)[self.parent]
        is_tied = (self.exclusive != NONE) | (self.linked != NONE) | self.is_child
        is_tied[self.parent[self.parent != NONE]] = True
        self.is_plain: Mask = np.where(is_tied, False, self.minimum == 0)
        """Divisible, and tied to no other bid."""

    def violations(self, broken: Mask, words: str, *values: Numbers) -> Iterator[str]:
        """One for each marked bid. Its `values`, and the `bid` itself, fill the braces in `words`."""
        for row in np.flatnonzero(broken):
            bid = self.bids[row]
            yield f"{bid_text(bid)}: {words.format(*(each[row] for each in values), bid=bid)}."

    def by_slot(self, mw: Numbers) -> Numbers:
        """The sum of a number for each bid, in each slot and MTU that it covers."""
        (book, cell), (rows, mtus) = self.book_cells, self.axes.slots.shape
        return sums(cell, sums(self.book, mw, self.book_count)[book], rows * mtus).reshape(rows, mtus)

    def by_book(self, by_slot: Numbers) -> Numbers:
        """The sum over each book's interval."""
        book, cell = self.book_cells
        return sums(book, by_slot.ravel()[cell], self.book_count)

    def dearest(self, among: Mask, sign: int = 1) -> Integers:
        """For each book, the first of its dearest marked bids, or NONE. A sign of -1 gives the cheapest."""
        rows = np.flatnonzero(among)
        rows = rows[np.argsort(-sign * self.price[rows], kind="stable")]
        return np.append(rows, NONE)[find(self.book[rows], np.arange(self.book_count))]

    def _group(self, field: str) -> Integers:
        """A number for each group of each BSP, and NONE for the bids outside any."""
        names, found = self.bids.column(field), np.full(len(self.mw), NONE)
        members = names.where(lambda name: name is not None)
        found[members] = groups(self.bids.column("bsp").codes[members], names.codes[members])[0]
        return found


def any_in(group: Integers, marked: Mask) -> Mask:
    """For each bid, whether a marked one is in its group."""
    return np.isin(group, group[marked & (group != NONE)])
