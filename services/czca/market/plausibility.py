"""The figures of an auction that lie outside the rule book's plausible ranges, each as a sentence."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from czca.market.amounts import ZERO
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, Demand, ZoneRow
from czca.market.inputs.zone_demand import stretches, summed
from czca.market.periods import local_text
from czca.market.products import Border
from czca.market.result import Result
from czca.market.rules.rulebook import RuleBook
from czca.market.rules.safeguards import PlausibleRange

Bound = Decimal | int | None
Figure = tuple[str, datetime, Decimal | int]
"""A place, a time and a value."""


def implausible_inputs(
    rules: RuleBook, demand: Sequence[Demand], capacity: Iterable[Capacity]
) -> Iterator[str]:
    """A range is for a zone's whole demand, so the sum of only some of its TSOs cannot be too low."""
    shared = rules.parties.shared_zones
    totals = [(row, True) for row in demand if row.zone not in shared]
    for stretch in stretches(demand, shared):
        total = summed([demand[index] for index in stretch.indexes], stretch.start, stretch.end)
        totals.append((total, len(stretch.indexes) == len(rules.parties.tsos_of(total.zone))))
    for each in rules.plausible:
        zones = each.zones or rules.zones
        demands = (
            (_place(row), row.start, row.volume_mw)
            for row, is_whole in totals
            if _applies(each, row) and (is_whole or row.volume_mw >= (each.min_demand_mw or 0))
        )
        yield from _outside("demand", "MW", demands, each.min_demand_mw, each.max_demand_mw)
        capacities = (
            (str(Border(row.from_zone, row.to_zone)), row.start, row.capacity_mw)
            for row in capacity
            if row.from_zone in zones and row.to_zone in zones
        )
        yield from _outside("capacity", "MW", capacities, each.min_capacity_mw, each.max_capacity_mw)


def zones_without_demand(rules: RuleBook, demand: Iterable[Demand]) -> Iterator[str]:
    """Apart from `implausible_inputs`, since one TSO's document need not have the others' demand."""
    for each in rules.plausible:
        with_demand = {row.zone for row in demand if _applies(each, row)}
        for zone in (each.zones or rules.zones) if each.min_demand_mw else ():
            if zone not in with_demand:
                yield f"{zone} has no demand, and at least {each.min_demand_mw:,} MW is plausible."


def implausible_result(rules: RuleBook, result: Result, procured_bids: Iterable[Bid]) -> Iterator[str]:
    for each in rules.plausible:
        rows = (row for row in result.zones if row.demand_mw and _applies(each, row))
        prices = ((_place(row), row.start, row.price) for row in rows)
        yield from _outside("price", "EUR", prices, each.min_price, each.max_price)
        if (each.min_cost, each.max_cost) != (None, None):
            keys = {bid.key for bid in procured_bids if _applies(each, bid)}
            cost = sum((row.remuneration for row in result.bids if (row.bsp, row.bid_id) in keys), ZERO)
            if bound := _bound(cost, each.min_cost, each.max_cost):
                whose = " ".join((*each.products, "in", ", ".join(each.zones or rules.zones)))
                yield f"BSPs {whose} are paid {_number(cost)} EUR, and {bound} EUR is plausible."


def _applies(plausible: PlausibleRange, row: ZoneRow | Bid) -> bool:
    return row.zone in (plausible.zones or (row.zone,)) and row.product in (
        plausible.products or (row.product,)
    )


def _place(row: ZoneRow) -> str:
    return f"{row.zone}, {row.product} {row.direction}"


def _outside(what: str, unit: str, figures: Iterable[Figure], least: Bound, most: Bound) -> Iterator[str]:
    """One sentence for each place, on its earliest such figure."""
    told = set()
    for place, start, value in sorted(figures):
        if place not in told and (bound := _bound(value, least, most)):
            told.add(place)
            yield (
                f"The {what} of {place} is {_number(value)} {unit} from {local_text(start)}, "
                f"and {bound} {unit} is plausible."
            )


def _bound(value: Decimal | int, least: Bound, most: Bound) -> str | None:
    if least is not None and value < least:
        return f"at least {_number(least)}"
    if most is not None and value > most:
        return f"at most {_number(most)}"
    return None


def _number(value: Decimal | int) -> str:
    return f"{Decimal(value).normalize():,f}"
