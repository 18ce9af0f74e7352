"""What became of a replay's CZC and money, in a few lines."""

from collections import defaultdict
from decimal import Decimal

from czca.cli.terminal import console, figure_table, say
from czca.market.settlement.account import RealisedBenefit
from czca.market.settlement.lines import Item
from czca.service.replay.run import Replayed

_VOLUMES = ("allocated", "used", "released", "returned", "curtailed", "taken_up")


def print_delivery(replayed: Replayed, mtu_hours: Decimal) -> None:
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
    _print_payments(replayed)
    if replayed.benefit:
        _print_benefit(replayed.benefit)


def _print_payments(replayed: Replayed) -> None:
    paid: dict[Item, Decimal] = defaultdict(Decimal)
    received: dict[Item, Decimal] = defaultdict(Decimal)
    # By party, or the income that the monthly account takes in and pays out again would count twice.
    balances: dict[tuple[str, Item], Decimal] = defaultdict(Decimal)
    for line in replayed.lines:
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


def _print_benefit(benefit: RealisedBenefit) -> None:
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
