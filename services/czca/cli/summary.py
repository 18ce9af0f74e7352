"""A result, a replay's delivery or a comparison in a few lines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

import czca
from czca.cli.terminal import console, figure_table, harmless, say, warn
from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.columns import columns_of
from czca.market.periods import mtus_text
from czca.market.result import Allocation, Result, Status
from czca.market.result_warnings import shortfall_warnings
from czca.market.settlement.lines import Item, Line

if TYPE_CHECKING:
    from czca.market.settlement.account import RealisedBenefit
    from czca.service.replay.run import Replayed

_MAX_BORDERS = 12
_MAX_WARNINGS = 20
_VOLUMES = ("allocated", "used", "released", "returned", "curtailed", "taken_up")


def print_summary(case: Case, result: Result) -> None:
    """The figures go to stdout, the warnings to stderr."""
    gap = f", within {result.gap:.3%} of the optimum" if result.gap else ""
    say(f"{case.rules.name}: {case.rules.method}, {case.period.days_text}: {result.status}{gap}")
    surplus, shortfall = result.day_ahead_surplus, f"shortfall {result.shortfall_cost:,.2f}"
    if surplus is None:
        parts = f"bids {result.bid_cost:,.2f}, CZC {result.energy_cost:,.2f}, {shortfall}"
        say(f"Cost {result.cost:,.2f} EUR ({parts})")
    else:
        czc = f"CZC {valued:,.2f}, " if (valued := result.energy_cost + surplus) else ""
        say(
            f"Balancing cost {result.balancing_cost:,.2f} EUR (bids {result.bid_cost:,.2f}, {czc}{shortfall})"
        )
        say(f"Day-ahead surplus {surplus:,.2f} EUR; the cost less that is {result.cost:,.2f} EUR")
    bids, hours = columns_of(result, "bids"), case.period.mtu_hours
    accepted = bids.column("accepted_mw").where(lambda accepted_mw: accepted_mw > 0).sum()
    paid = sum(bids.column("remuneration").tolist(), ZERO)
    say(f"{accepted:,} of {len(bids):,} bids accepted; BSPs are paid {paid:,.2f} EUR")
    if result.provisional is not None:
        set_aside, firm = (
            sum(r.allocated_mw for r in rows) * hours for rows in (result.provisional, result.allocations)
        )
        say(f"Step 1 set aside {set_aside:,.0f} MWh of CZC; {set_aside - firm:,.0f} go back")
    if result.allocations:
        _print_allocations(result, hours)
    else:
        say("No cross-zonal capacity (CZC) is allocated to balancing.")
        _print_borders_without_capacity(case)
    _warn_of_first(list(_warnings(result)), "see summary.json and zone_results.csv.")


def _warn_of_first(warnings: Sequence[str], where_all_are: str) -> None:
    warn(*warnings[:_MAX_WARNINGS])
    if len(warnings) > _MAX_WARNINGS:
        warn(f"{len(warnings) - _MAX_WARNINGS:,} more; {where_all_are}")


def _print_allocations(result: Result, hours: Decimal) -> None:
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


def print_comparison(comparison: "czca.Comparison") -> None:
    """The figures and their notes go to stdout, the warnings to stderr."""
    from czca.formats.results.comparison_folder import heading, remarks
    from czca.studies.comparison.findings import finding, is_meaningful
    from czca.studies.comparison.plan import NO_EXCHANGE, percent

    say("\n".join([*finding(comparison), "", heading(comparison), ""]))
    rows = (comparison.no_exchange, *comparison.more_baselines, *comparison.scenarios)
    days = ["Days"] * (len(comparison.period.days) > 1)
    table = figure_table(
        "Method", "Limit", *days, "Cost", "Benefit", "Avoided\nshortfall", "CZC\nMWh", "Forecast\nerror"
    )
    table.collapse_padding = True
    for row in rows:
        table.add_row(
            ", ".join(filter(None, (row.method or NO_EXCHANGE, row.setting.variation))),
            percent(row.share) if row.method else "",
            *[f"{len(row.days):,}"] * len(days),
            f"{row.cost:,.2f}",
            f"{row.benefit:,.2f}" if is_meaningful(row) else "unknown",
            f"{row.avoided_shortfall:,.2f}",
            f"{row.czc_mwh:,.0f}",
            "" if row.forecast_error is None else f"{row.forecast_error:,.2f}",
        )
    # A narrow terminal wraps the lines instead of cutting figures short.
    screen = console()
    screen.width = max(screen.width, 200)
    screen.print(table)
    say("")
    for line in remarks(comparison):
        say(line)
    _warn_of_first(comparison.warnings, "--out writes them all to notes.txt.")


def print_delivery(replayed: "Replayed", mtu_hours: Decimal) -> None:
    """What became of a replay's CZC and money."""
    if replayed.entries:
        mwh = {
            name: f"{sum(getattr(entry, f'{name}_mw') for entry in replayed.entries) * mtu_hours:,.2f}"
            for name in _VOLUMES
        }
        say(
            f"\nCZC in MW x hours: {mwh['allocated']} allocated = {mwh['used']} used + "
            f"{mwh['released']} released ({mwh['taken_up']} of it taken up) + "
            f"{mwh['returned']} returned + {mwh['curtailed']} curtailed"
        )
    print_payments(replayed.lines)
    if replayed.benefit:
        _print_benefit(replayed.benefit)


def print_payments(lines: Iterable[Line]) -> None:
    paid: dict[Item, Decimal] = defaultdict(Decimal)
    received: dict[Item, Decimal] = defaultdict(Decimal)
    # By party, or the income that the monthly account takes in and pays out again would count twice.
    balances: dict[tuple[str, Item], Decimal] = defaultdict(Decimal)
    for line in lines:
        balances[line.party, line.item] += line.amount
    for (_, item), amount in balances.items():
        if amount:
            (received if amount > 0 else paid)[item] += abs(amount)
    table = figure_table("Settlement", "Paid EUR", "Received EUR")
    for item in Item:
        if item in paid or item in received:
            table.add_row(item, *(f"{side[item]:,.2f}" if item in side else "" for side in (paid, received)))
    table.add_row("total", *(f"{sum(side.values()):,.2f}" for side in (paid, received)))
    say("")
    console().print(table)


def _print_benefit(benefit: "RealisedBenefit") -> None:
    say(
        f"\nWith every zone buying locally, the bids would have cost {benefit.local_costs.bids:,.2f} EUR, "
        f"not {benefit.costs.bids:,.2f}."
    )
    if benefit.benefit_without_shortfall is None:
        say("The realised benefit is pending: it needs the delivery day's actual day-ahead prices.")
    else:
        say(
            f"Saved: {benefit.benefit_without_shortfall:,.2f} EUR, net of the {benefit.day_ahead_loss:,.2f} "
            "that the day-ahead market lost at its actual prices."
        )
    if benefit.avoided_shortfall:
        say(f"Avoided shortfall, at the demand's price, adds {benefit.avoided_shortfall:,.2f} EUR.")
