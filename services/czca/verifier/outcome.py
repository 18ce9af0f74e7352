"""A result whose rows all make sense, laid out as arrays for the rules to read."""

import numpy as np

from czca.market.auction import Auction
from czca.market.columns import Mask, columns_of
from czca.market.result import Result
from czca.verifier.arrays import MILLION, NONE, Numbers, exact, sums
from czca.verifier.awards import Awards, read_awards
from czca.verifier.capacity import open_routes
from czca.verifier.combined import Combined, read_reserves
from czca.verifier.day_ahead import DayAhead
from czca.verifier.elements import Elements
from czca.verifier.first_step import provisional_table, provisional_volumes
from czca.verifier.rows import Placed, RowReader, Table, instant_text, is_number
from czca.verifier.rules import SecondsLeft
from czca.verifier.volumes import Terms, Volumes

_ANY_LOAD = 2**60


class Outcome:
    """In two steps, `auction` is the second, whose balancing rules apply, and `first_auction` the first."""

    def __init__(self, auction: Auction, result: Result, seconds_left: SecondsLeft) -> None:
        """Raises `UnusableRows`."""
        self.first_auction, self.result, self.seconds_left = auction, result, seconds_left
        allocations = Table("Allocation", columns_of(result, "allocations"))
        first_step = provisional_table(result.provisional or ())
        reader = RowReader(auction, result.day_ahead, allocations, first_step)
        self.axes = axes = reader.axes
        results = read_awards(reader, columns_of(result, "bids"))
        self.zones = _read_zones(reader, result)
        self.allocations = reader.place(allocations, axes.allocations)
        substitutions = Table("Substitution", columns_of(result, "substitutions"))
        substituted = reader.place(substitutions, axes.substitutions).array("volume_mw")
        exchanged, shared = self.allocations.array("exchange_mw"), self.allocations.array("sharing_mw")
        self.elements = elements = Elements(reader, columns_of(result, "elements"))
        self.terms, self.provisional = Terms(auction, axes, elements), None
        withheld = sums(axes.border, exchanged + shared, len(self.terms.limit))
        if result.provisional is not None:
            is_beside = auction.rules.method.uses_actual_orders
            if not is_beside:  # The result's flows were found beside the firm CZC, and say nothing of step 1.
                self.terms.room = np.where(elements.has_flow, _ANY_LOAD, elements.room)
            self.provisional = provisional_volumes(self.terms, reader.place(first_step, axes.allocations))
            withheld = self.provisional.allocated if is_beside else withheld
        seconds_left()
        self.withheld_mw = withheld
        """From the day-ahead market, by border."""
        self.day_ahead = DayAhead(reader, result.day_ahead, withheld, elements) if result.day_ahead else None
        reserves = read_reserves(reader, result.order_reserves)
        self.is_uncapped = _read_uncapped(reader, result)
        _read_totals(reader, result)
        reader.finish()

        if result.provisional is not None:
            self.terms = Terms(auction.within(result.provisional), axes)
        self.auction = self.terms.auction
        self.awards = awards = Awards(columns_of(auction, "bids"), results, axes)
        self.combined = Combined(awards, self.day_ahead, reserves)
        self.asked: Numbers = awards.price + self.combined.energy_profit
        accepted, shortfall = awards.by_slot(awards.mw), self.zones.array("shortfall_mw")
        self.volumes = Volumes(self.terms, accepted, shortfall, exchanged, shared, substituted)
        self.open_routes = open_routes(self.volumes)
        self.price = self.zones.array("price", MILLION)
        self.price_sum = awards.by_book(self.price)[awards.book]
        """For each bid, of its zone's prices over its interval."""

        self.is_coupled = np.zeros_like(self.is_uncapped)
        """The MTUs in which order books set the value of CZC in the same optimisation."""
        self.energy_value = axes.borders.array(self.auction.energy_values, MILLION)
        if self.day_ahead is not None and self.provisional is None:
            self.is_coupled = self.day_ahead.has_orders
            self.energy_value = self.day_ahead.energy_value(self.energy_value)
        borders = self.auction.rules.borders
        added = {(b.from_zone, b.to_zone): b.threshold - b.activation_value for b in borders}
        self.surcharge = exact((added.get(border, 0) for border in axes.borders.keys), MILLION)[:, None]
        self.weight: Numbers = np.maximum(0, self.energy_value + self.surcharge)
        """What balancing must gain from one MW of each border's CZC."""


def _read_zones(reader: RowReader, result: Result) -> Placed:
    slots, is_traded = reader.axes.slots, reader.axes.is_traded
    table = Table("Zone result", columns_of(result, "zones"), signed=("net_import_mw",))
    zones = reader.place(table, slots)
    reader.violations += slots.violations(is_traded & (zones.row == NONE), "it has no usable zone result")
    spare = zones.row[~is_traded & (zones.row != NONE)]
    filled = [row for row in spare if any(getattr(table.rows[row], field) for field in table.numbers)]
    reader.refuse(table, filled, "the auction has no bid or demand for this product and direction")
    return zones


def _read_uncapped(reader: RowReader, result: Result) -> Mask:
    starts, listed = dict.fromkeys(list(reader.boundaries)[:-1]), set(result.uncapped_spreads)
    for start in (start for start in result.uncapped_spreads if start not in starts):
        reader.violations.append(f"Uncapped spreads, {instant_text(start)}: no MTU starts then.")
    return np.array([start in listed for start in starts], bool)


def _read_totals(reader: RowReader, result: Result) -> None:
    optional = "lower_bound", "day_ahead_surplus", "market_size"
    for name in ("cost", "bid_cost", "shortfall_cost", "energy_cost", *optional):
        if not is_number(value := getattr(result, name)) and not (name in optional and value is None):
            reader.violations.append(f"The result's {name} is not a usable number.")
