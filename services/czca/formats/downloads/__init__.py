"""Tables as publishers lay them out. Each kind is known by what its columns mean, whoever published it.

A layout is only rearranged here, into the cells of a clean table. The table reader parses them.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from czca.formats.downloads import grid, prices, tenders
from czca.formats.field_types import fields_of
from czca.formats.problems import Source
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.headings import Role, headings_of
from czca.formats.tables.layout import Cells, column_name
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.times import is_time
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, Demand, NetworkElement


class Kind(NamedTuple):
    fits: Callable[[Sequence[Cell], Sequence[str]], bool]
    cells: Callable[[Sheet, Source], Cells]
    """Raises CaseError if the header does not do."""
    telling: frozenset[Role]
    """A header has one of these."""


KINDS: Mapping[type, Kind] = {
    Bid: Kind(tenders.has_bids, tenders.bid_cells, frozenset([Role.BID_PRICE, Role.OFFERED])),
    Demand: Kind(tenders.has_demand, tenders.demand_cells, frozenset([Role.DEMAND])),
    NetworkElement: Kind(grid.has_elements, grid.element_cells, frozenset([Role.MARGIN])),
    DayAheadPrice: Kind(prices.is_download, prices.price_cells, frozenset([Role.PRICE, Role.ZONE])),
    Capacity: Kind(
        grid.has_capacity, grid.capacity_cells, frozenset([Role.CAPACITY, Role.BORDER, Role.PRICE])
    ),
}
"""An unnamed series fits prices and capacity, and without a name passes for the first."""


def is_download(header: Sequence[Cell], row_type: type, zones: Sequence[str]) -> bool:
    """A table that lacks only its `end` is a clean one with a mistake. Prices often have none."""
    if row_type not in KINDS:
        return False
    fields = fields_of(row_type)
    named = {column_name(heading, fields, zones) for heading in header} | {"end", "ptdf"}
    is_clean = row_type is not DayAheadPrice and all(
        field.name in named for field in fields if field.required
    )
    return not is_clean and KINDS[row_type].fits(header, zones)


def header_score(row: Sequence[Cell], row_type: type, zones: Sequence[str]) -> int:
    """A row of data may hold a zone too, but also numbers or times."""
    if row_type not in KINDS:
        return 0
    headings = headings_of(row, zones)
    roles = [heading.role for heading in headings]
    if KINDS[row_type].telling.isdisjoint(roles) or any(is_time(heading.text) for heading in headings):
        return 0
    return sum(role is not Role.UNKNOWN for role in roles)
