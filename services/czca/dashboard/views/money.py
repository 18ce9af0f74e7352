"""Forecast against actual value, congestion income, payments, the monthly account and the statements."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from urllib.parse import urlencode

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import (
    Badge,
    Block,
    Card,
    Cell,
    Field,
    Link,
    Page,
    Stat,
    Stats,
    Table,
    Text,
    Tone,
    empty,
    locked,
)
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.read_model import Account
from czca.dashboard.state.records import Clearance, Payments
from czca.dashboard.views.result_tables import downloads
from czca.dashboard.views.selection import Selection, select
from czca.dashboard.views.stages import no_result
from czca.dashboard.views.visit import Query, Visit
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.forecast.backtest import Score
from czca.market.products import Border

_PARTIES = 50


def money_page(visit: Visit) -> Page:
    snapshot, query = visit.snapshot, visit.query
    chosen = select(snapshot, query, delivered=True)
    record, choices, of_czc = chosen.record, chosen.choices(snapshot), list[Card]()
    cards = [no_result(record)] if record.outcome is None else []
    if record.outcome and record.borders:
        choices.append(chosen.border_choice())
        of_czc += income_card(chosen), forecast_card(chosen)
    if record.payments is None:
        hidden = Card("Payments", [locked("Payments, accounts and statements need")])
        return Page([*cards, *of_czc, hidden], choices)
    title = f"Payments of {record.auction_id}"
    if record.payments:
        blocks = [*_payments(record.payments, query, "parties"), *downloads(chosen, "payments")]
        cards.append(Card(title, blocks))
    else:
        cards.append(empty(title, "Nothing is booked, or all of it is reversed."))
    if snapshot.clearance is Clearance.OPERATOR:
        choices.append(Field("party", "Find a party", query.get("party", "")))
        cards += _accounts(snapshot.accounts, chosen)
    return Page([*cards, _statements(visit), *of_czc], choices)


def forecast_card(chosen: Selection) -> Card:
    record, border = chosen.record, chosen.border
    title = f"Value for energy, forecast and actual: {words.arrow(border)}"
    if not (record.outcome and record.outcome.terms.energy_values):
        return empty(title, "This auction used no forecast value: it had order books, or no CZC to value.")
    compared = {record.place_of(row): row for day in (record.values or {}).values() for row in day}
    places = [BorderMtu(*border, mtu) for mtu in chosen.mtus]
    rows = [compared.get(czc) for czc in places]
    values = {"Forecast": [record.energy_values.get(czc) for czc in places]}
    if errors := [row.forecast - row.actual for row in rows if row and row.actual is not None]:
        values["Actual"], score = [row.actual if row else None for row in rows], Score.of(errors)
        measures = {"RMSE": score.rmse, "Mean absolute error": score.mae, "Bias": score.bias}
        blocks: list[Block] = [
            Stats([Stat(name, words.cents(value), "EUR/MWh") for name, value in measures.items()]),
            Text(f"Forecast less actual, on {words.arrow(border)}, {chosen.days_text}.", "note"),
        ]
    elif record.values is None:
        blocks = [locked("The actual values need")]
    else:
        blocks = [Text("The actual values come after delivery, with the day-ahead prices.", "note")]
    styles = (charts.ORANGE, "solid"), (charts.BLUE, "dotted")
    lines = [
        charts.Line(name, charts.by_mtu(values[name]), *style)
        for name, style in zip(values, styles, strict=False)
    ]
    y = axes.amounts("Value (EUR/MWh)", (value for each in values.values() for value in each))
    description = "The value of this border direction for energy, in each MTU"
    return Card(
        title,
        [charts.Plot(description, chosen.time_axis, y, lines, charts.hints(chosen.labels, values)), *blocks],
    )


def income_card(chosen: Selection) -> Card:
    title, income = f"Congestion income, {chosen.days_text}", defaultdict[str, Decimal](Decimal)
    for row in filter(chosen.touches, chosen.record.final.allocations if chosen.record.final else ()):
        income[words.arrow(Border(row.from_zone, row.to_zone))] += row.congestion_income
    ranked = sorted(((name, amount) for name, amount in income.items() if amount), key=lambda each: -each[1])
    if not ranked:
        return empty(title, "No border has earned any.")
    chart = charts.Bars(
        "Congestion income by border direction", "EUR", [charts.Bar(*e, words.cents(e[1])) for e in ranked]
    )
    return Card(
        title, [chart, Text(f"{words.cents(sum(income.values(), ZERO))} EUR on all borders.", "note")]
    )


def _is_sought(party: str, query: Query) -> bool:
    return query.get("party", "").strip().casefold() in party.casefold()


def _payments(payments: Payments, query: Query, page_name: str) -> Iterator[Block]:
    by_party: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for (party, item), amount in sorted(payments.items()):
        if _is_sought(party, query):
            by_party[party][words.phrase(item)] = amount

    def sides(amounts: Iterable[Decimal]) -> tuple[str, str]:
        own = list(amounts)
        paid, received = -sum(a for a in own if a < 0), sum(a for a in own if a > 0)
        return words.cents(paid) if paid else "", words.cents(received) if received else ""

    shown, pages = paged(
        sorted(by_party, key=lambda party: (sum(by_party[party].values()) > 0, party)),
        query,
        page_name,
        _PARTIES,
    )
    rows = [
        [
            party if not number else "",
            item,
            *sides([amount]),
            "" if number else words.cents(sum(by_party[party].values())),
        ]
        for party in shown
        for number, (item, amount) in enumerate(by_party[party].items())
    ]
    amounts = [amount for items in by_party.values() for amount in items.values()]
    total = [f"{len(by_party):,} in all", "", *sides(amounts), words.cents(sum(amounts))]
    yield Table(
        ["Party", "Item", "Paid (EUR)", "Received (EUR)", "Party's net (EUR)"], rows, (2, 3, 4), total
    )
    yield from pages


def _accounts(accounts: Iterable[Account], chosen: Selection) -> Iterator[Card]:
    """Those of the auction's cooperation."""
    record = chosen.record
    own = [
        each
        for each in accounts
        if record.rules and (each.region, each.cooperation) == (record.region, record.rules.name)
    ]
    if not (closed := [(each, each.closed) for each in reversed(own) if each.closed]):
        yield empty(
            "The monthly account", "A cooperation that keeps an account closes it when the month is over."
        )
    for account, totals in closed:
        state = Badge("Closed" if totals.revision == 1 else f"Revision {totals.revision}")
        stats = [Stat("Income", words.cents(totals.income), "EUR")]
        if totals.transfer is None:
            state = Badge("Awaits day-ahead prices", Tone.WARNING)
        else:
            stats.append(Stat("To the day-ahead market", words.cents(totals.transfer), "EUR"))
            stats.append(Stat("To the owners", words.cents(totals.income - totals.transfer), "EUR"))
        shares = _payments(account.payments, chosen.query, str(account.month)) if account.payments else ()
        title = f"The monthly account: {account.cooperation}, {account.month:%B %Y}"
        yield Card(title, [Stats([Stat("State", state), *stats]), *shares])


def _statements(visit: Visit) -> Card:
    found = [each for each in visit.snapshot.statements if _is_sought(each.party, visit.query)]
    if not found:
        return empty("Statements", "None is issued. Each party gets one after the month's end.")
    shown, pages = paged(found, visit.query, "statements")
    rows: list[list[Cell]] = []
    for each in shown:
        query = {"table": "statement", "region": each.region, "number": each.number}
        files = (
            Link(kind.upper(), f"download?{urlencode(query | {'format': kind})}") for kind in ("csv", "xlsx")
        )
        kind = words.phrase(each.kind) + (f" to no. {each.corrects}" if each.corrects else "")
        rows.append(
            [
                each.party,
                f"{each.month:%B %Y}",
                f"{each.region} {each.number}",
                kind,
                words.cents(each.total),
                *files,
            ]
        )
    headings = ["Party", "Month", "Number", "Kind", "Received, less paid (EUR)", "Lines", "Workbook"]
    return Card("Statements", [Table(headings, rows, (4,)), *pages])
