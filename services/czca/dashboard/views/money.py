"""Forecast against actual value, congestion income, payments and the monthly account."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import (
    Badge,
    Block,
    Card,
    Cell,
    Stat,
    Stats,
    Table,
    Text,
    Tone,
    empty,
    locked,
)
from czca.dashboard.state.read_model import Account
from czca.dashboard.state.records import Payments
from czca.dashboard.views.selection import Selection
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.forecast.backtest import Score
from czca.market.products import Border

_MOST_PARTIES = 15
_MOST_BORDERS = 14


def forecast_card(chosen: Selection) -> Card:
    record, border = chosen.record, chosen.border
    title = f"Value for energy, forecast and actual: {words.arrow(border)}"
    if not (record.outcome and record.outcome.terms.energy_values):
        return empty(title, "This auction used no forecast value: it had order books, or no CZC to value.")
    compared = [row for day in (record.values or {}).values() for row in day]
    actual = {record.place_of(row): row.actual for row in compared}
    places = [BorderMtu(*border, mtu) for mtu in chosen.mtus]
    forecast = [record.energy_values.get(czc) for czc in places]
    traces = [charts.steps("Forecast", chosen.labels, forecast, charts.ORANGE)]
    blocks: list[Block] = []
    if errors := [row.forecast - row.actual for row in compared if row.actual is not None]:
        actuals = [actual.get(czc) for czc in places]
        traces.append(charts.steps("Actual spread", chosen.labels, actuals, charts.BLUE, "dot"))
        score = Score.of(errors)
        measures = {"RMSE": score.rmse, "Mean absolute error": score.mae, "Bias": score.bias}
        blocks.append(Stats([Stat(name, words.cents(value), "EUR/MWh") for name, value in measures.items()]))
        blocks.append(Text("Forecast less actual, over all borders and MTUs of this auction.", "note"))
    elif record.values is None:
        blocks.append(locked("The actual values need"))
    else:
        blocks.append(Text("The actual values come after delivery, with the day-ahead prices.", "note"))
    y = charts.amounts("Value (EUR/MWh)")
    description = "The value of this border direction for energy, in each MTU"
    chart = charts.chart(description, traces, chosen.time_axis, y, hovermode="x unified", showlegend=True)
    return Card(title, [chart, *blocks])


def income_card(chosen: Selection) -> Card:
    income: dict[str, Decimal] = defaultdict(Decimal)
    for row in chosen.record.final.allocations if chosen.record.final else ():
        income[words.arrow(Border(row.from_zone, row.to_zone))] += row.congestion_income
    ranked = sorted(((name, amount) for name, amount in income.items() if amount), key=lambda each: -each[1])
    if not ranked:
        return empty("Congestion income", "No border has earned any.", wide=chosen.in_a_file)
    shown = dict(ranked[:_MOST_BORDERS])
    if rest := ranked[_MOST_BORDERS:]:
        shown[words.counted(len(rest), "other")] = sum((amount for _, amount in rest), ZERO)
    chart = charts.ranking("Congestion income by border direction", shown, "Income (EUR)", charts.BLUE)
    total = Text(f"{words.cents(sum(income.values(), ZERO))} EUR in all.", "note")
    return Card("Congestion income", [chart, total], wide=chosen.in_a_file)


def payments_card(payments: Payments | None) -> Card:
    if payments is None:
        return Card("Payments", [locked("Payments need")], wide=False)
    if not payments:
        return empty("Payments", "Nothing is booked, or all of it is reversed.", wide=False)
    return Card("Payments", list(_parties(payments)), wide=False)


def _parties(payments: Payments) -> Iterator[Block]:
    net: dict[str, Decimal] = defaultdict(Decimal)
    for (party, _), amount in payments.items():
        net[party] += amount
    largest = sorted(net, key=lambda party: (-abs(net[party]), party))[:_MOST_PARTIES]
    shown = {party: net[party] for party in sorted(largest, key=lambda party: -net[party])}
    colours = [charts.BLUE if amount > 0 else charts.ORANGE for amount in shown.values()]
    yield charts.ranking("What each party receives or pays", shown, "Received, less paid (EUR)", colours)
    if len(net) > len(shown):
        yield Text(f"The largest {len(shown)} of {len(net):,} parties. /api/settlements has all.", "note")


def accounts_card(accounts: Sequence[Account] | None) -> Card:
    title = "The monthly account"
    if accounts is None:
        return Card(title, [locked("The account needs")])
    rows: list[list[Cell]] = []
    for account in sorted(accounts, key=lambda account: account.month, reverse=True):
        if closed := account.closed:
            state = Badge("Closed" if closed.revision == 1 else f"Revision {closed.revision}", Tone.GOOD)
            amounts = ["", ""]
            if closed.transfer is None:
                state = Badge("Awaits day-ahead prices", Tone.WARNING)
            else:
                amounts = [words.cents(closed.transfer), words.cents(closed.income - closed.transfer)]
            rows.append(
                [f"{account.month:%B %Y}", account.cooperation, state, words.cents(closed.income), *amounts]
            )
    if not rows:
        return empty(title, "A cooperation that keeps an account closes it when the month is over.")
    headings = ["Month", "Cooperation", "State", "Income (EUR)", "To day-ahead (EUR)", "To owners (EUR)"]
    return Card(title, [Table(headings, rows, (3, 4, 5))])
