"""A provisional allocation counts against the limits as a firm one does."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from czca.market.auction import Auction, BorderMtu, Route
from czca.market.result import ProvisionalAllocation
from czca.verifier.capacity import fcr_violations, grid_violations
from czca.verifier.day_ahead import DayAhead
from czca.verifier.rows import RowReader, Table
from czca.verifier.volumes import route_text

PROVISIONAL = Table(
    "Provisional allocation",
    zones=("from_zone", "to_zone"),
    labels=("product", "direction"),
    whole=("allocated_mw",),
    unsigned=("energy_value",),
    one_mtu=False,
)


@dataclass(frozen=True, slots=True)
class Provisional:
    rows: Mapping[Route, ProvisionalAllocation]
    """Without the rows of zeros."""
    allocated_mw: Mapping[BorderMtu, int]


def read_provisional(reader: RowReader, allocations: Iterable[ProvisionalAllocation]) -> Provisional:
    rows = reader.index(
        PROVISIONAL,
        allocations,
        lambda row, mtu: Route.over(BorderMtu(row.from_zone, row.to_zone, mtu), row.product, row.direction),
    )
    allocated_mw: Counter[BorderMtu] = Counter()
    for route, row in rows.items():
        allocated_mw[route.czc] += row.allocated_mw
    return Provisional({route: row for route, row in rows.items() if row.allocated_mw}, allocated_mw)


def provisional_violations(auction: Auction, provisional: Provisional) -> Iterator[str]:
    violations = [violation for route in provisional.rows for violation in fcr_violations(auction, route)]
    for route in provisional.rows:
        if route.product not in auction.rules.products:
            violations.append(f"{route_text(auction, route)}: the cooperation does not buy this product.")
    for violation in (*violations, *grid_violations(auction, provisional.allocated_mw)):
        yield f"In the provisional allocation: {violation}"


def provisional_value_violations(
    auction: Auction, provisional: Provisional, day_ahead: DayAhead | None
) -> Iterator[str]:
    """A value from order books whose prices are not given cannot be checked."""
    for route, row in provisional.rows.items():
        value = auction.energy_values.get(route.czc)
        if day_ahead is not None and route.mtu in day_ahead.mtus:
            value = day_ahead.spread(route.czc)
        if value is not None and row.energy_value != value:
            yield f"{route_text(auction, route)}: energy_value is not the border's value for energy."
