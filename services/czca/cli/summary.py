"""A result in a few lines, for every command that ends with one."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from czca.cli.terminal import console, figure_table, harmless, say, warn
from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.columns import columns_of
from czca.market.periods import mtus_text
from czca.market.result import Allocation, Result, Status
from czca.market.result_warnings import shortfall_warnings

_MAX_BORDERS = 12
_MAX_WARNINGS = 20


def print_summary(case: Case, result: Result) -> None:
    """The figures go to stdout, the warnings to stderr."""
    days = case.period.days
    when = f"{days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    gap = f", within {result.gap:.3%} of the optimum" if result.gap else ""
    say(f"{case.rules.name}: {case.rules.method}, {when}: {result.status}{gap}")
    energy = "energy side" if result.day_ahead else "CZC"
    parts = f"bids {result.bid_cost:,.2f}, {energy} {result.energy_cost:,.2f}"
    say(f"Cost {result.cost:,.2f} EUR ({parts}, shortfall {result.shortfall_cost:,.2f})")
    bids = columns_of(result, "bids")
    accepted = bids.column("accepted_mw").where(lambda accepted_mw: accepted_mw > 0).sum()
    paid = sum(bids.column("remuneration").tolist(), ZERO)
    say(f"{accepted:,} of {len(bids):,} bids accepted; BSPs are paid {paid:,.2f} EUR")
    if result.provisional is not None:
        set_aside, firm = (
            sum(r.allocated_mw for r in rows) for rows in (result.provisional, result.allocations)
        )
        hours = case.period.mtu_hours
        say(
            f"Step 1 set aside {set_aside * hours:,.0f} MWh of CZC; {(set_aside - firm) * hours:,.0f} go back"
        )
    _print_allocations(result, case.period.mtu_hours)
    if not result.allocations:
        _print_borders_without_capacity(case)
    warnings = list(_warnings(result))
    for warning in warnings[:_MAX_WARNINGS]:
        warn(warning)
    if len(warnings) > _MAX_WARNINGS:
        warn(f"{len(warnings) - _MAX_WARNINGS:,} more; see summary.json and zone_results.csv.")


def _print_allocations(result: Result, hours: Decimal) -> None:
    if not result.allocations:
        say("No cross-zonal capacity (CZC) is allocated to balancing.")
        return
    by_border: dict[str, list[Allocation]] = defaultdict(list)
    for row in result.allocations:
        by_border[f"{row.from_zone} to {row.to_zone}"].append(row)
    total_mw = {border: sum(row.allocated_mw for row in rows) for border, rows in by_border.items()}
    table = figure_table("CZC allocated", "Peak MW", "MW x hours", "Congestion income EUR")
    for border in sorted(by_border, key=lambda border: (-total_mw[border], border))[:_MAX_BORDERS]:
        by_mtu: dict[object, int] = defaultdict(int)
        for row in by_border[border]:
            by_mtu[row.start] += row.allocated_mw
        income = sum(row.congestion_income for row in by_border[border])
        figures = f"{max(by_mtu.values()):,}", f"{total_mw[border] * hours:,.2f}", f"{income:,.2f}"
        table.add_row(harmless(border), *figures)
    console().print(table)
    if len(by_border) > _MAX_BORDERS:
        say(f"... and {len(by_border) - _MAX_BORDERS} more border directions")


def _print_borders_without_capacity(case: Case) -> None:
    """Capacity that is given the wrong way round, or for the wrong hours, is no error in itself."""
    if not case.demand:
        return
    start, end = min(row.start for row in case.demand), max(row.end for row in case.demand)
    named = {(row.from_zone, row.to_zone) for row in case.capacity}
    usable = {(r.from_zone, r.to_zone) for r in case.capacity if r.start < end and start < r.end}
    for from_zone, to_zone in sorted((named | {(to, of) for of, to in named}) - usable)[:_MAX_BORDERS]:
        say(f"Note: no capacity is given from {from_zone} to {to_zone} for any time with demand.")


def _warnings(result: Result) -> Iterator[str]:
    if result.status is Status.DEADLINE:
        yield "the deadline cut the search short, so a cheaper result may exist."
    if result.status is Status.FALLBACK:
        yield "this is the fallback: every zone bought locally."
    # A result that an earlier version stored does not carry its shortfall's warnings.
    shortfalls = shortfall_warnings(columns_of(result, "zones"))
    yield from (warning for warning in shortfalls if warning not in result.warnings)
    yield from result.warnings
    if result.uncapped_spreads:
        yield f"in {mtus_text(len(result.uncapped_spreads))}, a free border's spread may exceed its value."
