"""Collects the causes of bids or of borders, and words them as a result's column."""

from collections.abc import Callable
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.algebra import Members
from czca.clearing.model.borders import NETWORK_ELEMENT
from czca.clearing.optimise import Optimum
from czca.market.causes import Cause, cause_text
from czca.market.columns import Column, Integers, Mask


class Findings:
    def __init__(self, optimum: Optimum, count: int) -> None:
        self._matrix, self._shadow_prices = optimum.matrix, optimum.shadow_prices
        self.is_open = np.ones(count, bool)
        """Nothing has been found for these."""
        self._labels: dict[tuple[str, str], int] = {}
        self._pairs: list[tuple[Integers, Integers]] = [(np.zeros(0, np.int64),) * 2]

    def add(self, cause: Cause, owners: Mask) -> None:
        own = np.flatnonzero(owners)
        self._add(own, np.full(len(own), self._label(cause, "")))

    def otherwise(self, cause: Cause, owners: Mask | bool = True) -> None:
        self.add(cause, self.is_open & owners)

    def add_limits(self, owners: Integers, rows: Integers) -> None:
        """Each owner with a row of the model."""
        self._add(
            owners, Column.of_numbers(rows, self._matrix.limit_of).array(lambda each: self._label(*each))
        )

    def add_energy_values(self, owners: Integers, borders: Integers) -> None:
        """Under a flow-based coupling, with the elements whose shadow prices make that value."""
        data, elements = self._matrix.model.data, self._matrix.model.data.elements
        self.add_named(Cause.ENERGY_VALUE, owners, borders, data.borders.name)
        binding = Members(
            np.where(self._shadow_prices[elements.pair_element] > 0, elements.pair_border, NONE)
        )
        own, pair = binding.of(borders)
        self.add_named(
            NETWORK_ELEMENT.name, owners[own], elements.pair_element[pair], elements.name.__getitem__
        )

    def add_named(
        self, cause: str, owners: Integers, places: Integers, name_of: Callable[[int], str]
    ) -> None:
        self._add(owners, Column.of_numbers(places, name_of).array(lambda name: self._label(cause, name)))

    def column(self) -> Column[str | None]:
        """None where nothing was found."""
        labels = list(self._labels)
        owner, label = map(np.concatenate, zip(*self._pairs, strict=True))
        owner, label = np.divmod(np.unique(owner * (len(labels) + 1) + label), len(labels) + 1)
        ends, found = np.searchsorted(owner, np.arange(len(self.is_open) + 1)).tolist(), label.tolist()

        def text(own: tuple[int, ...]) -> str | None:
            by_cause = groupby(sorted(map(labels.__getitem__, own)), itemgetter(0))
            return cause_text({cause: [name for _, name in each if name] for cause, each in by_cause}) or None

        return Column.of(tuple(found[first:last]) for first, last in pairwise(ends)).map(text)

    def _label(self, cause: str, name: str) -> int:
        return self._labels.setdefault((cause, name), len(self._labels))

    def _add(self, owners: Integers, labels: Integers) -> None:
        self._pairs.append((owners, labels))
        self.is_open[owners] = False
