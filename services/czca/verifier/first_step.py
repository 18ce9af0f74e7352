"""A provisional allocation counts against the limits as a firm one does."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from czca.market.auction import Auction
from czca.market.columns import Columns, columns_of
from czca.market.result import ElementResult, FirstStep, ProvisionalAllocation, Status
from czca.verifier.arrays import MILLION, NONE
from czca.verifier.capacity import border_limits, fcr_only_on_dc, network_elements
from czca.verifier.combined import read_reserves
from czca.verifier.day_ahead import DayAhead
from czca.verifier.elements import Elements
from czca.verifier.rows import Placed, RowReader, Table
from czca.verifier.rules import DAY_AHEAD
from czca.verifier.volumes import Terms, Volumes


def provisional_table(rows: Iterable[ProvisionalAllocation]) -> Table:
    return Table("Provisional allocation", Columns.of(ProvisionalAllocation, rows), one_mtu=False)


def provisional_volumes(terms: Terms, rows: Placed) -> Volumes:
    mw, nothing = rows.array("allocated_mw"), np.zeros_like(terms.demand)
    return Volumes(terms, nothing, nothing, mw, np.zeros_like(mw), nothing[terms.axes.faster])


def provisional_violations(volumes: Volumes) -> Iterator[str]:
    routes, products = volumes.axes.routes, volumes.terms.auction.rules.products
    is_foreign = routes.where(lambda _, __, product, ___: product not in products)[:, None]
    for violation in (
        *fcr_only_on_dc(volumes),
        *routes.violations(is_foreign & (volumes.exchanged > 0), "the cooperation does not buy this product"),
        *border_limits(volumes),
        *network_elements(volumes),
    ):
        yield f"In the provisional allocation: {violation}"


def first_step_violations(auction: Auction, first_step: FirstStep) -> Iterator[str]:
    """Raises `UnusableRows`. A value from order books whose prices are not given cannot be checked."""
    table, coupled = provisional_table(first_step.allocations), first_step.day_ahead
    reader = RowReader(auction, coupled, table)
    axes, rows = reader.axes, reader.place(table, reader.axes.allocations)
    elements = Elements(reader, Columns.of(ElementResult, first_step.elements))
    volumes = provisional_volumes(Terms(auction, axes, elements), rows)
    day_ahead = None if coupled is None else DayAhead(reader, coupled, volumes.allocated, elements)
    read_reserves(reader, first_step.order_reserves)
    reader.finish()

    fell_back = first_step.status is Status.FALLBACK
    if fell_back and volumes.allocated.any():
        yield "A fallback buys locally, but the first step allocates CZC."
    if not auction.rules.method.uses_actual_orders:
        if coupled is not None:
            yield "The first step has a day-ahead result, but its method couples no actual orders."
    elif columns_of(auction, "orders") and coupled is None and not fell_back:
        yield "The auction has order books, but the first step has no day-ahead result."
    yield from provisional_violations(volumes)
    yield from elements.figure_violations(volumes.allocated)
    value = axes.borders.array(auction.energy_values, MILLION, default=NONE)
    value = (value if day_ahead is None else day_ahead.energy_value(value))[axes.border]
    is_wrong = (volumes.exchanged > 0) & (value != NONE) & (rows.array("energy_value", MILLION) != value)
    yield from axes.routes.violations(is_wrong, "energy_value is not the border's value for energy")
    if day_ahead is not None:
        yield from DAY_AHEAD.violations(day_ahead, lambda: math.inf)
