"""The things that an auction decides about, each kind numbered from 0, with its data as arrays."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from czca.market.amounts import MILLIONTH, ZERO
from czca.market.auction import Auction, BorderMtu, Route, Slot
from czca.market.columns import Column, Integers, spans
from czca.market.periods import Period
from czca.market.products import Border, Direction, Product
from czca.market.rules.rulebook import BorderRules

NONE = -1
"""In place of a number: no such thing, or no single MTU."""


class Axis:
    """What a family of variables or of constraints runs over."""

    def __init__(self, mtu: Integers, label: Callable[[int], tuple[Any, ...]] = lambda n: (n,)) -> None:
        self.mtu = mtu
        self.label = label
        """Its name in an LP file."""

    @staticmethod
    def untimed(size: int) -> "Axis":
        return Axis(np.full(size, NONE))

    def __len__(self) -> int:
        return len(self.mtu)


class Slots(Axis):
    """Every zone, product, direction and MTU, in that order."""

    def __init__(self, auction: Auction, zones: Iterable[str]) -> None:
        self.zones, self.reserves, self._period = sorted(zones), auction.reserves, auction.period
        self.zone_number = {zone: number for number, zone in enumerate(self.zones)}
        self.reserve_number = {reserve: number for number, reserve in enumerate(self.reserves)}
        self._shape = len(self.zones), len(self.reserves), len(auction.period.mtus)
        self.zone, self.reserve, mtu = np.indices(self._shape).reshape(3, -1)
        super().__init__(mtu, self.slot)
        self.in_rule_book = np.array([zone in auction.rules.zones for zone in self.zones], bool)[self.zone]

        rows = np.full(len(self), NONE)
        numbers = [
            self.number(self.zone_number[s[0]], self.reserve_number[s[1:3]], s[3]) for s in auction.demand
        ]
        rows[numbers] = np.arange(len(numbers))
        self.has_demand = rows != NONE
        self.demand_mw = np.array([*(row.volume_mw for row in auction.demand.values()), 0])[rows]
        self.min_local_mw = np.array([*(row.min_local_mw for row in auction.demand.values()), 0])[rows]
        self.demand_price = Column.of([*map(auction.demand_price, auction.demand), ZERO]).take(rows)

    def number(self, zone: Any, reserve: Any, mtu: Any) -> Any:
        return (zone * self._shape[1] + reserve) * self._shape[2] + mtu

    def slot(self, number: int) -> Slot:
        product, direction = self.reserves[self.reserve[number]]
        return Slot(self.zones[self.zone[number]], product, direction, int(self.mtu[number]))

    def sum(self, slots: Integers, volumes_mw: Integers) -> Integers:
        return np.bincount(slots, volumes_mw, len(self)).astype(np.int64)

    def columns(self, slots: Integers, *names: str) -> dict[str, Column[Any]]:
        """Some of the columns by which a result names these slots, and their intervals."""
        reserves = Column.of_numbers(self.reserve[slots], self.reserves.__getitem__)
        columns: dict[str, Column[Any]] = {
            "zone": Column.of_numbers(self.zone[slots], self.zones.__getitem__),
            "product": reserves.map(lambda reserve: reserve[0]),
            "direction": reserves.map(lambda reserve: reserve[1]),
        }
        mtus = self.mtu[slots]
        return {name: columns[name] for name in names} | intervals(self._period, mtus, mtus + 1)


class BorderMtus(Axis):
    """Some border directions, each in some MTUs."""

    def __init__(self, slots: Slots, czc: Iterable[BorderMtu]) -> None:
        self.czc = sorted(czc)
        self.number = {czc: number for number, czc in enumerate(self.czc)}
        super().__init__(np.array([czc.mtu for czc in self.czc], np.int64), self.czc.__getitem__)
        self.from_zone = np.array([slots.zone_number[czc.from_zone] for czc in self.czc], np.int64)
        self.to_zone = np.array([slots.zone_number[czc.to_zone] for czc in self.czc], np.int64)


class Borders(BorderMtus):
    """Those with a capacity. The limit of some may be zero."""

    def __init__(self, auction: Auction, slots: Slots) -> None:
        super().__init__(slots, {*auction.limit_mw, *auction.capacity_mw})
        self.limit_mw = np.array([auction.limit_mw.get(czc, 0) for czc in self.czc], np.int64)
        self.direction = Column.of(czc[:2] for czc in self.czc)
        self.rules = self.direction.map(lambda direction: auction.rules.border(*direction))

    def name(self, number: int) -> str:
        return str(Border(*self.czc[number][:2]))

    def array(self, volumes_mw: Mapping[BorderMtu, int]) -> Integers:
        """NONE without an entry."""
        return np.array([volumes_mw.get(czc, NONE) for czc in self.czc], np.int64)

    def weights(self, energy_values: Mapping[BorderMtu, Decimal]) -> Column[Decimal]:
        return Column.of(map(weight, (energy_values.get(czc, ZERO) for czc in self.czc), self.rules.tolist()))


class Routes(Axis):
    """Each product and direction over each of the borders."""

    def __init__(self, auction: Auction, slots: Slots, borders: Borders) -> None:
        self._slots, self._borders = slots, borders
        self.border, self.reserve = np.indices((len(borders), len(slots.reserves))).reshape(2, -1)
        super().__init__(borders.mtu[self.border], self.route)
        is_up = np.array([direction is Direction.UP for _, direction in slots.reserves], bool)[self.reserve]
        starts = slots.number(borders.from_zone[self.border], self.reserve, self.mtu)
        ends = slots.number(borders.to_zone[self.border], self.reserve, self.mtu)
        self.source, self.sink = np.where(is_up, starts, ends), np.where(is_up, ends, starts)
        """The provider's slot, and the receiver's."""

        is_fcr = np.array([product is Product.FCR for product, _ in slots.reserves], bool)[self.reserve]
        is_dc = borders.direction.where(lambda direction: auction.rules.is_dc(*direction))[self.border]
        self.can_exchange = is_dc | ~is_fcr
        """FCR crosses only DC borders (EBGL 38(4))."""
        self.exchange_limit_mw = self.array(auction.exchange_limit_mw)
        self.band_mw = self.array(auction.sharing_mw)
        is_needed = (slots.demand_mw[self.source] > 0) & slots.has_demand[self.sink]
        self.can_share = self.can_exchange & (self.band_mw != NONE) & is_needed

    def route(self, number: int) -> Route:
        return Route.over(self._borders.czc[self.border[number]], *self._slots.reserves[self.reserve[number]])

    def array(self, volumes_mw: Mapping[Route, int]) -> Integers:
        """NONE without an entry."""
        array, reserves = np.full(len(self), NONE), self._slots.reserve_number
        for route, volume_mw in volumes_mw.items():
            border, reserve = self._borders.number.get(route.czc), reserves.get(route[2:4])
            if border is not None and reserve is not None:
                array[border * len(reserves) + reserve] = volume_mw
        return array


class Elements(Axis):
    """Each network element in each of its MTUs. A pair is an element with a border that loads it."""

    def __init__(self, auction: Auction, slots: Slots, borders: Borders) -> None:
        margins = auction.margins
        super().__init__(margins.mtu, lambda e: (e - margins.rows(margins.mtu[e]).start, margins.mtu[e]))
        ptdf = np.zeros((len(self), len(slots.zones)), np.int64)
        for column, zone in enumerate(margins.zones):
            if zone in slots.zone_number:
                ptdf[:, slots.zone_number[zone]] = margins.ptdf[:, column]
        self.name, self.ptdf = margins.name, ptdf / 1e6
        self.is_coupled = auction.is_flow_based[self.mtu]
        self.ram_mw = np.where(self.is_coupled, margins.ram, margins.ram.clip(0)) / 1e6
        """Only day-ahead trade can relieve an element."""

        by_mtu = np.argsort(borders.mtu, kind="stable")
        ends = (np.searchsorted(borders.mtu[by_mtu], self.mtu, side) for side in ("left", "right"))
        element, place = spans(*ends)
        border = by_mtu[place]
        load = ptdf[element, borders.from_zone[border]] - ptdf[element, borders.to_zone[border]]
        self.pair_element, self.pair_border, self.pair_load = (
            element[load > 0],
            border[load > 0],
            load[load > 0] / 1e6,
        )

    def load_mw(self, allocated_mw: Integers) -> Any:
        """From so many MW on each border."""
        return np.bincount(self.pair_element, self.pair_load * allocated_mw[self.pair_border], len(self))


class Substitutions(Axis):
    """Each slot of a faster product, with that of a slower one for which it may stand in (All TSOs 8(3))."""

    def __init__(self, auction: Auction, slots: Slots) -> None:
        reserves = slots.reserve_number
        pairs = {
            (reserves[rule.faster, direction], reserves[rule.slower, direction])
            for rule in auction.rules.substitutions
            for direction in Direction
            if (rule.faster, direction) in reserves and (rule.slower, direction) in reserves
        }
        faster, slower = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
        pair, self.faster = np.nonzero((slots.reserve == faster[:, None]) & slots.in_rule_book)
        self.slower = slots.number(slots.zone[self.faster], slower[pair], slots.mtu[self.faster])
        super().__init__(
            slots.mtu[self.faster],
            lambda n: (slots.slot(self.faster[n]).product, *slots.slot(self.slower[n])),
        )


def premium(border: BorderRules) -> Decimal:
    """What the rule book adds to a border's energy value."""
    return border.threshold - border.activation_value


def weight(energy_value: Decimal, border: BorderRules) -> Decimal:
    """What balancing must gain from one MW of CZC to get it."""
    return max(ZERO, energy_value + premium(border))


def cents(prices: Column[Decimal]) -> Any:
    """As the model counts costs."""
    return prices.array(lambda price: float(price * 100), float)


def millionths(amounts: Column[Decimal]) -> Any:
    """As exact numbers are counted."""
    return amounts.array(lambda amount: round(amount * 1_000_000))


def intervals(period: Period, first: Integers, last: Integers) -> dict[str, Column[Any]]:
    return {
        "start": Column.of_numbers(first, period.start_of),
        "end": Column.of_numbers(last, period.start_of),
    }


def exact(amounts: Integers) -> Column[Decimal]:
    """From millionths."""
    return Column.of_numbers(amounts, lambda amount: amount * MILLIONTH)
