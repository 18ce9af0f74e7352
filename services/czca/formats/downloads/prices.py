"""Day-ahead prices in any layout whose headings we know: a column for each zone, or a column of zones."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from czca.formats.downloads.layout import TIMES, TimedLayout, clearest, inferred_ends, of_wanted_zones
from czca.formats.field_types import fields_of
from czca.formats.problems import Source
from czca.formats.tables.cell_text import Cell, is_blank
from czca.formats.tables.extra_columns import coupled_rows
from czca.formats.tables.grid import Grid, GridColumn, grid_of
from czca.formats.tables.headings import Role, headings_of
from czca.formats.tables.layout import Cells, known_columns
from czca.formats.tables.sheets import Sheet
from czca.formats.tables.units import ENERGY_PRICE, unit_key
from czca.formats.tables.zone_labels import labelled_zone
from czca.market.columns import Column
from czca.market.inputs.rows import DayAheadPrice
from czca.market.value_checks import quoted

_ZONE_CODE = re.compile(r"\b[A-Z]{2}(?:\d|[-_/][A-Za-z]+)?\b")


def is_download(header: Sequence[Cell], zones: Sequence[str]) -> bool:
    roles = {heading.role for heading in headings_of(header, zones)}
    if known_columns(header, DayAheadPrice, zones) == len(fields_of(DayAheadPrice)):
        return False
    return Role.ZONE in roles or (Role.PRICE in roles and bool(roles & {*TIMES}))


def says_it_has_prices(sheet: Sheet, zones: Sequence[str]) -> bool:
    """A bare table of times and zones could as well hold their load."""
    return is_download(sheet.header, zones) and any(
        (heading.role is Role.ZONE and "/" in heading.unit)
        or (heading.role is Role.PRICE and ("ahead" in heading.text.lower() or "Currency/" in heading.unit))
        for heading in headings_of(sheet.header, zones)
    )


def price_cells(sheet: Sheet, source: Source) -> Cells:
    layout = _Layout(sheet, source)
    starts, clocks = layout.starts, layout.clocks()
    layout.check_rest()
    instants, ends = layout.times(clocks)
    cells: dict[str, list[Cell]] = {"zone": [], "start": [], "end": [], "price": []}
    lines, price_headings = [], []
    for name, prices, rows in layout.series():
        kept = [index for index in rows if not is_blank(str(prices.cells[index]).strip())]
        if ends is not None:
            kept = list(rows)  # a gap still shows which 02:00 its neighbour is
            cells["end"] += [ends[index] for index in kept]
        elif (own := inferred_ends([instants[index] for index in kept])) is not None:
            cells["end"] += [end or starts[index] for end, index in zip(own, kept, strict=True)]
        elif shared := inferred_ends(instants):
            cells["end"] += [shared[index] or starts[index] for index in kept]
        else:
            raise layout.error(prices, "the times do not show how long a price lasts. Add a column end.")
        cells["zone"] += [name] * len(kept)
        cells["start"] += [starts[index] for index in kept]
        cells["price"] += [prices.cells[index] for index in kept]
        lines += [layout.grid.lines[index] for index in kept]
        price_headings += [prices.heading.text] * len(kept)
    return layout.stacked(cells, lines, clocks, {"price": price_headings})


def _in_the_euro_zones(grid: Grid) -> Grid:
    """A bulk file also has zones with their own currencies. One that the case needs stays, and is refused."""
    currencies, areas = grid.having(Role.CURRENCY), grid.having(Role.AREA)
    if grid.source.zones or not (currencies and areas and grid.having(Role.AREA_TYPE)):
        return grid
    area = clearest(areas)
    is_foreign = currencies[0].encoded.where(lambda c: not is_blank(c) and unit_key(str(c).strip()) != "eur")
    foreign = set(area.encoded.take(is_foreign).values)
    if not foreign or foreign == set(area.encoded.values):
        return grid
    grid.source.warn(f"left out, as not in EUR: {', '.join(sorted(map(quoted, foreign)))}.")
    return grid.only([cell not in foreign for cell in area.cells])


class _Layout(TimedLayout):
    """Which of a sheet's columns hold the zones and the prices."""

    def __init__(self, sheet: Sheet, source: Source) -> None:
        super().__init__(_in_the_euro_zones(of_wanted_zones(coupled_rows(grid_of(sheet, source)))))
        self._zones = source.zones
        self._prices, self._area = self._price_columns(source.zone)

    def check_rest(self) -> None:
        if self._area:
            self.check_extras({"zone": self._area}, DayAheadPrice)
        else:
            advice = "If one holds a zone's day-ahead prices, head it with that zone, such as NO1."
            self.check_extras({}, DayAheadPrice, f"not read, as no zone: {{}}. {advice}")

    def series(self) -> Iterator[tuple[Cell, GridColumn, Sequence[int]]]:
        """Each zone, the column of its prices, and its rows."""
        if self._area is None:
            yield from ((each.heading.zone_label, each, range(len(each.cells))) for each in self._prices)
            return
        rows = defaultdict(list)
        for index, label in enumerate(self._area.cells):
            rows[label].append(index)
        yield from ((label, self._prices[0], own) for label, own in rows.items())

    def _price_columns(self, zone: str | None) -> tuple[list[GridColumn], GridColumn | None]:
        """With the column of zones, unless each column of prices is a zone's."""
        named, priced = self.grid.having(Role.ZONE), self.grid.having(Role.PRICE)
        self.read += [*named, *priced]
        prices = self._in_euros(priced or named)
        area = self._area_column(named, zone) if priced else None
        labels = list(area.values) if area else [column.heading.zone_label for column in prices]
        held = {labelled_zone(label, self._zones) or label for label in labels}
        if zone and (others := sorted(held - {labelled_zone(zone, self._zones) or zone})):
            reason = f"--zone is not used: the file names its zones, such as {quoted(others[0])}."
            self.grid.source.warn(reason)
        return prices, area

    def _in_euros(self, columns: Sequence[GridColumn]) -> list[GridColumn]:
        """The same prices in another currency may stand beside them."""
        by_zone = defaultdict(list)
        for column in columns:
            by_zone[labelled_zone(column.heading.zone_label, self._zones)].append(column)
        chosen = []
        for same in by_zone.values():
            in_euros = [each for each in same if unit_key(each.heading.unit or "EUR") in ENERGY_PRICE]
            if not in_euros:
                raise self.error(
                    same[0], f"its unit is {quoted(same[0].heading.unit)}. Convert the prices to EUR/MWh."
                )
            if len(in_euros) > 1:
                raise self.error(in_euros[1], "the column is there twice. Keep one.")
            chosen += in_euros
        return chosen

    def _area_column(self, named: Sequence[GridColumn], zone: str | None) -> GridColumn:
        """The platform's older layout has the zone as the heading of an empty column."""
        if len(named) > 1 or (named and named[0].values):
            raise self.error(named[0], "there are prices here and in a column that names no zone. Keep one.")
        if areas := [column for column in self.grid.having(Role.AREA) if column.values]:
            area = clearest(areas)
            self.read.append(area)
            return area
        if zone and not named:
            self._check_title_allows(zone)
        if name := named[0].heading.zone_label if named else zone:
            return replace(self.time, encoded=Column.of([name] * len(self.grid.lines)))
        advice = "Make the zone the heading or the series' name, or run czca convert with --zone."
        raise self.error(None, f"the file does not say which zone its prices are for. {advice}")

    def _check_title_allows(self, zone: str) -> None:
        codes = _ZONE_CODE.findall(self.grid.sheet.title)
        titled = {name for code in codes if (name := labelled_zone(code, self._zones))}
        if titled and labelled_zone(zone, self._zones) not in titled:
            raise self.error(None, f"the title names {min(titled)}, and --zone {quoted(zone)}. Correct one.")
