"""The verifier's arrays have a row for each place (a slot, a route, a border) and a column for each MTU."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import product
from typing import Any, SupportsInt

import numpy as np

from czca.market.auction import Auction
from czca.market.columns import Integers, Mask
from czca.market.periods import Period, local_text
from czca.market.products import Direction, Product, provider_and_receiver
from czca.verifier.arrays import NONE, Numbers, exact

Key = tuple[Any, ...]
RESERVES = list(product(Product, Direction))


class MtuViolation(str):
    """A violation that knows its MTU, so that moves in many MTUs can be tried at once."""

    mtu: int

    def in_mtu(self, mtu: int) -> "MtuViolation":
        self.mtu = mtu
        return self


def time_text(period: Period, mtu: SupportsInt) -> str:
    return local_text(period.start_of(int(mtu)))


class Places:
    """One kind of place. A cell is a place in an MTU, numbered as in the flattened array."""

    def __init__(self, period: Period, name: str, keys: Iterable[Key]) -> None:
        self._period, self._name = period, name
        self.keys = list(keys)
        self._rows = {key: row for row, key in enumerate(self.keys)}
        self.shape = len(self.keys), len(period.mtus)

    def rows(self, keys: Iterable[Key]) -> Integers:
        return np.array([self._rows.get(key, NONE) for key in keys], np.int64)

    def where(self, holds: Callable[..., object]) -> Mask:
        """For each place, given the parts of its key."""
        return np.array([bool(holds(*key)) for key in self.keys], bool)

    def array(self, values: Mapping[Any, Decimal | int], scale: int = 1, default: int = 0) -> Numbers:
        """From keys that end in an MTU. Those of other places or times are left out."""
        rows, mtus = self.rows(key[:-1] for key in values), np.array([key[-1] for key in values], np.int64)
        known = (rows != NONE) & (mtus >= 0) & (mtus < self.shape[1])
        numbers = exact(values.values(), scale)
        found = np.full(self.shape, default, numbers.dtype)
        found[rows[known], mtus[known]] = numbers[known]
        return found

    def order(self, keys: Collection[Any]) -> Numbers:
        """Each cell's position among the keys, or NONE."""
        return self.array(dict(zip(keys, range(len(keys)), strict=True)), default=NONE)

    def text(self, *key: Any) -> str:
        return f"{self._name.format(*key)}, {time_text(self._period, key[-1])}"

    def violations(self, broken: Mask, words: str, *values: Numbers) -> Iterator[MtuViolation]:
        """One for each marked cell. Its `values`, and the place's `key`, fill the braces in `words`."""
        for cell in np.flatnonzero(broken).tolist():
            row, mtu = divmod(cell, self.shape[1])
            said = words.format(*(each[row, mtu] for each in values), key=self.keys[row])
            yield MtuViolation(f"{self.text(*self.keys[row], mtu)}: {said}.").in_mtu(mtu)


class Axes:
    """Every product and direction has its rows, since a result may name those that nobody buys."""

    def __init__(self, auction: Auction, more_borders: Iterable[Key]) -> None:
        period, zones = auction.period, auction.rules.zones
        named = {*more_borders, *(czc[:2] for czc in (*auction.capacity_mw, *auction.limit_mw))}
        named |= {route.czc[:2] for route in auction.sharing_mw}
        borders = [pair for pair in product(zones, zones) if pair in named]
        allocations = [(*border, *reserve) for border in borders for reserve in RESERVES]
        routes = [(*provider_and_receiver(a, b, d), p, d) for a, b, p, d in allocations]
        slots = [(zone, *reserve) for zone in zones for reserve in RESERVES]
        substitutions = [(z, faster, slower, d) for z, faster, d in slots for slower in Product]

        self.period = period
        self.zones = Places(period, "{0}", ((zone,) for zone in zones))
        self.slots = Places(period, "{0}, {1} {2}", slots)
        self.borders = Places(period, "Border {0} to {1}", borders)
        self.routes = Places(period, "{2} {3} from {0} for {1}", routes)
        self.allocations = Places(period, "{2} {3} on border {0} to {1}", allocations)
        """The routes again, under the direction of their CZC."""
        self.substitutions = Places(period, "{0}, {1} {3}", substitutions)

        # For each border, route or substitution, the rows that it joins.
        self.from_zone = self.zones.rows((a,) for a, _ in borders)
        self.to_zone = self.zones.rows((b,) for _, b in borders)
        self.border = self.borders.rows(key[:2] for key in allocations)
        self.source = self.slots.rows((provider, p, d) for provider, _, p, d in routes)
        self.sink = self.slots.rows(key[1:] for key in routes)
        self.faster = self.slots.rows((z, faster, d) for z, faster, _, d in substitutions)
        self.slower = self.slots.rows((z, slower, d) for z, _, slower, d in substitutions)

        self.is_traded = self.slots.where(lambda _, *reserve: reserve in auction.reserves)[:, None]
        """The slots whose product and direction have a bid or a demand, and so a price."""

    def cells(self, rows: Integers) -> Integers:
        """All cells of these rows."""
        return rows[:, None] * self.slots.shape[1] + np.arange(self.slots.shape[1])
