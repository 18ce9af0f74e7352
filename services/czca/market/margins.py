"""The network elements of a contracting period as arrays, and the load that CZC puts on them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from czca.market.amounts import MILLIONTH
from czca.market.columns import Column, Columns, Integers, Mask, spans
from czca.market.inputs.rows import NetworkElement
from czca.market.periods import Period

MILLION = 1_000_000
VolumesMw = Mapping[Any, int]
"""By `BorderMtu`."""


@dataclass(frozen=True, eq=False)
class Margins:
    """A row for each element and MTU, by MTU and then by name. Numbers are whole millionths."""

    zones: tuple[str, ...]
    name: Column[str]
    mtu: Integers
    ram: Integers
    ptdf: Integers
    """With a column for each zone."""
    has_ptdf: Mask

    @classmethod
    def of(cls, elements: Iterable[NetworkElement], zones: Iterable[str], period: Period) -> "Margins":
        """It has these zones and all others with a PTDF, since other cooperations load the elements too."""
        table = Columns.of(NetworkElement, elements)
        row, mtu = spans(*period.spans(table))
        order = np.lexsort((table.column("element").ranks()[row], mtu))
        row, mtu, ptdfs = row[order], mtu[order], table.column("ptdf").take(row[order])
        zones = tuple(sorted(set(zones).union(*ptdfs.values)))
        factors = np.array([[each.get(zone, np.nan) for each in ptdfs.values] for zone in zones], float)
        factors = factors.reshape(len(zones), len(ptdfs.values)).T[ptdfs.codes]
        ptdf = np.rint(np.nan_to_num(factors) * MILLION).astype(np.int64)
        ram = table.column("ram_mw").array(lambda mw: round(mw * MILLION))
        return cls(zones, table.column("element").take(row), mtu, ram[row], ptdf, ~np.isnan(factors))

    @classmethod
    def none(cls) -> "Margins":
        nothing = np.zeros(0, np.int64)
        return cls((), Column((), nothing), nothing, nothing, nothing.reshape(0, 0), np.zeros((0, 0), bool))

    def __len__(self) -> int:
        return len(self.mtu)

    def rows(self, mtu: int) -> slice:
        return self._rows.get(mtu, slice(0, 0))

    def load_per_mw(self, from_zone: str, to_zone: str, rows: slice | Integers) -> Integers:
        """Reserves may never be activated, so relief counts for nothing."""
        if from_zone not in self.zones or to_zone not in self.zones:
            return np.zeros_like(self.mtu[rows])
        origin, destination = self.zones.index(from_zone), self.zones.index(to_zone)
        is_known = self.has_ptdf[rows, origin] & self.has_ptdf[rows, destination]
        return np.asarray((self.ptdf[rows, origin] - self.ptdf[rows, destination]).clip(0) * is_known)

    def load(self, volumes_mw: VolumesMw) -> Integers:
        load = np.zeros(len(self), np.int64)
        for (from_zone, to_zone, mtu), volume_mw in volumes_mw.items() if len(self) else ():
            rows = self.rows(mtu)
            load[rows] += volume_mw * self.load_per_mw(from_zone, to_zone, rows)
        return load

    def less(self, volumes_mw: VolumesMw) -> "Margins":
        return replace(self, ram=self.ram - self.load(volumes_mw))

    def in_mtu(self, mtu: int) -> "Margins":
        """For a period of that MTU alone."""
        rows = np.flatnonzero(self.mtu == mtu)
        return Margins(
            self.zones, self.name.take(rows), 0 * rows, self.ram[rows], self.ptdf[rows], self.has_ptdf[rows]
        )

    def elements(self, period: Period) -> Sequence[NetworkElement]:
        numbers = (each.tolist() for each in (self.mtu, self.ram, self.ptdf, self.has_ptdf))
        return [
            NetworkElement(
                name,
                *period.interval(mtu),
                fine(ram),
                {
                    zone: fine(factor)
                    for zone, factor in compress(zip(self.zones, ptdf, strict=True), is_known)
                },
            )
            for name, mtu, ram, ptdf, is_known in zip(self.name.tolist(), *numbers, strict=True)
        ]

    @cached_property
    def _rows(self) -> dict[int, slice]:
        mtus, firsts, counts = (each.tolist() for each in np.unique(self.mtu, True, return_counts=True))
        return {mtu: slice(first, first + n) for mtu, first, n in zip(mtus, firsts, counts, strict=True)}


def fine(millionths: int) -> Decimal:
    return millionths * MILLIONTH
